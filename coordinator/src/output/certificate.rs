//! The sequences that alone force the upper bound, as FASTA.

use mlcs_common::input::{self, Kind, Tokens};
use mlcs_proto::telemetry::printable;

use super::{Finding, Target};
use crate::args::{Ambiguous, ReadingArgs};
use crate::failure::Failure;

pub(super) fn write(target: &Target, finding: &Finding) -> Result<(), Failure> {
    let (sequences, indices) = (finding.sequences, &finding.outcome.certificate);
    let record = |&index: &usize| {
        format!(">{}\n{}\n", printable(&sequences.name(index)), sequences.text(index))
    };
    let fasta: String = indices.iter().map(record).collect();
    target.write(&|out| out.write_all(fasta.as_bytes()))?;

    let kinds = [Tokens::Words, Tokens::Comma, Tokens::Lines];
    let tokens = kinds.into_iter().find(|tokens| tokens.separator() == sequences.separator());
    // A few sequences may be guessed to be another alphabet than the whole input was.
    let reads_back = |kind: Option<Kind>| {
        let mut options = input::ReadOptions::default();
        (options.kind, options.tokens) = (kind, tokens);
        input::read_stream("", fasta.as_bytes(), &options).is_ok_and(|read| {
            read.count() == indices.len()
                && indices
                    .iter()
                    .enumerate()
                    .all(|(own, &index)| read.text(own) == sequences.text(index))
        })
    };
    let ReadingArgs { ambiguous, .. } = finding.args.reading;
    let (ambiguous, support) = (
        ambiguous.filter(|&ambiguous| ambiguous != Ambiguous::Literal),
        finding.certified_support(),
    );
    let needs_alphabet = tokens.is_none() && (ambiguous.is_some() || !reads_back(None));
    let flags = [
        needs_alphabet.then(|| format!("--alphabet {:?}", sequences.kind())),
        tokens.map(|tokens| format!("--tokens {tokens:?}")),
        ambiguous.map(|ambiguous| format!("--ambiguous {ambiguous:?}")),
        (support < indices.len()).then(|| format!("--min-support {support}")),
    ];
    let flags = Vec::from_iter(flags.into_iter().flatten()).join(" ").to_lowercase();
    if (needs_alphabet || tokens.is_some()) && !reads_back(Some(sequences.kind())) {
        tracing::warn!(
            "FASTA cannot hold the certificate's sequences as they are; the JSON result names them"
        );
    } else if !flags.is_empty() {
        tracing::warn!("solve the certificate with {flags}");
    }
    Ok(())
}
