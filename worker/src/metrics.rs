//! What a worker counts.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

/// Clones share their values.
#[derive(Clone, Default)]
pub(crate) struct Metrics {
    pub jobs: Counter,
    pub refused: Counter,
    pub points: Counter,
    pub bytes_sent: Counter,
    pub busy: Gauge,
    pub frontier: Gauge,
}

impl Metrics {
    pub async fn serve(&self, address: &str) -> anyhow::Result<()> {
        let (mut registry, memory) =
            (Registry::with_prefix("mlcs_worker"), Gauge::<i64>::default());
        registry.register("jobs", "Jobs begun", self.jobs.clone());
        registry.register(
            "refused_calls",
            "Calls refused for their token or protocol",
            self.refused.clone(),
        );
        registry.register("points", "Points visited or kept", self.points.clone());
        registry.register(
            "sent_bytes",
            "Bytes of points pushed to other workers",
            self.bytes_sent.clone(),
        );
        registry.register("busy", "1 while a coordinator is attached", self.busy.clone());
        registry.register(
            "frontier_points",
            "This worker's points in the newest level",
            self.frontier.clone(),
        );
        registry.register("resident_bytes", "Memory held by the process", memory.clone());
        let refresh =
            move || _ = memory.set(mlcs_common::memory::resident().unwrap_or(0).cast_signed());
        mlcs_proto::telemetry::serve_metrics(address, registry, refresh).await
    }
}
