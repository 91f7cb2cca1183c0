//! One stretch as a work unit.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::cut::Stretch;
use crate::base::codec::{self, Raw};
use crate::tables::Core;
use crate::{Backend, Error, Halt};

/// Races the searches on a stretch, with so many bytes. Only the engine can, and it lies above this layer.
pub(crate) type StretchSolver =
    fn(StretchTask, Backend, u64, &Halt) -> Result<StretchReport, Error>;

#[derive(Serialize, Deserialize)]
pub(crate) struct StretchTask {
    pub parts: Core,
    /// What is known already.
    pub known: StretchReport,
    pub time: Duration,
    /// The process that runs the task sets its own.
    #[serde(skip)]
    pub solver: Option<StretchSolver>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StretchReport {
    pub string: Raw,
    pub upper: usize,
    /// Whether it was cancelled before its time was over.
    pub is_cut_short: bool,
}

impl StretchTask {
    pub fn new(core: &Core, stretch: &Stretch, time: Duration, solver: StretchSolver) -> Self {
        let parts = stretch.parts(core).map(<[u8]>::to_vec).collect();
        Self {
            parts: Core::new(core.alphabet().clone(), parts).expect("they are parts of a core"),
            known: StretchReport {
                string: Raw(stretch.string.clone()),
                upper: stretch.upper,
                is_cut_short: false,
            },
            time,
            solver: Some(solver),
        }
    }

    /// Whether a task that came over the network can be run.
    pub fn is_valid(&self) -> bool {
        let parts = self.parts.sequences().iter().map(Vec::as_slice);
        self.known.fits(&self.parts, parts)
    }

    pub fn run(self, backend: Backend, memory: u64, halt: &Halt) -> Result<StretchReport, Error> {
        let solver = self.solver.ok_or(Error::Internal("a stretch was sent to no session"))?;
        solver(self, backend, memory, halt)
    }
}

impl StretchReport {
    fn fits<'a>(&self, core: &Core, mut parts: impl Iterator<Item = &'a [u8]>) -> bool {
        let (alphabet, Raw(string)) = (core.alphabet(), &self.string);
        (1..=self.upper).contains(&string.len())
            && string.iter().all(|&symbol| usize::from(symbol) < alphabet.size())
            && parts.all(|part| alphabet.holds(part, string))
    }

    /// Tightens the bounds of the stretch that it is of.
    pub fn apply(self, core: &Core, stretch: &mut Stretch) -> Result<(), Error> {
        let (length, upper) = (self.string.0.len(), self.upper.min(stretch.upper));
        codec::require(
            self.fits(core, stretch.parts(core)) && length.max(stretch.string.len()) <= upper,
        )?;
        stretch.upper = upper;
        if length > stretch.string.len() {
            stretch.string = self.string.0;
        }
        Ok(())
    }
}
