//! The backend for every other processor, on `fearless_simd`: a vector is four registers of 128 bits,
//! which are NEON's on ARM and SSE's on x86.

use bytemuck::cast;
use fearless_simd::prelude::{Bytes as _, SimdInto as _};
use fearless_simd::{Level, Simd as Token, f32x4, u8x16, u16x8, u32x4, u64x2};

use super::vector::four;
use crate::kernel::{Kernel, Line, Simd};

// Compilers take an array of bytes apart, but leave a register's own type whole.
#[cfg(target_arch = "x86_64")]
type Quarter = std::arch::x86_64::__m128i;
#[cfg(target_arch = "aarch64")]
type Quarter = std::arch::aarch64::uint8x16_t;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Quarter = [u8; 16];

type Quarters = [Quarter; 4];

/// The 128-bit instructions of this processor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Portable(Level);

impl PartialEq for Portable {
    fn eq(&self, other: &Self) -> bool {
        self.shuffles_bytes() == other.shuffles_bytes()
    }
}

impl Eq for Portable {}

impl Portable {
    pub fn detect() -> Self {
        Self(Level::new())
    }

    /// What every processor of this architecture has.
    #[cfg(test)]
    pub fn baseline() -> Self {
        Self(Level::baseline())
    }

    #[cfg(target_arch = "x86_64")]
    fn shuffling(self) -> Option<impl Token> {
        self.0.as_sse4_2()
    }

    #[cfg(target_arch = "aarch64")]
    fn shuffling(self) -> Option<impl Token> {
        self.0.as_neon()
    }

    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    fn shuffling(self) -> Option<impl Token> {
        None::<fearless_simd::Fallback>
    }

    pub fn shuffles_bytes(self) -> bool {
        self.shuffling().is_some()
    }

    // Inlined, the baseline loop would give its large frame to every backend's caller.
    #[inline(never)]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        if let Some(token) = self.shuffling() {
            return token.vectorize(
                #[inline(always)]
                || kernel.run(Narrow::<_, true>(token)),
            );
        }
        #[cfg(target_arch = "x86_64")]
        return kernel.run(Narrow::<_, false>(self.0.as_sse2().expect("x86-64 has SSE2")));
        #[cfg(target_arch = "aarch64")]
        unreachable!("64-bit ARM has NEON");
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        kernel.run(Narrow::<_, false>(fearless_simd::Fallback::new()))
    }
}

/// `SHUFFLES` says whether a byte shuffle is one instruction.
#[derive(Clone, Copy)]
struct Narrow<T, const SHUFFLES: bool>(T);

/// For each 4-bit mask, the shuffle that moves those 32-bit lanes to the front.
static TO_FRONT: [Quarter; 16] = {
    let mut table = [[0; 16]; 16];
    let mut mask = 0;
    while mask < 16 {
        let (mut byte, mut kept) = (0, 0);
        while byte < 16 {
            table[mask][kept] = byte as u8;
            kept += mask >> (byte / 4) & 1;
            byte += 1;
        }
        mask += 1;
    }
    bytemuck::must_cast::<[[u8; 16]; 16], _>(table)
};

/// Evaluates an expression on each quarter of its vectors, as registers of one type.
macro_rules! quarters {
    ($simd:ident, $lanes:ident, $($vector:ident),+ => $body:expr) => {
        four!(index => {
            $(let $vector: $lanes<T> = $simd.register($vector[index]).bitcast();)+
            $simd.quarter($body.to_bytes())
        })
    };
}

/// Joins the masks of a comparison of each quarter, which have so many bits.
macro_rules! mask {
    ($simd:ident, $lanes:ident, $bits:literal, $compare:ident, $to_bits:ident, $a:ident, $b:ident) => {{
        let [a, b, c, d] = four!(index => {
            let a: $lanes<T> = $simd.register($a[index]).bitcast();
            let b: $lanes<T> = $simd.register($b[index]).bitcast();
            $simd.0.$to_bits($simd.0.$compare(a, b)) << ($bits * index)
        });
        a | b | c | d
    }};
}

