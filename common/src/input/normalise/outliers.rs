//! Notes the records that stand out from the rest, and turns the reversed ones.

use super::draft::Draft;
use crate::base::parallel;
use crate::input::quality::strands::reverse_complement;
use crate::input::quality::survey::{Scope, Survey};
use crate::input::store::stored::Stored;
use crate::input::store::tokens::Tokenised;
use crate::input::{Ambiguous, Flaw, InputError, Kind, ReadOptions};

/// A sequence is called very short when the median is this many times as long.
const SHORT_RATIO: usize = 4;

impl Draft {
    pub(crate) fn survey_tokens(&mut self, tokenised: &Tokenised) {
        let mut lengths = Vec::from_iter(tokenised.iter().map(<[u32]>::len));
        let typical = *lengths.select_nth_unstable(tokenised.count() / 2).1;
        let short = tokenised.iter().enumerate().filter(|(_, codes)| 2 * codes.len() < typical);
        self.notes.flawed = short.map(|(index, _)| (index, Flaw::Short)).collect();
    }

    /// Names the shortest record if it is empty or very short, and counts those that are.
    fn note_short_records(&mut self, typical: usize) -> Result<(), InputError> {
        let (is_short, mut count) = (|length| length == 0 || SHORT_RATIO * length < typical, 0);
        for stored in self.chunks.iter().filter(|chunk| is_short(chunk.shortest)) {
            let chunk = stored.read()?;
            count += (0..chunk.len()).filter(|&index| is_short(chunk.length_of(index))).count();
        }
        let Some(first) =
            self.chunks.iter().min_by_key(|chunk| chunk.shortest).filter(|_| count > 0)
        else {
            return Ok(());
        };
        let chunk = &*first.read()?;
        let index = (0..chunk.len()).min_by_key(|&index| chunk.length_of(index)).unwrap_or(0);
        let size = match first.shortest {
            0 => "is empty".into(),
            length => format!("has only {length} symbols"),
        };
        let those = if count > 1 {
            format!("out such short records, of which there are {count}")
        } else {
            "it out".into()
        };
        let cause = format!("it {size}, and so limits the answer; --min-length leaves {those}");
        self.notes.warnings.push(self.error(chunk, index, cause).to_string());
        Ok(())
    }

    /// Notes the records that stand out, and turns the reversed ones if that is asked for.
    pub(crate) fn survey(&mut self, kind: Kind, options: &ReadOptions) -> Result<(), InputError> {
        let orients = options.orient && kind == Kind::Dna;
        let scope = Scope {
            kind,
            codes_cost: options.ambiguous != Ambiguous::Wildcard,
            is_thorough: orients,
        };
        let Survey { typical_length, mut flawed, reversed } = Survey::new(&self.chunks, scope)?;
        self.note_short_records(typical_length)?;
        if orients {
            self.turn(&reversed)?;
            flawed.retain(|&(_, flaw)| flaw != Flaw::Reversed);
            self.notes.normalised.extend(
                (!reversed.is_empty())
                    .then(|| format!("{} records turned to the other strand", reversed.len())),
            );
            self.notes.flipped = reversed;
        } else if options.orient {
            self.notes.warnings.push("--orient has an effect only on DNA; see --alphabet".into());
        } else if !reversed.is_empty() {
            let records: usize = self.chunks.iter().map(|chunk| chunk.count).sum();
            self.notes.warnings.push(format!("the records are on both strands, {} of {records} on the other than most; --orient turns those", reversed.len()));
        }
        self.notes.flawed = flawed;
        Ok(())
    }

    fn turn(&mut self, mut indices: &[usize]) -> Result<(), InputError> {
        let (thymine, mut start) = (if self.counts().of(b"U") > 0 { b'U' } else { b'T' }, 0);
        let own = |chunk: &Stored| {
            start += chunk.count;
            let own = indices.split_off(..indices.partition_point(|&index| index < start));
            (start - chunk.count, own.unwrap_or_default())
        };
        let shares: Vec<_> = self.chunks.iter().map(own).collect();
        parallel::each(self.chunks.iter_mut().zip(shares).filter(|(_, share)| !share.1.is_empty()))
            .try_for_each(|(chunk, (mut index, own))| {
                chunk.rewrite(|text, out| {
                    out.extend_from_slice(text);
                    if own.binary_search(&index).is_ok() {
                        reverse_complement(out, thymine);
                    }
                    index += 1;
                    true
                })
            })
    }
}
