//! What a worker keeps for as long as it is one [`crate::cluster::Member`]: its part of the input,
//! and its share of the levels.

use parking_lot::{Mutex, RwLock};

use super::levels::calls::LevelRequest;
use super::levels::frontier::{FrontierHost, FrontierRequest};
use super::levels::host::{AnyLevelHost, new_host};
use super::rank::Rank;
use crate::base::codec::{decode, malformed};
use crate::corpus::ShardStore;
use crate::method::resources::Resources;
use crate::protocol::team::{Post, Reply, Topic};
use crate::{Error, Halt};

#[derive(Default)]
enum SearchState {
    #[default]
    None,
    Levels(Box<dyn AnyLevelHost>),
    Frontier(Box<FrontierHost>),
}

/// A worker's end of a [`crate::cluster::Team`]. A request or message that comes too late gives
/// [`Error::Stopped`] and changes nothing.
///
/// No method but [`Self::resources`] may be called from a thread of the `rayon` pool that does the work.
pub struct Session {
    id: u64,
    resources: Mutex<Resources>,
    /// With the latest attempt. It is held for a whole request, so that one which was given up ends
    /// before the next begins.
    turn: Mutex<(ShardStore, u64)>,
    search: RwLock<SearchState>,
}

impl Session {
    /// The session of the member with this id.
    pub fn new(id: u64, resources: Resources) -> Self {
        let turn = Mutex::new((ShardStore::new(resources.backend, resources.memory), 0));
        Self { id, resources: Mutex::new(resources), turn, search: RwLock::default() }
    }

    /// What its part of the input leaves for searches.
    pub fn resources(&self) -> Resources {
        self.resources.lock().clone()
    }

    /// Frees its share of the levels.
    pub fn end_search(&self) {
        let _turn = self.turn.lock();
        *self.search.write() = SearchState::None;
    }

    /// Does what the engine asks.
    pub fn handle(&self, request: &[u8], post: &dyn Post, halt: &Halt) -> Result<Reply, Error> {
        let (store, latest) = &mut *self.turn.lock();
        halt.check()?;
        // From a thread of the pool, a small parallel step costs no hand-over.
        let reply = rayon::scope(|_| self.dispatch(request, (store, latest), post, halt))?;
        self.resources.lock().memory = store.spare();
        Ok(Reply { sequences: store.count() as u64, spare: store.spare(), ..reply })
    }

    fn dispatch(
        &self,
        request: &[u8],
        (store, latest): (&mut ShardStore, &mut u64),
        post: &dyn Post,
        halt: &Halt,
    ) -> Result<Reply, Error> {
        let (topic, body) = request.split_at_checked(1).ok_or_else(malformed)?;
        let mut begin = |attempt: u64, members| {
            let rank = if attempt > *latest {
                Rank::new(attempt, members, self.id)?
            } else {
                return Err(Error::Stopped);
            };
            *latest = attempt;
            Ok(rank)
        };
        Ok(match decode(topic)? {
            Topic::Input => store.handle(decode(body)?, halt)?,
            Topic::Levels => match decode(body)? {
                (attempt, LevelRequest::Join(join)) => {
                    let (rank, search) =
                        (begin(attempt, join.members.clone())?, &mut *self.search.write());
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
                    let (rank, search) = (begin(attempt, members)?, &mut *self.search.write());
                    *search = SearchState::None;
                    *search = SearchState::Frontier(Box::new(FrontierHost::new(
                        rank,
                        &core,
                        self.resources(),
                    )?));
                    Reply::of(&())
                }
                (attempt, FrontierRequest::Run(command)) => {
                    self.on_frontier(attempt, |host| host.run(&command, post, halt))?
                }
            },
        })
    }

    /// Takes a message from another member.
    pub fn receive(&self, message: &[u8]) -> Result<(), Error> {
        let (topic, body) = message.split_at_checked(1).ok_or_else(malformed)?;
        match decode(topic)? {
            Topic::Input => Err(malformed()),
            Topic::Levels => decode(body).and_then(|(attempt, message)| {
                self.on_levels(attempt, |host| host.receive(message))
            }),
            Topic::Frontier => decode(body).and_then(|(attempt, message)| {
                self.on_frontier(attempt, |host| host.receive(message))
            }),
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
