//! The protocol's version and limits.

/// The protocol's version. Both ends must have the same.
pub const PROTOCOL: &str = "8";
/// A refusal for lack of memory has this key in its metadata, with the bytes that were needed.
pub const NEEDED_BYTES_KEY: &str = "mlcs-needed-bytes";
/// The port of a worker whose address names none.
pub const DEFAULT_PORT: u16 = 7464;
/// The largest message that a worker takes.
pub const MAX_REQUEST_BYTES: usize = 8 << 20;
/// The largest message that a coordinator takes.
pub const MAX_REPLY_BYTES: usize = 64 << 20;
/// The most workers in a job.
pub const MAX_WORKERS: usize = 16_384;
