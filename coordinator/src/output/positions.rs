//! Where a solution lies in each sequence.

use std::io::{self, Write};

use mlcs_common::Sequences;

use super::Finding;
use super::listing::tsv_field;

/// The leftmost places, from 0, at which a sequence's codes spell `solution`.
pub(super) fn leftmost<'a>(
    sequences: &'a Sequences,
    codes: &'a [u8],
    solution: &'a str,
) -> impl Iterator<Item = usize> + 'a {
    let mut rest = codes.iter().enumerate();
    solution.chars().map_while(move |character| {
        let spells = |code: u8| {
            sequences.matches(code).iter().any(|&symbol| sequences.character(symbol) == character)
        };
        rest.find(|&(_, &code)| spells(code)).map(|(position, _)| position)
    })
}

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let (sequences, solution) = (finding.sequences, finding.first_solution());
    let (view, mut buffer) = (sequences.codes(), Vec::new());
    writeln!(out, "file\trecord\tname\tpositions")?;
    for index in 0..sequences.count() {
        let (file, record) = sequences.origin(index);
        write!(out, "{}\t{record}\t{}\t", tsv_field(file), tsv_field(&sequences.name(index)))?;
        for (count, position) in
            leftmost(sequences, view.get(index, &mut buffer), &solution).enumerate()
        {
            write!(out, "{}{}", if count > 0 { "," } else { "" }, position + 1)?;
        }
        writeln!(out)?;
    }
    Ok(())
}
