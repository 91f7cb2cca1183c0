//! Runs on some of the sequences, for a search that has asked for one.

use super::driver::{Driver, Running, Setup};
use super::plan::facts::{Facts, Goal};
use crate::checkpoint::Checkpoints;
use crate::corpus::{Corpus, Counterexamples, Supported, Verified, VerifiedDag, Wanted};
use crate::input::SequenceId;
use crate::method::resources::Resources;
use crate::run::recorder::Recorder;
use crate::search::{Aim, Step, Subproblem, SubproblemResult};
use crate::{Error, Event, Find, Halt, Observer, Options, Strategy, Strings};

/// The check of a subset gets one part in this many of the memory, since that of the whole input
/// stays too.
const CHECK_MEMORY_PART: u64 = 8;

/// Passes on what a nested run tells, as far as it holds for the whole input.
struct NestedObserver<'a> {
    recorder: &'a Recorder<'a>,
    aim: Aim,
    bounds: (usize, usize),
}

impl Observer for NestedObserver<'_> {
    fn observe(&self, event: Event) {
        let Self { recorder, aim, bounds: (lower, upper) } = *self;
        let (is_typical, others) = if let Aim::Solutions { is_typical, others } = aim {
            (is_typical, others)
        } else {
            (false, None)
        };
        match event {
            _ if aim == Aim::UpperBound => {}
            Event::Bounds(own_lower, own_upper) => {
                let bounds = (
                    lower.max(own_lower),
                    others.map_or(upper, |others| upper.min(own_upper.max(others).max(lower))),
                );
                if bounds != self.bounds {
                    recorder.bounds(bounds.0, bounds.1);
                }
            }
            Event::Phase(phase) => _ = recorder.phase(phase),
            Event::Plan(plan) if is_typical => recorder.plan(plan.clone()),
            Event::Forecast(..) | Event::Expecting(_) if is_typical && others.is_some() => {
                recorder.tell(event)
            }
            Event::Best(_) | Event::Progress { .. } | Event::Warning(_) => recorder.tell(event),
            _ => {}
        }
    }
}

impl<'a> Driver<'a> {
    pub(super) fn step_and_answer(&mut self, running: &mut Running<'a>) -> Result<Step, Error> {
        match self.call(running, |search, context| search.step(context))? {
            Step::WantsSubset(ids) => {
                let solution = self.solve_subset(&ids, running)?;
                self.call(running, |search, context| search.take_subset(context, solution.dag()))
            }
            Step::Wants(subproblem) => {
                let (answer, end) = self.solve_subproblem(&subproblem, running)?;
                let step =
                    self.call(running, |search, context| search.take_answer(context, answer))?;
                match end {
                    // The run has given up by itself, which is for the search to act on.
                    Err(Error::Stopped) => running.halt.check().map(|()| step),
                    end => end.map(|()| step),
                }
            }
            step => Ok(step),
        }
    }

    /// Finds one solution of some sequences alone, and takes its upper bound.
    fn solve_subset(&mut self, ids: &[SequenceId], asking: &Running) -> Result<VerifiedDag, Error> {
        let memory = asking.resources.memory;
        let corpus = self.setup.corpus.subset(ids, memory / CHECK_MEMORY_PART)?;
        let setup = Setup {
            corpus: corpus.as_ref(),
            options: &Options { find: Find::One, ..Options::default() },
            recorder: &Recorder::new(&(), asking.halt.clock().clone()),
            resources: Resources { memory: memory / 2, ..asking.resources.clone() },
            halt: asking.halt.clone(),
            ..self.setup
        };
        let mut nested = Driver::new(setup, Facts { goal: Goal::Subset, ..Facts::default() })?;
        nested.ledger.raise(self.ledger.best())?;
        let result = nested.run();
        self.ledger.prove(nested.ledger.upper(), nested.ledger.certificate())?;
        result.and_then(|()| nested.solutions.take().ok_or(Error::Stopped))
    }

