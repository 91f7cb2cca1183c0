//! The columns search: the exact method for similar sequences.
//!
//! Every sequence is aligned to one pivot, by a chain of shared words and with a cost for opening a gap
//! between those. That puts every symbol in a *column*, which is *conserved* if all sequences match one
//! symbol there. The *cut* at a column is the point just before it. Any alignment gives the right
//! answer, and a good one gives it quickly.
//!
//! 1. From the last column back, the length that can follow a cut is that of the next cut or one more. At
//!    a conserved column it is one more. At any other, a depth-first search from the cut tells.
//! 2. A point lies between two cuts. What follows the later one can follow the point, which ends the
//!    searches that succeed.
//! 3. Every symbol of a path is matched in a column that holds it, both by the slowest sequence and by the
//!    one furthest ahead. So the pairwise recurrence of the columns against themselves, capped at each
//!    cut's length, bounds what can follow, which ends the searches that fail. It takes one bit-parallel
//!    row for all sequences together, about as wide as the number of columns that vary.
//! 4. A forward pass with the same bounds visits the key points only.
//!
//! A point is a few groups, each a column and the set of the sequences that stand there, so a step costs
//! a word for 64 sequences. That search decides nearly every column within a few points.
//!
//! # Hard places
//!
//! These are where long gaps or runs of wildcards lie close together, or where sequences differ by several
//! percent. They get a second search, in a window of columns, with a vector lane for each sequence:
//!
//! - Each sequence has its own row as the one ahead. The shared row lets it match what only others hold,
//!   and so does not see it run towards its own gap.
//! - Those rows are lowered by following one sequence as the slowest over [`spans`] of columns.
//! - Of a point that fails, the earliest point is kept that fails for the same reasons, and of one that
//!   succeeds the latest that can take the same path. Those decide most later points, whatever the
//!   sequences that do not matter are doing.
//!
//! A search that runs out of work is taken to succeed, which leaves an upper bound. The columns from there
//! back then get another pass, which takes about four times as long. So each pass lowers the upper bound.
//! Its time is predicted from the start of the first pass; if one is not enough, the forecast is a guess.
//!
//! # Segments
//!
//! A *segment* is a range of columns that is one work unit. Segments end at long conserved runs and do
//! not wait for one another. What follows a later cut is less by at least the conserved columns between,
//! and a segment assumes no more than that of the columns after it that are not exact yet. So its lengths
//! are bounds relative to its own end, and they add up. They are exact unless a search succeeded by such an
//! assumption, and then the segment is passed again, with the next. Where under 80% is conserved the
//! assumption is too weak, and there is one segment.
//!
//! Within a segment, idle threads take the [far words](far_words) of the rows and the [`spans`], and join
//! the [search](learning) of a hard place once it takes long. Workers share whole segments only.
//!
//! # What stays hard
//!
//! - A sequence in a run of wildcards lags, and as the slowest hides the losses of the others.
//! - Between overlapping gaps of many sequences, the problem is that of unrelated ones.
//! - Where most columns hold several symbols, the slowest sequence is credited with them all. Spans mend that
//!   for up to 32 sequences. With more, a subset gives the better bound.
//!
//! These were tried and do not help: deciding a gap by one search from its start, a string from a beam or
//! from a greedy walk along the bounds (large-neighbourhood search finds a longer one), and splicing the
//! strings of several such searches. Nor does cutting a poorly conserved alignment into segments that assume the last
//! pass's lengths beyond them: on HIV and SARS-CoV-2, a single such border cost at least three tenths of a pass's gain.

mod antichain;
mod builder;
mod child_bounds;
mod culprits;
mod decide;
mod far_words;
mod known;
mod learning;
mod learnt;
mod matrix;
mod offsets;
mod own_offsets;
mod own_rows;
mod passes;
mod point;
mod point_group;
mod positions;
mod reach;
mod script;
mod searcher;
mod segment;
mod sizes;
mod span_bound;
mod spans;
mod suffixes;
#[cfg(test)]
mod tests;
mod trace;
mod window;
mod word_lanes;

pub(crate) use matrix::Matrix;
pub(crate) use passes::{OnePass, Passes};
pub(crate) use script::{Aligner, Script};
pub(crate) use segment::{Segment, SegmentReport};
pub use sizes::Sizes;
pub(crate) use suffixes::Suffixes;
