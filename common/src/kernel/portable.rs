//! The backend for every other processor: plain loops that the compiler can vectorise.

use bytemuck::{Pod, cast};

use super::vector::squeeze_by_mask;
use super::{Line, Simd};

#[derive(Clone, Copy)]
pub(super) struct Portable;

#[inline(always)]
fn zip<T: Pod, const N: usize>(a: Line, b: Line, each: impl Fn(T, T) -> T) -> Line {
    let (mut a, b): ([T; N], [T; N]) = (cast(a), cast(b));
    for lane in 0..N {
        a[lane] = each(a[lane], b[lane]);
    }
    cast(a)
}

#[inline(always)]
fn mask<T: Pod, const N: usize>(a: Line, b: Line, test: impl Fn(T, T) -> bool) -> u64 {
    let (a, b): ([T; N], [T; N]) = (cast(a), cast(b));
    let mut flags = [0; N];
    for lane in 0..N {
        flags[lane] = u8::from(test(a[lane], b[lane]));
    }
    // The product gathers the low bits of eight bytes in its top byte.
    let gather = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080);
    flags.as_chunks().0.iter().rev().fold(0, |mask, flags| mask << 8 | gather(flags) >> 56)
}

impl Simd for Portable {
    type Vector = Line;
    /// The high nibbles, then the low ones, each in the top of a byte.
    type Nibbles = Line;

    squeeze_by_mask!();

    #[inline(always)]
    fn full_nibbles(self) -> Line {
        self.splat(u32::MAX)
    }

    #[inline(always)]
    fn min_nibbles(self, least: Line, bytes: &[u8; 32]) -> Line {
        self.min_u8(least, cast([*bytes, bytes.map(|byte| byte << 4)]))
    }

    #[inline(always)]
    fn nibble_sums_reach(self, least: Line, sum: u8) -> u16 {
        let values =
            zip::<u8, 64>(least, least, |byte, _| if byte >= 0xf0 { 127 } else { byte >> 4 });
        let [high, low]: [[u16; 16]; 2] = cast(values);
        let sums: [u32; 16] = std::array::from_fn(|i| u32::from(high[i]) | u32::from(low[i]) << 16);
        self.at_most_u32(self.splat(sum.into()), self.sum_quads(cast(sums))) as u16
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Line {
        cast([value; 16])
    }

    #[inline(always)]
    fn or_and(self, a: Line, b: Line, c: Line) -> Line {
        self.or(a, zip::<u64, 8>(b, c, |b, c| b & c))
    }

    #[inline(always)]
    fn or(self, a: Line, b: Line) -> Line {
        zip::<u64, 8>(a, b, |a, b| a | b)
    }

    #[inline(always)]
    fn min_u8(self, a: Line, b: Line) -> Line {
        zip::<u8, 64>(a, b, u8::min)
    }

    #[inline(always)]
    fn and(self, a: Line, b: Line) -> Line {
        zip::<u64, 8>(a, b, |a, b| a & b)
    }

    #[inline(always)]
    fn add_u8(self, a: Line, b: Line) -> Line {
        zip::<u8, 64>(a, b, u8::wrapping_add)
    }

    // Compilers do not vectorise these three, and unrolled copies of them would only be large.
    #[inline(never)]
    fn look_up(self, table: &[u8; 16], a: Line) -> Line {
        Line(a.0.map(|index| table[usize::from(index & 15)]))
    }

    #[inline(never)]
    fn split_bytes(self, words: [Line; 4]) -> [Line; 4] {
        let byte = |k, place: usize| words[place / 4 % 4].0[place / 16 * 16 + place % 4 * 4 + k];
        std::array::from_fn(|k| Line(std::array::from_fn(|place| byte(k, place))))
    }

    #[inline(never)]
    fn join_bytes(self, bytes: [Line; 4]) -> [Line; 4] {
        let byte = |g: usize, at: usize| bytes[at % 4].0[at / 16 * 16 + 4 * g + at / 4 % 4];
        std::array::from_fn(|g| Line(std::array::from_fn(|at| byte(g, at))))
    }

    #[inline(always)]
    fn split_nibbles(self, a: Line) -> [Line; 2] {
        [Line(a.0.map(|byte| byte & 15)), Line(a.0.map(|byte| byte >> 4))]
    }

    #[inline(always)]
    fn add_f32(self, a: Line, b: Line) -> Line {
        zip::<f32, 16>(a, b, |a, b| a + b)
    }

    #[inline(always)]
    fn sum_quads(self, a: Line) -> Line {
        zip::<u32, 16>(a, a, |quad, _| {
            let pairs = (quad & 0x00ff_00ff) + (quad >> 8 & 0x00ff_00ff);
            (pairs & 0xffff) + (pairs >> 16)
        })
    }

    #[inline(always)]
    fn equal_u8(self, a: Line, b: Line) -> u64 {
        mask::<u8, 64>(a, b, |a, b| a == b)
    }

    #[inline(always)]
    fn at_most_u8(self, a: Line, b: Line) -> u64 {
        mask::<u8, 64>(a, b, |a, b| a <= b)
    }

    #[inline(always)]
    fn at_most_u16(self, a: Line, b: Line) -> u64 {
        mask::<u16, 32>(a, b, |a, b| a <= b)
    }

    #[inline(always)]
    fn at_most_u32(self, a: Line, b: Line) -> u64 {
        mask::<u32, 16>(a, b, |a, b| a <= b)
    }

    #[inline(always)]
    fn compress_u32(self, a: Line, mask: u16, out: &mut [u32; 16]) {
        let mut kept = 0;
        for (lane, value) in cast::<_, [u32; 16]>(a).into_iter().enumerate() {
            out[kept % 16] = value;
            kept += usize::from(mask >> lane & 1);
        }
    }
}
