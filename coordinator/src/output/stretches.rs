//! The stretches of each sequence that a solution covers, and those as BED.

use std::io::{self, Write};
use std::ops::Range;

use mlcs_common::Sequences;
use mlcs_proto::telemetry::printable;

use super::Finding;

/// A stretch this long is no chance match, so no better place for it is looked for.
const CERTAIN: usize = 24;
/// The places that are tried for each symbol of a sequence, before the rest is put leftmost.
const MAX_TRIES: usize = 16;

/// The first solution, ready to be placed in any sequence.
pub(super) struct Placer {
    symbols: Vec<u8>,
    /// By code of a sequence, then by symbol.
    matches: Vec<[bool; 256]>,
}

impl Placer {
    pub fn new(sequences: &Sequences, solution: &str) -> Self {
        let mut matches = vec![[false; 256]; 256];
        let mut codes = std::collections::HashMap::new();
        for (code, row) in (0..=255).zip(&mut matches) {
            for &symbol in sequences.matches(code) {
                row[usize::from(symbol)] = true;
                codes.insert(sequences.character(symbol), symbol);
            }
        }
        Self { symbols: solution.chars().map(|character| codes[&character]).collect(), matches }
    }

    pub fn matches(&self, code: u8, symbol: u8) -> bool {
        self.matches[usize::from(code)][usize::from(symbol)]
    }

    /// Stretches that spell the solution. The leftmost embedding would scatter what follows a lost
    /// part all over that part, so each stretch starts where it is longest.
    pub fn stretches(&self, codes: &[u8]) -> Vec<Range<usize>> {
        let mut rest = codes.iter().enumerate().rev();
        let last_place = |&symbol: &u8| {
            rest.find(|&(_, &code)| self.matches(code, symbol)).map(|(place, _)| place as u32)
        };
        let mut rightmost: Vec<u32> = self.symbols.iter().rev().map_while(last_place).collect();
        rightmost.reverse();
        let (mut stretches, mut done, mut tries) =
            (Vec::<Range<usize>>::new(), 0, MAX_TRIES * codes.len());
        while let Some(&last) = rightmost.get(done) {
            let mut best = 0..0;
            for start in stretches.last().map_or(0, |before| before.end)..=last as usize {
                let pairs = codes[start..].iter().zip(&self.symbols[done..]);
                let length =
                    pairs.take_while(|&(&code, &symbol)| self.matches(code, symbol)).count();
                if length > best.len() {
                    best = start..start + length;
                }
                tries = tries.saturating_sub(1);
                if length >= CERTAIN || tries == 0 && length > 0 {
                    break;
                }
            }
            done += best.len();
            stretches.push(best);
        }
        stretches
    }
}

/// Rows of a name, a start from 0, an end, and which part of the solution that is.
pub(super) fn write_bed(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let placer = Placer::new(finding.sequences, &finding.first_solution());
    finding.parts().try_for_each(|part| write_rows(out, &part?, &placer))
}

fn write_rows(out: &mut dyn Write, sequences: &Sequences, placer: &Placer) -> io::Result<()> {
    let (view, mut buffer) = (sequences.codes(), Vec::new());
    for index in sequences.indices() {
        // Genome browsers know a sequence by the first word of its header.
        let name = printable(sequences.name(index).split_whitespace().next().unwrap_or("unnamed"));
        let mut done = 0;
        for Range { start, end } in placer.stretches(view.get(index, &mut buffer)) {
            writeln!(out, "{name}\t{start}\t{end}\tmlcs:{}-{}", done + 1, done + end - start)?;
            done += end - start;
        }
    }
    Ok(())
}
