//! From bytes to lines: compression, text encodings and line ends.

pub(crate) mod decode;
mod gzip;
pub(crate) mod lines;
mod windows;
