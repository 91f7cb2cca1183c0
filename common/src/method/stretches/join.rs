//! Makes one upper bound from those of the stretches, a stretch at a time.
//!
//! Most of a profile is too far behind the cut for a cap to lower it, or for a junction to read it. That *far* part
//! passes the rows of a batch of stretches at once, before their bounds are known. The near part follows stretch by
//! stretch.

use std::collections::VecDeque;

use super::StretchSizes;
use super::advance::{CappedRows, MAX_ROWS, ProfileRunner, uncapped};
use super::costly_cuts::CutCost;
use super::cut::Stretch;
use super::gains::PairGains;
use super::junction;
use super::merged::Supersequence;
use super::profile::Profile;
use super::wavefront::{BorderedProfile, Wavefront};
use crate::Error;
use crate::kernel::pair::STRIP;
use crate::tables::Core;

/// The stretches must not change until it has ended.
pub(crate) struct StretchJoin {
    sizes: StretchSizes,
    /// The sum of the stretches' bounds. No string that is at most as long needs to be followed.
    floor: usize,
    /// For each sequence. Within a batch they are the near parts, unless the wavefront has those.
    profiles: Vec<Profile>,
    /// The stretches of the batch that the near parts have not begun.
    batch: VecDeque<Supersequence>,
    /// The far parts once they have passed the batch, with their borders at the rows of those stretches.
    far: Vec<BorderedProfile>,
    /// Is passing the far parts if there are none in `far`, and else the near ones.
    wavefront: Option<Wavefront>,
    /// The bound at the end of each stretch so far, and the sum of their own bounds.
    bounds: Vec<usize>,
    sum: usize,
    /// Of the cut before each of those.
    pub costs: Vec<CutCost>,
}

impl StretchJoin {
    pub fn new(core: &Core, stretches: &[Stretch], sizes: StretchSizes) -> Self {
        Self {
            sizes,
            floor: stretches.iter().map(|stretch| stretch.upper).sum(),
            profiles: (0..core.width()).map(|_| Profile::new(sizes.band_step)).collect(),
            batch: VecDeque::new(),
            far: Vec::new(),
            wavefront: None,
            bounds: Vec::new(),
            sum: 0,
            costs: Vec::new(),
        }
    }

    /// About how many cells it fills for each sequence.
    pub fn cells(core: &Core, stretches: &[Stretch]) -> f64 {
        let mut sum_left = stretches.iter().map(|stretch| stretch.upper).sum::<usize>();
        let of_stretch = |stretch: &Stretch| {
            sum_left -= stretch.upper;
            let band = (longest_rest(core, stretch) - sum_left + stretch.longest()) as f64;
            let rows = Supersequence::new(core, stretch).rows.len();
            (band + STRIP as f64) * rows as f64
        };
        stretches[..stretches.len() - 1].iter().map(of_stretch).sum()
    }

    /// The bound on the strings up to the end of each stretch that has been joined.
    #[cfg(test)]
    pub fn bounds(&self) -> &[usize] {
        &self.bounds
    }

    /// Does a little more, and in the end gives the bound of the whole sequences. After cancellation it can go on.
    pub fn step(
        &mut self,
        core: &Core,
        (stretches, gains): (&[Stretch], &[Vec<PairGains>]),
        run: ProfileRunner,
    ) -> Result<Option<usize>, Error> {
        let next = self.bounds.len();
        let mut wavefront = match self.wavefront.take() {
            Some(wavefront) => wavefront,
            None if next + 1 == stretches.len() => {
                return Ok(Some(self.carry_bound(&stretches[next], &gains[next])));
            }
            None => match self.batch.pop_front() {
                Some(merged) => self.begin_stretch(merged, &stretches[next], &gains[next]),
                None => self.begin_batch(core, &stretches[next..stretches.len() - 1]),
            },
        };
        let step = wavefront.step(core, run);
        if !matches!(step, Ok(true)) {
            self.wavefront = Some(wavefront);
        } else if self.far.is_empty() {
            self.far = wavefront.finish().collect();
        } else {
            self.profiles = wavefront.finish().map(|near| near.profile).collect();
            if self.batch.is_empty() {
                self.end_batch(core, &stretches[self.bounds.len() - 1]);
            }
        }
        step.map(|_| None)
    }

