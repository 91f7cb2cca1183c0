//! Large-neighbourhood search (LNS), which lengthens a common subsequence by rewriting it a window at a
//! time.
//!
//! A window has 7 to some 50 symbols. What comes before it is embedded leftmost in each sequence, and
//! what comes after it rightmost. A small beam then fills the room between, and its string is kept
//! unless it is shorter. Keeping equal strings lets spare room move to where it can be used.

mod embed;
mod fill;
mod part;
mod sweep;

pub(crate) use part::Part;
pub(crate) use sweep::Sweeper;
