//! Has the genomes after the start of an input read and placed, a batch at a time, here or on workers.
//!
//! A batch holds all that it needs, so that of a lost worker simply goes to another. One that a worker cannot
//! take is done here, which also gives the error if it has one.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::collection::Collection;
use super::compared::Reference;
use super::group;
use super::letters::Coding;
use super::placing::{PlacedBatch, Placing, check_memory};
use crate::base::bytes::Bytes;
use crate::base::codec::{self, Raw};
use crate::base::{memory, parallel};
use crate::input::{Batch, BatchReader, InputError, MAX_SEQUENCES};
use crate::protocol::queue::Queue;
use crate::protocol::request::{self, Topic};
use crate::protocol::team::{Member, Team};
use crate::{Error, Halt};

/// A batch has at least so many genomes, since a worker indexes the reference for each.
const LEAST_GENOMES: usize = 8;
/// Each thread of a worker has one batch waiting while it places another.
const BATCHES_PER_THREAD: usize = 2;
/// The batches that are on their way take at most one part in this many of the budget.
const SENT_PART: u64 = 8;
/// A batch that has been lost with so many workers is placed here.
const MAX_LOSSES: usize = 3;
/// While there are no workers, they are looked for this often.
const LOOK_FOR_WORKERS: Duration = Duration::from_millis(250);

/// Workers that may place genomes.
#[derive(Clone, Copy)]
pub struct GenomeWorkers<'a> {
    /// Their sessions.
    pub team: &'a dyn Team,
    /// They get the genomes whenever they have so many threads together.
    pub least_threads: usize,
    /// A folder for the prepared sequences, which go there if the differences take more than so many bytes.
    pub spool: Option<(&'a Path, u64)>,
}

#[derive(Serialize, Deserialize)]
struct PlacingRequest {
    reference: Raw,
    by_file: bool,
    batch: Batch,
}

fn place(
    batch: Batch,
    (placing, by_file): (&Placing, bool),
    memory: u64,
) -> Result<PlacedBatch, InputError> {
    let (records, notes) = batch.read(memory)?;
    let mut placed = PlacedBatch::default();
    if let Some(records) = &records {
        let (coding, all) = (Coding::of_dna(records), group::assemblies(records, by_file));
        check_memory(records, &all, memory)?;
        group::refuse_versions(&all, records, &coding)?;
        placed = placing.place_all((records, &coding), &all, None);
    }
    Ok(PlacedBatch { normalised: notes.normalised, warnings: notes.warnings, ..placed })
}

/// A worker's end. The reply is `None` if the batch has an error, or does not fit in `memory`.
pub(crate) fn place_for_coordinator(request: &[u8], memory: u64) -> Result<Vec<u8>, Error> {
    let PlacingRequest { reference, by_file, batch } = codec::decode(request)?;
    let reference = Reference::of_dna(reference.0).ok_or_else(codec::malformed)?;
    codec::require(batch.is_valid())?;
    let fits = Placing::bytes(reference.codes.len()) <= memory;
    let alphabet = Coding::dna_alphabet();
    let run = || place(batch, (&Placing::new(&reference, &alphabet), by_file), memory).ok();
    Ok(codec::encode(&fits.then(run).flatten()))
}

/// The batches that are still to be read, and what has come of the others.
pub(super) struct BatchStream<'a> {
    placing: &'a Placing<'a>,
    by_file: bool,
    batch_bytes: usize,
    budget: u64,
    /// With the number of its next batch, until it has ended or anything has failed.
    reader: Mutex<(BatchReader<'a>, Option<usize>)>,
    collection: Mutex<Collection>,
    /// The first in the input, with the number of its batch.
    failure: Mutex<Option<(usize, InputError)>>,
}

