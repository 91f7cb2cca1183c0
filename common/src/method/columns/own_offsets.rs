//! Keeps the near words of the [rows of each sequence](super::own_rows) for the cuts of a window.

use super::Sizes;
use super::known::Known;
use super::own_rows::{OwnRows, SavedRows};
use crate::tables::Pages;
use crate::{Backend, Error};

pub(super) struct OwnOffsets {
    rows: OwnRows,
    /// Those that were saved last. Or those of an earlier window, which take over once their cut is reached.
    pub saved: Option<SavedRows>,
    sizes: Sizes,
    /// A ring with a slot for each cut that is kept: its `width` nearest words by sequence, the
    /// loss before each of those, and its last bit.
    width: usize,
    stored: Pages<u64>,
    steps: Pages<u16>,
    last_bits: Vec<usize>,
}

impl OwnOffsets {
    /// Has rows from the cut `last` back, and keeps `width` words for each of `cuts` cuts, a power of two.
    pub fn new(
        known: Known,
        (last, saved): (usize, Option<SavedRows>),
        (cuts, width): (usize, usize),
        sizes: Sizes,
    ) -> Result<Self, Error> {
        let (sequences, offsets) = (known.matrix.sequences(), known.offsets);
        let rows = match saved.as_ref().filter(|saved| last + saved.columns <= offsets.columns.end)
        {
            Some(saved) => OwnRows::new(known, saved, width, sizes),
            None => {
                let shared = SavedRows::shared(sequences, offsets, offsets.whole_row(last));
                OwnRows::new(known, &shared, width, sizes)
            }
        };
        let mut own = Self {
            rows,
            saved,
            sizes,
            width,
            stored: Pages::zeroed(cuts * width * sequences)?,
            steps: Pages::zeroed(cuts * width * sequences)?,
            last_bits: vec![0; cuts],
        };
        own.store();
        Ok(own)
    }

    /// The cut that was added last.
    #[inline(always)]
    pub fn cut(&self) -> usize {
        self.rows.cut
    }

    /// Adds the cut before the first that has rows, and keeps them if `keep`.
    #[inline(always)]
    pub fn push(&mut self, known: Known, keep: bool, backend: Backend) {
        self.rows.push(known, backend);
        let columns = self.rows.bit_before(self.rows.cut);
        match &self.saved {
            Some(saved) if saved.columns == columns => {
                self.rows = OwnRows::new(known, saved, self.width, self.sizes);
            }
            Some(saved) if columns < saved.columns.saturating_add(self.sizes.save_interval) => {}
            _ => self.saved = self.rows.save().or(self.saved.take()),
        }
        if keep {
            self.store();
        }
    }

    #[inline(always)]
    fn store(&mut self) {
        let Self { rows, width, .. } = self;
        let (sequences, words) = (rows.deficits.len(), rows.near_words());
        let (slot, count) =
            (rows.cut & (self.last_bits.len() - 1), (words.len() / sequences).min(*width));
        self.last_bits[slot] = 64 * (rows.bit_before(rows.cut) / 64 + 1 - count);
        let stored = &mut self.stored[slot * *width * sequences..][..count * sequences];
        let steps = &mut self.steps[slot * *width * sequences..][..count * sequences];
        for (stored, words) in stored.chunks_exact_mut(sequences).zip(words.rchunks(sequences)) {
            stored.iter_mut().zip(words).for_each(|(stored, word)| *stored = !word);
        }
        steps[..sequences].copy_from_slice(&rows.deficits);
        for index in 1..count {
            let (before, after) = steps[(index - 1) * sequences..].split_at_mut(sequences);
            let words = &stored[(index - 1) * sequences..];
            for ((after, before), word) in after.iter_mut().zip(before).zip(words) {
                *after = *before + word.count_ones() as u16;
            }
        }
    }

    /// The rows of a cut that is kept.
    #[inline(always)]
    pub fn at(&self, slow: usize) -> LeadLosses<'_> {
        let (sequences, bit) = (self.rows.deficits.len(), self.rows.bit_before(slow));
        let (slot, size) = (slow & (self.last_bits.len() - 1), self.width * sequences);
        LeadLosses {
            sequences,
            words: &self.stored[slot * size..][..size],
            steps: &self.steps[slot * size..][..size],
            bit,
            farthest: bit - self.last_bits[slot],
        }
    }
}

pub(super) struct LeadLosses<'a> {
    sequences: usize,
    words: &'a [u64],
    steps: &'a [u16],
    bit: usize,
    farthest: usize,
}

impl LeadLosses<'_> {
    /// At least how much less can follow the cut if a sequence moves on by `offset` columns.
    #[inline(always)]
    pub fn loss(&self, sequence: usize, offset: usize) -> usize {
        let bit = self.bit - offset.min(self.farthest);
        let index = (self.bit / 64 - bit / 64) * self.sequences + sequence;
        usize::from(self.steps[index]) + (self.words[index] >> (bit % 64)).count_ones() as usize
    }
}
