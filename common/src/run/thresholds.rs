//! Every number that decides which path a search takes. Tests lower them, so that small inputs
//! take the paths of large ones. *Thread seconds* are what one thread is predicted to need.

use std::time::Duration;

use crate::kernel::check::embed::LANES;
use crate::method::columns::Sizes;
use crate::method::stretches::StretchSizes;

#[derive(Clone, Debug)]
pub struct Thresholds {
    /// The shortest turn in the race of the exact searches.
    pub first_turn: Duration,
    /// The share of the leader's time that every entrant gets at the least. So does the upper bound.
    pub least_share: f64,
    /// The share of the run that the upper bound gets where a proof is in doubt.
    pub share_in_doubt: f64,
    /// A search that has taken this many times as long as it first expected is no longer believed.
    pub overrun: f64,
    /// The columns search is a long shot if anchors cover less than this share of the upper bound.
    pub least_anchored: f64,
    pub columns: Sizes,
    /// Of more sequences than the first number, the columns search aligns a core, which starts with the second.
    pub columns_core: (usize, usize),
    /// It also passes the columns in the other direction once its passes have taken so long, and have left a gap of
    /// at most this share.
    pub second_direction: (Duration, f64),
    pub stretches: StretchSizes,
    /// Where a proof is in doubt, two gaps, each with the share of the run that the stretches get beyond it. The
    /// second holds only once they have found a longer string.
    pub stretch_shares: [(usize, f64); 2],
    /// The share of the time that large-neighbourhood search gets beside a columns search that needs several
    /// passes: where a proof is in doubt, and where it is not.
    pub lns_share: f64,
    pub lns_share_without_limit: f64,
    /// Where a progressive LCS beats the first beams, large-neighbourhood search gets this long before
    /// the proof starts.
    pub first_lns: Duration,
    /// Sequences are similar, and get pair tables by diagonal, if the lower bound comes to this
    /// share of the first upper bound.
    pub similar_share: f64,
    /// Up to this many sequences most points are dominated, and finding the minimal ones pays.
    pub few_sequences: usize,
    /// Merging pays at any number of sequences if this share of a beam's points are repeats.
    pub merge_rate: f64,

    /// No descent for longer strings is quick, and a beam may lose its way in them.
    pub max_descent_length: usize,
    /// If this many true strings are predicted at the lower bound, there are probably longer ones,
    /// and a descent searches for those first.
    pub strings_to_speculate: f64,
    /// It may also do so once a stage of its preparation has had this many thread seconds.
    pub effort_before_guess: f64,
    /// The longest stage of a descent's preparation before the user is told its forecast.
    pub preparation_before_forecast: Duration,
    /// A levels or dominance search is worth a forecast once it has run this long.
    pub forecast_after: Duration,
    /// The time that such a forecast may take, and the time for `estimate`.
    pub forecast_time: Duration,
    pub estimate_time: Duration,
    /// The share of its predicted time that such a search gives to a wider beam, and the most.
    pub beam_share: f64,
    pub max_beam_time: Duration,
    /// A proof of more seconds than this will probably be stopped, and one of more than the next will
    /// never be waited for.
    pub long_proof: f64,
    pub endless_proof: f64,
    /// A gap is narrow up to so many symbols, or up to this share of the upper bound.
    pub narrow_gap: (usize, f64),
    /// A run that ends by itself goes on for at least so long while its gap is narrow, and while it is not.
    pub patience_with_narrow_gap: Duration,
    pub patience_with_wide_gap: Duration,
    /// A proof is given up if it needs this many times the time that is left.
    pub out_of_reach: f64,
    /// The same with checkpoints, where later runs go on with it.
    pub out_of_reach_with_checkpoints: f64,
    /// A proof of no more seconds than this is never given up.
    pub short_proof: f64,
    /// The share of the time that goes into the upper bound once a proof is given up.
    pub upper_bound_share: f64,
    /// The share that large-neighbourhood search and wide beams then each get, to show which does better.
    pub trial_share: f64,
    /// If the former does, it gets this long and a quarter of the rest before the upper bound does.
    pub long_lns: Duration,
    /// Making the certificate small may take this many times as long as solving did, and
    /// `certificate_grace` more.
    pub certificate_ratio: u32,
    pub certificate_grace: Duration,
    /// A run that stops before it has a first lower bound spends this long on one.
    pub time_after_stop: Duration,
    /// A search goes to the workers if it has taken this long here, or is predicted to.
    pub worth_workers: Duration,
    /// A descent waits so many times as long for workers that have hardly more threads, since they build its tables again.
    pub patience_with_even_workers: u32,
    /// The levels wait for all workers in every level, so they move only once a level has this
    /// many points, or at once if its triple tables have this many bytes and its levels are at most so many.
    pub wide_level: u64,
    pub large_tables: (f64, usize),
    /// The workers must also have this many times the threads.
    pub threads_for_levels: f64,
    /// Up to so many workers share every level.
    pub few_workers: usize,
    /// Of more, at least so many do, and others only if each then gets so many points.
    pub level_owners: (usize, u64),
    /// Its forecast then builds the tables again on the coordinator, and so waits this long.
    pub forecast_after_on_workers: Duration,
    /// An input of up to this many bytes stays here if it fits and the workers lack so many times the threads.
    /// They check more strings in all, since none hears what the others refute.
    pub modest_input: u64,
    pub threads_for_input: usize,
    /// The same for one or two workers, which could not bring the memory of a process down by more than half.
    pub modest_input_for_two: u64,
    /// Genomes that are stored as edits go to workers with at least the coordinator's threads from so many letters on.
    pub many_edited_letters: u64,
    /// Where some sequences may lack a solution: the fewest sequences in a group that a descent solves, and
    /// the most strings of the lower bound's length in a sequence that is solved alone.
    pub least_group: usize,
    pub poor_sequence: f64,
    /// Sets that take at least these thread seconds are several. The projection is then their rival, unless
    /// the strings may be longer than this.
    pub several_sets: f64,
    pub max_projection_length: usize,
    /// It is given up for them after this many times its forecast, and `projection_grace`.
    pub projection_overrun: f64,
    pub projection_grace: f64,
    /// Its first core has this many sequences for each that may lack a solution, and for one more.
    pub projection_core: usize,
    /// How often levels are rebuilt for lost points with no checkpoint in between.
    pub max_restarts: usize,
    pub check: CheckThresholds,
}

