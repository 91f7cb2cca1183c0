//! The stretches of each sequence that a solution covers, and those as BED.

use std::io::{self, Write};
use std::ops::Range;

use mlcs_common::Sequences;
use mlcs_common::input::Buffer;

use super::Finding;
use super::escape::bed_name;

/// A stretch this long is no chance match, so no better place for it is looked for.
const CERTAIN: usize = 24;
/// The places that are tried for each symbol of a sequence, before the rest is put leftmost.
const MAX_TRIES: usize = 16;

/// The first solution, ready to be placed in any sequence.
pub(super) struct Placer<'a> {
    sequences: &'a Sequences,
    symbols: &'a [u32],
}

impl<'a> Placer<'a> {
    pub fn new(finding: &'a Finding) -> Self {
        Self { sequences: finding.sequences, symbols: finding.first() }
    }

    pub fn matches(&self, code: u32, symbol: u32) -> bool {
        self.sequences.accepts(code, symbol)
    }

    /// Stretches that spell the solution. The leftmost embedding would scatter what follows a lost
    /// part all over that part, so each stretch starts where it is longest.
    pub fn stretches(&self, codes: &[u32]) -> Vec<Range<usize>> {
        let mut rest = codes.iter().enumerate().rev();
        let last_place = |&symbol: &u32| {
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
    let placer = Placer::new(finding);
    finding.parts().try_for_each(|part| write_rows(out, finding, &part?, &placer))
}

fn write_rows(
    out: &mut dyn Write,
    finding: &Finding,
    sequences: &Sequences,
    placer: &Placer,
) -> io::Result<()> {
    let (view, mut buffer) = (sequences.codes(), Buffer::default());
    for index in sequences.indices().filter(|&index| !finding.is_missing(index)) {
        let name = bed_name(&sequences.name(index));
        let (codes, is_flipped, mut done) =
            (view.symbols(index, &mut buffer), finding.is_flipped(index), 0);
        let strand =
            is_flipped.map_or("", |is_flipped| if is_flipped { "\t0\t-" } else { "\t0\t+" });
        for Range { start, end } in placer.stretches(codes) {
            let (start, end) = if is_flipped == Some(true) {
                (codes.len() - end, codes.len() - start)
            } else {
                (start, end)
            };
            writeln!(
                out,
                "{name}\t{start}\t{end}\tmlcs:{}-{}{strand}",
                done + 1,
                done + end - start
            )?;
            done += end - start;
        }
    }
    Ok(())
}
