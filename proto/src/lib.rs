//! What the mlcs coordinator and workers share: messages, transport security and telemetry.

mod convert;
pub mod telemetry;
pub mod transport;

pub use convert::{TablesReader, tables_parts};

/// The messages and service of `mlcs.proto`.
#[allow(missing_docs)]
pub mod wire {
    tonic::include_proto!("mlcs");
}

/// The protocol's version. Both ends must have the same.
pub const PROTOCOL: &str = "1";
/// The port of a worker whose address names none.
pub const DEFAULT_PORT: u16 = 7464;
/// The largest message that a worker takes.
pub const MAX_REQUEST_BYTES: usize = 8 << 20;
/// The largest message that a coordinator takes.
pub const MAX_REPLY_BYTES: usize = 64 << 20;
/// The most workers in a job.
pub const MAX_WORKERS: usize = 16_384;

/// What `--version` prints after the program's name.
pub fn version() -> &'static str {
    static VERSION: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        let backend = mlcs_common::Backend::best();
        format!("{} (vector backend {backend}, protocol {PROTOCOL})", env!("CARGO_PKG_VERSION"))
    });
    &VERSION
}
