//! One longest common subsequence of two sequences, in one call on this machine's threads.

use super::block::TwoSequences;
use super::table::BlockTable;
use super::{bit_row, trace};
use crate::base::parallel;
use crate::{Error, Halt};

/// Up to this many words, a plain table is filled sooner than the vector kernel starts.
const SMALL_TABLE: usize = 1 << 11;

/// A filled table. `lower` is the length of some common subsequence.
fn fill(pair: TwoSequences, lower: usize, memory: u64, halt: &Halt) -> Result<BlockTable, Error> {
    let mut table = BlockTable::new(pair, lower, 0, memory);
    while table.length().is_none() {
        let fill = |index| halt.check().map(|()| table.block(pair, index).fill(pair.backend));
        table.advance(parallel::each(0..table.waiting()).try_map(fill)?, lower)?;
    }
    Ok(table)
}

pub(crate) fn longest(pair: TwoSequences, memory: u64, halt: &Halt) -> Result<Vec<u8>, Error> {
    if pair.a.len() * pair.b.len().div_ceil(64) <= SMALL_TABLE {
        return Ok(from_small_table(pair));
    }
    trace::one(pair, &fill(pair, 0, memory, halt)?, halt)
}

fn from_small_table(TwoSequences { alphabet, a, b, .. }: TwoSequences) -> Vec<u8> {
    let words = b.len().div_ceil(64);
    let mut masks = vec![0u64; alphabet.size() * words];
    for (position, &code) in b.iter().enumerate() {
        for &symbol in alphabet.members(code) {
            masks[usize::from(symbol) * words + position / 64] |= 1 << (position % 64);
        }
    }
    let (mut row, mut rows) = (vec![u64::MAX; words], Vec::with_capacity(a.len() * words));
    for &code in a {
        let mask = |&symbol: &u8| &masks[usize::from(symbol) * words..];
        match alphabet.members(code) {
            [symbol] => bit_row::advance(&mut row, mask(symbol), false),
            members => {
                let any = |word| members.iter().fold(0, |any, symbol| any | mask(symbol)[word]);
                bit_row::advance(&mut row, &Vec::from_iter((0..words).map(any)), false);
            }
        }
        rows.extend_from_slice(&row);
    }
    let (mut x, mut y, mut string) = (a.len(), b.len(), Vec::new());
    while x > 0 && y > 0 {
        if let Some(symbol) = alphabet.shared(a[x - 1], b[y - 1]) {
            string.push(symbol);
            (x, y) = (x - 1, y - 1);
        } else if rows[(x - 1) * words + (y - 1) / 64] >> ((y - 1) % 64) & 1 == 0 {
            x -= 1;
        } else {
            y -= 1;
        }
    }
    string.reverse();
    string
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Backend;
    use crate::kernel::pair::STRIP;
    use crate::solutions::Listing;
    use crate::tables::Alphabet;

    /// A sequence, and a copy with edits, an island and a swap of two parts.
    fn related(random: &mut fastrand::Rng, length: usize, codes: u8) -> [Vec<u8>; 2] {
        let a = Vec::from_iter((0..length).map(|_| random.u8(..codes)));
        let mut b = a.clone();
        for _ in 0..length / [3, 30, 3000][random.usize(..3)] {
            let (at, size) = (random.usize(..b.len() - 1), random.usize(..3));
            b.splice(at..at + 1, Vec::from_iter((0..size).map(|_| random.u8(..codes))));
        }
        let (at, size) = (random.usize(..b.len()), random.usize(..length / 3) * random.usize(..2));
        b.splice(at..at, Vec::from_iter((0..size).map(|_| random.u8(..codes))));
        b[..at].rotate_left(at / 4 * random.usize(..2));
        if random.bool() { [a, b] } else { [b, a] }
    }

    #[test]
    fn every_band_and_size_of_block_gives_the_length_of_the_plain_table() {
        let (halt, wildcards) = (Halt::default(), vec![vec![0, 1], vec![1, 2, 3]]);
        let alphabets = [(4, vec![]), (4, wildcards), (9, vec![]), (20, vec![]), (255, vec![])];
        for seed in 0..30 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (size, wildcards) = alphabets[seed as usize % alphabets.len()].clone();
            let alphabet = &Alphabet::new(size, wildcards).unwrap();
            let length = [STRIP, 2 * STRIP + 1, 3 * STRIP - 1, 20_000][random.usize(..4)];
            let [a, b] = &related(&mut random, length, alphabet.codes() as u8);
            for backend in Backend::supported() {
                let pair = TwoSequences { alphabet, a, b, backend };
                let expected = from_small_table(pair).len();
                let lower = expected - [0, 1, 1000][random.usize(..3)].min(expected);
                let mut table = BlockTable::new(pair, lower, STRIP << random.usize(..5), u64::MAX);
                while table.length().is_none() {
                    assert!(table.fits(pair) && table.upper_bound() >= expected, "seed {seed}");
                    let exits = (0..table.waiting()).map(|at| table.block(pair, at).fill(backend));
                    table.advance(exits.collect(), lower).unwrap();
                }
                let string = trace::one(pair, &table, &halt).unwrap();
                assert_eq!((table.length(), string.len()), (Some(expected), expected), "{seed}");
                assert!(alphabet.holds(a, &string) && alphabet.holds(b, &string), "seed {seed}");
            }
        }
    }

    #[test]
    fn the_solutions_are_those_of_the_whole_table_in_one_block() {
        let (halt, alphabet) = (Halt::default(), &Alphabet::new(4, Vec::new()).unwrap());
        let listing = Listing { only_first: false, memory: 1 << 30, halt: &halt };
        for seed in 0..6 {
            let [a, b] = &related(&mut fastrand::Rng::with_seed(seed), 7000, 4);
            let pair = TwoSequences { alphabet, a, b, backend: Backend::best() };
            let mut whole = BlockTable::new(pair, 0, usize::MAX, u64::MAX);
            whole.advance(vec![whole.block(pair, 0).fill(pair.backend)], 0).unwrap();
            let banded = fill(pair, whole.length().unwrap(), u64::MAX, &halt).unwrap();
            let [whole, banded] = [whole, banded].map(|t| trace::all(pair, &t, listing).unwrap());
            assert!(whole == banded, "seed {seed}");
        }
    }
}
