//! A vector of 64 bytes, and its backends: AVX-512 (F and BW), AVX2, and four 128-bit registers.
//!
//! The backend is chosen at run time. The portable one is written on `fearless_simd`, which gives
//! NEON on 64-bit ARM and SSE4.2 on x86. Older x86 and other processors get it without the descent's
//! batches.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
pub(super) mod backend;
mod portable;
#[cfg(test)]
mod tests;
pub(super) mod vector;
