//! When a run saves a checkpoint, and how it goes on from one.

use super::driver::{Driver, Running, Setup};
use crate::checkpoint::{Checkpoints, Saved, Snapshot};
use crate::{Error, Event, Halt, Phase, Strategy};

impl Driver<'_> {
    /// Saves to `checkpoints` from now on, and goes on from `newest`.
    pub fn resume(
        &mut self,
        checkpoints: Checkpoints,
        newest: Option<Snapshot>,
    ) -> Result<(), Error> {
        let folder = checkpoints.folder().to_owned();
        (self.checkpoints, self.facts.has_checkpoints) = (Some(checkpoints), true);
        let Some(mut snapshot) = newest else { return Ok(()) };
        let refuse = |cause: String| Err(Error::ForeignCheckpoint { path: folder.clone(), cause });
        let Setup { corpus, recorder, .. } = self.setup;
        let strategies = Vec::from_iter(snapshot.searches().filter_map(Saved::strategy));
        let serves = |saved, forced| {
            saved == forced || (saved, forced) == (Strategy::Descent, Strategy::Levels)
        };
        if let Some((saved, forced)) = strategies.first().zip(self.facts.forced)
            && !strategies.iter().any(|&saved| serves(saved, forced))
        {
            return refuse(format!(
                "its checkpoint is of a {saved} search, and another is asked for"
            ));
        } else if !snapshot.fits(self.facts.sequences, corpus.summary().alphabet.size())
            || !self.ledger.offer(corpus, std::mem::take(&mut snapshot.best), &Halt::default())?
        {
            return refuse("its checkpoint does not fit this input".into());
        }
        recorder
            .tell(Event::Note(&format!("resuming from the checkpoint in {}", folder.display())));
        (recorder.stats().resumed, self.facts.resumed) = (true, true);
        self.ledger.prove(snapshot.upper_bound, &snapshot.certificate)?;
        self.saved = snapshot.into_searches();
        Ok(())
    }

    /// Saves if it is time, or if workers that are to stop wait for that.
    pub(super) fn save_if_due(&mut self) -> Result<(), Error> {
        let Some(checkpoints) = self.checkpoints.as_ref().filter(|_| !self.facts.solved) else {
            return Ok(());
        };
        let team = self.setup.executor.workers.and_then(|workers| workers.team());
        let waiting = team.filter(|team| team.awaits_checkpoint());
        if waiting.is_some() || checkpoints.due_in().is_zero() {
            self.save()?;
        }
        waiting.inspect(|team| team.note_checkpoint());
        Ok(())
    }

    /// Writes the bounds and the states of the exact searches, if there is a folder for that.
    pub(super) fn save(&mut self) -> Result<(), Error> {
        let Some(checkpoints) = &mut self.checkpoints else { return Ok(()) };
        let before = self.setup.recorder.phase(Phase::Checkpoint);
        let entrants = self.exact.iter_mut().chain(&mut self.paused).zip(self.facts.racing());
        for (Running { job, search, .. }, exact) in entrants {
            // A long shot has had too little time for its state to be worth the disk.
            let is_wanted = !exact.outlook.is_long_shot || self.facts.paused.is_empty();
            if let Some(search) = search.as_mut().filter(|_| is_wanted) {
                let state = search.snapshot(checkpoints)?;
                if state != Saved::Nothing {
                    self.saved.retain(|saved| !job.task.resumes(saved) && self.facts.may_lack == 0);
                    self.saved.push(state);
                }
            }
        }
        let mut rivals = std::mem::take(&mut self.saved);
        let snapshot = Snapshot {
            fingerprint: checkpoints.fingerprint,
            best: self.ledger.best().strings().symbols().to_vec(),
            upper_bound: self.ledger.upper(),
            certificate: self.ledger.certificate().to_vec(),
            search: if rivals.is_empty() { Saved::Nothing } else { rivals.remove(0) },
            rivals,
        };
        let written = checkpoints.save(&snapshot);
        self.saved = snapshot.into_searches();
        written?;
        self.setup.recorder.phase(before);
        Ok(())
    }
}
