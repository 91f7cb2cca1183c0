//! The AVX2 backend: a vector is two registers.

use std::arch::x86_64::*;

use super::vector::four;
use crate::kernel::{Kernel, Line, Simd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx2(());

type Halves = [__m256i; 2];

/// For each 8-bit mask, the indices of its set bits, one a byte.
static SET_BITS: [u64; 256] = {
    let mut table = [0; 256];
    let mut mask = 1;
    while mask < 256 {
        table[mask] = table[mask & (mask - 1)] << 8 | mask.trailing_zeros() as u64;
        mask += 1;
    }
    table
};

/// Evaluates an expression on the low halves of its vectors, then on the high halves.
macro_rules! halves {
    ($($vector:ident),+ => $body:expr) => {
        [{ $(let $vector = $vector[0];)+ $body }, { $(let $vector = $vector[1];)+ $body }]
    };
}

/// Interleaves four vectors in two rounds, the second on lanes twice as wide.
macro_rules! interleave {
    ($a:ident, $b:ident, $c:ident, $d:ident => $low:ident, $high:ident, $wide_low:ident, $wide_high:ident) => {{
        let (p, q) = (halves!($a, $b => $low($a, $b)), halves!($c, $d => $low($c, $d)));
        let (r, s) = (halves!($a, $b => $high($a, $b)), halves!($c, $d => $high($c, $d)));
        [
            halves!(p, q => $wide_low(p, q)),
            halves!(p, q => $wide_high(p, q)),
            halves!(r, s => $wide_low(r, s)),
            halves!(r, s => $wide_high(r, s)),
        ]
    }};
}

#[inline(always)]
fn join([low, high]: [i32; 2], bits: u32) -> u64 {
    u64::from(low.cast_unsigned()) | u64::from(high.cast_unsigned()) << bits
}

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        supported.then_some(Self(()))
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
        fn enter<K: Kernel>(simd: Avx2, kernel: K) -> K::Output {
            kernel.run(simd)
        }
        // SAFETY: `self` comes from `detect`, which found all of these features.
        unsafe { enter(self, kernel) }
    }
}

impl Simd for Avx2 {
    type Vector = Halves;
    /// The high and the low nibbles, each in the top of a byte, where the rest cannot sway a minimum.
    type Nibbles = Halves;
    const IN_REGISTERS: usize = 4;

    #[inline(always)]
    fn full_nibbles(self) -> Halves {
        self.splat(u32::MAX)
    }

    #[inline(always)]
    fn min_nibbles(self, least: Halves, bytes: &[u8; 32]) -> Halves {
        let bytes = bytemuck::cast(*bytes);
        // SAFETY: `self` proves AVX2.
        self.min_u8(least, [bytes, unsafe { _mm256_slli_epi16::<4>(bytes) }])
    }

