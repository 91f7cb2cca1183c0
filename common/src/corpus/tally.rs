//! Adds up what the parts of an input say of some strings.

use serde::{Deserialize, Serialize};

use crate::Strings;

/// Sorted strings, each with the number of sequences that have lacked it.
#[derive(Serialize, Deserialize)]
pub(super) struct LackTally {
    pub strings: Strings,
    pub lacking: Vec<u32>,
}

impl LackTally {
    pub fn new(strings: Strings) -> Self {
        Self { lacking: vec![0; strings.count()], strings }
    }

    /// Adds the tally of other sequences. A string goes if that lacks it, or if more than `may_lack` sequences now do.
    pub fn add(&mut self, other: &Self, may_lack: usize) {
        let mut others = other.strings.iter().zip(&other.lacking).peekable();
        let mut sum = Self::new(Strings::new(self.strings.length()));
        for (string, own) in self.strings.iter().zip(&self.lacking) {
            while others.next_if(|other| other.0 < string).is_some() {}
            let both =
                others.next_if(|other| other.0 == string).map(|other| own.saturating_add(*other.1));
            if let Some(both) = both.filter(|&both| both as usize <= may_lack) {
                sum.strings.push(string);
                sum.lacking.push(both);
            }
        }
        *self = sum;
    }
}
