//! Where a solution lies in each sequence.

use std::io::{self, Write};

use mlcs_common::Sequences;
use mlcs_common::input::Buffer;

use super::Finding;
use super::escape::tsv_field;

/// The leftmost places, from 0, at which a sequence's codes spell `solution`.
pub(super) fn leftmost<'a>(
    sequences: &'a Sequences,
    codes: &'a [u32],
    solution: &'a [u32],
) -> impl Iterator<Item = usize> + 'a {
    let mut rest = codes.iter().enumerate();
    solution.iter().map_while(move |&symbol| {
        rest.find(|&(_, &code)| sequences.accepts(code, symbol)).map(|(position, _)| position)
    })
}

pub(super) fn write(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    writeln!(
        out,
        "file\trecord\tname\tpositions{}",
        if finding.args.reading.orient { "\tstrand" } else { "" }
    )?;
    finding.parts().try_for_each(|part| write_rows(out, finding, &part?))
}

fn write_rows(out: &mut dyn Write, finding: &Finding, sequences: &Sequences) -> io::Result<()> {
    let (view, mut buffer) = (sequences.codes(), Buffer::default());
    for index in sequences.indices() {
        let (file, record) = sequences.origin(index);
        write!(out, "{}\t{record}\t{}\t", tsv_field(file), tsv_field(&sequences.name(index)))?;
        let (codes, is_flipped) = (view.symbols(index, &mut buffer), finding.is_flipped(index));
        let solution = if finding.is_missing(index) { &[] } else { finding.first() };
        for (count, position) in leftmost(sequences, codes, solution).enumerate() {
            let position =
                if is_flipped == Some(true) { codes.len() - position } else { position + 1 };
            write!(out, "{}{position}", if count > 0 { "," } else { "" })?;
        }
        writeln!(
            out,
            "{}",
            is_flipped.map_or("", |is_flipped| if is_flipped { "\t-" } else { "\t+" })
        )?;
    }
    Ok(())
}
