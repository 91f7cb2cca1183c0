//! The state that all stages of one search share: above all, the two bounds and their proofs.

use std::time::Duration;

use hashbrown::HashMap;

use super::journal::Journal;
use super::{Event, Find, Forecast, Options, Phase, Plan, Strategy, plan};
use crate::check::{Checker, Wanted};
use crate::checkpoint::{Checkpoints, Saved, Snapshot};
use crate::cluster::{Cluster, Resources};
use crate::reduce::{Member, Reduced};
use crate::search::descent::are_prefixes;
use crate::solutions::Dag;
use crate::{Error, Halt, Lanes, Strings};

/// The strings of each length that are extended first, to learn whether the bound is far too low.
const SCOUTED: usize = 256;

/// How many strings each sequence has refuted.
pub(super) type Refuters = HashMap<Member, u64>;

pub(super) struct Run<'a> {
    pub reduced: &'a Reduced<'a>,
    pub checker: &'a Checker<'a>,
    pub options: &'a Options,
    pub resources: Resources,
    pub halt: Halt,
    pub journal: &'a Journal<'a>,
    pub cluster: Option<&'a dyn Cluster>,
    /// Whether to plan for workers. An estimate does that without having any.
    pub has_workers: bool,
    pub checkpoints: Option<Checkpoints>,
    /// The search's state as of the last checkpoint, or for the next one.
    pub saved: Saved,
    /// Invariant: every sequence holds it.
    pub best: Vec<u8>,
    /// Invariant: the sequences of `certificate` share nothing longer.
    pub upper_bound: usize,
    pub certificate: Vec<Member>,
    /// The sequences that beams run on, most important first.
    pub beam_core: Vec<Member>,
    pub merge_rate: f64,
    pub similar: bool,
    /// Whether time has been spent on the upper bound ahead of the proof.
    pub bounded: bool,
    /// Whether this search serves another, and so neither forecasts nor gives up on its proof.
    pub nested: bool,
}

impl<'a> Run<'a> {
    pub fn new(
        checker: &'a Checker<'a>,
        options: &'a Options,
        resources: Resources,
        halt: Halt,
        journal: &'a Journal<'a>,
    ) -> Self {
        let reduced = checker.reduced();
        let certificate = reduced.first(64);
        let core = reduced.core(&certificate);
        journal.bounds(0, core.count_bound());
        Self {
            reduced,
            checker,
            options,
            resources,
            halt,
            journal,
            cluster: None,
            has_workers: false,
            checkpoints: None,
            saved: Saved::Nothing,
            best: Vec::new(),
            upper_bound: core.count_bound(),
            certificate,
            beam_core: Vec::new(),
            merge_rate: 0.0,
            similar: crate::search::similar::looks_similar(&reduced.core(&reduced.spread(9))),
            bounded: false,
            nested: false,
        }
    }

    pub fn only_first(&self) -> bool {
        self.options.finds_one()
    }

    pub fn threads(&self) -> usize {
        self.cluster
            .as_ref()
            .map_or_else(rayon::current_num_threads, |cluster| cluster.threads().max(1))
    }

    /// The seconds that a forecast means on the threads that would run it.
    pub fn seconds_for(&self, forecast: &Forecast) -> f64 {
        let threads =
            if forecast.plan.distributed { self.threads() } else { rayon::current_num_threads() };
        forecast.thread_seconds / threads as f64
    }

    pub fn plan(&self, strategy: Strategy, lanes: Lanes, bounds: String, core_size: usize) -> Plan {
        let distributed =
            self.has_workers && matches!(strategy, Strategy::Descent | Strategy::Levels);
        Plan { strategy, lanes, bounds, core_size, reduced_size: self.reduced.count(), distributed }
    }

