//! One process's share of the levels search of many sequences. Threads and workers both run this.
//!
//! The points, the table and the steps are the descent's. Two strings hardly ever lead to the same
//! point in so many sequences, so nothing is merged, and a point carries its string in place of
//! edges. A level is then needed only until the next is built.
//!
//! ```text
//! a point in a message:  | states | string |
//! ```

use std::collections::BTreeMap;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::Tally;
use super::shards::{Outbox, owner_of};
use crate::base::codec::require;
use crate::base::parallel;
use crate::kernel::descent::lookahead::Lookahead;
use crate::kernel::descent::stack::MAX_REPLAY_WIDTH;
use crate::kernel::descent::stack::Stack;
use crate::kernel::descent::state::Edge;
use crate::method::descent::EDGE_COST;
use crate::method::descent::widths::Widths;
use crate::{Backend, Error, Halt, Strings};

/// The states of the points that are expanded together.
const BLOCK_STATES: usize = 2048;
const MESSAGE_BYTES: usize = 64 << 10;

#[derive(Serialize, Deserialize)]
pub(crate) enum FrontierCommand {
    /// Starts again, in a search for strings of `length`, from prefixes that are whole steps short.
    Begin { length: usize, widths: Widths, prefixes: Strings },
    /// Builds the level after that of this depth, but gives up beyond `limit` bytes.
    Expand { depth: usize, limit: u64 },
    /// Gives the strings of a level.
    List { depth: usize },
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct FrontierReport {
    /// The points of the level that was read, and those that were sent on.
    pub received: Tally,
    pub sent: Tally,
    /// What the new points and strings take.
    pub bytes: u64,
    /// The edges that were followed.
    pub visited: u64,
    /// The strings that were listed, or the candidates after the last step.
    pub strings: Strings,
    /// As in [`crate::method::descent::DescentReport`].
    pub lookups: (u64, u64),
}

impl FrontierReport {
    pub fn add(mut self, other: Self) -> Result<Self, Error> {
        if self.strings.is_empty() {
            self.strings = other.strings;
        } else if !other.strings.is_empty() {
            require(self.strings.length() == other.strings.length())?;
            self.strings.append(&other.strings);
        }
        self.received += other.received;
        self.sent += other.sent;
        self.bytes = self.bytes.saturating_add(other.bytes);
        self.visited = self.visited.saturating_add(other.visited);
        let (all, wasted) = other.lookups;
        self.lookups = (self.lookups.0.saturating_add(all), self.lookups.1.saturating_add(wasted));
        Ok(self)
    }
}

type Messages = Vec<Vec<u8>>;

#[derive(Default)]
pub(crate) struct Frontier {
    search: Mutex<(usize, Widths)>,
    /// The messages of each level, and the bytes in all.
    inboxes: Mutex<(BTreeMap<usize, Messages>, u64)>,
}

/// What a command runs with.
#[derive(Clone, Copy)]
pub(crate) struct Tools<'a> {
    pub table: &'a Lookahead,
    pub backend: Backend,
    pub outbox: &'a dyn Outbox,
    pub halt: &'a Halt,
}

/// The points whose strings have one length.
#[derive(Clone, Copy)]
struct FrontierLevel {
    depth: usize,
    need: usize,
    width: usize,
    state_bytes: usize,
}

impl FrontierLevel {
    fn new(
        table: &Lookahead,
        (length, widths): &(usize, Widths),
        depth: usize,
    ) -> Result<Self, Error> {
        require(depth < *length && (length - depth).is_multiple_of(table.stride()))?;
        let needs = (length - depth..=*length).step_by(table.stride());
        let width = needs
            .map(|need| widths.demand(table, need).width.max(1))
            .fold(table.width(), usize::min);
        Ok(Self { depth, need: length - depth, width, state_bytes: width * table.state_bytes() })
    }

    fn point_bytes(self) -> usize {
        self.state_bytes + self.depth
    }
}

impl Frontier {
    /// Adds a message to a level, and gives the bytes that are now waiting.
    pub fn accept(&self, depth: usize, points: Vec<u8>) -> u64 {
        let (inboxes, bytes) = &mut *self.inboxes.lock();
        *bytes += points.len() as u64;
        inboxes.entry(depth).or_default().push(points);
        *bytes
    }