/// Interleaves four vectors in two rounds, the second on lanes twice as wide.
macro_rules! interleave {
    ($simd:ident, $a:ident, $b:ident, $c:ident, $d:ident, $lanes:ident, $low:ident, $high:ident, $wide:ident, $wide_low:ident, $wide_high:ident) => {{
        let token = $simd.0;
        let p: Quarters = quarters!($simd, $lanes, $a, $b => token.$low($a, $b));
        let q: Quarters = quarters!($simd, $lanes, $c, $d => token.$low($c, $d));
        let r: Quarters = quarters!($simd, $lanes, $a, $b => token.$high($a, $b));
        let s: Quarters = quarters!($simd, $lanes, $c, $d => token.$high($c, $d));
        [
            quarters!($simd, $wide, p, q => token.$wide_low(p, q)),
            quarters!($simd, $wide, p, q => token.$wide_high(p, q)),
            quarters!($simd, $wide, r, s => token.$wide_low(r, s)),
            quarters!($simd, $wide, r, s => token.$wide_high(r, s)),
        ]
    }};
}

/// Unrolled copies of this would only be large.
#[inline(never)]
fn shuffle_slowly(table: Quarter, indices: Quarter) -> Quarter {
    let [table, indices]: [[u8; 16]; 2] = cast([table, indices]);
    cast(indices.map(|index| table[usize::from(index & 15)]))
}

impl<T: Token, const SHUFFLES: bool> Narrow<T, SHUFFLES> {
    #[inline(always)]
    fn register(self, bytes: Quarter) -> u8x16<T> {
        cast::<_, [u8; 16]>(bytes).simd_into(self.0)
    }

    #[inline(always)]
    fn quarter(self, register: u8x16<T>) -> Quarter {
        cast::<[u8; 16], _>(register.into())
    }

    /// The indices are below 16.
    #[inline(always)]
    fn shuffle(self, table: Quarter, indices: Quarter) -> Quarter {
        if !SHUFFLES {
            return shuffle_slowly(table, indices);
        }
        self.quarter(
            self.0.swizzle_dyn_within_blocks_u8x16(self.register(table), self.register(indices)),
        )
    }

    #[inline(always)]
    fn high_nibbles(self, a: Quarters) -> Quarters {
        self.and(quarters!(self, u16x8, a => self.0.shr_u16x8(a, 4)), self.splat(0x0f0f_0f0f))
    }
}

impl<T: Token, const SHUFFLES: bool> Simd for Narrow<T, SHUFFLES> {
    type Vector = Quarters;
    /// The high nibbles, then the low ones, each in the top of a byte.
    type Nibbles = Quarters;
    const IN_REGISTERS: usize = if cfg!(target_arch = "aarch64") { 4 } else { 2 };

    #[inline(always)]
    fn compress_u32(self, a: Quarters, mask: u16, out: &mut [u32; 16]) {
        four!(quarter => {
            let kept: [u32; 4] = cast(self.shuffle(a[quarter], TO_FRONT[usize::from(mask >> (4 * quarter)) & 15]));
            let before = (mask & ((1 << (4 * quarter)) - 1)).count_ones() as usize;
            out[before..][..4].copy_from_slice(&kept);
        });
    }

    #[inline(always)]
    fn full_nibbles(self) -> Quarters {
        self.splat(u32::MAX)
    }

    #[inline(always)]
    fn min_nibbles(self, least: Quarters, bytes: &[u8; 32]) -> Quarters {
        let [a, b]: [Quarter; 2] = cast(*bytes);
        let [c, d] = four!(half => self.quarter(self.0.shl_u16x8(self.register([a, b][half]).bitcast(), 4).to_bytes()); 0, 1);
        self.min_u8(least, [a, b, c, d])
    }

    #[inline(always)]
    fn nibble_sums_reach(self, least: Quarters, sum: u8) -> u16 {
        const VALUES: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 127];
        let (token, values) = (self.0, self.look_up(&VALUES, self.high_nibbles(least)));
        let [low, high] = four!(half => {
            let pairs = token.add_u8x16(self.register(values[half]), self.register(values[2 + half]));
            token.simd_le_u16x8(token.splat_u16x8(sum.into()), token.pairwise_widening_add_u8x16(pairs))
        }; 0, 1);
        token.to_bitmask_mask8x16(token.narrow_mask16x8(low, high)) as u16
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Quarters {
        [self.quarter(self.0.splat_u32x4(value).to_bytes()); 4]
    }

    #[inline(always)]
    fn or_and(self, a: Quarters, b: Quarters, c: Quarters) -> Quarters {
        self.or(a, self.and(b, c))
    }

    #[inline(always)]
    fn or(self, a: Quarters, b: Quarters) -> Quarters {
        quarters!(self, u8x16, a, b => self.0.or_u8x16(a, b))
    }

