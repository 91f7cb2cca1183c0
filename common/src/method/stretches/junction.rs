//! Carries the upper bound across one cut.

use super::cut::Stretch;
use super::gains::PairGains;
use super::profile::Profile;

/// A bound on the strings up to the end of a stretch that have not been dropped, and the longest lag that it is reached
/// with. `profiles` are those at the start of the stretch. `gains` may lack any pairs.
pub(super) fn bound(
    profiles: &[Profile],
    stretch: &Stretch,
    gains: &[PairGains],
) -> (usize, usize) {
    let top = profiles.iter().map(Profile::top).min().unwrap_or(0);
    let lags_of = profiles.iter().zip(&stretch.ranges);
    let mut lags_of =
        Vec::from_iter(lags_of.map(|(profile, range)| profile.lags(range.start, top)));
    let tables = Vec::from_iter(gains.iter().map(|gains| (gains.pair, gains.lengths())));
    let (mut best, mut lags) = (top + stretch.upper, vec![0; profiles.len()]);
    let mut longest_lag = 0;
    for before in (0..=top).rev() {
        if before + stretch.longest() <= best {
            break;
        }
        for (lag, own) in lags.iter_mut().zip(&mut lags_of) {
            *lag = own.next().expect("every length has a lag");
        }
        for (leader, range) in stretch.ranges.iter().enumerate() {
            if before + range.len() > best {
                let own = std::mem::take(&mut lags[leader]);
                let total = before + within(stretch, &tables, &lags);
                if total > best {
                    (best, longest_lag) = (total, lags.iter().copied().max().unwrap_or(0));
                }
                lags[leader] = own;
            }
        }
    }
    (best, longest_lag)
}

/// A bound on what the parts of a stretch share, if each starts so much earlier.
fn within(stretch: &Stretch, tables: &[((usize, usize), Vec<usize>)], lags: &[usize]) -> usize {
    // Each letter of a string takes at least one letter off every lag.
    let by_stretch = stretch.upper + lags.iter().max().unwrap_or(&0);
    let by_length = stretch.ranges.iter().zip(lags).map(|(range, lag)| range.len() + lag);
    let by_pair = tables.iter().map(|&((level, lagging), ref lengths)| {
        let tabulated = lags[lagging].min(lengths.len() - 1);
        lengths[tabulated] + (lags[lagging] - tabulated) + lags[level]
    });
    by_length.chain(by_pair).fold(by_stretch, usize::min)
}