    /// Those of `strings` that every sequence holds, sorted. The first raises the lower bound.
    pub fn verify(
        &mut self,
        strings: &Strings,
        wanted: Wanted,
        refuters: &mut Refuters,
    ) -> Result<Strings, Error> {
        let before = self.journal.phase(Phase::Check);
        let mut tally = |member| *refuters.entry(member).or_default() += 1;
        let valid = self.checker.check(&strings.sorted(), wanted, &self.halt, &mut tally)?;
        if let Some(first) = valid.iter().next().filter(|_| wanted != Wanted::Likely) {
            self.raise(first)?;
        }
        self.journal.phase(before);
        Ok(valid)
    }

    /// The longest strings that every sequence holds and that begin with one of `strings`. If there
    /// would be a flood of those, it gives none and raises the lower bound past their length.
    pub fn verify_and_extend(
        &mut self,
        strings: &Strings,
        refuters: &mut Refuters,
    ) -> Result<Strings, Error> {
        // A true string costs a pass over the whole input, so the longest likely ones go first.
        let first = self.verify(strings, Wanted::Likely, refuters)?;
        let mut likely = self.likely_extensions(first, SCOUTED, refuters)?;
        if likely.iter().any(|set| set.count() > SCOUTED) {
            for longer in likely.iter().skip(2).rev() {
                if !self.verify(longer, Wanted::Some, refuters)?.is_empty() {
                    return Ok(Strings::new(strings.length()));
                }
            }
            likely = self.likely_extensions(likely.swap_remove(0), usize::MAX, refuters)?;
        }
        for strings in likely.iter().rev() {
            let valid = self.verify(strings, Wanted::All, refuters)?;
            if !valid.is_empty() {
                return Ok(valid);
            }
        }
        Ok(Strings::new(strings.length()))
    }

    /// Some strings that are likely to be true, then their likely extensions by one symbol, and so
    /// on. At most `limit` of each set are extended.
    fn likely_extensions(
        &mut self,
        mut next: Strings,
        limit: usize,
        refuters: &mut Refuters,
    ) -> Result<Vec<Strings>, Error> {
        let mut sets = Vec::new();
        while !next.is_empty() {
            let symbols =
                if next.length() < self.upper_bound { self.reduced.alphabet.size() } else { 0 };
            let some =
                Strings::gather(next.length(), next.iter().step_by(next.count().div_ceil(limit)));
            let longer =
                self.verify(&some.followed_by(0..symbols as u8), Wanted::Likely, refuters)?;
            sets.push(std::mem::replace(&mut next, longer));
        }
        Ok(sets)
    }

    /// Takes a string that has been checked against every sequence.
    pub fn raise(&mut self, string: &[u8]) -> Result<(), Error> {
        if string.len() > self.best.len() {
            self.best = string.to_vec();
            self.report_bounds()?;
        }
        Ok(())
    }

    /// Records that `members` share nothing longer than `length`.
    pub fn prove(&mut self, length: usize, members: &[Member]) -> Result<(), Error> {
        if (length, members.len()) < (self.upper_bound, self.certificate.len()) {
            self.certificate = members.to_vec();
        }
        if length < self.upper_bound {
            self.upper_bound = length;
            self.report_bounds()?;
        }
        Ok(())
    }

    fn report_bounds(&self) -> Result<(), Error> {
        if self.best.len() > self.upper_bound {
            return Err(Error::Internal("a verified string is longer than the upper bound"));
        }
        self.journal.bounds(self.best.len(), self.upper_bound);
        Ok(())
    }

    /// Solves some of the sequences alone, and takes the upper bound that gives. Returns one of
    /// their solutions, or `None` if time or memory ran out.
    pub fn solve_subset(
        &mut self,
        members: &[Member],
        time: Duration,
    ) -> Result<Option<Dag>, Error> {
        let (reduced, journal) = (self.reduced.subset(members), Journal::new(&()));
        let checker = Checker::new(&reduced, self.resources.backend, self.resources.memory / 8);
        let options = Options { find: Find::One, ..Options::default() };
        let resources = Resources { memory: self.resources.memory / 2, ..self.resources.clone() };
        let mut run = Run::new(&checker, &options, resources, self.halt.within(time), &journal);
        (run.nested, run.best) = (true, self.best.clone());
        let result = plan::solve(&mut run);
        self.prove(run.upper_bound, &run.certificate)?;
        match result {
            Err(Error::Stopped | Error::Memory { .. }) => Ok(None),
            result => result.map(Some),
        }
    }

