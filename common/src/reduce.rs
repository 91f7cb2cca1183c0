//! Shrinks the input without changing its longest common subsequences.
//!
//! * A symbol that some sequence lacks is in no solution, and is removed everywhere.
//! * A repeat or a supersequence of another sequence refutes nothing that the other does not.
//! * Cut a sequence greedily into *pieces* that each hold every symbol. With `k` pieces it holds
//!   every string of length `k`, so it matters only for longer strings.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::input::{Sequences, View};
use crate::tables::{Alphabet, Core, sort_keys, tightness};

/// Supersequences are looked for among at most this many sequences, since that takes all pairs.
const MAX_PAIRWISE: usize = 128;

/// A sequence of the input, by its index there.
pub(crate) type Member = u32;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Entry {
    pub pieces: u32,
    pub member: Member,
}

/// The symbols that every sequence holds, and why the others are out.
pub(crate) struct Common {
    /// Codes of the input, in order.
    codes: Vec<u8>,
    /// For each other code, the first sequence that lacks it.
    absent: BTreeMap<u8, Member>,
}

impl Common {
    pub fn find(input: &Sequences) -> Self {
        type Set = [u64; 4];
        let sets: [Set; 256] = std::array::from_fn(|code| {
            let mut set = [0; 4];
            input
                .matches(code as u8)
                .iter()
                .for_each(|&s| set[usize::from(s / 64)] |= 1 << (s % 64));
            set
        });
        let missing = |mut wanted: Set, codes: &[u8]| {
            for block in codes.chunks(8) {
                for &code in block {
                    wanted = std::array::from_fn(|i| wanted[i] & !sets[usize::from(code)][i]);
                }
                if wanted == [0; 4] {
                    break;
                }
            }
            wanted
        };
        let list =
            |set: Set| (0..=255u8).filter(move |s| set[usize::from(s / 64)] >> (s % 64) & 1 == 1);
        let view = input.codes();
        let mut absent: BTreeMap<u8, Member> = BTreeMap::new();
        let mut wanted =
            sets.iter().fold([0; 4], |all, set| std::array::from_fn(|i| all[i] | set[i]));
        // The first few sequences rule out rare symbols, so that the rest are left early.
        for member in 0..input.count().min(16) {
            let lacking = missing(wanted, view.get(member, &mut Vec::new()));
            absent.extend(list(lacking).map(|code| (code, member as Member)));
            wanted = std::array::from_fn(|i| wanted[i] & !lacking[i]);
        }
        // Most sequences show all symbols long before their end.
        let firsts = view
            .map_heads(8 * list(wanted).count(), |member, head| (member, missing(wanted, head)))
            .filter(|(_, lacking)| *lacking != [0; 4])
            .map_init(Vec::new, |buffer, (member, lacking)| {
                (member as Member, missing(lacking, view.get(member, buffer)))
            })
            .filter(|(_, lacking)| *lacking != [0; 4])
            .fold(BTreeMap::new, |mut firsts, (member, lacking)| {
                list(lacking).for_each(|code| _ = firsts.entry(code).or_insert(member));
                firsts
            });
        for (code, member) in firsts.collect::<Vec<_>>().into_iter().flatten() {
            absent.entry(code).or_insert(member);
        }
        Self { codes: list(wanted).filter(|code| !absent.contains_key(code)).collect(), absent }
    }

    /// Adds sequences to `members` until they share no symbol that the whole input does not.
    pub fn complete(&self, input: &Sequences, members: &mut Vec<Member>) {
        let (view, mut buffer) = (input.codes(), Vec::new());
        for (code, &witness) in &self.absent {
            let mut holds = |member: &Member| {
                view.get(*member as usize, &mut buffer)
                    .iter()
                    .any(|&c| input.matches(c).contains(code))
            };
            if members.iter().all(&mut holds) {
                members.push(witness);
            }
        }
    }
}

/// The sequences that matter, over the common symbols, fewest pieces first.
#[derive(Clone)]
pub(crate) struct Reduced<'a> {
    view: Arc<View<'a>>,
    pub alphabet: Alphabet,
    /// The character of each symbol.
    pub letters: Vec<char>,
    pub order: Vec<Entry>,
}

