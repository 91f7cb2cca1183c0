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
    let solution = finding.first_solution();
    writeln!(out, "file\trecord\tname\tpositions")?;
    finding.parts().try_for_each(|part| write_rows(out, &part?, &solution))
}

fn write_rows(out: &mut dyn Write, sequences: &Sequences, solution: &str) -> io::Result<()> {
    let (view, mut buffer) = (sequences.codes(), Vec::new());
    for index in sequences.indices() {
        let (file, record) = sequences.origin(index);
        write!(out, "{}\t{record}\t{}\t", tsv_field(file), tsv_field(&sequences.name(index)))?;
        for (count, position) in
            leftmost(sequences, view.get(index, &mut buffer), solution).enumerate()
        {
            write!(out, "{}{}", if count > 0 { "," } else { "" }, position + 1)?;
        }
        writeln!(out)?;
    }
    Ok(())
}