    #[inline(always)]
    fn and(self, a: Quarters, b: Quarters) -> Quarters {
        quarters!(self, u8x16, a, b => self.0.and_u8x16(a, b))
    }

    #[inline(always)]
    fn min_u8(self, a: Quarters, b: Quarters) -> Quarters {
        quarters!(self, u8x16, a, b => self.0.min_u8x16(a, b))
    }

    #[inline(always)]
    fn sub_u64(self, a: Quarters, b: Quarters) -> Quarters {
        quarters!(self, u64x2, a, b => self.0.sub_u64x2(a, b))
    }

    #[inline(always)]
    fn top_bit_u64(self, a: Quarters) -> Quarters {
        quarters!(self, u64x2, a => self.0.shr_u64x2(a, 63))
    }

    #[inline(always)]
    fn shift_in_u64(self, a: Quarters, last: u64) -> Quarters {
        let next = [a[1], a[2], a[3], cast([last; 2])];
        four!(index => cast([cast::<_, [u64; 2]>(a[index])[1], cast::<_, [u64; 2]>(next[index])[0]]))
    }

    #[inline(always)]
    fn pick_u64(self, lines: [&Line; 8]) -> Quarters {
        let lanes = |index: usize| bytemuck::cast_ref::<_, [u64; 8]>(lines[index])[index];
        four!(index => cast([lanes(2 * index), lanes(2 * index + 1)]))
    }

    #[inline(always)]
    fn add_u8(self, a: Quarters, b: Quarters) -> Quarters {
        quarters!(self, u8x16, a, b => self.0.add_u8x16(a, b))
    }

    #[inline(always)]
    fn add_f32(self, a: Quarters, b: Quarters) -> Quarters {
        quarters!(self, f32x4, a, b => self.0.add_f32x4(a, b))
    }

    #[inline(always)]
    fn sum_quads(self, a: Quarters) -> Quarters {
        let token = self.0;
        quarters!(self, u8x16, a => token.pairwise_widening_add_u16x8(token.pairwise_widening_add_u8x16(a)))
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], a: Quarters) -> Quarters {
        four!(quarter => self.shuffle(cast(*table), a[quarter]))
    }

    #[inline(always)]
    fn split_nibbles(self, a: Quarters) -> [Quarters; 2] {
        [self.and(a, self.splat(0x0f0f_0f0f)), self.high_nibbles(a)]
    }

    #[inline(always)]
    fn join_nibbles(self, [low, high]: [Quarters; 2]) -> Quarters {
        self.or(low, quarters!(self, u16x8, high => self.0.shl_u16x8(high, 4)))
    }

    #[inline(always)]
    fn join_quarters(self, quarters: [&[u8; 16]; 4]) -> Quarters {
        four!(index => cast(*quarters[index]))
    }

    #[inline(always)]
    fn join_words(self, [a, b, c, d]: [Quarters; 4]) -> [Quarters; 4] {
        interleave!(
            self,
            a,
            b,
            c,
            d,
            u32x4,
            zip_low_u32x4,
            zip_high_u32x4,
            u64x2,
            zip_low_u64x2,
            zip_high_u64x2
        )
    }

    #[inline(always)]
    fn join_bytes(self, [a, b, c, d]: [Quarters; 4]) -> [Quarters; 4] {
        interleave!(
            self,
            a,
            b,
            c,
            d,
            u8x16,
            zip_low_u8x16,
            zip_high_u8x16,
            u16x8,
            zip_low_u16x8,
            zip_high_u16x8
        )
    }

    #[inline(always)]
    fn equal_u8(self, a: Quarters, b: Quarters) -> u64 {
        mask!(self, u8x16, 16, simd_eq_u8x16, to_bitmask_mask8x16, a, b)
    }

    #[inline(always)]
    fn at_most_u8(self, a: Quarters, b: Quarters) -> u64 {
        mask!(self, u8x16, 16, simd_le_u8x16, to_bitmask_mask8x16, a, b)
    }

    #[inline(always)]
    fn at_most_u16(self, a: Quarters, b: Quarters) -> u64 {
        mask!(self, u16x8, 8, simd_le_u16x8, to_bitmask_mask16x8, a, b)
    }

    #[inline(always)]
    fn at_most_u32(self, a: Quarters, b: Quarters) -> u64 {
        mask!(self, u32x4, 4, simd_le_u32x4, to_bitmask_mask32x4, a, b)
    }
}
