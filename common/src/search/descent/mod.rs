//! The descent over the whole input: rounds of tasks on a core, with the check in between.
//! [`crate::method::descent`] has the algorithm.
//!
//! # Why it finds every solution
//!
//! A descent lists every string of exactly the lower bound's length `T` that the core holds, and the
//! check leaves exactly the true ones. Every longer common subsequence begins with one of those, so each
//! is extended by every symbol and checked again. If an extension passes, `T` grows, and the strings that
//! passed are all there are under the prefixes searched so far. When no prefix is left and nothing
//! extends, the true strings of length `T` are the solutions.
//!
//! Where a sample shows hundreds of thousands of true strings, `T + 1` is searched first. If that finds
//! none, it has proven the upper bound.
//!
//! # Preparation
//!
//! Each symbol that the lower bound lacks makes a descent two or three times as large. So its preparation
//! goes in stages of growing effort, and each stage looks for a longer string, grows the core and tunes
//! the widths. It looks in three ways:
//!
//! | Way | How |
//! | --- | --- |
//! | Beam | As wide as the effort allows |
//! | [`neighbours`] | A walk from the best strings, inserting one symbol, or deleting one and inserting one |
//! | [`slack`] | In real DNA, a descent for one symbol more that keeps only the points whose letter counts have much to spare |
//!
//! The stages, the core and the widths follow from counted work and seeded samples. The clock decides
//! only when a round ends and its candidates are checked. So the points of two runs can differ a little,
//! since a check may widen the points or grow the core.

mod exact;
pub(super) mod extend;
mod neighbours;
mod prepare;
mod rule_out;
mod slack;
mod state;

pub(crate) use exact::Descent;
pub(crate) use rule_out::RuleOut;