    pub fn checkpoint_is_due(&self) -> bool {
        self.checkpoints.as_ref().is_some_and(|checkpoints| checkpoints.due_in().is_zero())
    }

    pub fn save_if_due(&mut self) -> Result<(), Error> {
        if self.checkpoint_is_due() { self.save() } else { Ok(()) }
    }

    /// Writes the bounds and `saved`, if there is a folder for that.
    pub fn save(&mut self) -> Result<(), Error> {
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(()) };
        let before = self.journal.phase(Phase::Checkpoint);
        checkpoints.save(&Snapshot {
            fingerprint: checkpoints.fingerprint,
            best: self.best.clone(),
            upper_bound: self.upper_bound,
            certificate: self.certificate.clone(),
            search: self.saved.clone(),
        })?;
        self.journal.phase(before);
        Ok(())
    }

    pub fn resume(&mut self, snapshot: Snapshot, sequences: usize) -> Result<(), Error> {
        let symbols = self.reduced.alphabet.size();
        let known =
            |members: &[Member]| members.iter().all(|&member| (member as usize) < sequences);
        let (strategy, sound) = match &snapshot.search {
            Saved::Nothing => (None, true),
            Saved::Descent(saved) => {
                let (length, progress) = (saved.found.length(), &saved.progress);
                let strings = saved.found.is_over(symbols) && progress.candidates.is_over(symbols);
                let lengths = progress.candidates.length() == length
                    && (1..=self.upper_bound).contains(&length);
                let members =
                    !saved.members.is_empty() && known(&saved.members) && known(&saved.refuters);
                (
                    Some(Strategy::Descent),
                    strings
                        && lengths
                        && members
                        && are_prefixes(&progress.pending, length, symbols),
                )
            }
            Saved::Levels(saved) => {
                let sound = !saved.members.is_empty()
                    && known(&saved.members)
                    && self.reduced.core(&saved.members).lanes() <= saved.lanes;
                (Some(saved.strategy()), sound)
            }
        };
        let folder = self
            .checkpoints
            .as_ref()
            .map(|checkpoints| checkpoints.folder().to_owned())
            .unwrap_or_default();
        let refuse = |cause: String| Err(Error::ForeignCheckpoint { path: folder.clone(), cause });
        if !sound
            || !known(&snapshot.certificate)
            || snapshot.best.iter().any(|&symbol| usize::from(symbol) >= symbols)
        {
            return refuse("its checkpoint does not fit this input".into());
        } else if let Some((saved, _)) =
            strategy.zip(self.options.strategy).filter(|(saved, forced)| saved != forced)
        {
            return refuse(format!(
                "its checkpoint is of a {saved} search, and another is asked for"
            ));
        }
        self.journal
            .tell(Event::Note(&format!("resuming from the checkpoint in {}", folder.display())));
        self.journal.stats().resumed = true;
        self.saved = snapshot.search;
        self.raise(&snapshot.best)?;
        self.prove(snapshot.upper_bound, &snapshot.certificate)
    }
}

/// The refuters, those that refuted most first.
pub(super) fn worst(refuters: &Refuters) -> Vec<Member> {
    let mut ranked: Vec<_> =
        refuters.iter().map(|(&member, &count)| (std::cmp::Reverse(count), member)).collect();
    ranked.sort_unstable();
    ranked.into_iter().map(|(_, member)| member).collect()
}

/// Adds to `members` those of `more` that it lacks, until it has `size`. Says whether it grew.
pub(super) fn enlarge(
    members: &mut Vec<Member>,
    more: impl IntoIterator<Item = Member>,
    size: usize,
) -> bool {
    let (mut known, before): (hashbrown::HashSet<Member>, _) =
        (members.iter().copied().collect(), members.len());
    members.extend(
        more.into_iter().filter(|&member| known.insert(member)).take(size.saturating_sub(before)),
    );
    members.len() > before
}
