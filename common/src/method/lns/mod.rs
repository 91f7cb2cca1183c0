//! Lengthens a common subsequence by rewriting it a window at a time.
//!
//! What comes before a window is embedded leftmost in each sequence, and what comes after it
//! rightmost. A small beam then fills the room between, and its string is kept unless it is
//! shorter. Keeping equal strings lets slack wander to where it pays.

mod embed;
mod fill;
mod part;
mod sweep;

pub(crate) use part::Part;
pub(crate) use sweep::Sweeper;
