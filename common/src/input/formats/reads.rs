//! The reads in SAM and BAM: the primary records, as they were sequenced.

use super::content::Content;
use super::sniff::number;
use crate::base::input_error::excerpt;
use crate::input::quality::strands::reverse_complement;
use crate::input::store::records::Records;
use crate::input::{InputError, MAX_LENGTH, Place};

const REVERSED: u64 = 0x10;
const FIRST_MATE: u64 = 0x40;
const LAST_MATE: u64 = 0x80;
const NOT_PRIMARY: u64 = 0x100 | 0x800;

/// Gives false for a record that is left out.
fn add(
    records: &mut Records,
    name: &[u8],
    flags: u64,
    mut sequence: Vec<u8>,
) -> Result<bool, String> {
    if flags & NOT_PRIMARY != 0 || sequence.is_empty() {
        return Ok(false);
    } else if sequence.contains(&b'=') {
        return Err(format!(
            "the read {} has `=` for letters of the reference, which the file lacks",
            excerpt(name)
        ));
    }
    // BAM can hold nothing else.
    for letter in &mut sequence {
        let upper = letter.to_ascii_uppercase();
        *letter = if upper.is_ascii_alphabetic() { upper } else { b'N' };
    }
    if flags & REVERSED != 0 {
        reverse_complement(&mut sequence, b'T');
    }
    let mate: &[u8] = match flags & (FIRST_MATE | LAST_MATE) {
        FIRST_MATE => b"/1",
        LAST_MATE => b"/2",
        _ => b"",
    };
    records.labels.push_name(&[name, mate].concat());
    records.push(&sequence);
    Ok(true)
}

/// Reads the current line.
pub(crate) fn sam_record(content: &mut Content, records: &mut Records) -> Result<(), InputError> {
    let line = content.lines.line();
    if line.starts_with(b"@") {
        return Ok(());
    }
    let fields: Vec<&[u8]> = line.splitn(12, |&byte| byte == b'\t').collect();
    let is_taken = match fields[..] {
        [name, flags, _, _, _, _, _, _, _, sequence, qualities, ..] => match number(flags) {
            _ if qualities != b"*"
                && sequence != b"*"
                && qualities.trim_ascii_end().len() != sequence.len() =>
            {
                Err(format!(
                    "the read {} has {} symbols but another number of quality values",
                    excerpt(name),
                    sequence.len()
                ))
            }
            Some(flags) => add(
                records,
                name,
                flags,
                if sequence == b"*" { Vec::new() } else { sequence.into() },
            ),
            None => Err(format!("the flags {} are no number", excerpt(flags))),
        },
        _ => Err(format!("a record has 11 fields or more, and this has {}", fields.len())),
    };
    content.skipped +=
        u64::from(!is_taken.map_err(|cause| content.lines.error(format!("broken SAM: {cause}")))?);
    Ok(())
}

/// A BAM stream is made of parts that each begin with their length. They are cut out here, since a
/// false length must neither claim memory nor pass for the end.
pub(crate) struct Bam {
    records: u64,
}

impl Bam {
    /// Passes over the header.
    pub fn open(content: &mut Content) -> Result<Self, InputError> {
        let bam = Self { records: 0 };
        bam.take(content, 4)?;
        bam.counted(content)?;
        for _ in 0..bam.number(content)? {
            bam.counted(content)?;
            bam.number(content)?;
        }
        Ok(bam)
    }

    fn error(&self, content: &Content, cause: &str) -> InputError {
        let place = if self.records == 0 {
            Place::File
        } else {
            Place::Record(self.records, String::new())
        };
        InputError::new(&content.lines.name, place, format!("broken BAM: {cause}"))
    }

    fn take(&self, content: &mut Content, count: usize) -> Result<Vec<u8>, InputError> {
        let bytes = content
            .lines
            .take(count)
            .map(<[u8]>::to_vec)
            .map_err(|error| self.error(content, &error.cause))?;
        if bytes.len() == count { Ok(bytes) } else { Err(self.error(content, "it is cut off")) }
    }

    fn number(&self, content: &mut Content) -> Result<usize, InputError> {
        Ok(self
            .take(content, 4)?
            .into_iter()
            .rfold(0, |number, byte| number << 8 | usize::from(byte)))
    }

    /// A part, with its length before it.
    fn counted(&self, content: &mut Content) -> Result<Vec<u8>, InputError> {
        match self.number(content)? {
            length @ ..=MAX_LENGTH => {
                Ok([&(length as u32).to_le_bytes(), &self.take(content, length)?[..]].concat())
            }
            length => Err(self.error(content, &format!("a part claims {length} bytes"))),
        }
    }

    /// Reads a record, or gives false at the end.
    pub fn record(
        &mut self,
        content: &mut Content,
        records: &mut Records,
    ) -> Result<bool, InputError> {
        if content.lines.is_at_end().map_err(|error| self.error(content, &error.cause))? {
            return Ok(false);
        }
        self.records += 1;
        let (bytes, mut record) = (self.counted(content)?, noodles_bam::Record::default());
        if !matches!(noodles_bam::io::Reader::from(&bytes[..]).read_record(&mut record), Ok(1..)) {
            return Err(self.error(content, "the record is shorter than its fields"));
        }
        let (name, flags) = (record.name().map_or(&[][..], |name| name), record.flags().bits());
        let is_taken = add(records, name, flags.into(), record.sequence().iter().collect());
        content.skipped += u64::from(!is_taken.map_err(|cause| self.error(content, &cause))?);
        Ok(true)
    }
}