    #[inline(always)]
    fn nibble_sums_reach(self, least: Halves, sum: u8) -> u16 {
        const VALUES: [[u8; 16]; 2] = [[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 127]; 2];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (values, low) = (bytemuck::cast(VALUES), _mm256_set1_epi8(15));
            let [a, b] = halves!(least => _mm256_shuffle_epi8(values, _mm256_and_si256(_mm256_srli_epi16::<4>(least), low)));
            let sums = _mm256_maddubs_epi16(_mm256_add_epi8(a, b), _mm256_set1_epi8(1));
            let reach = _mm256_cmpgt_epi16(sums, _mm256_set1_epi16(i16::from(sum) - 1));
            _mm_movemask_epi8(_mm_packs_epi16(
                _mm256_castsi256_si128(reach),
                _mm256_extracti128_si256::<1>(reach),
            )) as u16
        }
    }

    #[inline(always)]
    fn splat(self, value: u32) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { [_mm256_set1_epi32(value.cast_signed()); 2] }
    }

    #[inline(always)]
    fn or_and(self, a: Halves, b: Halves, c: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a, b, c => _mm256_or_si256(a, _mm256_and_si256(b, c))) }
    }

    #[inline(always)]
    fn or(self, a: Halves, b: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a, b => _mm256_or_si256(a, b)) }
    }

    #[inline(always)]
    fn min_u8(self, a: Halves, b: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a, b => _mm256_min_epu8(a, b)) }
    }

    #[inline(always)]
    fn and(self, a: Halves, b: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a, b => _mm256_and_si256(a, b)) }
    }

    #[inline(always)]
    fn sub_u64(self, a: Halves, b: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a, b => _mm256_sub_epi64(a, b)) }
    }

    #[inline(always)]
    fn top_bit_u64(self, a: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a => _mm256_srli_epi64::<63>(a)) }
    }

    #[inline(always)]
    fn shift_in_u64(self, a: Halves, last: u64) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let next = [a[1], _mm256_set1_epi64x(last.cast_signed())];
            halves!(a, next => _mm256_alignr_epi8::<8>(_mm256_permute2x128_si256::<0x21>(a, next), a))
        }
    }

    #[inline(always)]
    fn pick_u64(self, lines: [&Line; 8]) -> Halves {
        let [a, b, c, d] =
            four!(lane => [self.load_line(lines[lane])[0], self.load_line(lines[4 + lane])[1]]);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let low = halves!(a, b => _mm256_blend_epi32::<0x0c>(a, b));
            let high = halves!(c, d => _mm256_blend_epi32::<0xc0>(c, d));
            halves!(low, high => _mm256_blend_epi32::<0xf0>(low, high))
        }
    }

    #[inline(always)]
    fn add_u8(self, a: Halves, b: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe { halves!(a, b => _mm256_add_epi8(a, b)) }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], a: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let table = _mm256_broadcastsi128_si256(bytemuck::cast(*table));
            halves!(a => _mm256_shuffle_epi8(table, a))
        }
    }

    #[inline(always)]
    fn split_nibbles(self, a: Halves) -> [Halves; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let low = self.splat(0x0f0f_0f0f);
            [self.and(a, low), self.and(halves!(a => _mm256_srli_epi16::<4>(a)), low)]
        }
    }

    #[inline(always)]
    fn join_nibbles(self, [low, high]: [Halves; 2]) -> Halves {
        // SAFETY: `self` proves AVX2.
        self.or(low, unsafe { halves!(high => _mm256_slli_epi16::<4>(high)) })
    }

    #[inline(always)]
    fn join_quarters(self, quarters: [&[u8; 16]; 4]) -> Halves {
        let [a, b, c, d] = four!(index => bytemuck::cast(*quarters[index]));
        // SAFETY: `self` proves AVX2.
        unsafe { [_mm256_setr_m128i(a, b), _mm256_setr_m128i(c, d)] }
    }

    #[inline(always)]
    fn join_words(self, [a, b, c, d]: [Halves; 4]) -> [Halves; 4] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            interleave!(a, b, c, d => _mm256_unpacklo_epi32, _mm256_unpackhi_epi32, _mm256_unpacklo_epi64, _mm256_unpackhi_epi64)
        }
    }

    #[inline(always)]
    fn join_bytes(self, [a, b, c, d]: [Halves; 4]) -> [Halves; 4] {
        // SAFETY: `self` proves AVX2.
        unsafe {
            interleave!(a, b, c, d => _mm256_unpacklo_epi8, _mm256_unpackhi_epi8, _mm256_unpacklo_epi16, _mm256_unpackhi_epi16)
        }
    }

    #[inline(always)]
    fn add_f32(self, a: Halves, b: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe {
            halves!(a, b => {
                _mm256_castps_si256(_mm256_add_ps(_mm256_castsi256_ps(a), _mm256_castsi256_ps(b)))
            })
        }
    }

    #[inline(always)]
    fn sum_quads(self, a: Halves) -> Halves {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (bytes, words) = (_mm256_set1_epi8(1), _mm256_set1_epi16(1));
            halves!(a => _mm256_madd_epi16(_mm256_maddubs_epi16(a, bytes), words))
        }
    }

    #[inline(always)]
    fn equal_u8(self, a: Halves, b: Halves) -> u64 {
        // SAFETY: `self` proves AVX2.
        join(unsafe { halves!(a, b => _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b))) }, 32)
    }

    #[inline(always)]
    fn at_most_u8(self, a: Halves, b: Halves) -> u64 {
        self.equal_u8(self.min_u8(a, b), a)
    }

    #[inline(always)]
    fn at_most_u16(self, a: Halves, b: Halves) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let [low, high] = halves!(a, b => _mm256_cmpeq_epi16(_mm256_min_epu16(a, b), a));
            // Packing interleaves the 128-bit halves, and the permutation undoes that.
            let bytes = _mm256_permute4x64_epi64::<0xd8>(_mm256_packs_epi16(low, high));
            _mm256_movemask_epi8(bytes).cast_unsigned().into()
        }
    }

    #[inline(always)]
    fn at_most_u32(self, a: Halves, b: Halves) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let lanes = halves!(a, b => _mm256_cmpeq_epi32(_mm256_min_epu32(a, b), a));
            join(halves!(lanes => _mm256_movemask_ps(_mm256_castsi256_ps(lanes))), 8)
        }
    }

    #[inline(always)]
    fn compress_u32(self, a: Halves, mask: u16, out: &mut [u32; 16]) {
        let masks = mask.to_le_bytes();
        // SAFETY: `self` proves AVX2.
        let packed = unsafe {
            halves!(a, masks => {
                let indices = _mm_cvtsi64_si128(SET_BITS[usize::from(masks)].cast_signed());
                _mm256_permutevar8x32_epi32(a, _mm256_cvtepu8_epi32(indices))
            })
        };
        let [low, high]: [[u32; 8]; 2] = bytemuck::cast(packed);
        out[..8].copy_from_slice(&low);
        out[masks[0].count_ones() as usize..][..8].copy_from_slice(&high);
    }
}