    /// The most rows in one part of a tile.
    fn part_rows(&self) -> usize {
        self.sizes.tile.0.min(MAX_ROWS)
    }

    /// Gives the bound at the end of the next stretch.
    fn carry_bound(&mut self, stretch: &Stretch, gains: &[PairGains]) -> usize {
        self.sum += stretch.upper;
        // A string that has been dropped is no longer than that sum here.
        let (bound, lag) = junction::bound(&self.profiles, stretch, gains);
        let (bound, before) = (bound.max(self.sum), self.bounds.last().unwrap_or(&0));
        self.costs.push(CutCost { excess: bound.saturating_sub(before + stretch.upper), lag });
        self.bounds.push(bound);
        bound
    }

    /// Takes the first few of `stretches` as the batch, and the far parts out of the profiles.
    fn begin_batch(&mut self, core: &Core, stretches: &[Stretch]) -> Wavefront {
        let (mut rows, mut letters) = (Vec::new(), 0);
        for stretch in stretches {
            if !self.batch.is_empty() && rows.len() + stretch.longest() > self.sizes.batch_rows {
                break;
            }
            let merged = Supersequence::new(core, stretch);
            rows.extend(&merged.rows);
            letters += stretch.string.len();
            self.batch.push_back(merged);
        }
        // A far bound rises by at most one at a row, and the caps by one at each letter of the strings. A junction
        // reads no further below the last cap than its stretch has rows to spare. Too small a margin would be sound.
        let margin = rows.len() - letters;
        let top = self.profiles.iter().map(Profile::top).min().unwrap_or(0);
        let far = self.profiles.iter_mut().zip(&stretches[0].ranges).map(|(near, range)| {
            let profile = near.take_below(top.saturating_sub(margin), range.start);
            BorderedProfile { end: near.start(), profile, grows: vec![false; rows.len()] }
        });
        let (far, parts) = (Vec::from_iter(far), uncapped(rows.len(), self.part_rows()));
        Wavefront::new((rows, parts), far.into_iter(), &self.sizes)
    }

    fn begin_stretch(
        &mut self,
        merged: Supersequence,
        stretch: &Stretch,
        gains: &[PairGains],
    ) -> Wavefront {
        let (bound, rows) = (self.carry_bound(stretch, gains), merged.rows.len());
        let (mut parts, mut passed) = (Vec::<CappedRows>::new(), 0);
        while let left @ 1.. = rows - passed {
            // Caps matter most near the cut, where the lags are read.
            let count = (left / 2).max(self.sizes.last_rows).min(self.part_rows()).min(left);
            passed += count;
            parts.push((count, bound - merged.letters_from(passed)));
        }
        let near = self.profiles.drain(..).zip(&mut self.far).zip(&stretch.ranges);
        let near = near.map(|((profile, far), range)| BorderedProfile {
            profile,
            end: range.end,
            grows: far.grows.drain(..rows).collect(),
        });
        Wavefront::new((merged.rows, parts), near, &self.sizes)
    }

    /// Makes the profiles whole after the `last` stretch of a batch, but for the strings that are dropped.
    fn end_batch(&mut self, core: &Core, last: &Stretch) {
        let least_kept = (self.floor + 1).saturating_sub(longest_rest(core, last));
        let parts = self.profiles.iter_mut().zip(self.far.drain(..));
        for ((profile, far), range) in parts.zip(&last.ranges) {
            profile.put_back(far.profile);
            profile.take_below(least_kept, range.end);
        }
    }
}

/// The most letters that any sequence has after a stretch.
fn longest_rest(core: &Core, stretch: &Stretch) -> usize {
    let rests = core.sequences().iter().zip(&stretch.ranges);
    rests.map(|(codes, range)| codes.len() - range.end).max().unwrap_or(0)
}
