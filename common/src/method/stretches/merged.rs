//! A supersequence of the parts of a stretch, in which they share the letters of its string.

use super::cut::Stretch;
use crate::tables::Core;

#[derive(Default)]
pub(super) struct Supersequence {
    pub rows: Vec<u8>,
    /// The first row of each letter of the string. In each part, what comes before that letter has earlier rows.
    letters: Vec<u32>,
}

impl Supersequence {
    /// Between two letters of the string stands what each part skips there, with equal pieces only once.
    pub fn new(core: &Core, stretch: &Stretch) -> Self {
        let (mut merged, mut rests) = (Self::default(), Vec::from_iter(stretch.parts(core)));
        let mut pieces = Vec::new();
        for &symbol in &stretch.string {
            if rests.iter().all(|rest| rest[0] == symbol) {
                merged.letters.push(merged.rows.len() as u32);
                merged.rows.push(symbol);
                rests.iter_mut().for_each(|rest| *rest = &rest[1..]);
                continue;
            }
            for rest in &mut rests {
                let after = core.alphabet().advance(rest, 0, symbol);
                let (skipped, kept) = rest.split_at(after.expect("each part holds the string") - 1);
                pieces.push(skipped);
                *rest = kept;
            }
            merged.append(&mut pieces);
            merged.letters.push(merged.rows.len() as u32);
            // A wildcard can match other symbols too, and so needs a row of its own.
            for rest in &mut rests {
                pieces.push(&rest[..1]);
                *rest = &rest[1..];
            }
            merged.append(&mut pieces);
        }
        merged.append(&mut rests);
        merged
    }

    fn append(&mut self, pieces: &mut Vec<&[u8]>) {
        pieces.sort_unstable();
        pieces.dedup();
        pieces.drain(..).for_each(|piece| self.rows.extend(piece));
    }

    /// How many letters of the string can follow any string that is at a row before this one.
    pub fn letters_from(&self, row: usize) -> usize {
        self.letters.len() - self.letters.partition_point(|&first| (first as usize) < row)
    }
}
