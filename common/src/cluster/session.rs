//! What a worker keeps for as long as it is one [`crate::cluster::Member`]: its part of the input,
//! and one attempt at a search. Every request to a worker comes here.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::{Mutex, RwLock};

use super::descent::host::DescentHost;
use super::levels::calls::LevelRequest;
use super::levels::frontier::{FrontierHost, FrontierRequest};
use super::levels::host::{AnyLevelHost, new_host};
use super::rank::Rank;
use super::{beam, work_unit};
use crate::base::codec::{decode, malformed};
use crate::base::parallel;
use crate::corpus::ShardStore;
use crate::genomes::place_for_coordinator;
use crate::method::descent::DescentTask;
use crate::method::resources::Resources;
use crate::method::stretches::StretchSolver;
use crate::protocol::request::Topic;
use crate::protocol::team::{Post, Reply};
use crate::{Error, Halt};

/// The longest that a task of a descent holds a thread, whatever it asks for: it cannot be cancelled.
const MAX_TASK_TIME: Duration = Duration::from_secs(5);

/// What the worker holds for the latest attempt.
#[derive(Default)]
enum SearchState {
    #[default]
    None,
    Descent(u64, Arc<DescentHost>),
    Levels(Box<dyn AnyLevelHost>),
    Frontier(Box<FrontierHost>),
}

/// What only one request at a time may use.
struct Exclusive {
    input: ShardStore,
    latest_attempt: u64,
}

impl Exclusive {
    fn begin(&mut self, attempt: u64) -> Result<(), Error> {
        if attempt <= self.latest_attempt {
            return Err(Error::Stopped);
        }
        self.latest_attempt = attempt;
        Ok(())
    }
}

/// A worker's end of a [`crate::cluster::Team`]. A request or message that comes too late gives
/// [`Error::Stopped`] and changes nothing.
///
/// No method but [`Self::resources`] may be called from a thread of the `rayon` pool that does the work.
pub struct Session {
    id: u64,
    solver: StretchSolver,
    resources: Mutex<Resources>,
    /// The sequences of the input that it holds.
    sequences: AtomicU64,
    /// It is held for a whole request, so that one which was given up ends before the next begins.
    exclusive: Mutex<Exclusive>,
    search: RwLock<SearchState>,
}

impl Session {
    pub(crate) fn with_solver(id: u64, resources: Resources, solver: StretchSolver) -> Self {
        let input = ShardStore::new(resources.backend, resources.memory);
        Self {
            id,
            solver,
            resources: Mutex::new(resources),
            sequences: AtomicU64::new(0),
            exclusive: Mutex::new(Exclusive { input, latest_attempt: 0 }),
            search: RwLock::default(),
        }
    }

    /// What its part of the input leaves for searches.
    pub fn resources(&self) -> Resources {
        self.resources.lock().clone()
    }

    /// Frees what it holds for a search.
    pub fn end_search(&self) {
        let _exclusive = self.exclusive.lock();
        *self.search.write() = SearchState::None;
    }

    /// How many large requests like the one that starts with these bytes may share the worker's
    /// memory at once.
    pub fn concurrent_requests(start: &[u8]) -> usize {
        match Topic::of(start) {
            Ok((Topic::WorkUnit | Topic::Genomes, _)) => rayon::current_num_threads(),
            _ => 1,
        }
    }

    /// Does what the engine asks. Work units, batches of genomes and the tasks of a descent take one thread each, and run
    /// side by side. Other requests take all threads, one after another.
    pub fn handle(&self, request: &[u8], post: &dyn Post, halt: &Halt) -> Result<Reply, Error> {
        let reply = match Topic::of(request)? {
            (Topic::DescentTask, body) => self.run_task(decode(body)?)?,
            (topic @ (Topic::WorkUnit | Topic::Genomes), body) => {
                let mut resources = self.resources();
                resources.memory = (resources.memory / Self::concurrent_requests(request) as u64)
                    .saturating_sub(request.len() as u64);
                let bytes = parallel::in_pool(|| match topic {
                    Topic::Genomes => place_for_coordinator(body, resources.memory),
                    _ => work_unit::run(request, Some(self.solver), &resources, halt),
                })?;
                Reply { bytes, work_units: 1, ..Reply::default() }
            }
            request => {
                let exclusive = &mut *self.exclusive.lock();
                halt.check()?;

                let reply = parallel::in_pool(|| self.run_alone(request, exclusive, post, halt))?;
                self.resources.lock().memory = exclusive.input.spare();
                self.sequences.store(exclusive.input.count() as u64, Relaxed);
                reply
            }
        };
        let spare = self.resources.lock().memory;
        Ok(Reply { sequences: self.sequences.load(Relaxed), spare, ..reply })
    }

