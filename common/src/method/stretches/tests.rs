use fastrand::Rng;

use super::*;
use crate::tables::{Alphabet, Core};
use crate::{Backend, Halt};

/// One longest common subsequence, from the whole table.
fn oracle(alphabet: &Alphabet, parts: &[&[u8]]) -> Vec<u8> {
    let strides =
        parts.iter().scan(1, |size, part| Some(std::mem::replace(size, *size * (part.len() + 1))));
    let strides = Vec::from_iter(strides);
    let mut table = vec![0u8; parts.iter().map(|part| part.len() + 1).product()];
    let child = |point: usize, symbol: u8| {
        let moved = parts.iter().zip(&strides).map(|(part, stride)| {
            Some(stride * alphabet.advance(part, point / stride % (part.len() + 1), symbol)?)
        });
        moved.sum::<Option<usize>>()
    };
    let children =
        |point| (0..alphabet.size() as u8).filter_map(move |s| Some((s, child(point, s)?)));
    for point in (0..table.len()).rev() {
        table[point] = children(point).map(|(_, child)| table[child] + 1).max().unwrap_or(0);
    }
    let (mut string, mut point) = (Vec::new(), 0);
    while let Some((symbol, next)) =
        children(point).find(|child| table[child.1] + 1 == table[point])
    {
        string.push(symbol);
        point = next;
    }
    string
}

/// Copies of one sequence with substitutions, wildcards, islands, inversions, repeats and gaps that overlap.
fn family(random: &mut Rng) -> Core {
    let (symbols, count) = (random.u8(2..=4), *random.choice(&[3, 3, 3, 4]).unwrap());
    let alphabet = Alphabet::new(symbols.into(), vec![vec![0, 1]]).unwrap();
    let length = random.usize(6..if count == 3 { 26 } else { 12 });
    let ancestor = Vec::from_iter((0..length).map(|_| random.u8(..symbols)));
    let copy = |_| {
        let mut codes = ancestor.clone();
        for _ in 0..random.usize(..4) {
            let start = random.usize(..codes.len());
            let end = codes.len().min(start + random.usize(1..7));
            let added = match random.u8(..6) {
                0 => Vec::from_iter((start..end).map(|_| random.u8(..symbols))),
                1 => codes[start..end].to_vec(),
                2 => {
                    codes[start..end].reverse();
                    continue;
                }
                3 if end - start < codes.len() => {
                    codes.drain(start..end);
                    continue;
                }
                _ => {
                    codes[start] = random.u8(..=symbols);
                    continue;
                }
            };
            codes.splice(start..start, added);
        }
        codes
    };
    Core::new(alphabet, (0..count).map(copy).collect()).unwrap()
}

/// Cuts each sequence at places of its own, which no alignment would choose.
fn wrong_cuts(core: &Core, random: &mut Rng) -> Vec<Stretch> {
    let count = random.usize(2..7);
    let cuts_of = |codes: &Vec<u8>| {
        let mut cuts = Vec::from_iter((1..count).map(|_| random.usize(..=codes.len())));
        cuts.extend([0, codes.len()]);
        cuts.sort_unstable();
        cuts
    };
    let cuts = Vec::from_iter(core.sequences().iter().map(cuts_of));
    let stretch = |index: usize| {
        let ranges = Vec::from_iter(cuts.iter().map(|own| own[index]..own[index + 1]));
        Stretch::new(ranges, Vec::new())
    };
    (0..count).map(stretch).collect()
}

/// The bound at the end of each stretch. `has_pair` says which pairs are tabulated.
fn join(
    tools: (&Core, Backend),
    stretches: &[Stretch],
    sizes: StretchSizes,
    mut has_pair: impl FnMut() -> bool,
) -> Vec<usize> {
    let run = |task: ProfileTask| {
        assert!(task.is_valid());
        task.run(tools.1, &Halt::default())
    };
    let gains_of = |stretch| {
        let pairs = PairGains::pairs(tools.0.width()).filter(|_| has_pair());
        let report = |pair| run(PairGains::task(tools.0, stretch, pair));
        pairs.map(|pair| PairGains::new(stretch, pair, &report(pair)).unwrap()).collect()
    };
    let gains = Vec::from_iter(stretches.iter().map(gains_of));
    let mut join = StretchJoin::new(tools.0, stretches, sizes);
    // A task is often left out, as by cancellation.
    let random = std::cell::RefCell::new(Rng::with_seed(1));
    let run_all = |ProfileTasks { count, task, .. }: ProfileTasks| {
        Ok((0..count)
            .map(|index| (random.borrow_mut().u8(..8) > 0).then(|| run(task(index))))
            .collect())
    };
    while join.step(tools.0, (stretches, &gains), &run_all).unwrap().is_none() {}
    join.bounds().to_vec()
}

