//! The AVX-512 backend. It needs only the F and BW subsets, which every AVX-512 server has.

use std::arch::x86_64::*;

use super::avx2::Avx2;
use crate::kernel::{Kernel, Line, Simd};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let supported = is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512bw");
        Avx2::detect().filter(|_| supported).map(Self)
    }

    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        #[target_feature(enable = "avx512f,avx512bw,avx2,bmi1,bmi2,popcnt")]
        fn enter<K: Kernel>(simd: Avx512, kernel: K) -> K::Output {
            kernel.run(simd)
        }
        // SAFETY: `self` comes from `detect`, which found all of these features.
        unsafe { enter(self, kernel) }
    }
}

impl Simd for Avx512 {
    type Vector = __m512i;
    /// Nibbles fill only half a register, and the narrower instructions have more ports.
    type Nibbles = <Avx2 as Simd>::Nibbles;
    const IN_REGISTERS: usize = 16;

    #[inline(always)]
    fn full_nibbles(self) -> Self::Nibbles {
        self.0.full_nibbles()
    }

    #[inline(always)]
    fn min_nibbles(self, least: Self::Nibbles, bytes: &[u8; 32]) -> Self::Nibbles {
        self.0.min_nibbles(least, bytes)
    }

    #[inline(always)]
    fn nibble_sums_reach(self, least: Self::Nibbles, sum: u8) -> u16 {
        self.0.nibble_sums_reach(least, sum)
    }

    #[inline(always)]
    fn splat(self, value: u32) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_set1_epi32(value.cast_signed()) }
    }

    #[inline(always)]
    fn or_and(self, a: __m512i, b: __m512i, c: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_ternarylogic_epi32::<0xf8>(a, b, c) }
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn min_u8(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW.
        unsafe { _mm512_min_epu8(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_and_si512(a, b) }
    }

    #[inline(always)]
    fn sub_u64(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_sub_epi64(a, b) }
    }

    #[inline(always)]
    fn top_bit_u64(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_srli_epi64::<63>(a) }
    }

    #[inline(always)]
    fn shift_in_u64(self, a: __m512i, last: u64) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_alignr_epi64::<1>(_mm512_set1_epi64(last.cast_signed()), a) }
    }

    #[inline(always)]
    fn pick_u64(self, lines: [&Line; 8]) -> __m512i {
        // Blends of half the width have more ports, and their loads are cheaper.
        bytemuck::cast(self.0.pick_u64(lines))
    }

    #[inline(always)]
    fn add_u8(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW.
        unsafe { _mm512_add_epi8(a, b) }
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16], a: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F and BW.
        unsafe { _mm512_shuffle_epi8(_mm512_broadcast_i32x4(bytemuck::cast(*table)), a) }
    }

    #[inline(always)]
    fn split_nibbles(self, a: __m512i) -> [__m512i; 2] {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            let low = _mm512_set1_epi8(15);
            [self.and(a, low), self.and(_mm512_srli_epi16::<4>(a), low)]
        }
    }

    #[inline(always)]
    fn join_nibbles(self, [low, high]: [__m512i; 2]) -> __m512i {
        // SAFETY: `self` proves AVX-512BW.
        self.or(low, unsafe { _mm512_slli_epi16::<4>(high) })
    }

    #[inline(always)]
    fn join_quarters(self, quarters: [&[u8; 16]; 4]) -> __m512i {
        let [low, high] = self.0.join_quarters(quarters);
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_inserti64x4::<1>(_mm512_castsi256_si512(low), high) }
    }

    #[inline(always)]
    fn join_words(self, [a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
        // SAFETY: `self` proves AVX-512F.
        unsafe {
            let (low, high) = (
                [_mm512_unpacklo_epi32(a, b), _mm512_unpacklo_epi32(c, d)],
                [_mm512_unpackhi_epi32(a, b), _mm512_unpackhi_epi32(c, d)],
            );
            [
                _mm512_unpacklo_epi64(low[0], low[1]),
                _mm512_unpackhi_epi64(low[0], low[1]),
                _mm512_unpacklo_epi64(high[0], high[1]),
                _mm512_unpackhi_epi64(high[0], high[1]),
            ]
        }
    }

    #[inline(always)]
    fn join_bytes(self, [a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            let (low, high) = (
                [_mm512_unpacklo_epi8(a, b), _mm512_unpacklo_epi8(c, d)],
                [_mm512_unpackhi_epi8(a, b), _mm512_unpackhi_epi8(c, d)],
            );
            [
                _mm512_unpacklo_epi16(low[0], low[1]),
                _mm512_unpackhi_epi16(low[0], low[1]),
                _mm512_unpacklo_epi16(high[0], high[1]),
                _mm512_unpackhi_epi16(high[0], high[1]),
            ]
        }
    }

    #[inline(always)]
    fn add_f32(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512F.
        unsafe {
            _mm512_castps_si512(_mm512_add_ps(_mm512_castsi512_ps(a), _mm512_castsi512_ps(b)))
        }
    }

    #[inline(always)]
    fn sum_quads(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            _mm512_madd_epi16(_mm512_maddubs_epi16(a, _mm512_set1_epi8(1)), _mm512_set1_epi16(1))
        }
    }

    #[inline(always)]
    fn equal_u8(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512BW.
        unsafe { _mm512_cmpeq_epi8_mask(a, b) }
    }

    #[inline(always)]
    fn at_most_u8(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512BW.
        unsafe { _mm512_cmple_epu8_mask(a, b) }
    }

    #[inline(always)]
    fn at_most_u16(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512BW.
        unsafe { _mm512_cmple_epu16_mask(a, b).into() }
    }

    #[inline(always)]
    fn at_most_u32(self, a: __m512i, b: __m512i) -> u64 {
        // SAFETY: `self` proves AVX-512F.
        unsafe { _mm512_cmple_epu32_mask(a, b).into() }
    }

    #[inline(always)]
    fn compress_u32(self, a: __m512i, mask: u16, out: &mut [u32; 16]) {
        // The form that zeroes waits for the register's old value on some processors.
        // SAFETY: `self` proves AVX-512F.
        *out = bytemuck::cast(unsafe { _mm512_mask_compress_epi32(a, mask, a) });
    }
}
