//! The solutions as text, FASTA or TSV.

use std::io::{self, Write};

use mlcs_common::Sequences;
use mlcs_proto::telemetry::printable;

use super::Finding;
use super::escape::tsv_field;

/// A text alphabet may hold control characters, which only a terminal must not get.
fn shown(solution: String, on_terminal: bool) -> String {
    if on_terminal {
        Vec::from_iter(solution.split('\n').map(printable)).join("\n")
    } else {
        solution
    }
}

pub(super) fn text(out: &mut dyn Write, finding: &Finding, on_terminal: bool) -> io::Result<()> {
    let limit = finding.args.output.max_solutions;
    write!(out, "# {}", finding.verdict())?;
    if limit < usize::MAX
        && finding.outcome.count.as_ref().is_some_and(|count| *count > limit.into())
    {
        write!(out, "; the first {limit} follow (see --max-solutions)")?;
    }
    writeln!(out)?;
    finding.listed(1.0).zip(1u64..).try_for_each(|(solution, number)| {
        // A solution of many lines needs a line that says where it begins.
        if finding.sequences.separator() == "\n" && number > 1 {
            writeln!(out, "# solution {number}")?;
        }
        writeln!(out, "{}", shown(solution, on_terminal))
    })
}

pub(super) fn fasta(out: &mut dyn Write, finding: &Finding, on_terminal: bool) -> io::Result<()> {
    let (length, optimal) = (finding.outcome.length(), finding.outcome.is_optimal());
    finding.listed(1.0).zip(1u64..).try_for_each(|(solution, number)| {
        writeln!(
            out,
            ">mlcs{number} length={length} optimal={optimal}\n{}",
            shown(solution, on_terminal)
        )
    })
}

pub(super) fn tsv(out: &mut dyn Write, finding: &Finding) -> io::Result<()> {
    let (length, optimal) = (finding.outcome.length(), finding.outcome.is_optimal());
    writeln!(out, "number\tlength\toptimal\tsolution")?;
    let mut rows = finding.listed(1.0).zip(1u64..);
    rows.try_for_each(|(solution, number)| {
        writeln!(out, "{number}\t{length}\t{optimal}\t{}", tsv_field(&solution))
    })
}

/// The sequences that were searched, as FASTA.
pub(super) fn sequences(out: &mut dyn Write, all: &Sequences) -> io::Result<()> {
    all.indices().try_for_each(|index| {
        writeln!(out, ">{}\n{}", printable(&all.name(index)), all.text(index))
    })
}
