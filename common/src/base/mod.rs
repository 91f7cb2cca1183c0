//! What every other part uses: errors, time, cancellation, memory limits and encodings.

pub(crate) mod background;
pub(crate) mod bytes;
pub(crate) mod clock;
pub(crate) mod codec;
pub(crate) mod error;
pub(crate) mod halt;
pub(crate) mod input_error;
pub mod memory;
pub(crate) mod parallel;
pub(crate) mod spellings;
pub(crate) mod strings;
