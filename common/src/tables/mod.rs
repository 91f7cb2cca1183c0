//! The core, and the tables that are derived from it.
//!
//! A *position* counts the symbols of a sequence that have been passed: 0 at the origin, the
//! length at the end, and one more once a symbol has not been found.

mod alphabet;
pub(crate) mod classes;
mod core;
mod lane;
mod margin;
mod pages;
mod positions;
mod scale;
mod sort;
mod successors;
pub(crate) mod suited;
pub(crate) mod tightness;

pub use self::core::Core;
pub use alphabet::Alphabet;
pub(crate) use alphabet::common_prefix;
pub use lane::Lanes;
pub(crate) use lane::{Lane, with_lanes};
pub(crate) use margin::Margin;
pub(crate) use pages::Pages;
pub(crate) use positions::Positions;
pub(crate) use scale::Scale;
pub(crate) use sort::sort_keys;
pub(crate) use successors::Successors;
