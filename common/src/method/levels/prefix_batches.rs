//! Runs a round of a descent level by level, as many prefixes at a time as memory allows.
//!
//! A *prefix batch* takes prefixes of one length to the last level. One that outgrows its room is given up
//! and tried with fewer, and a lone prefix is split into the points of a level under it.

use hashbrown::HashMap;

use super::Traffic;
use super::frontier::{FrontierCommand, FrontierReport};
use crate::kernel::descent::lookahead::Lookahead;
use crate::method::descent::round::Round;
use crate::method::descent::{DescentReport, DescentTask};
use crate::{Error, Strings};

/// The largest level of a prefix batch aims at this many bytes for each thread. More would leave the cache.
const THREAD_BYTES: u64 = 8 << 20;
/// A prefix batch is given up at this many times its aim.
const OVERRUN: u64 = 4;
/// A lone prefix is split into at least this many for each process, and the first prefix batch takes a share.
const SPLIT_POINTS: u64 = 512;
const FIRST_SHARE: usize = 32;
/// A prefix batch has at most this many times the prefixes of the last, whose subtrees may have
/// been small by chance.
const MAX_GROWTH: usize = 4;

/// The processes that hold the levels.
pub(crate) struct Owners<'a> {
    pub count: usize,
    pub threads: usize,
    /// That of the smallest.
    pub memory: u64,
    /// Runs a command on all, and adds their reports up.
    pub run: &'a dyn Fn(&FrontierCommand) -> Result<FrontierReport, Error>,
}

/// How many prefixes of each length the next prefix batch takes.
#[derive(Default)]
pub(crate) struct PrefixBatches(HashMap<usize, usize>);

impl PrefixBatches {
    /// After an error, the round has the prefixes of the prefix batch that failed.
    pub fn run(&mut self, round: &Round, table: &Lookahead, owners: &Owners) -> Result<(), Error> {
        while let Some(task) = round.take_alike(|depth| self.0.get(&depth).copied().unwrap_or(1)) {
            let report = self.run_batch(&task, table, owners);
            report.and_then(|report| round.finish(report)).inspect_err(|_| round.abandon(task))?;
        }
        Ok(())
    }

    fn run_batch(
        &mut self,
        task: &DescentTask,
        table: &Lookahead,
        owners: &Owners,
    ) -> Result<DescentReport, Error> {
        let (length, top, count) = (task.length, task.prefixes[0].len(), task.prefixes.len());
        let prefixes = Strings::gather(top, task.prefixes.iter().map(Vec::as_slice));
        let empty = DescentReport {
            candidates: Strings::new(length),
            points: vec![0; length + 1],
            ..Default::default()
        };
        let mut report = empty.clone();
        if !(length - top).is_multiple_of(table.stride()) {
            for (prefix, symbol) in task
                .prefixes
                .iter()
                .flat_map(|one| (0..table.symbols() as u8).map(move |s| (one, s)))
            {
                let longer = [prefix, &[symbol][..]].concat();
                if longer.len() == length {
                    report.candidates.push(&longer)
                } else {
                    report.rest.push(longer)
                }
            }
            return Ok(report);
        }
        let aim = (THREAD_BYTES * owners.threads as u64)
            .min(owners.memory / (8 * OVERRUN) * owners.count as u64);
        let limit = if count == 1 { u64::MAX } else { OVERRUN * aim / owners.count as u64 };
        let fan = (table.symbols() as u64).pow(table.stride() as u32);
        let mut last = (owners.run)(&FrontierCommand::Begin {
            length,
            widths: task.widths.clone(),
            prefixes,
        })?;
        let (mut depth, mut peak) = (top, 1);
        while last.sent.points > 0 {
            let is_wide = last.sent.points > SPLIT_POINTS * owners.count as u64
                || last.bytes.saturating_mul(fan) > aim;
            let splits = count == 1 && depth > top && is_wide;
            let next = (owners.run)(&if splits {
                FrontierCommand::List { depth }
            } else {
                FrontierCommand::Expand { depth, limit }
            })?;
            if next.received.points < last.sent.points && next.bytes > limit / owners.threads as u64
            {
                self.0.insert(top, count.div_ceil(OVERRUN as usize));
                return Ok(DescentReport { rest: task.prefixes.clone(), ..empty });
            }
            Traffic { expanded: 0, sent: last.sent, received: next.received }.confirm(depth, 0)?;
            if splits {
                report.rest = next.strings.iter().map(<[u8]>::to_vec).collect();
                self.0.entry(depth).or_insert(report.rest.len().div_ceil(FIRST_SHARE));
                return Ok(report);
            }
            (depth, peak) = (depth + table.stride(), peak.max(next.bytes));
            crate::base::codec::require(depth <= length)?;
            report.points[depth] = next.visited;
            report.lookups = (
                report.lookups.0.saturating_add(next.lookups.0),
                report.lookups.1.saturating_add(next.lookups.1),
            );
            last = next;
        }
        if !last.strings.is_empty() {
            report.candidates = last.strings;
        }
        let most = self.0.entry(top).or_insert(1);
        *most = ((count as f64 * aim as f64 / peak as f64) as usize)
            .clamp(1, MAX_GROWTH * count.max(*most / MAX_GROWTH));
        Ok(report)
    }
}