    fn run_task(&self, (attempt, mut task): (u64, DescentTask)) -> Result<Reply, Error> {
        let host = self.descent(attempt).ok_or(Error::Stopped)?;
        task.time = task.time.min(MAX_TASK_TIME);
        let report = parallel::in_pool(|| host.run(&task))?;
        Ok(Reply { visited: report.points.iter().sum(), ..Reply::of(&report) })
    }

    fn run_alone(
        &self,
        (topic, body): (Topic, &[u8]),
        exclusive: &mut Exclusive,
        post: &dyn Post,
        halt: &Halt,
    ) -> Result<Reply, Error> {
        // The old search is freed before the new one takes its memory.
        let replace_search = |exclusive: &mut Exclusive, attempt| {
            exclusive.begin(attempt).map(|()| *self.search.write() = SearchState::None)
        };
        Ok(match topic {
            Topic::Input => exclusive.input.handle(decode(body)?, halt)?,
            Topic::DescentCore => {
                let (attempt, core) = decode(body)?;
                // The core comes again if the reply to it was lost.
                if self.descent(attempt).is_none() {
                    replace_search(exclusive, attempt)?;
                    let host = Arc::new(DescentHost::new(&core, &self.resources())?);
                    *self.search.write() = SearchState::Descent(attempt, host);
                }
                Reply::of(&())
            }
            Topic::Beam => {
                let (attempt, core, task) = decode(body)?;
                replace_search(exclusive, attempt)?;
                let report = beam::run(&core, &task, &self.resources(), halt)?;
                Reply { visited: report.points, ..Reply::of(&report) }
            }
            Topic::Levels => match decode(body)? {
                (attempt, LevelRequest::Join(join)) => {
                    let rank = Rank::new(attempt, join.members.clone(), self.id)?;
                    exclusive.begin(attempt)?;
                    // The finished levels stay from one attempt at a search to the next.
                    let search = &mut *self.search.write();
                    if !matches!(search, SearchState::Levels(host) if host.numbers().0 == join.search)
                    {
                        *search = SearchState::Levels(new_host(&join, self.resources()));
                    }
                    let SearchState::Levels(host) = search else { return Err(Error::Stopped) };
                    host.join(rank, join, halt)?
                }
                (attempt, request) => {
                    self.on_levels(attempt, |host| host.handle(request, post, halt))?
                }
            },
            Topic::Frontier => match decode::<(u64, FrontierRequest)>(body)? {
                (attempt, FrontierRequest::Load { core, members }) => {
                    let rank = Rank::new(attempt, members, self.id)?;
                    replace_search(exclusive, attempt)?;
                    let host = Box::new(FrontierHost::new(rank, &core, self.resources())?);
                    *self.search.write() = SearchState::Frontier(host);
                    Reply::of(&())
                }
                (attempt, FrontierRequest::Run { command, owners }) => {
                    self.on_frontier(attempt, |host| host.run((&command, owners), post, halt))?
                }
            },
            Topic::DescentTask | Topic::WorkUnit | Topic::Genomes => return Err(malformed()),
        })
    }

    /// Takes a message from another worker.
    pub fn receive(&self, message: &[u8]) -> Result<(), Error> {
        match Topic::of(message)? {
            (Topic::Levels, body) => decode(body).and_then(|(attempt, message)| {
                self.on_levels(attempt, |host| host.receive(message))
            }),
            (Topic::Frontier, body) => decode(body).and_then(|(attempt, message)| {
                self.on_frontier(attempt, |host| host.receive(message))
            }),
            _ => Err(malformed()),
        }
    }

    fn descent(&self, attempt: u64) -> Option<Arc<DescentHost>> {
        match &*self.search.read() {
            SearchState::Descent(held, host) if *held == attempt => Some(Arc::clone(host)),
            _ => None,
        }
    }

    fn on_levels<T>(
        &self,
        attempt: u64,
        work: impl FnOnce(&dyn AnyLevelHost) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match &*self.search.read() {
            SearchState::Levels(host) if host.numbers().1 == Some(attempt) => work(host.as_ref()),
            _ => Err(Error::Stopped),
        }
    }

    fn on_frontier<T>(
        &self,
        attempt: u64,
        work: impl FnOnce(&FrontierHost) -> Result<T, Error>,
    ) -> Result<T, Error> {
        match &*self.search.read() {
            SearchState::Frontier(host) if host.rank.attempt == attempt => work(host),
            _ => Err(Error::Stopped),
        }
    }
}
