//! Passes over an alignment from its last column back and, if those stall near a proof, from its first column on.
//!
//! A hard place is often far harder from one side. Where genomes start at many places, the passes from the end decide
//! each column before the latest start by a long search, while those from the start have far less to search.

use std::time::Duration;

use crate::Event;
use crate::method::columns::{Passes, Suffixes};
use crate::search::Context;

/// The direction with the tighter upper bound gets this many times the time of the other.
const LEAD_RATIO: u32 = 4;
/// A second direction must fit in one part in this many of the memory.
const MEMORY_PART: u64 = 8;
const NOTE: &str = "the proof has stalled, so the alignment is also searched from its other end";

pub(super) struct Directions {
    /// The one with the tighter upper bound, and the other. Each has the time that it has had.
    leader: (Suffixes, Duration),
    rival: Option<(Suffixes, Duration)>,
}

impl Directions {
    pub fn new(suffixes: Suffixes) -> Self {
        Self { leader: (suffixes, Duration::ZERO), rival: None }
    }

    pub fn leader(&self) -> &Suffixes {
        &self.leader.0
    }

    /// Goes on from saved passes in either direction, unless they are of another alignment.
    pub fn resume(&mut self, passes: Passes) -> bool {
        if self.leader.0.resume(passes.clone()) {
            return true;
        }
        let mut reversed = self.leader.0.reversed();
        let fits = reversed.resume(passes);
        if fits {
            self.leader.0 = reversed;
        }
        fits
    }

    /// Lets `advance` work on the direction whose turn it is. It is told the time that this has had.
    pub fn take_turn<T>(
        &mut self,
        context: &Context,
        advance: impl FnOnce(&mut Suffixes, Duration) -> T,
    ) -> T {
        let (leader, spent) = &self.leader;
        let (time, share) = context.thresholds.second_direction;
        let gap = leader.upper_bound().saturating_sub(context.ledger.lower());
        if self.rival.is_none()
            && (leader.is_hard() && *spent >= time)
            && gap as f64 <= share * leader.upper_bound() as f64
            && leader.bytes() <= context.resources.memory / MEMORY_PART
        {
            context.recorder.tell(Event::Note(NOTE));
            self.rival = Some((leader.reversed(), Duration::ZERO));
        }
        // A new direction first gets the time after which passes count as stalled.
        let is_due = |(_, had): &&mut (_, Duration)| *had < time.max(self.leader.1 / LEAD_RATIO);
        let (suffixes, spent) = self.rival.as_mut().filter(is_due).unwrap_or(&mut self.leader);
        let started = context.halt.clock().now();
        let result = advance(suffixes, *spent);
        *spent += context.halt.clock().since(started);
        let rank = |suffixes: &Suffixes| (suffixes.upper_bound(), !suffixes.is_exact());
        if let Some(rival) = self.rival.as_mut().filter(|one| rank(&one.0) < rank(&self.leader.0)) {
            std::mem::swap(rival, &mut self.leader);
        }
        self.rival.take_if(|_| self.leader.0.is_exact());
        result
    }

    pub fn bytes(&self) -> u64 {
        self.leader.0.bytes() + self.rival.as_ref().map_or(0, |(rival, _)| rival.bytes())
    }
}