impl<'a> Reduced<'a> {
    /// `None` if no symbol is common to all.
    pub fn new(input: &'a Sequences, common: &Common) -> Option<Self> {
        let (mut wildcards, mut translation) = (Vec::new(), [None; 256]);
        for code in 0..=255 {
            let symbol = |code| common.codes.binary_search(code).ok().map(|symbol| symbol as u8);
            let mut members: Vec<u8> = input.matches(code).iter().filter_map(symbol).collect();
            members.sort_unstable();
            translation[usize::from(code)] = match members[..] {
                [] => None,
                [symbol] => Some(symbol),
                _ => {
                    wildcards.push(members);
                    Some((common.codes.len() + wildcards.len() - 1) as u8)
                }
            };
        }
        let alphabet = Alphabet::new(common.codes.len(), wildcards).ok()?;
        let view = input.view(|code| translation[usize::from(code)]);
        let order = distinct_by_pieces(&view, &Cutter::new(&alphabet));
        let letters = common.codes.iter().map(|&code| input.character(code)).collect();
        let mut reduced = Self { view: Arc::new(view), alphabet, letters, order };
        let upper_bound = reduced.core(&reduced.first(64)).count_bound();
        reduced.order.truncate(reduced.able_to_refute(upper_bound + 1).len());
        reduced.remove_supersequences();
        Some(reduced)
    }

    fn remove_supersequences(&mut self) {
        if self.order.len() > MAX_PAIRWISE {
            return;
        }
        let core = self.core(&self.first(MAX_PAIRWISE));
        let needed = |long: &Vec<u8>| {
            let holds =
                |short: &Vec<u8>| short.len() < long.len() && self.alphabet.holds(long, short);
            !core.sequences().iter().any(holds)
        };
        let mut needed = core.sequences().par_iter().map(needed).collect::<Vec<_>>().into_iter();
        self.order.retain(|_| needed.next() == Some(true));
    }

    /// The same problem on some of the sequences.
    pub fn subset(&self, members: &[Member]) -> Self {
        let (cutter, mut buffer) = (Cutter::new(&self.alphabet), Vec::new());
        let entry = |&member: &Member| Entry {
            pieces: cutter.pieces(self.get(member, &mut buffer)),
            member,
        };
        let mut order: Vec<Entry> = members.iter().map(entry).collect();
        order.sort_unstable();
        let (alphabet, letters) = (self.alphabet.clone(), self.letters.clone());
        Self { view: Arc::clone(&self.view), alphabet, letters, order }
    }

    pub fn count(&self) -> usize {
        self.order.len()
    }

    pub fn get<'b>(&self, member: Member, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        self.view.get(member as usize, buffer)
    }

    /// The sequences that may lack a string of this length.
    pub fn able_to_refute(&self, length: usize) -> &[Entry] {
        &self.order[..self.order.partition_point(|entry| (entry.pieces as usize) < length)]
    }

    /// The sequences with the fewest pieces.
    pub fn first(&self, count: usize) -> Vec<Member> {
        self.order.iter().take(count).map(|entry| entry.member).collect()
    }

    /// Sequences from all along the order.
    pub fn spread(&self, count: usize) -> Vec<Member> {
        self.order.iter().step_by(self.count().div_ceil(count)).map(|entry| entry.member).collect()
    }

    /// The sequences most likely to refute a string, most likely first.
    pub fn tightest(&self, count: usize) -> Vec<Member> {
        let sample = self.first(count.saturating_mul(8));
        let ranked = tightness::of_sequences(&self.core(&sample));
        ranked.into_iter().take(count).map(|index| sample[index as usize]).collect()
    }

    pub fn core(&self, members: &[Member]) -> Core {
        let sequence = |buffer: &mut Vec<u8>, &member: &Member| self.get(member, buffer).to_vec();
        let sequences = members.par_iter().with_min_len(256).map_init(Vec::new, sequence).collect();
        Core::new(self.alphabet.clone(), sequences).expect("the members are sequences of the input")
    }
}

