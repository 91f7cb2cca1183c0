//! The searches for strings that some sequences may lack.
//!
//! Let `k` sequences be allowed to lack a solution. The check then counts the sequences that lack a
//! string, bounds take the `k + 1`th least value where they took the least, and repeats and
//! supersequences stay. The first lower bound leaves out the `k` sequences that share least with some
//! pivots. A sequence that is shorter than that bound lacks every solution, and one that holds few strings
//! so long is searched alone. Each of those lowers `k` by one.
//!
//! The [`Cover`] turns the rest into ordinary problems, on sets of sequences such that every solution is
//! common to one of them. Each set is a nested run with its own planner, which ends once it cannot reach
//! the lower bound, and their DAGs are united. The [`Projection`] needs no sets.
//!
//! | Search | Sets | Chosen for |
//! | --- | --- | --- |
//! | Cover by groups | `k + 1` disjoint groups, of which one must be whole. A descent searches each, and its check also counts the support | Short strings, and groups of at least 16 |
//! | Cover by subsets | Every way to leave out `k` sequences, the likeliest first. Equal sequences go together | Few sequences, long ones, or `k = 0` |
//! | Projection | None. It goes depth first, and drops a point when too few sequences are left that have room | Whenever several sets fall behind its forecast |
//!
//! The projection has a core and candidates as a descent has, unless that core would be half of the input.
//! In DNA it prunes by the `k + 1`th least letter counts, so its core has the sequences that are poorest in
//! each symbol. A point costs it far more than one costs a descent. But in real DNA a group holds strings
//! some letters longer than the solutions, and so lets millions of false ones through.
//!
//! When no proof is in reach, the upper bound is the highest of `k + 1` small disjoint groups. The lower
//! bound comes from a run without the sequences that lack the best string, or from beams of the projection.
//!
//! These were tried and do not help: ranking the projection's core as the descent does (eight times the
//! points), carrying fewer sequences at depth (too many false strings), and forming the groups by which
//! strings their sequences lack.

mod bounds;
mod cover;
mod projection;
mod ranking;

pub(crate) use bounds::{GroupBound, LeaveOut};
pub(crate) use cover::Cover;
pub(crate) use projection::{Projection, ProjectionBeams};