    /// Gives what is known of a subproblem, and how its run ended.
    fn solve_subproblem(
        &mut self,
        Subproblem { ids, aim, time }: &Subproblem,
        asking: &Running,
    ) -> Result<(SubproblemResult, Result<(), Error>), Error> {
        let Setup { corpus: all, options, recorder, .. } = self.setup;
        let (aim, memory, bounds) =
            (*aim, asking.resources.memory, (self.ledger.lower(), self.ledger.upper()));
        let subset = all.subset(ids, memory / CHECK_MEMORY_PART)?;
        // A group is smaller than the support, so its strings must also be checked against all sequences.
        let is_group = ids.len() + self.facts.may_lack < self.facts.count && aim != Aim::UpperBound;
        let group = Supported::new(subset.as_ref(), all, bounds.1);
        let corpus: &dyn Corpus = if is_group { &group } else { subset.as_ref() };
        let is_exact = matches!(aim, Aim::Solutions { .. });
        let options = Options {
            find: if is_exact { options.find } else { Find::One },
            strategy: if is_group {
                Some(Strategy::Descent)
            } else {
                options.strategy.filter(|_| is_exact)
            },
            small_certificate: false,
            ..options.clone()
        };
        let relay = NestedObserver { recorder, aim, bounds };
        let setup = Setup {
            corpus,
            options: &options,
            recorder: &Recorder::new(&relay, asking.halt.clock().clone())
                .telling_strings_as(recorder),
            resources: Resources { memory: memory / 4 * 3, ..asking.resources.clone() },
            halt: time.map_or(asking.halt.clone(), |time| asking.halt.within(time)),
            ..self.setup
        };
        let goal = match aim {
            Aim::FirstString => Goal::FirstString,
            Aim::UpperBound => Goal::Subset,
            _ if self.facts.goal == Goal::Estimate => Goal::Estimate,
            _ if is_group => Goal::Group,
            _ => Goal::Solve,
        };
        let Facts { own, has_team, sequences, workers, .. } = self.facts;
        let workers = workers.filter(|_| is_exact && ids.len() > 1 || aim == Aim::LongString);
        let mut nested = Driver::new(
            setup,
            Facts { goal, own, has_team, sequences, workers, ..Facts::default() },
        )?;

        nested.facts.is_forced_by_user = !is_group;
        nested.ledger.floor = bounds.0 + usize::from(options.finds_one());
        nested.begin(self.ledger.best(), &asking.halt)?;
        let saving = self
            .checkpoints
            .as_ref()
            .filter(|_| is_exact)
            .map(|checkpoints| checkpoints.nested(ids));
        if let Some((saving, fingerprint)) = &saving {
            let warn = |warning: String| recorder.tell(Event::Warning(&warning));
            let (checkpoints, newest) =
                Checkpoints::open(saving, *fingerprint, asking.halt.clock().clone(), warn)?;
            nested.resume(checkpoints, newest)?;
        }
        let end = nested.run();
        nested.checkpoints = None;
        if let Some((saving, _)) = saving.filter(|_| end.is_ok()) {
            // Failing to remove the folder only wastes disk space.
            _ = std::fs::remove_dir_all(saving.folder);
        }
        if aim != Aim::UpperBound {
            self.ledger.raise(nested.ledger.best())?;
        }
        let mut certificate = nested.ledger.certificate().to_vec();
        if is_group {
            // A checkpoint does not say which sequences outside the group refuted its strings.
            certificate.extend(if nested.facts.resumed {
                all.first(usize::MAX)
            } else {
                group.counterexamples()
            });
            certificate.extend(self.ledger.certificate());
        }
        if is_exact {
            recorder.stats().add(&nested.setup.recorder.stats());
        }
        let (solutions, forecast) =
            (nested.solutions.take().filter(|_| is_exact), nested.take_forecast());
        Ok((
            SubproblemResult {
                is_complete: end.is_ok(),
                upper_bound: nested.ledger.upper(),
                certificate,
                solutions,
                forecast,
            },
            end,
        ))
    }

    /// Starts from the best string of another run if the sequences hold it, and else from any symbol.
    fn begin(&mut self, best: &Verified, halt: &Halt) -> Result<(), Error> {
        let corpus = self.setup.corpus;
        if self.ledger.offer(corpus, best.strings().symbols().to_vec(), &Halt::default())?
            || self.ledger.lower() > 0
        {
            return Ok(());
        }
        let (symbols, mut counterexamples) = (
            Vec::from_iter((0..=u8::MAX).take(corpus.summary().alphabet.size())),
            Counterexamples::default(),
        );
        let held = Verified::check(
            corpus,
            &Strings::gather(1, symbols.chunks(1)),
            Wanted::All,
            halt,
            &mut counterexamples,
        )?;
        match held.strings().is_empty() {
            true => self.ledger.prove(0, &[counterexamples.ranked(), corpus.first(1)].concat()),
            false => self.ledger.raise(&held),
        }
    }
}
