//! The check, which tells whether every sequence holds some strings.
//!
//! A list of strings forms a trie, which is followed through a *tile* of 512 sequences at once, one
//! sequence a bit ([`strings`]). A DAG of solutions is checked against a sequence in one [`sweep`], however
//! many strings it spells. Large alphabets and tiny inputs have the same sweep on plain [`codes`].
//!
//! These were tried and gain under 10%: a prefilter that skips the sequences which hold many strings with room to
//! spare, sending a sample of the strings ahead of the rest, and building the first tiles on an idle thread.

pub(crate) mod codes;
mod group;
mod strings;
pub(crate) mod sweep;
mod trie;

pub(super) use strings::{Checker, thinning};