#[test]
fn no_bound_of_a_join_is_below_the_oracle() {
    let (mut beyond_sum, mut exact) = (0, 0);
    for seed in 0..3000 {
        let random = &mut Rng::with_seed(seed);
        let core = &family(random);
        let (alphabet, whole) = (core.alphabet(), core.sequences().iter().map(Vec::as_slice));
        let mut string = oracle(alphabet, &Vec::from_iter(whole));
        let optimum = string.len();
        string.retain(|_| seed % 2 == 0 || random.u8(..5) > 0);
        let sizes = StretchSizes {
            least: random.usize(1..6),
            word: random.usize(..3),
            string_per_spare: random.f64(),
            band_step: random.usize(1..5),
            last_rows: random.usize(1..4),
            batch_rows: random.usize(..20),
            tile: (random.usize(1..8), random.usize(1..4)),
            ..StretchSizes::default()
        };
        let mut stretches =
            if seed % 3 == 0 { wrong_cuts(core, random) } else { cut(core, &string, &sizes) };
        for stretch in &mut stretches {
            let own = oracle(alphabet, &Vec::from_iter(stretch.parts(core)));
            stretch.upper = stretch.upper.min(own.len() + usize::from(random.u8(..10) == 0));
            if random.u8(..4) > 0 {
                stretch.string = own;
            }
        }
        let backend = random.choice(Backend::supported()).unwrap();
        let bounds = join((core, backend), &stretches, sizes, || random.u8(..4) > 0);
        for (stretch, &bound) in stretches.iter().zip(&bounds) {
            let prefixes = core.sequences().iter().zip(&stretch.ranges);
            let prefixes = Vec::from_iter(prefixes.map(|(codes, range)| &codes[..range.end]));
            assert!(bound >= oracle(alphabet, &prefixes).len(), "seed {seed}");
        }
        beyond_sum += usize::from(optimum > stretches.iter().map(|one| one.upper).sum());
        exact += usize::from(bounds.last() == Some(&optimum));
    }
    assert!(beyond_sum > 500 && exact > 1500, "{beyond_sum} {exact}");
}

#[test]
fn strains_with_scattered_substitutions_get_a_tight_bound_over_whole_strips() {
    let random = &mut Rng::with_seed(1);
    let ancestor = Vec::from_iter((0..40_000).map(|_| random.u8(..4)));
    // Each strain has a symbol of its own, so a solution is what none has changed.
    let mut strains = vec![ancestor.clone(); 3];
    let is_changed = Vec::from_iter(ancestor.iter().map(|_| random.u8(..100) < 2));
    for place in (0..ancestor.len()).filter(|&place| is_changed[place]) {
        let strain = random.usize(..3);
        strains[strain][place] = 4 + strain as u8;
    }
    let kept = ancestor.iter().zip(&is_changed).filter(|(_, is_changed)| !**is_changed);
    let string = Vec::from_iter(kept.map(|(&symbol, _)| symbol));
    let core = &Core::new(Alphabet::new(7, Vec::new()).unwrap(), strains).unwrap();
    let sizes = StretchSizes::default();
    let mut stretches = cut(core, &string, &sizes);
    assert!(stretches.len() > 15);
    // Neighbouring substitutions can sometimes be passed at the cost of one.
    stretches.iter_mut().for_each(|stretch| stretch.upper = stretch.string.len() + 5);
    for backend in Backend::supported() {
        let [bound, on_workers] = [sizes, sizes.for_workers()]
            .map(|sizes| *join((core, backend), &stretches, sizes, || true).last().unwrap());
        let excess = bound - string.len();
        assert!((5 * stretches.len()..8 * stretches.len()).contains(&excess), "{excess}");
        assert_eq!(on_workers, bound);
    }
}

