//! Event logs in XES (IEEE 1849). Only the names of the traces, and one or two attributes of each event, are read.

use std::io::BufReader;

use quick_xml::events::{BytesStart, Event};

use super::alignments::AlignedRow;
use super::events::{EventLog, ROW_BYTES};
use crate::input::stream::lines::{LineStream, Lines};
use crate::input::{InputError, Place, TableColumns};

const NAME: &str = "concept:name";

/// The value of an attribute of a tag.
fn attribute(tag: &BytesStart, name: &str) -> Result<Option<String>, String> {
    let Some(found) = tag.try_get_attribute(name).map_err(|error| error.to_string())? else {
        return Ok(None);
    };
    quick_xml::escape::unescape(&found.value)
        .map(|text| Some(text.into()))
        .map_err(|error| error.to_string())
}

/// What has been read of a log.
#[derive(Default)]
struct XesLog {
    log: EventLog,
    /// The tags that are open.
    depth: usize,
    trace: Option<usize>,
    /// The activity and the order of the event that is open.
    event: Option<[Option<String>; 2]>,
    events: u64,
}

impl XesLog {
    fn open(&mut self, tag: &BytesStart, keys: [Option<&str>; 2]) -> Result<(), String> {
        self.depth += 1;
        match (self.depth, tag.local_name().as_ref(), self.trace, &mut self.event) {
            (2, "trace", ..) => self.trace = Some(self.log.new_trace()),
            (2, "event", ..) => return Err("an event belongs to no trace".into()),
            (3, "event", Some(_), _) => self.event = Some(Default::default()),
            (3, _, Some(trace), _) if attribute(tag, "key")?.as_deref() == Some(NAME) => {
                self.log.name(trace, attribute(tag, "value")?.unwrap_or_default().as_bytes());
            }
            (4, _, _, Some(values)) => {
                let key = attribute(tag, "key")?;
                for (value, _) in values
                    .iter_mut()
                    .zip(keys)
                    .filter(|(_, wanted)| wanted.is_some() && *wanted == key.as_deref())
                {
                    *value = attribute(tag, "value")?.filter(|value| !value.trim().is_empty());
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, keys: [Option<&str>; 2], line: u64) -> Result<(), String> {
        if let Some((values, trace)) = self.event.take_if(|_| self.depth == 3).zip(self.trace) {
            if let Some((_, Some(key))) =
                values.iter().zip(keys).find(|(value, key)| value.is_none() && key.is_some())
            {
                return Err(format!("an event has no {key:?}; see --activity and --order"));
            }
            let [activity, order] =
                values.each_ref().map(|value| value.as_deref().map(str::as_bytes));
            self.log.add(trace, activity.unwrap_or_default(), order, line)?;
        }
        self.events += u64::from(self.depth <= 3);
        self.trace.take_if(|_| self.depth == 2);
        self.depth = self.depth.saturating_sub(1);
        Ok(())
    }
}

/// Reads a whole log.
pub(super) fn read(
    lines: &mut Lines,
    wanted: &TableColumns,
) -> Result<Vec<AlignedRow>, InputError> {
    let keys = [Some(wanted.activity.as_deref().unwrap_or(NAME)), wanted.order.as_deref()];
    let (name, mut buffer, mut read) = (lines.name.clone(), Vec::new(), XesLog::default());
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(LineStream::new(lines)));
    reader.config_mut().expand_empty_elements = true;
    loop {
        buffer.clear();
        let event = reader.read_event_into(&mut buffer);
        let LineStream { lines, failure, .. } = reader.get_mut().get_mut();
        let done = match event {
            Ok(Event::Start(tag)) => read.open(&tag, keys),
            Ok(Event::End(_)) => read.close(keys, lines.number()),
            Ok(Event::Eof) if read.depth > 0 => Err("it is cut off".into()),
            Ok(Event::Eof) => break,
            Ok(_) => Ok(()),
            Err(error) => Err(error.to_string()),
        };
        done.map_err(|cause| {
            failure.take().unwrap_or_else(|| lines.error(format!("broken XES: {cause}")))
        })?;
        // Nearly all of the text is markup, and is not kept.
        lines.forget();
        lines.afford(1, ROW_BYTES * read.events)?;
    }
    read.log
        .into_rows(wanted.date_order)
        .map_err(|(line, cause)| InputError::new(&name, Place::Line(line), cause))
}
