//! The descent: depth-first branch and bound for all strings of one length, on many sequences.
//!
//! With many sequences two strings hardly ever lead to the same point, so nothing is merged. A point
//! is a list of *states*, each one position of one sequence. A state's record holds the letter
//! counts after each of the 16 next pairs of DNA letters, so one vector minimum per sequence bounds
//! 16 grandchildren, and every other level is skipped. Larger alphabets step one symbol.
//!
//! The vector lanes run across a point's children, which works for any alphabet and length, and
//! lets each point carry its own sequences. Deep in the tree it carries only its tightest, or in real
//! DNA those that a greedy choice found most useful. How many is its *width*, which is tuned on
//! a sample of the tree. Leaving a sequence out only lets more strings through. A string that reaches
//! full length is *replayed* in the sequences that were left out, and then goes to the check.
//!
//! # Batches
//!
//! Batches take over the last 24 levels or fewer of a large descent, for up to four symbols and a
//! core of up to 1,024 sequences of 512 letters. Under one point, thousands of points that all carry
//! the same sequences are expanded a level at a time, 64 to a vector.
//!
//! - AVX2 and the first AVX-512 servers can only shuffle bytes within 16, so a position is stored as
//!   one of 16 *classes* for its level and last symbol. A class stands for its earliest position.
//! - A letter count is rounded up to one of five steps near its symbol's share of what must follow.
//!   That takes four bits, and the minimum of such counts is their AND. Both roundings only let more
//!   strings through.
//! - A child is queued as the place of its parent's classes, and its own are looked up only when it
//!   is expanded.
//! - The sequences are those most likely to refute strings of the composition that can follow that
//!   point. In real DNA half are the greedy choice.
//!
//! If a subtree is too large to batch, its root is expanded and its children are batched.
//!
//! # What does not speed it up
//!
//! These were tried as prototypes, or on samples of the tree.
//!
//! | Idea | Why not |
//! | --- | --- |
//! | Pattern tables over two of the four symbols, or over two runs of one symbol | Up to four times fewer points, but each costs about that much more |
//! | Meeting in the middle, or branching from both ends | The halves prune too little alone |
//! | Searching from the other end | 0.6 to 1.3 times the points, by the input |
//! | Exact positions in batches, in several windows of 16 | No faster than single points |
//! | Counting in each sequence only its scarce symbols | Two to seven times the points |
//! | A larger pool, sample or table for choosing a real core | No fewer points |
//! | A larger last core for a million uniform sequences | Its table costs what it saves of the check |
//! | Prefetching a batch's tables, or another allocator | Within the noise |
//! | Tuning each level's width on its own, or batches for thinner subtrees | Under 10% |
//! | Replaying a string in more than 400 sequences | Under 10% |
//! | Walking to the neighbours of what the search itself finds | Under 10% |

mod batches;
pub(crate) mod round;
pub(crate) mod sample;
mod task;
mod tune;
pub(crate) mod widths;

pub use task::{DescentReport, DescentTask};
pub(crate) use task::{EDGE_COST, are_prefixes, run};
