//! The levels search and the dominance search, which build the DAG of points a level at a time.
//!
//! **The levels search** cuts each level into shards by the hash of its points: expand, prune, route,
//! merge. Finished levels keep their points and no edges, and a backward sweep finds the key points.
//! A child is also dropped when another symbol comes first in every sequence, since taking both is
//! longer. Points are compared whole, never by hash.
//!
//! With many sequences, equal points are too rare to look for, and pair tables prune nothing that
//! letter counts do not. Their levels take the descent's core, points, steps and check
//! ([`frontier`]). That is slower than the descent, which has batches and sends no points.
//!
//! **The dominance search** keeps only the minimal points of a level. That keeps the length but
//! loses solutions, so the levels are built on the reversed sequences. There they tell exactly how
//! much can follow any forward point, and a forward pass visits key points only. Minima are found in
//! a k-d tree whose nodes are vectors. For similar sequences the pair tables are stored by diagonal,
//! in space that grows with the square of the differences.
//!
//! On workers, its finished levels are partitioned by hash, and each worker holds some of the tables.
//! A hash would part a point from those that dominate it, so the open level is cut into [`regions`]
//! instead. Each worker finds its region's minima and sends them to all, and each tests them all
//! against its own points and tables. So every worker sees the open level whole, and only the
//! finished ones and the tables are spread.
//!
//! Both hold positions in 8, 16 or 32 bits, for sequences of up to 254, up to 65,534 and more symbols.

pub(crate) mod bounds;
mod children;
pub(crate) mod dominance;
pub(crate) mod finished;
pub(crate) mod forecast;
pub(crate) mod frontier;
mod interface;
pub(crate) mod key_points;
pub(crate) mod minima;
pub(crate) mod open;
pub(crate) mod points;
pub(crate) mod prefix_batches;
pub(crate) mod regions;
pub(crate) mod shards;
pub(crate) mod store;

pub(crate) use interface::Levels;
pub use interface::{Sink, Tally, Traffic};