#[test]
fn batches_and_the_width_of_tiles_do_not_change_the_bounds() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let ancestor = Vec::from_iter((0..3000).map(|_| random.u8(..4)));
        let is_kept = Vec::from_iter(ancestor.iter().map(|_| random.u8(..100) > 4));
        let strain = |_| {
            let mut codes = Vec::new();
            for (&symbol, &is_kept) in ancestor.iter().zip(&is_kept) {
                let island = if random.u16(..700) == 0 { random.usize(..300) } else { 0 };
                codes.extend((0..island).map(|_| random.u8(..4)));
                codes.push(if is_kept { symbol } else { random.u8(..4) });
            }
            codes
        };
        let strains = (0..4).map(strain).collect();
        let core = &Core::new(Alphabet::new(4, Vec::new()).unwrap(), strains).unwrap();
        let kept = ancestor.iter().zip(&is_kept).filter(|(_, is_kept)| **is_kept);
        let string = Vec::from_iter(kept.map(|(&symbol, _)| symbol));
        let sizes = StretchSizes { least: 40, word: 4, band_step: 16, ..StretchSizes::default() };
        let mut stretches = cut(core, &string, &sizes);
        assert!(stretches.len() > 5, "seed {seed}");
        stretches.iter_mut().for_each(|one| one.upper = one.upper.min(one.string.len() + 2));
        let bounds = |(batch_rows, strips)| {
            let sizes = StretchSizes { batch_rows, tile: (64, strips), ..sizes };
            join((core, Backend::best()), &stretches, sizes, || true)
        };
        // One batch has no far part, and nothing is dropped from it.
        let [whole, tiled, batched] =
            [(usize::MAX, usize::MAX), (usize::MAX, 3), (200, 3)].map(bounds);
        assert_eq!(tiled, whole, "seed {seed}");
        assert_eq!(batched.last(), whole.last(), "seed {seed}");
    }
}

#[test]
fn stretches_take_the_parts_of_a_longer_string_that_fit() {
    let spell = |text: &str| Vec::from_iter(text.bytes().map(|letter| letter - b'a'));
    let sequences = ["abcdxefgh", "abcdyefgh", "abcdefzgh"].map(spell).to_vec();
    let core = &Core::new(Alphabet::new(26, Vec::new()).unwrap(), sequences).unwrap();
    let sizes =
        StretchSizes { least: 3, word: 3, string_per_spare: 0.0, ..StretchSizes::default() };
    let mut stretches = cut(core, &spell("bcdeh"), &sizes);
    assert_eq!(stretches[1].ranges, [4..9, 4..9, 4..9]);
    adopt(core, &mut stretches, &spell("abcdefgh"));
    let strings = Vec::from_iter(stretches.into_iter().map(|stretch| stretch.string));
    assert_eq!(strings, ["abcd", "efgh"].map(spell));
}

#[test]
fn stretches_are_merged_across_a_cut_that_costs_more_than_is_put_at_risk() {
    // Five stretches of 100 letters with a gap of one, whose pairs are longer by `risk`. The fourth cut is costly.
    let stretch = |index: usize| {
        let ranges = vec![100 * index..100 * (index + 1); 3];
        Stretch { ranges, string: vec![0; 90], upper: 91 }
    };
    let stretches = Vec::from_iter((0..5).map(stretch));
    let runs = |excess, lag, risk: usize| {
        let mut costs = [CutCost { excess: 0, lag: 0 }; 5];
        costs[3] = CutCost { excess, lag };
        runs_to_merge(&stretches, &costs, &[91 + risk; 5])
    };
    assert_eq!(runs(40, 50, 2), [0..1, 1..2, 2..4, 4..5]);
    assert_eq!(runs(40, 150, 2), [0..1, 1..4, 4..5]);
    assert_eq!(runs(40, 150, 9), [0..1, 1..2, 2..4, 4..5]);
    assert_eq!(runs(18, 50, 9).len(), 5);

    let merged = Stretch::of_run(&stretches[1..4]);
    assert_eq!((merged.string.len(), merged.upper), (270, 300));
    assert_eq!(merged.ranges, [100..400, 100..400, 100..400]);
}