    pub fn run(&self, command: &FrontierCommand, tools: Tools) -> Result<FrontierReport, Error> {
        match *command {
            FrontierCommand::Begin { length, ref widths, ref prefixes } => {
                *self.search.lock() = (length, widths.clone());
                *self.inboxes.lock() = Default::default();
                require(prefixes.is_over(tools.table.symbols()))?;
                self.seed(prefixes, tools)
            }
            FrontierCommand::Expand { depth, limit } => {
                let search = self.search.lock().clone();
                let level = FrontierLevel::new(tools.table, &search, depth)?;
                let (messages, threads) =
                    (Mutex::new(self.take(level)?), rayon::current_num_threads());
                let work = |_| {
                    Expansion::new(self, &search, level, tools)
                        .run(&messages, limit / threads as u64)
                };
                parallel::each(0..threads)
                    .try_map(work)?
                    .into_iter()
                    .try_fold(FrontierReport::default(), FrontierReport::add)
            }
            FrontierCommand::List { depth } => {
                let level = FrontierLevel::new(tools.table, &self.search.lock(), depth)?;
                let mut report =
                    FrontierReport { strings: Strings::new(depth), ..FrontierReport::default() };
                for message in self.take(level)? {
                    report.received += Tally::of_message(&message, level.point_bytes());
                    let points = message.chunks_exact(level.point_bytes());
                    points.for_each(|point| report.strings.push(&point[level.state_bytes..]));
                }
                Ok(report)
            }
        }
    }

    fn take(&self, level: FrontierLevel) -> Result<Messages, Error> {
        let (inboxes, bytes) = &mut *self.inboxes.lock();
        let messages = inboxes.remove(&level.depth).unwrap_or_default();
        *bytes -= messages.iter().map(|message| message.len() as u64).sum::<u64>();
        require(messages.iter().all(|message| message.len().is_multiple_of(level.point_bytes())))?;
        Ok(messages)
    }

    /// Finds the points of this process's share of the prefixes, and keeps them.
    fn seed(
        &self,
        prefixes: &Strings,
        Tools { table, backend, outbox, .. }: Tools,
    ) -> Result<FrontierReport, Error> {
        let search = self.search.lock().clone();
        let (level, stride) =
            (FrontierLevel::new(table, &search, prefixes.length())?, table.stride());
        let demand = |depth: usize| search.1.demand(table, search.0 - depth);
        let all = if level.depth == 0 { vec![&[][..]] } else { prefixes.iter().collect() };
        let own: Vec<_> = all
            .into_iter()
            .skip(outbox.own_index().unwrap_or(0))
            .step_by(outbox.owners())
            .collect();
        let seed = |stack: &mut Stack, prefix: &[u8]| {
            let (first, steps) = prefix.split_at(prefix.len() % stride);
            stack.start(first.first().copied(), demand(first.len()));
            for (block, symbols) in steps.chunks(stride).enumerate() {
                let edge = stack
                    .edges(block)
                    .iter()
                    .position(|edge| edge.step() == table.step_of(symbols))?;
                stack.descend(block, edge..edge + 1, demand(first.len() + (block + 1) * stride));
            }
            (stack.points(steps.len() / stride) > 0).then_some(steps.len() / stride)
        };
        let seed_some = |prefixes: &[&[u8]]| {
            let (mut stack, mut message) = (Stack::new(table, backend), Vec::new());
            for prefix in prefixes {
                if let Some(block) = seed(&mut stack, prefix) {
                    table.pack(stack.states(block, 0), &mut message);
                    message.extend_from_slice(prefix);
                }
            }
            let (sent, bytes) =
                (Tally::of_message(&message, level.point_bytes()), message.len() as u64);
            self.accept(level.depth, message);
            Ok(FrontierReport {
                sent,
                bytes,
                visited: prefixes.len() as u64,
                ..FrontierReport::default()
            })
        };
        parallel::each(own.chunks(64))
            .try_map::<_, Error>(seed_some)?
            .into_iter()
            .try_fold(FrontierReport::default(), FrontierReport::add)
    }
}

/// One thread's work on a level.
struct Expansion<'a> {
    frontier: &'a Frontier,
    widths: &'a Widths,
    level: FrontierLevel,
    tools: Tools<'a>,
    stack: Stack<'a>,
    /// For each owner.
    outgoing: Vec<Vec<u8>>,
    report: FrontierReport,
}

