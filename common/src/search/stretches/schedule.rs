//! Picks the stretches that are raced next.

use std::ops::Range;
use std::time::Duration;

use crate::method::stretches::Stretch;

/// Each race of a stretch may take this many times as long as the last, since it starts anew.
const GROWTH: u32 = 4;
/// A batch may take at least this long, since the string is checked after it.
const LEAST_BATCH: Duration = Duration::from_millis(500);
/// It may take this many times as long as its longest race, which has to reach a worker and come back.
const BATCH_SLACK: f64 = 1.25;

/// Races, each as a stretch and its time. Threads take them in order until the time of the batch is over.
pub(super) struct RaceBatch {
    pub races: Vec<(usize, Duration)>,
    pub time: Duration,
}

/// How long the next race of each stretch may take.
pub(super) struct Schedule(Vec<Duration>);

fn first_time(stretch: &Stretch, per_letter: Duration) -> Duration {
    per_letter * stretch.string.len().max(1) as u32
}

impl Schedule {
    pub fn new(stretches: &[Stretch], per_letter: Duration) -> Self {
        Self(stretches.iter().map(|stretch| first_time(stretch, per_letter)).collect())
    }

    /// Each of the runs has become one of `stretches`. Those that are new start with a short race.
    pub fn merge(&mut self, runs: &[Range<usize>], stretches: &[Stretch], per_letter: Duration) {
        let time = |(run, stretch): (&Range<usize>, _)| match run.len() {
            1 => self.0[run.start],
            _ => first_time(stretch, per_letter),
        };
        self.0 = runs.iter().zip(stretches).map(time).collect();
    }

    /// A batch of at most `time`, with the widest gaps for their time first.
    pub fn pick(&self, stretches: &[Stretch], threads: usize, time: Duration) -> RaceBatch {
        let mut open = Vec::from_iter((0..stretches.len()).filter(|&at| stretches[at].gap() > 0));
        let cost = |&index: &usize| self.0[index].as_secs_f64() / stretches[index].gap() as f64;
        open.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let times = open.iter().map(|&index| self.0[index]);
        let first = times.filter(|&own| own <= time.div_f64(BATCH_SLACK)).take(threads).max();
        // If no race fits, a part of one can still find a longer string.
        let longest = first.unwrap_or(Duration::MAX).max(LEAST_BATCH);
        open.retain(|&index| self.0[index] <= longest);
        // A few stretches share the threads' time, rather than leave them idle.
        let each = longest.min(time.div_f64(BATCH_SLACK));
        let share = each.mul_f64((threads as f64 / open.len() as f64).min(1.0));
        RaceBatch {
            races: open.into_iter().map(|index| (index, self.0[index].max(share))).collect(),
            time: each.mul_f64(BATCH_SLACK),
        }
    }

    /// Notes that a stretch has had a whole race of `time`.
    pub fn count_race(&mut self, index: usize, time: Duration) {
        self.0[index] = time.saturating_mul(GROWTH);
    }
}
