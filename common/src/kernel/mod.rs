//! The inner loops, each written once over [`Simd`] and compiled for every backend.
//!
//! This is the only module that holds `unsafe` code.

#![allow(unsafe_code)]

pub(crate) mod beam;
pub(crate) mod check;
pub(crate) mod descent;
pub(crate) mod heap;
pub(crate) mod levels;
pub(crate) mod pair;
mod simd;

pub use simd::backend::Backend;
pub(crate) use simd::vector::{Kernel, Line, Simd};
