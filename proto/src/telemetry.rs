//! Logs and Prometheus metrics.

use std::fmt;
use std::sync::Arc;

use anyhow::{Context, Result};
use prometheus_client::registry::Registry;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::time::{FormatTime, SystemTime};
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields, MakeWriter};
use tracing_subscriber::layer::{self, Layer, SubscriberExt};
use tracing_subscriber::registry::LookupSpan;

/// How messages are written to standard error.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// A plain line each
    #[default]
    Text,
    /// A JSON object a line
    Json,
}

/// How a program logs.
pub struct Logging {
    /// Lines or JSON.
    pub format: LogFormat,
    /// Leaves out all but warnings and errors.
    pub quiet: bool,
    /// Starts each plain line with the time.
    pub timestamps: bool,
}

impl Logging {
    /// Sends `tracing` events to `writer` for the rest of the process.
    pub fn start(self, writer: impl for<'w> MakeWriter<'w> + Send + Sync + 'static) {
        let level = if self.quiet { LevelFilter::WARN } else { LevelFilter::INFO };
        let builder = tracing_subscriber::fmt()
            .with_max_level(level)
            .with_writer(writer)
            .log_internal_errors(false);
        // This fails only if a subscriber is set already, and that one then serves.
        _ = match self.format {
            LogFormat::Text => {
                builder.event_format(Plain { timestamps: self.timestamps }).try_init()
            }
            LogFormat::Json => builder.json().flatten_event(true).try_init(),
        };
    }
}

/// Text from outside with its control characters spelled out, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let escape = |character: char| character.is_control().then(|| character.escape_default());
    text.chars().fold(String::with_capacity(text.len()), |mut safe, character| {
        match escape(character) {
            Some(escaped) => safe.extend(escaped),
            None => safe.push(character),
        }
        safe
    })
}

/// The message alone; an event's other fields are for the JSON form.
struct Plain {
    timestamps: bool,
}

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(
        &self,
        _: &FmtContext<'_, S, N>,
        mut out: Writer<'_>,
        event: &Event<'_>,
    ) -> fmt::Result {
        if self.timestamps {
            SystemTime.format_time(&mut out)?;
            out.write_char(' ')?;
        }
        let label = match *event.metadata().level() {
            Level::ERROR => "error: ",
            Level::WARN => "warning: ",
            _ => "",
        };
        writeln!(out, "{label}{}", message_of(event))
    }
}

fn message_of(event: &Event) -> String {
    let mut message = String::new();
    event.record(&mut |field: &tracing::field::Field, value: &dyn fmt::Debug| {
        if field.name() == "message" {
            message = format!("{value:?}");
        }
    });
    printable(&message)
}

/// Gives each message, and whether it is a warning or worse, to `hear` for the rest of the process.
pub fn forward_messages(hear: fn(String, bool)) {
    struct Forward(fn(String, bool));

    impl<S: Subscriber> Layer<S> for Forward {
        fn on_event(&self, event: &Event, _: layer::Context<S>) {
            self.0(message_of(event), *event.metadata().level() <= Level::WARN);
        }
    }

    // This fails only if a subscriber is set already, and that one then serves.
    _ = tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(LevelFilter::INFO).with(Forward(hear)),
    );
}

/// Serves `registry` at `/metrics` on the current runtime. `refresh` runs before each scrape.
pub async fn serve_metrics(
    address: &str,
    registry: Registry,
    refresh: impl Fn() + Send + Sync + 'static,
) -> Result<()> {
    let listener = async {
        let addresses = crate::names::resolve_with_port(address)?.into_iter();
        tokio::net::TcpListener::bind(&Vec::from_iter(addresses.map(crate::sockets::bindable))[..])
            .await
    }
    .await
    .with_context(|| format!("cannot serve metrics on {address}"))?;
    tracing::info!("metrics at http://{}/metrics", listener.local_addr()?);
    let shared = Arc::new((registry, refresh));
    let scrape = move || async move {
        let mut text = String::new();
        shared.1();
        prometheus_client::encoding::text::encode(&mut text, &shared.0)
            .expect("a string takes any text");
        ([("content-type", "application/openmetrics-text; version=1.0.0; charset=utf-8")], text)
    };
    tokio::spawn(
        axum::serve(listener, axum::Router::new().route("/metrics", axum::routing::get(scrape)))
            .into_future(),
    );
    Ok(())
}