/// The first of each set of equal sequences. Ties keep their order, so that neighbours are near
/// each other in memory too.
fn distinct_by_pieces(view: &View, cutter: &Cutter) -> Vec<Entry> {
    let measure = |member: usize, sequence: &[u8]| {
        let member = member as Member;
        (
            Entry { pieces: cutter.pieces(sequence), member },
            xxh3_64(sequence) << 32 | u64::from(member),
        )
    };
    let (mut order, mut keys) = view.measure_all(measure);
    sort_keys(&mut keys);
    let member = |key: u64| key as Member as usize;
    let repeat = |(one, other): &mut (Vec<u8>, Vec<u8>), pair: &[u64]| {
        (view.get(member(pair[0]), one) == view.get(member(pair[1]), other))
            .then_some(pair[1] as Member)
    };
    let alike =
        keys.par_windows(2).with_min_len(4096).filter(|pair| pair[0] >> 32 == pair[1] >> 32);
    let repeats: Vec<Member> = alike.map_init(Default::default, repeat).flatten_iter().collect();
    drop(keys);
    let mut is_repeat = vec![false; order.len()];
    repeats.into_iter().for_each(|member| is_repeat[member as usize] = true);
    order.retain(|entry| !is_repeat[entry.member as usize]);
    order.sort_by_key(|entry| entry.pieces);
    order.shrink_to_fit();
    order
}

/// Counts pieces.
struct Cutter<'a> {
    alphabet: &'a Alphabet,
    /// The first 64 symbols that each code matches.
    masks: [u64; 256],
    /// For up to four codes: from the next four codes and the symbols seen, those seen after
    /// them, plus 16 for each piece that they end.
    by_fours: Option<Box<[[u8; 16]; 256]>>,
}

impl<'a> Cutter<'a> {
    fn new(alphabet: &'a Alphabet) -> Self {
        let mut masks = [0; 256];
        for (code, mask) in masks.iter_mut().enumerate().take(alphabet.codes()) {
            let members = alphabet.members(code as u8).iter();
            *mask = members.filter_map(|&symbol| 1u64.checked_shl(symbol.into())).sum();
        }
        let four_on = |seen: usize, codes: usize| {
            (0..4).fold(seen as u8, |state, slot| {
                let state = state | masks[codes >> (2 * slot) & 3] as u8;
                if (state & 15).count_ones() as usize == alphabet.size() {
                    (state & !15) + 16
                } else {
                    state
                }
            })
        };
        let table = || {
            Box::new(std::array::from_fn(|codes| std::array::from_fn(|seen| four_on(seen, codes))))
        };
        Self { alphabet, masks, by_fours: (alphabet.codes() <= 4).then(table) }
    }

    fn pieces(&self, sequence: &[u8]) -> u32 {
        let (size, mut pieces) = (self.alphabet.size(), 0);
        if size <= 64 {
            let all = u64::MAX >> (64 - size);
            let (mut seen, mut rest) = (0, sequence);
            if let Some(table) = &self.by_fours {
                let fours;
                (fours, rest) = sequence.as_chunks::<4>();
                for four in fours {
                    // The product gathers the four two-bit codes in its top byte.
                    let state = table
                        [(u32::from_le_bytes(*four).wrapping_mul(0x0104_1040) >> 24) as usize]
                        [seen];
                    (seen, pieces) = (usize::from(state & 15), pieces + u32::from(state >> 4));
                }
            }
            let mut lacking = all & !(seen as u64);
            for &code in rest {
                lacking &= !self.masks[usize::from(code)];
                pieces += u32::from(lacking == 0);
                lacking = std::hint::select_unpredictable(lacking == 0, all, lacking);
            }
            return pieces;
        }
        let (mut seen_in, mut seen) = ([u32::MAX; 256], 0);
        for &code in sequence {
            for &symbol in self.alphabet.members(code) {
                seen += usize::from(
                    std::mem::replace(&mut seen_in[usize::from(symbol)], pieces) != pieces,
                );
            }
            if seen == size {
                (pieces, seen) = (pieces + 1, 0);
            }
        }
        pieces
    }
}
