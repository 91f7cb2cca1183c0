//! What the mlcs coordinator and workers share: messages, transport security and telemetry.

mod certificates;
mod legacy;
pub mod names;
pub mod parts;
mod protocol;
pub mod sockets;
pub mod telemetry;
pub mod transport;
pub mod wire;

#[allow(deprecated)]
pub use legacy::{TablesReader, tables_parts};
pub use protocol::{
    DEFAULT_PORT, MAX_REPLY_BYTES, MAX_REQUEST_BYTES, MAX_WORKERS, NEEDED_BYTES_KEY, PROTOCOL,
};

/// What `--version` prints after the program's name.
pub fn version() -> &'static str {
    static VERSION: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        let backend = mlcs_common::Backend::best();
        format!("{} (vector backend {backend}, protocol {PROTOCOL})", env!("CARGO_PKG_VERSION"))
    });
    &VERSION
}
