//! The inner loops, each written once over [`Simd`] and compiled for every backend.
//!
//! This is the only module that holds `unsafe` code.
#![allow(unsafe_code)]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod backend;
pub(crate) mod batch;
pub(crate) mod choose;
pub(crate) mod descend;
pub(crate) mod dominate;
pub(crate) mod embed;
pub(crate) mod lookahead;
mod portable;
pub(crate) mod score;
pub(crate) mod shuffles;
pub(crate) mod sift;
pub(crate) mod state;
#[cfg(test)]
mod tests;
mod vector;
mod visit;

pub use backend::Backend;
pub(crate) use vector::{Kernel, Line, Simd};
