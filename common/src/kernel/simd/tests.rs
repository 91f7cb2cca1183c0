//! One suite for every backend: each operation against its definition.

use bytemuck::cast;

use crate::kernel::{Backend, Kernel, Line, Simd};

struct CompareWithDefinitions([Line; 3], u16);

fn mask<T: Copy, const N: usize>(a: [T; N], b: [T; N], test: impl Fn(T, T) -> bool) -> u64 {
    (0..N).map(|lane| u64::from(test(a[lane], b[lane])) << lane).sum()
}

impl Kernel for CompareWithDefinitions {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self([a, b, c], chosen) = self;
        let (x, y, z) = (simd.load_line(&a), simd.load(&b.0), simd.load_line(&c));
        let bytes = |each: &dyn Fn(usize) -> u8| Line(std::array::from_fn(each));
        assert_eq!(simd.to_line(simd.or(x, y)), bytes(&|i| a.0[i] | b.0[i]));
        assert_eq!(simd.to_line(simd.or_and(x, y, z)), bytes(&|i| a.0[i] | b.0[i] & c.0[i]));
        assert_eq!(simd.to_line(simd.min_u8(x, y)), bytes(&|i| a.0[i].min(b.0[i])));
        assert_eq!(simd.to_line(simd.and(x, y)), bytes(&|i| a.0[i] & b.0[i]));
        assert_eq!(simd.to_line(simd.add_u8(x, y)), bytes(&|i| a.0[i].wrapping_add(b.0[i])));
        let [low, high] = simd.split_nibbles(x);
        assert_eq!(simd.to_line(high), bytes(&|i| a.0[i] >> 4));
        let looked_up = simd.look_up(&b.0.as_chunks().0[0], low);
        assert_eq!(simd.to_line(looked_up), bytes(&|i| b.0[usize::from(a.0[i] & 15)]));
        assert_eq!(simd.equal_u8(x, y), mask(a.0, b.0, |a, b| a == b));
        assert_eq!(simd.at_most_u8(x, y), mask(a.0, b.0, |a, b| a <= b));
        assert_eq!(simd.at_most_u16(x, y), mask::<u16, 32>(cast(a), cast(b), |a, b| a <= b));
        assert_eq!(simd.at_most_u32(x, y), mask::<u32, 16>(cast(a), cast(b), |a, b| a <= b));

        let [p, q, r]: [[u64; 8]; 3] = cast([a, b, c]);
        let lanes = |each: &dyn Fn(usize) -> u64| cast::<[u64; 8], Line>(std::array::from_fn(each));
        assert_eq!(simd.to_line(simd.sub_u64(x, y)), lanes(&|i| p[i].wrapping_sub(q[i])));
        assert_eq!(simd.to_line(simd.top_bit_u64(x)), lanes(&|i| p[i] >> 63));
        assert_eq!(
            simd.to_line(simd.shift_in_u64(x, q[0])),
            lanes(&|i| *p.get(i + 1).unwrap_or(&q[0]))
        );
        let picked = simd.pick_u64([&a, &b, &c, &a, &b, &c, &a, &b]);
        assert_eq!(simd.to_line(picked), lanes(&|i| [p, q, r][i % 3][i]));

        let quads: [[u8; 4]; 16] = cast(a);
        let sums = quads.map(|quad| quad.into_iter().map(u32::from).sum::<u32>());
        assert_eq!(cast::<_, [u32; 16]>(simd.sum_quads(x)), sums);
        let floats = sums.map(|sum| sum as f32);
        let added = simd.add_f32(simd.load(&floats), simd.splat(0.5f32.to_bits()));
        assert_eq!(cast::<_, [f32; 16]>(added), floats.map(|float| float + 0.5));

        let [one, other]: [[u8; 32]; 2] = cast(c);
        let least = simd.min_nibbles(simd.min_nibbles(simd.full_nibbles(), &one), &other);
        let count = |byte: usize, shift: usize| match (one[byte] >> shift & 15)
            .min(other[byte] >> shift & 15)
        {
            15 => 1000,
            count => u32::from(count),
        };
        let totals: [u32; 16] =
            std::array::from_fn(|i| (0..4).map(|j| count(2 * i + j / 2, j % 2 * 4)).sum());
        for sum in [1, 12, 20, 127] {
            assert_eq!(
                u64::from(simd.nibble_sums_reach(least, sum)),
                mask(totals, totals, |total, _| total >= sum.into())
            );
        }

        let (words, mut packed): ([u32; 16], _) = (cast(a), [0; 16]);
        simd.compress_u32(x, chosen, &mut packed);
        let kept: Vec<u32> = (0..16).filter(|i| chosen >> i & 1 == 1).map(|i| words[i]).collect();
        assert_eq!(packed[..kept.len()], kept);

        let vectors = [x, y, z, simd.add_u8(x, z)];
        let bytes: [[u8; 64]; 4] = cast(vectors);
        let joined: [[u8; 64]; 4] = cast(simd.join_bytes(vectors));
        let (words, transposed): ([[u32; 16]; 4], [[u32; 16]; 4]) =
            (cast(vectors), cast(simd.join_words(vectors)));
        for (from, quarter, to) in (0..64).map(|i| (i / 16, i / 4 % 4, i % 4)) {
            assert_eq!(transposed[to][4 * quarter + from], words[from][4 * quarter + to]);
            for (lane, own) in (0..4).map(|lane| (4 * quarter + lane, 16 * quarter + 4 * to + lane))
            {
                assert_eq!(joined[to][4 * lane + from], bytes[from][own]);
            }
        }
        assert_eq!(simd.to_line(simd.join_nibbles([low, high])), a);
        let quarters = a.0.as_chunks().0;
        assert_eq!(simd.to_line(simd.join_quarters([0, 1, 2, 3].map(|i| &quarters[i]))), a);
    }
}

#[test]
fn every_backend_follows_the_definitions() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..2000 {
        // Few distinct bytes make ties, and these cross the sign bit.
        let mut byte =
            || if round % 2 == 0 { random.u8(..) } else { [0, 127, 128, 255][random.usize(..4)] };
        let lines = [(); 3].map(|()| Line(std::array::from_fn(|_| byte())));
        let chosen = [0, u16::MAX, random.u16(..)][round.min(2)];
        for backend in Backend::supported() {
            backend.run(CompareWithDefinitions(lines, chosen));
        }
        super::portable::Portable::baseline().run(CompareWithDefinitions(lines, chosen));
    }
}

/// Every test of the backends runs only those that the processor has.
#[cfg(target_arch = "x86_64")]
#[test]
fn each_backend_is_tested_or_said_to_be_skipped() {
    use std::io::Write;
    use std::is_x86_feature_detected as has;

    let expected =
        [("avx512", has!("avx512f") && has!("avx512bw")), ("avx2", has!("avx2") && has!("bmi2"))];
    for (name, is_expected) in expected {
        let is_tested = name.parse::<Backend>().is_ok();
        assert!(is_tested || !is_expected, "the processor has {name}, and its backend is not used");
        if !is_tested {
            // The test harness would hide what `eprintln!` writes.
            writeln!(
                std::io::stderr(),
                "SKIPPED: every test of the {name} backend, which this processor lacks"
            )
            .unwrap();
        }
    }
}
