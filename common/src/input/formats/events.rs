//! Makes traces of the events of a log. Each is a record of activities with commas between them.

use hashbrown::HashMap;

use super::alignments::AlignedRow;
use super::dates::{Moment, Reading};
use crate::base::input_error::excerpt;
use crate::input::DateOrder;

/// What a row or an event takes beside its text, until the file has been read.
pub(super) const ROW_BYTES: u64 = 192;

type Activities = Vec<(Box<[u8]>, Moment)>;

#[derive(Default)]
pub(super) struct EventLog {
    cases: HashMap<Vec<u8>, usize>,
    /// Each with its name, and the activity and the moment of each event.
    traces: Vec<(Vec<u8>, Activities)>,
    reading: Reading,
}

impl EventLog {
    pub fn new_trace(&mut self) -> usize {
        self.traces.push(Default::default());
        self.traces.len() - 1
    }

    pub fn name(&mut self, trace: usize, name: &[u8]) {
        self.traces[trace].0 = name.into();
    }

    pub fn trace_of(&mut self, case: &[u8]) -> usize {
        self.cases.get(case).copied().unwrap_or_else(|| {
            let trace = self.new_trace();
            self.name(trace, case);
            self.cases.insert(case.into(), trace);
            trace
        })
    }

    /// Fails if `order` is neither a number nor a date.
    pub fn add(
        &mut self,
        trace: usize,
        activity: &[u8],
        order: Option<&[u8]>,
        line: u64,
    ) -> Result<(), String> {
        let moment = order.map(|text| {
            self.reading.read(text, line).map_err(|cause| format!("{} {cause}", excerpt(text)))
        });
        self.traces[trace].1.push((activity.into(), moment.transpose()?.unwrap_or_default()));
        Ok(())
    }

    /// Events of one moment stay in the order of the file. An error comes with its line.
    pub fn into_rows(self, order: Option<DateOrder>) -> Result<Vec<AlignedRow>, (u64, String)> {
        let order = self.reading.settle(order)?;
        let row = |(name, mut events): (Vec<u8>, Activities)| {
            events.sort_by_key(|event| event.1.in_order(order));
            let mut text = Vec::new();
            for (activity, _) in events {
                let parts = Vec::from_iter(activity.split(|&byte| byte == b'"'));
                text.extend([b"\"", &parts.join(&b"\"\""[..])[..], b"\","].concat());
            }
            (name, text)
        };
        Ok(self.traces.into_iter().map(row).collect())
    }
}
