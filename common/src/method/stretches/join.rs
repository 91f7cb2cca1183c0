//! Makes one upper bound from those of the stretches, a stretch at a time.

use super::StretchSizes;
use super::advance::{CappedRows, MAX_ROWS, ProfileRunner, ProfileTask};
use super::cut::Stretch;
use super::gains::PairGains;
use super::junction;
use super::merged::Supersequence;
use super::profile::Profile;
use crate::Error;
use crate::kernel::pair::STRIP;
use crate::tables::Core;

/// The stretches must not change until it has ended.
pub(crate) struct StretchJoin {
    sizes: StretchSizes,
    /// The sum of the stretches' bounds. No string that is at most as long needs to be followed.
    floor: usize,
    /// For each sequence, with the parts of the present stretch that it has taken.
    profiles: Vec<Profile>,
    parts_taken: Vec<usize>,
    /// The present stretch, once the bound has been carried to its end.
    merged: Option<Supersequence>,
    /// The bound at the end of each stretch so far, and the sum of their own bounds.
    bounds: Vec<usize>,
    sum: usize,
}

impl StretchJoin {
    pub fn new(core: &Core, stretches: &[Stretch], sizes: StretchSizes) -> Self {
        Self {
            sizes,
            floor: stretches.iter().map(|stretch| stretch.upper).sum(),
            profiles: (0..core.width()).map(|_| Profile::new(sizes.band_step)).collect(),
            parts_taken: vec![0; core.width()],
            merged: None,
            bounds: Vec::new(),
            sum: 0,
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

    /// Joins the next stretch, and gives the bound of the whole sequences after the last. After cancellation it can go on.
    pub fn step(
        &mut self,
        core: &Core,
        (stretches, gains): (&[Stretch], &[Vec<PairGains>]),
        run: ProfileRunner,
    ) -> Result<Option<usize>, Error> {
        if self.merged.is_none() {
            let (stretch, gains) = (&stretches[self.bounds.len()], &gains[self.bounds.len()]);
            self.sum += stretch.upper;
            // A string that has been dropped is no longer than that sum here.
            self.bounds.push(junction::bound(&self.profiles, stretch, gains).max(self.sum));
            if self.bounds.len() == stretches.len() {
                return Ok(self.bounds.last().copied());
            }
        }
        let (stretch, bound) =
            (&stretches[self.bounds.len() - 1], self.bounds[self.bounds.len() - 1]);
        let merged = &*self.merged.get_or_insert_with(|| Supersequence::new(core, stretch));
        let (mut parts, mut starts) = (Vec::<CappedRows>::new(), vec![0]);
        while let left @ 1.. = merged.rows.len() - starts[parts.len()] {
            // Caps matter most near the cut, where the lags are read.
            let rows = (left / 2).clamp(self.sizes.last_rows, MAX_ROWS).min(left);
            starts.push(starts[parts.len()] + rows);
            parts.push((rows, bound - merged.letters_from(starts[parts.len() + 1])));
        }
        let columns = |profile: &Profile, index: usize| {
            profile.columns(&core.sequences()[index][..stretch.ranges[index].end])
        };
        let task = |index: usize| {
            let (profile, taken) = (&self.profiles[index], self.parts_taken[index]);
            let codes = [&merged.rows[starts[taken]..], columns(profile, index)].map(Vec::from);
            ProfileTask::new(profile.clone(), core.alphabet(), codes, parts[taken..].to_vec())
        };
        for (index, report) in run(core.width(), &task)?.into_iter().enumerate() {
            let Some(report) = report else { continue };
            let (profile, taken) = (&mut self.profiles[index], &mut self.parts_taken[index]);
            report.confirm(profile, columns(profile, index).len(), parts.len() - *taken)?;
            (*profile, *taken) = (report.profile, *taken + report.parts);
        }
        if self.parts_taken.iter().any(|&taken| taken < parts.len()) {
            return Ok(None);
        }
        if let Some(floor) = self.floor.checked_sub(longest_rest(core, stretch)) {
            for (profile, range) in self.profiles.iter_mut().zip(&stretch.ranges) {
                profile.drop_up_to(floor, range.end);
            }
        }
        self.parts_taken.fill(0);
        self.merged = None;
        Ok(None)
    }
}

/// The most letters that any sequence has after a stretch.
fn longest_rest(core: &Core, stretch: &Stretch) -> usize {
    let rests = core.sequences().iter().zip(&stretch.ranges);
    rests.map(|(codes, range)| codes.len() - range.end).max().unwrap_or(0)
}
