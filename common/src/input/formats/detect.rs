//! Settles the format of a file from its first bytes. Neither the alphabet nor tokens change it, but tokens and
//! text make plain lines the likelier reading of what could be either.

use super::sniff::{self, InputFormat, content, numbers};
use super::{foreign, phylip, table};
use crate::input::{Kind, ReadOptions, Tokens};

pub(super) struct Detection {
    pub format: InputFormat,
    /// Whether the first line of content holds the number of sequences, and is no sequence.
    pub has_count: bool,
    pub warning: Option<String>,
}

impl From<InputFormat> for Detection {
    fn from(format: InputFormat) -> Self {
        let has_count = matches!(format, InputFormat::Benchmark);
        Self { format, has_count, warning: None }
    }
}

fn doubtful(format: InputFormat, warning: impl Into<String>) -> Detection {
    Detection { warning: Some(warning.into()), ..format.into() }
}

/// Splits a line of the benchmark format into its announced length and its sequence.
pub(super) fn split_length(line: &[u8]) -> Option<(usize, &[u8])> {
    let line = line.trim_ascii_start();
    let (digits, rest) = line.split_at(line.iter().take_while(|b| b.is_ascii_digit()).count());
    let length = usize::try_from(sniff::number(digits)?).ok()?;
    match rest {
        [b'\t', sequence @ ..] => Some((length, sequence)),
        [b' ', ..] => Some((length, rest.trim_ascii_start())),
        [] if length == 0 => Some((0, rest)),
        _ => None,
    }
}

/// The format, or why the file is refused. `is_whole` says that `head` is all of it.
pub(super) fn detect(
    head: &[u8],
    is_whole: bool,
    options: &ReadOptions,
) -> Result<Detection, String> {
    let (tokens, columns) = (options.tokens, &options.columns);
    let signature = sniff::signature(head).filter(|_| tokens != Some(Tokens::Lines));
    if let Some(format) = options.format {
        return Ok(InputFormat::from(format).into());
    } else if signature == Some(InputFormat::Xes) {
        return Ok(InputFormat::Xes.into());
    } else if columns.sequence.is_some() || columns.case.is_some() {
        let refusal = foreign::refusal(head, Some(Tokens::Lines));
        return refusal.map_or(Ok(InputFormat::Table.into()), Err);
    } else if columns.activity.is_some() {
        return Err("--activity needs --case, unless the file is XES".into());
    } else if let Some(format) = signature {
        return Ok(format.into());
    } else if let Some(cause) = foreign::refusal(head, tokens) {
        return Err(cause);
    }
    let is_text = tokens.is_some() || options.kind == Some(Kind::Text);
    let lines = Vec::from_iter(content(head));
    Ok(match (lines.first().map(|first| first[0]), tokens) {
        (_, Some(Tokens::Lines)) | (None, _) => InputFormat::Plain.into(),
        (Some(b'>'), Some(_)) if is_whole && is_quotation(&lines) => doubtful(
            InputFormat::Plain,
            "only its first line starts with `>`, so each line is a sequence; see --input-format fasta",
        ),
        (Some(b'>'), _) => InputFormat::Fasta.into(),
        (Some(b'@'), _)
            if tokens.is_none() || lines.get(2).is_some_and(|third| third[0] == b'+') =>
        {
            InputFormat::Fastq.into()
        }
        _ if let Some(found) = after_numbers(&lines, is_whole, options) => found,
        (_, Some(Tokens::Comma)) if table::is_event_log(head) => doubtful(
            InputFormat::Plain,
            format!(
                "it looks like an event log, and each row is taken for a sequence. {}",
                table::advice(head)
            ),
        ),
        (_, None) if foreign::is_table(sniff::without_mark(head)) => match is_text {
            true => doubtful(
                InputFormat::Plain,
                format!(
                    "it looks like a table, and each whole row is taken for a sequence. {}",
                    table::advice(head)
                ),
            ),
            false => {
                return Err(format!(
                    "this is a table with columns. {}; --tokens if each field is a symbol, or --input-format lines",
                    table::advice(head)
                ));
            }
        },
        _ => InputFormat::Plain.into(),
    })
}

/// Whether lines that start with `>` are more like a quotation and its answer than a record and its header.
fn is_quotation(lines: &[&[u8]]) -> bool {
    !lines[0].get(1).is_some_and(u8::is_ascii_alphanumeric)
        && lines.len() > 2
        && lines[1..].iter().all(|line| line[0] != b'>')
}

/// The formats that start with a line of numbers.
fn after_numbers(lines: &[&[u8]], is_whole: bool, options: &ReadOptions) -> Option<Detection> {
    let [first, second, ..] = *lines else { return None };
    let is_text = options.tokens.is_some() || options.kind == Some(Kind::Text);
    let is_numbers = second.iter().all(|byte| byte.is_ascii_digit() || *byte == b' ');
    if let Some(&[_]) = numbers(first).as_deref() {
        return (!is_text && !is_numbers)
            .then(|| Detection { has_count: true, ..InputFormat::Plain.into() });
    }
    let (sizes, rows) = (phylip::header(first)?, &lines[1..lines.len() - usize::from(!is_whole)]);
    let is_counted =
        |row: &&[u8]| split_length(row).is_some_and(|(length, rest)| length == rest.len());
    let is_benchmark = !rows.is_empty() && rows.iter().all(is_counted);
    // A length that is wrong is then refused, and so is a row that fits no layout.
    let may_be_benchmark =
        split_length(second).is_some_and(|(length, _)| length > 1 || second.contains(&b'\t'));
    Some(match options.tokens {
        _ if !is_benchmark && phylip::could_start(sizes, second) => InputFormat::Phylip.into(),
        Some(_) if is_numbers || !is_benchmark => return None,
        _ if is_benchmark || may_be_benchmark => InputFormat::Benchmark.into(),
        _ if is_text || is_numbers => return None,
        _ => InputFormat::Phylip.into(),
    })
}