impl<'a> Expansion<'a> {
    fn new(
        frontier: &'a Frontier,
        (length, widths): &'a (usize, Widths),
        level: FrontierLevel,
        tools: Tools<'a>,
    ) -> Self {
        let (stack, outgoing) =
            (Stack::new(tools.table, tools.backend), vec![Vec::new(); tools.outbox.owners()]);
        let report = FrontierReport { strings: Strings::new(*length), ..FrontierReport::default() };
        Self { frontier, widths, level, tools, stack, outgoing, report }
    }

    fn run(mut self, messages: &Mutex<Messages>, limit: u64) -> Result<FrontierReport, Error> {
        let (FrontierLevel { width, state_bytes, need, .. }, table) =
            (self.level, self.tools.table);
        let (point_bytes, mut states) = (self.level.point_bytes(), Vec::new());
        while self.report.bytes <= limit
            && let Some(message) = { messages.lock().pop() }
        {
            self.tools.halt.check()?;
            self.report.received += Tally::of_message(&message, point_bytes);
            for points in message.chunks(BLOCK_STATES.div_ceil(width) * point_bytes) {
                states.clear();
                points
                    .chunks_exact(point_bytes)
                    .for_each(|point| table.unpack(&point[..state_bytes], &mut states));
                require(self.stack.load(&states, width, self.widths.demand(table, need)))?;
                self.report.lookups.0 += states.len() as u64;
                if need == table.stride() { self.finish(points)? } else { self.step(points)? }
            }
        }
        (0..self.outgoing.len()).try_for_each(|owner| self.deliver(owner))?;
        Ok(self.report)
    }

    /// Appends the string of an edge of block 0, which was loaded from `points`.
    fn spell(&self, points: &[u8], edge: Edge, out: &mut Vec<u8>) {
        let start = self.stack.origin(0, edge.point()).point() * self.level.point_bytes();
        out.extend_from_slice(&points[start + self.level.state_bytes..][..self.level.depth]);
        self.tools.table.append_step(edge.step(), out);
    }

    fn step(&mut self, points: &[u8]) -> Result<(), Error> {
        let (table, edges) = (self.tools.table, self.stack.edges(0).len());
        self.stack.descend(
            0,
            0..edges,
            self.widths.demand(table, self.level.need - table.stride()),
        );
        self.report.visited += edges as u64;
        self.report.lookups.0 += edges as u64 * (self.level.width as u64 + EDGE_COST);
        let owners = self.outgoing.len();
        for child in 0..self.stack.points(1) {
            let states = self.stack.states(1, child);
            let owner = if owners > 1 {
                owner_of(xxh3_64(bytemuck::cast_slice(states)), owners)
            } else {
                0
            };
            let mut message = std::mem::take(&mut self.outgoing[owner]);
            table.pack(states, &mut message);
            self.spell(points, self.stack.origin(1, child), &mut message);
            self.outgoing[owner] = message;
            if self.outgoing[owner].len() >= MESSAGE_BYTES.min(64 * MESSAGE_BYTES / owners) {
                self.deliver(owner)?;
            }
        }
        Ok(())
    }

    fn deliver(&mut self, owner: usize) -> Result<(), Error> {
        let Tools { table, outbox, .. } = self.tools;
        let message = &mut self.outgoing[owner];
        if message.is_empty() {
            return Ok(());
        }
        let depth = self.level.depth + table.stride();
        self.report.sent +=
            Tally::of_message(message, self.stack.width(1) * table.state_bytes() + depth);
        self.report.bytes += message.len() as u64;
        if Some(owner) == outbox.own_index() {
            self.frontier.accept(depth, message.clone());
        } else {
            outbox.send(owner, message)?;
        }
        message.clear();
        Ok(())
    }

    /// Reports the strings after the last step, but for those that a sequence left out lacks.
    fn finish(&mut self, points: &[u8]) -> Result<(), Error> {
        let (table, mut string) = (self.tools.table, Vec::new());
        for &edge in self.stack.edges(0) {
            string.clear();
            self.spell(points, edge, &mut string);
            require(string.iter().all(|&symbol| usize::from(symbol) < table.symbols()))?;
            let (held, lookups) = match self.level.width < table.width() {
                true => table.holds(&string, MAX_REPLAY_WIDTH),
                false => (true, 0),
            };
            self.report.lookups.0 += lookups as u64;
            if held {
                self.report.strings.push(&string);
                self.report.visited += 1;
                // The coordinator holds a candidate several times over while it is checked.
                self.report.bytes += 8 * string.len() as u64;
            } else {
                self.report.lookups.1 += lookups as u64;
            }
        }
        Ok(())
    }
}