impl<'a> BatchStream<'a> {
    pub fn new(
        (reader, batch_bytes): (BatchReader<'a>, usize),
        (placing, by_file): (&'a Placing<'a>, bool),
        collection: Collection,
        budget: u64,
    ) -> Self {
        Self {
            placing,
            by_file,
            batch_bytes: batch_bytes.max(LEAST_GENOMES * placing.reference.codes.len()),
            budget,
            reader: Mutex::new((reader, Some(collection.batches()))),
            collection: Mutex::new(collection),
            failure: Mutex::default(),
        }
    }

    /// Places all that is left.
    pub fn run(self, workers: Option<GenomeWorkers>) -> Result<Collection, InputError> {
        let mut queue =
            PlacingQueue { stream: &self, team: None, lost: VecDeque::new(), sent: HashMap::new() };
        while !self.has_ended() || !queue.lost.is_empty() {
            let members = workers.map(|workers| workers.team.members()).unwrap_or_default();
            let threads = members.iter().map(|member| member.threads).sum::<usize>();
            if let Some(GenomeWorkers { team, .. }) =
                workers.filter(|workers| threads >= workers.least_threads.max(1))
            {
                let slots = request::thread_slots(&members).repeat(BATCHES_PER_THREAD);
                queue.team = Some((team, members.iter().map(|member| member.id).collect()));
                // Whatever has gone wrong with the workers, the batches can still be placed here.
                let has_failed = team.drain(&slots, &mut queue, &Halt::default()).is_err();
                queue.lost.extend(queue.sent.drain());
                if !has_failed {
                    continue;
                }
            }
            parallel::each(queue.lost.drain(..))
                .for_each(|(number, sent)| self.redo(number, &sent));
            self.run_here(workers.map(|_| Instant::now() + LOOK_FOR_WORKERS));
        }
        let (mut collection, (reader, _)) =
            (self.collection.into_inner(), self.reader.into_inner());
        collection.notes.append(reader.notes.normalised, reader.notes.warnings);
        self.failure.into_inner().map_or(Ok(collection), |(_, error)| Err(error))
    }

    fn has_ended(&self) -> bool {
        self.failure.lock().is_some() || self.reader.lock().1.is_none()
    }

    fn fail(&self, number: usize, error: InputError) {
        let mut failure = self.failure.lock();
        if failure.as_ref().is_none_or(|first| number < first.0) {
            *failure = Some((number, error));
        }
    }

    fn next(&self) -> Option<(usize, Batch)> {
        let (reader, next) = &mut *self.reader.lock();
        let number = next.take().filter(|_| self.failure.lock().is_none())?;
        let batch =
            reader.next(self.batch_bytes).map_err(|error| self.fail(number, error)).ok()??;
        *next = Some(number + 1);
        Some((number, batch))
    }

    fn take(&self, number: usize, source: usize, placed: PlacedBatch) {
        let mut collection = self.collection.lock();
        collection.add(number, source, placed);
        let (count, bytes) = (collection.count(), collection.bytes());
        let cause = if count > MAX_SEQUENCES {
            format!("more than {MAX_SEQUENCES} genomes")
        } else if bytes > self.budget + memory::SLACK {
            format!(
                "the first {count} genomes take about {}, which is more than the memory budget; raise --memory",
                Bytes(bytes)
            )
        } else {
            return;
        };
        self.fail(number, InputError::whole(collection.file(source), cause));
    }

    fn place_here(&self, number: usize, batch: Batch) {
        let source = batch.source;
        match place(batch, (self.placing, self.by_file), self.budget) {
            Ok(placed) => self.take(number, source, placed),
            Err(error) => self.fail(number, error),
        }
    }

    fn redo(&self, number: usize, sent: &SentBatch) {
        let (_, request): (Topic, PlacingRequest) =
            codec::decode(&sent.request).expect("it was encoded here");
        self.place_here(number, request.batch);
    }

    fn run_here(&self, until: Option<Instant>) {
        // Each thread holds a batch as bytes, as text and packed.
        let fitting = self.budget / SENT_PART / (3 * self.batch_bytes as u64);
        let threads = rayon::current_num_threads().min(fitting as usize).max(1);
        parallel::each(0..threads).at_most(1).for_each(|_| {
            while until.is_none_or(|until| Instant::now() < until)
                && let Some((number, batch)) = self.next()
            {
                self.place_here(number, batch);
            }
        });
    }
}

struct SentBatch {
    request: Arc<[u8]>,
    source: usize,
    losses: usize,
}

struct PlacingQueue<'a, 's> {
    stream: &'a BatchStream<'s>,
    /// With the workers that have slots.
    team: Option<(&'a dyn Team, HashSet<u64>)>,
    lost: VecDeque<(usize, SentBatch)>,
    sent: HashMap<usize, SentBatch>,
}

impl PlacingQueue<'_, '_> {
    fn read(&self) -> Option<(usize, SentBatch)> {
        let BatchStream { placing, by_file, budget, .. } = *self.stream;
        let bytes = self.sent.values().map(|sent| sent.request.len() as u64).sum::<u64>();
        let (team, known) = self.team.as_ref()?;
        let is_new = |member: &Member| !known.contains(&member.id);
        // A worker that has joined gets its slots once the batches so far have come back.
        if bytes > budget / SENT_PART || team.members().iter().any(is_new) {
            return None;
        }
        let (number, batch) = self.stream.next()?;
        let (reference, source) = (Raw(placing.reference.codes.clone()), batch.source);
        let request =
            codec::encode(&(Topic::Genomes, PlacingRequest { reference, by_file, batch }));
        Some((number, SentBatch { request: request.into(), source, losses: 0 }))
    }
}

impl Queue for PlacingQueue<'_, '_> {
    fn take(&mut self, _: u64) -> Option<(usize, Arc<[u8]>)> {
        let (number, sent) = self.lost.pop_front().or_else(|| self.read())?;
        let request = Arc::clone(&sent.request);
        self.sent.insert(number, sent);
        Some((number, request))
    }

    fn settle(&mut self, number: usize, reply: Result<Vec<u8>, Error>) -> Result<(), Error> {
        let Some(mut sent) = self.sent.remove(&number) else { return Ok(()) };
        let files = self.stream.collection.lock().file_count() - sent.source;
        match reply.and_then(|bytes| codec::decode::<Option<PlacedBatch>>(&bytes)) {
            Ok(Some(placed)) if placed.fits(self.stream.placing.reference, files) => {
                self.stream.take(number, sent.source, placed)
            }
            Err(Error::ShardsLost) if sent.losses + 1 < MAX_LOSSES => {
                sent.losses += 1;
                self.lost.push_back((number, sent));
            }
            _ => self.stream.redo(number, &sent),
        }
        Ok(())
    }
}
