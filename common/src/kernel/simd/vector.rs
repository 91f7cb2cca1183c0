//! The vector abstraction: 64 bytes, however many registers that takes.

use bytemuck::{Pod, Zeroable};

use crate::tables::Lane;

/// One vector in memory, on a cache line of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [u8; 64]);

impl Line {
    pub const ZERO: Self = Self([0; 64]);
}

impl Default for Line {
    fn default() -> Self {
        Self::ZERO
    }
}

/// An array of an expression's values at the indices 0 to 3. A closure would not always be inlined.
macro_rules! four {
    ($index:ident => $body:expr) => {
        four!($index => $body; 0, 1, 2, 3)
    };
    ($index:ident => $body:expr; $($value:literal),+) => {
        [$({ let $index: usize = $value; $body }),+]
    };
}
pub(crate) use four;

/// A loop that a backend compiles for its instruction set.
///
/// `run`, and all that it calls with `simd`, must be `#[inline(always)]`: code that is not
/// inlined into the backend's entry point is compiled without its instructions.
pub(crate) trait Kernel {
    type Output;
    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

/// Operations on 64-byte vectors. Holding a value proves that the processor supports them.
///
/// A comparison gives a mask with bit `i` for lane `i`, and no bits above the last lane.
pub(crate) trait Simd: Copy {
    type Vector: Pod;
    /// The running minima of 64 four-bit counts.
    type Nibbles: Copy;
    /// The vectors that a loop can keep in registers as running values: 2, 4 or 16.
    const IN_REGISTERS: usize;

    fn splat(self, value: u32) -> Self::Vector;
    /// `a | (b & c)`.
    fn or_and(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    fn or(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn and(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min_u8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Wraps around.
    fn add_u8(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Wraps around.
    fn sub_u64(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Moves the top bit of each 64-bit lane to the bottom, and clears the rest.
    fn top_bit_u64(self, a: Self::Vector) -> Self::Vector;
    /// Moves each 64-bit lane down by one, and puts `last` in the highest.
    fn shift_in_u64(self, a: Self::Vector, last: u64) -> Self::Vector;
    /// Takes 64-bit lane `i` from line `i`.
    fn pick_u64(self, lines: [&Line; 8]) -> Self::Vector;
    fn add_f32(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Replaces each 32-bit lane by the sum of its four bytes.
    fn sum_quads(self, a: Self::Vector) -> Self::Vector;
    fn equal_u8(self, a: Self::Vector, b: Self::Vector) -> u64;
    fn at_most_u8(self, a: Self::Vector, b: Self::Vector) -> u64;
    fn at_most_u16(self, a: Self::Vector, b: Self::Vector) -> u64;
    fn at_most_u32(self, a: Self::Vector, b: Self::Vector) -> u64;
    /// Moves the 32-bit lanes in `mask` to the front of `out`; the rest of `out` is arbitrary.
    fn compress_u32(self, a: Self::Vector, mask: u16, out: &mut [u32; 16]);

    /// Replaces each byte, which is below 16, by that entry of `table`.
    fn look_up(self, table: &[u8; 16], a: Self::Vector) -> Self::Vector;
    /// The low and the high four bits of each byte.
    fn split_nibbles(self, a: Self::Vector) -> [Self::Vector; 2];
    /// The inverse of [`Self::split_nibbles`].
    fn join_nibbles(self, nibbles: [Self::Vector; 2]) -> Self::Vector;
    fn join_quarters(self, quarters: [&[u8; 16]; 4]) -> Self::Vector;
    /// In each quarter, 32-bit lane `j` of result `k` holds byte `4 * k + j` of the four vectors.
    fn join_bytes(self, bytes: [Self::Vector; 4]) -> [Self::Vector; 4];
    /// In each quarter, result `k` holds 32-bit lane `k` of the four vectors. After
    /// [`Self::join_bytes`], that transposes 16 x 16 bytes.
    fn join_words(self, words: [Self::Vector; 4]) -> [Self::Vector; 4];

    /// Every count at 15.
    fn full_nibbles(self) -> Self::Nibbles;
    /// Lowers the minima to the counts in `bytes`, two a byte.
    fn min_nibbles(self, least: Self::Nibbles, bytes: &[u8; 32]) -> Self::Nibbles;
    /// For each pair of bytes, whether its four counts sum to at least `sum`, which is from 1 to
    /// 127. A count of 15 stands for any number.
    fn nibble_sums_reach(self, least: Self::Nibbles, sum: u8) -> u16;

    /// The lanes of `a`, each as wide as `limit`, that are at most `limit`.
    #[inline(always)]
    fn at_most<L: Lane>(self, a: Self::Vector, limit: L) -> u64 {
        match size_of::<L>() {
            1 => self.at_most_u8(a, bytemuck::cast([limit.get() as u8; 64])),
            2 => self.at_most_u16(a, bytemuck::cast([limit.get() as u16; 32])),
            _ => self.at_most_u32(a, bytemuck::cast([limit.get() as u32; 16])),
        }
    }

    /// Reads the first 64 bytes of `values`.
    #[inline(always)]
    fn load<T: Pod>(self, values: &[T]) -> Self::Vector {
        bytemuck::pod_read_unaligned(&bytemuck::cast_slice(values)[..64])
    }

    #[inline(always)]
    fn load_line(self, line: &Line) -> Self::Vector {
        bytemuck::cast(*line)
    }

    #[inline(always)]
    fn to_line(self, a: Self::Vector) -> Line {
        bytemuck::cast(a)
    }
}
