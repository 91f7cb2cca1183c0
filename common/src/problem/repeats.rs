//! Drops sequences that equal an earlier one, wherever that pays.
//!
//! A repeat never changes the answer. Among the first sequences it would take a place in a core. Further back
//! it costs only its share of a check, which is less than finding it unless most sequences there are repeats.

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::arches::Entry;
use crate::input::View;
use crate::tables::sort_keys;

/// At least so many of the first sequences are distinct.
const DISTINCT: usize = 1 << 15;
/// After those, repeats stay unless a sequence has more than so many copies on average.
const MAX_COPIES: usize = 3;
/// A sample of this times the square root of the sequences holds 128 equal pairs for each copy.
const SAMPLE: usize = 16;

/// `order` is sorted.
pub(super) fn remove_repeats(view: &View, order: &mut Vec<Entry>) {
    let (mut start, mut kept) = (0, 0);
    while start < order.len() {
        // Equal sequences have equal arches, so a run ends where those change.
        let least = order[(start + DISTINCT / 4).min(order.len()) - 1].arches;
        let end = start + order[start..].partition_point(|entry| entry.arches <= least);
        let run = &order[start..end];
        let mut repeats =
            if kept < DISTINCT || are_many(view, run) { repeats(view, run) } else { Vec::new() };
        if repeats.is_empty() {
            order.copy_within(start..end, kept);
            kept += end - start;
        } else {
            repeats.sort_unstable();
            let mut repeats = repeats.into_iter().peekable();
            for index in start..end {
                order[kept] = order[index];
                kept += usize::from(repeats.next_if_eq(&((index - start) as u32)).is_none());
            }
        }
        start = end;
    }
    order.truncate(kept);
    order.shrink_to_fit();
}

/// A hash of each sequence above its index, in order.
fn keys(view: &View, entries: &[Entry]) -> Vec<u64> {
    let key = |buffer: &mut Vec<u8>, (index, entry): (usize, &Entry)| {
        xxh3_64(view.get(entry.id as usize, buffer)) << 32 | index as u64
    };
    let mut keys: Vec<u64> =
        entries.par_iter().enumerate().with_min_len(1024).map_init(Vec::new, key).collect();
    sort_keys(&mut keys);
    keys
}

fn are_many(view: &View, run: &[Entry]) -> bool {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sample =
        Vec::from_iter((0..SAMPLE * run.len().isqrt()).map(|_| run[random.usize(..run.len())]));
    sample.sort_unstable();
    sample.dedup();
    let keys = keys(view, &sample);
    let pairs: usize =
        keys.chunk_by(|a, b| a >> 32 == b >> 32).map(|equal| equal.len() * (equal.len() - 1)).sum();
    pairs as u128 * run.len() as u128 > (MAX_COPIES * sample.len() * sample.len()) as u128
}

/// The indices of those that equal an earlier one.
fn repeats(view: &View, run: &[Entry]) -> Vec<u32> {
    let id = |key: u64| run[key as u32 as usize].id as usize;
    let repeat = |(one, other): &mut (Vec<u8>, Vec<u8>), pair: &[u64]| {
        (view.get(id(pair[0]), one) == view.get(id(pair[1]), other)).then_some(pair[1] as u32)
    };
    let keys = keys(view, run);
    let alike =
        keys.par_windows(2).with_min_len(4096).filter(|pair| pair[0] >> 32 == pair[1] >> 32);
    alike.map_init(Default::default, repeat).flatten_iter().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sequences;

    /// What is left of a front of distinct sequences and two copies of each, and of so many copies of others behind it.
    fn left(copies: usize) -> Vec<usize> {
        let front = (0..2 * DISTINCT).map(|index| (0, index % DISTINCT));
        let back = (0..20_000 * copies).map(|index| (1, DISTINCT + index / copies));
        let (arches, texts): (Vec<u32>, Vec<String>) =
            front.chain(back).map(|(arches, number)| (arches, number.to_string())).unzip();
        let mut order =
            Vec::from_iter(arches.into_iter().zip(0..).map(|(arches, id)| Entry { arches, id }));
        remove_repeats(&Sequences::from_strings(&texts).unwrap().codes(), &mut order);
        assert!(order.is_sorted());
        order.iter().map(|entry| texts[entry.id as usize].parse().unwrap()).collect()
    }

    #[test]
    fn repeats_stay_only_at_the_back_and_where_they_are_few() {
        assert_eq!(left(8), Vec::from_iter(0..DISTINCT + 20_000));
        let twice = (DISTINCT..DISTINCT + 20_000).flat_map(|number| [number; 2]);
        assert_eq!(left(2), Vec::from_iter((0..DISTINCT).chain(twice)));
    }
}