#[derive(Clone, Copy, Debug)]
pub struct CheckThresholds {
    /// The sequences that are checked at once: at most a tile's worth.
    pub group_size: usize,
    /// The groups that are tried even before the counterexample cache.
    pub first_groups: usize,
    /// Where some sequences may lack a string, only a check of so few strings adds to the counterexample
    /// cache. Of more, nearly every sequence lacks one.
    pub few_strings: usize,
    /// Of an input that is on the workers: the sequences whose order the coordinator knows, and
    /// those that it keeps to try before the workers are asked.
    pub ranked: usize,
    pub kept: usize,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            first_turn: Duration::from_millis(10),
            least_share: 1.0 / 64.0,
            share_in_doubt: 0.2,
            overrun: 2.0,
            least_anchored: 0.1,
            columns: Sizes::default(),
            columns_core: (4096, 1024),
            second_direction: (Duration::from_secs(2), 0.002),
            stretches: StretchSizes::default(),
            stretch_shares: [(10_000, 0.8), (1000, 0.5)],
            lns_share: 0.6,
            lns_share_without_limit: 0.1,
            first_lns: Duration::from_millis(500),
            similar_share: 0.8,
            few_sequences: 13,
            merge_rate: 0.3,

            max_descent_length: 200,
            strings_to_speculate: 2e5,
            effort_before_guess: 0.04,
            preparation_before_forecast: Duration::from_millis(300),
            forecast_after: Duration::from_secs(2),
            forecast_time: Duration::from_millis(250),
            estimate_time: Duration::from_secs(1),
            beam_share: 0.02,
            max_beam_time: Duration::from_secs(60),
            long_proof: 60.0,
            endless_proof: 30.0 * 86_400.0,
            narrow_gap: (10_000, 0.01),
            patience_with_narrow_gap: Duration::from_secs(10),
            patience_with_wide_gap: Duration::from_secs(1),
            out_of_reach: 2.0,
            out_of_reach_with_checkpoints: 1000.0,
            short_proof: 1.0,
            upper_bound_share: 0.07,
            trial_share: 0.07,
            long_lns: Duration::from_secs(2),
            certificate_ratio: 4,
            certificate_grace: Duration::from_secs(3),
            time_after_stop: Duration::from_millis(100),
            worth_workers: Duration::from_millis(250),
            patience_with_even_workers: 8,
            wide_level: 8192,
            threads_for_levels: 1.5,
            few_workers: 16,
            level_owners: (4, 128),
            large_tables: (2e8, 1000),
            forecast_after_on_workers: Duration::from_secs(30),
            modest_input: 256 << 20,
            threads_for_input: 2,
            modest_input_for_two: 1 << 30,
            many_edited_letters: 1 << 28,
            least_group: 16,
            poor_sequence: 1000.0,
            projection_overrun: 10.0,
            projection_grace: 0.5,
            projection_core: 64,
            several_sets: 3e-3,

            max_projection_length: 2000,
            max_restarts: 20,
            check: CheckThresholds {
                group_size: LANES,
                first_groups: 4,
                few_strings: 32,
                ranked: 1 << 17,
                kept: 8 * LANES,
            },
        }
    }
}
