//! The sequences that alone force the upper bound, as FASTA.

use mlcs_common::input::{self, Kind};
use mlcs_proto::telemetry::printable;

use super::{Finding, Target};
use crate::args::Ambiguous;
use crate::failure::Failure;

pub(super) fn write(target: &Target, finding: &Finding) -> Result<(), Failure> {
    let (sequences, indices) = (finding.sequences, &finding.outcome.certificate);
    let record = |&index: &usize| {
        format!(">{}\n{}\n", printable(&sequences.name(index)), sequences.text(index))
    };
    let fasta: String = indices.iter().map(record).collect();
    target.write(&|out| out.write_all(fasta.as_bytes()))?;

    // A few sequences may be guessed to be another alphabet than the whole input was.
    let reads_back = |kind: Option<Kind>| {
        let mut options = input::ReadOptions::default();
        options.kind = kind;
        input::read_stream("", fasta.as_bytes(), &options).is_ok_and(|read| {
            read.count() == indices.len()
                && indices
                    .iter()
                    .enumerate()
                    .all(|(own, &index)| read.text(own) == sequences.text(index))
        })
    };
    let alphabet = format!("--alphabet {:?}", sequences.kind()).to_lowercase();
    match finding.args.reading.ambiguous.filter(|&ambiguous| ambiguous != Ambiguous::Literal) {
        None if reads_back(None) => {}
        _ if !reads_back(Some(sequences.kind())) => {
            tracing::warn!(
                "FASTA cannot hold the certificate's sequences as they are; the JSON result names them"
            );
        }
        None => tracing::warn!("solve the certificate with {alphabet}"),
        Some(ambiguous) => tracing::warn!(
            "solve the certificate with {alphabet} --ambiguous {}",
            format!("{ambiguous:?}").to_lowercase()
        ),
    }
    Ok(())
}
