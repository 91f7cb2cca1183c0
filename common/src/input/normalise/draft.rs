//! An input whose records have all been read, and whose symbols are not settled yet.

use crate::base::parallel;
use crate::input::formats::parse::InputFile;
use crate::input::guess::ByteCounts;
use crate::input::store::chunk::Chunk;
use crate::input::store::stored::Stored;
use crate::input::{InputError, Notes, Place};

type Length<'a> = &'a (dyn Fn(&[u8]) -> usize + Sync);

pub(crate) struct Draft {
    pub chunks: Vec<Stored>,
    pub sources: Vec<InputFile>,
    /// Per source, whether its bytes stay as they are.
    pub verbatim: Vec<bool>,
    pub notes: Notes,
}

impl Draft {
    pub fn editable(&self) -> impl Iterator<Item = &Stored> {
        self.chunks.iter().filter(|chunk| !self.verbatim[chunk.source()])
    }
    pub fn counts(&self) -> ByteCounts {
        let mut counts = [0; 256];
        for (byte, count) in self.editable().flat_map(Stored::letters) {
            counts[usize::from(byte)] += count;
        }
        ByteCounts(counts)
    }
    pub fn error(&self, chunk: &Chunk, index: usize, cause: String) -> InputError {
        let name = String::from_utf8_lossy(chunk.labels.name(index)).into_owned();
        let place = Place::Record(chunk.labels.origin(index).1, name);
        InputError::new(&self.sources[chunk.labels.source].name, place, cause)
    }

    /// Describes the first byte that passes `test`, at its record.
    pub fn locate(
        &self,
        test: impl Fn(u8) -> bool,
        describe: impl Fn(String) -> String,
    ) -> Result<Option<InputError>, InputError> {
        let chunk = self.editable().find(|chunk| chunk.letters().any(|letter| test(letter.0)));
        let Some(chunk) = chunk.map(Stored::read).transpose()? else { return Ok(None) };
        Ok(chunk.find(|index, text| {
            let position = text.iter().position(|&byte| test(byte))?;
            let found = format!("`{}` at position {}", text[position].escape_ascii(), position + 1);
            Some(self.error(&chunk, index, describe(found)))
        }))
    }

    /// `length` counts the symbols of a record, unless each is a byte.
    pub fn apply_min_length(
        &mut self,
        min_length: usize,
        length: Option<Length>,
    ) -> Result<(), InputError> {
        let records = |chunks: &[Stored]| chunks.iter().map(|chunk| chunk.count).sum::<usize>();
        let before = records(&self.chunks);
        let may_change =
            |chunk: &&mut Stored| min_length > if length.is_some() { 0 } else { chunk.shortest };
        parallel::each(self.chunks.iter_mut().filter(may_change)).try_for_each(|chunk| {
            chunk.rewrite(|text, out| {
                out.extend_from_slice(text);
                length.map_or(text.len(), |length| length(text)) >= min_length
            })
        })?;
        self.chunks.retain(|chunk| chunk.count > 0);
        if self.chunks.is_empty() {
            let cause = format!("no sequence has the {min_length} symbols of --min-length");
            return Err(InputError::whole(&self.sources[0].name, cause));
        }
        let left_out = before - records(&self.chunks);
        self.notes.normalised.extend(note_on_short(left_out, min_length));
        Ok(())
    }
}

pub(crate) fn note_on_short(count: usize, min_length: usize) -> Option<String> {
    (count > 0).then(|| format!("{count} records under {min_length} left out"))
}
