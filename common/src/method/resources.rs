//! What a search may use on one machine.

use std::path::PathBuf;

use crate::Backend;

/// What a search may use on one machine.
#[derive(Clone, Debug)]
pub struct Resources {
    /// The instruction set.
    pub backend: Backend,
    /// The bytes for tables and points together.
    pub memory: u64,
    /// Where points go that do not fit.
    pub spill_folder: PathBuf,
}
