//! What two sequences share in a stretch, if one of them starts before the cut.

use super::advance::{Border, MAX_ROWS, ProfileReport, ProfileTask, uncapped};
use super::cut::Stretch;
use super::profile::Profile;
use crate::Error;
use crate::kernel::pair::STRIP;
use crate::tables::Core;

/// Lags are tabulated up to this many times what the string leaves of the part without one, and a few letters
/// more. A longer lag is taken to gain a letter for a letter.
const LAG_RATIO: f64 = 1.5;
const SPARE_LAG: usize = 32;

/// The LCS of the part of one sequence, and that of another with each lag.
pub(crate) struct PairGains {
    /// The sequence that starts at the cut, and the one that lags.
    pub(super) pair: (usize, usize),
    /// The length with no lag.
    pub length: usize,
    /// Whether each further letter of lag adds one.
    grows: Vec<bool>,
}

fn most_lag(stretch: &Stretch, (level, lagging): (usize, usize)) -> usize {
    let spare = stretch.ranges[level].len() - stretch.string.len();
    ((LAG_RATIO * spare as f64) as usize + SPARE_LAG).min(stretch.ranges[lagging].start)
}

impl PairGains {
    /// The pairs of so many sequences, in both orders.
    pub fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..count).flat_map(move |a| (0..count).filter(move |&b| a != b).map(move |b| (a, b)))
    }

    /// The cells of the table of a pair.
    pub fn cells(stretch: &Stretch, pair: (usize, usize)) -> f64 {
        let columns = stretch.ranges[pair.1].len() + most_lag(stretch, pair);
        stretch.ranges[pair.0].len() as f64 * columns as f64
    }

    /// Fills that table from the end of the stretch back, so that its last row has every lag.
    pub fn task(core: &Core, stretch: &Stretch, pair: (usize, usize)) -> ProfileTask {
        let reversed = |sequence: usize, lag: usize| {
            let range = &stretch.ranges[sequence];
            let codes = &core.sequences()[sequence][range.start - lag..range.end];
            Vec::from_iter(codes.iter().rev().copied())
        };
        let codes = [reversed(pair.0, 0), reversed(pair.1, most_lag(stretch, pair))];
        let (mut profile, parts) = (Profile::new(STRIP), uncapped(codes[0].len(), MAX_ROWS));
        profile.extend_to(codes[1].len());
        let border = Border::new(vec![false; codes[0].len()], parts.len());
        ProfileTask::new((profile, border), core.alphabet(), codes, parts)
    }

    /// Takes the report of that task. One that was cancelled gives [`Error::Stopped`].
    pub fn new(
        stretch: &Stretch,
        pair: (usize, usize),
        report: &ProfileReport,
    ) -> Result<Self, Error> {
        let (own, parts) =
            (stretch.ranges[pair.1].len(), uncapped(stretch.ranges[pair.0].len(), MAX_ROWS));
        let columns = own + most_lag(stretch, pair);
        report.confirm(&Profile::new(STRIP), columns, &parts)?;
        if !report.is_complete {
            return Err(Error::Stopped);
        }
        let grows = Vec::from_iter(report.profile.rises(own..columns));
        let length = report.profile.top() - grows.iter().filter(|&&grows| grows).count();
        Ok(Self { pair, length, grows })
    }

    /// The length for each lag that is tabulated, from none up.
    pub(super) fn lengths(&self) -> Vec<usize> {
        let rises = std::iter::once(&false).chain(&self.grows);
        let sums = rises.scan(self.length, |length, &grows| {
            *length += usize::from(grows);
            Some(*length)
        });
        sums.collect()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.grows.len()
    }
}
