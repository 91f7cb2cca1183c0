//! Converts between the library's deprecated calls and the messages of `legacy.proto`.

#![allow(deprecated)]

use std::time::Duration;

use mlcs_common::cluster::{
    Alphabet, BeamReport, BeamTask, Core, DescentReport, DescentTask, Guide, Strings, Widths, Work,
};
use mlcs_common::{Error, Lanes};

use crate::wire::{self, tables_header};

/// The codes in one part of a core.
const PART_BYTES: usize = 256 << 10;
/// What a sequence takes in memory besides its codes.
const SEQUENCE_BYTES: u64 = 64;

fn invalid(cause: &str) -> Error {
    Error::Invalid(cause.into())
}

fn micros(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

impl From<&Strings> for wire::Strings {
    fn from(strings: &Strings) -> Self {
        Self { length: strings.length() as u32, symbols: strings.symbols().to_vec() }
    }
}

impl TryFrom<wire::Strings> for Strings {
    type Error = Error;

    fn try_from(strings: wire::Strings) -> Result<Self, Error> {
        Self::from_symbols(strings.length as usize, strings.symbols)
            .ok_or_else(|| invalid("a string is cut short"))
    }
}

impl wire::DescendRequest {
    /// The request for a task.
    pub fn new(ticket: wire::Ticket, task: &DescentTask) -> Self {
        Self {
            ticket: Some(ticket),
            length: task.length as u32,
            prefixes: task.prefixes.clone(),
            widths: task.widths.by_steps.clone(),
            in_order: task.widths.in_order,
            batched_steps: task.widths.batched_steps,
            micros: micros(task.time),
        }
    }
}

impl From<wire::DescendRequest> for DescentTask {
    fn from(request: wire::DescendRequest) -> Self {
        Self {
            length: request.length as usize,
            prefixes: request.prefixes,
            widths: Widths {
                by_steps: request.widths,
                in_order: request.in_order,
                batched_steps: request.batched_steps,
            },
            time: Duration::from_micros(request.micros),
        }
    }
}

impl From<DescentReport> for wire::DescendReply {
    fn from(report: DescentReport) -> Self {
        let (candidates, (lookups, wasted_lookups)) =
            (Some((&report.candidates).into()), report.lookups);
        Self {
            candidates,
            rest: report.rest,
            points_per_level: report.points,
            lookups,
            wasted_lookups,
        }
    }
}

impl TryFrom<wire::DescendReply> for DescentReport {
    type Error = Error;

    fn try_from(reply: wire::DescendReply) -> Result<Self, Error> {
        let candidates = reply.candidates.unwrap_or_default().try_into()?;
        Ok(Self {
            candidates,
            rest: reply.rest,
            points: reply.points_per_level,
            lookups: (reply.lookups, reply.wasted_lookups),
        })
    }
}

impl wire::BeamRequest {
    /// The request for a task.
    pub fn new(ticket: wire::Ticket, task: &BeamTask) -> Self {
        Self {
            ticket: Some(ticket),
            width: task.width as u64,
            skew: task.guide.skew,
            reach: task.guide.reach,
            strings: task.strings as u32,
            micros: micros(task.time),
            expected_length: task.expected_length as u32,
        }
    }
}

impl From<wire::BeamRequest> for BeamTask {
    fn from(request: wire::BeamRequest) -> Self {
        Self {
            width: request.width.try_into().unwrap_or(usize::MAX),
            guide: Guide { skew: request.skew, reach: request.reach },
            strings: request.strings as usize,
            time: Duration::from_micros(request.micros),
            expected_length: request.expected_length as usize,
        }
    }
}

impl From<BeamReport> for wire::BeamReply {
    fn from(report: BeamReport) -> Self {
        let strings = report.strings.iter().map(Into::into).collect();
        Self { strings, merge_rate: report.merge_rate, points: report.points }
    }
}

impl TryFrom<wire::BeamReply> for BeamReport {
    type Error = Error;

    fn try_from(reply: wire::BeamReply) -> Result<Self, Error> {
        let strings = reply.strings.into_iter().map(TryInto::try_into).collect::<Result<_, _>>()?;
        Ok(Self { strings, merge_rate: reply.merge_rate, points: reply.points })
    }
}

/// The messages of a `Load`.
#[deprecated(note = "a `Session` takes the core in a request")]
pub fn tables_parts(ticket: wire::Ticket, core: &Core, work: Work) -> Vec<wire::TablesPart> {
    let (kind, lane_bytes, open_level) = match work {
        Work::Beams => (tables_header::Work::Beams, 0, 0),
        Work::Descent => (tables_header::Work::Descent, 0, 0),
        Work::Levels { lanes, open_level } => {
            (tables_header::Work::Levels, lanes.bytes(), open_level)
        }
    };
    let header = wire::TablesHeader {
        ticket: Some(ticket),
        work: kind.into(),
        lane_bytes: lane_bytes as u32,
        open_level: open_level as u32,
        symbols: core.alphabet().size() as u32,
        wildcards: core.alphabet().wildcards().to_vec(),
        sequences: core.width() as u32,
    };
    let (mut parts, mut part, mut bytes) =
        (Vec::new(), wire::TablesPart { header: Some(header), fragments: Vec::new() }, 0);
    for sequence in core.sequences() {
        for start in (0..sequence.len().max(1)).step_by(PART_BYTES) {
            let end = sequence.len().min(start + PART_BYTES);
            part.fragments.push(wire::Fragment {
                codes: sequence[start..end].to_vec(),
                ends_sequence: end == sequence.len(),
            });
            bytes += end - start + 8;
            if bytes >= PART_BYTES {
                parts.push(std::mem::take(&mut part));
                bytes = 0;
            }
        }
    }
    parts.push(part);
    parts
}

/// Puts the parts of a `Load` together again.
#[deprecated(note = "a `Session` takes the core in a request")]
pub struct TablesReader {
    header: wire::TablesHeader,
    sequences: Vec<Vec<u8>>,
    open: Vec<u8>,
    bytes: u64,
    limit: u64,
}

impl TablesReader {
    /// `limit` is the most memory that the core may take.
    pub fn new(header: wire::TablesHeader, limit: u64) -> Self {
        Self { header, sequences: Vec::new(), open: Vec::new(), bytes: 0, limit }
    }

    /// Adds the fragments of a part.
    pub fn add(&mut self, fragments: Vec<wire::Fragment>) -> Result<(), Error> {
        for mut fragment in fragments {
            self.bytes += fragment.codes.len() as u64 + SEQUENCE_BYTES;
            if self.bytes > self.limit {
                return Err(Error::Memory { what: "the core", bytes: self.bytes });
            }
            self.open.append(&mut fragment.codes);
            if fragment.ends_sequence {
                self.sequences.push(std::mem::take(&mut self.open));
            }
        }
        Ok(())
    }

    /// Checks that the core is whole and sound.
    pub fn finish(self) -> Result<(Core, Work), Error> {
        let wire::TablesHeader {
            work, lane_bytes, open_level, symbols, wildcards, sequences, ..
        } = self.header;
        if self.sequences.len() != sequences as usize || !self.open.is_empty() {
            return Err(invalid("the core has another number of sequences than was announced"));
        }
        let work = match tables_header::Work::try_from(work)
            .map_err(|_| invalid("an unknown kind of work"))?
        {
            tables_header::Work::Beams => Work::Beams,
            tables_header::Work::Descent => Work::Descent,
            tables_header::Work::Levels => {
                let lanes = [Lanes::U8, Lanes::U16, Lanes::U32]
                    .into_iter()
                    .find(|lanes| lanes.bytes() == lane_bytes as usize);
                Work::Levels {
                    lanes: lanes.ok_or_else(|| invalid("lanes have 1, 2 or 4 bytes"))?,
                    open_level: open_level as usize,
                }
            }
        };
        let core = Alphabet::new(symbols as usize, wildcards)
            .and_then(|alphabet| Core::new(alphabet, self.sequences));
        Ok((core.map_err(Error::Invalid)?, work))
    }
}
