//! What the letter counts of a point must have to spare.

/// Slack grows no further beyond this many symbols to go, where the tree has few points anyway.
const MAX_COUNTED_NEED: usize = 12;

/// A share of the symbols that must follow the point. With slack a descent may miss strings,
/// and so proves nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Slack(pub f32);

impl Slack {
    pub const NONE: Self = Self(0.0);

    /// In symbols. The last two need none, and far from the end more would save little.
    pub fn of(self, need: usize) -> usize {
        (self.0 * (need.clamp(2, MAX_COUNTED_NEED) - 2) as f32) as usize
    }
}
