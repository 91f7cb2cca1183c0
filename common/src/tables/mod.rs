//! The core, and the tables that are derived from it.
//!
//! A *position* counts the symbols of a sequence that have been passed: 0 at the origin, the
//! length at the end, and one more once a symbol has not been found.

mod alphabet;
mod core;
pub(crate) mod descent;
mod lane;
mod pages;
mod sort;
mod successors;
pub(crate) mod tightness;

pub use self::core::Core;
pub use alphabet::Alphabet;
pub(crate) use alphabet::common_prefix;
pub(crate) use descent::positions::Positions;
pub(crate) use descent::scale::Scale;
pub(crate) use descent::slack::Slack;
pub use lane::Lanes;
pub(crate) use lane::{Lane, with_lanes};
pub(crate) use pages::Pages;
pub(crate) use sort::sort_keys;
pub(crate) use successors::Successors;
