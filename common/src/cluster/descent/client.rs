//! The coordinator's end of a descent on workers.

use std::sync::Arc;
use std::time::Duration;

use hashbrown::{HashMap, HashSet};

use crate::base::codec;
use crate::method::descent::DescentTask;
use crate::method::descent::round::{Round, Turn};
use crate::protocol::attempt;
use crate::protocol::queue::Queue;
use crate::protocol::request::{self, Topic};
use crate::protocol::team::{Member, Team};
use crate::tables::Core;
use crate::{Error, Halt};

/// The longest task: enough to hide a round trip, and short enough that a lost one costs little.
const SLICE: Duration = Duration::from_millis(200);
/// How often in a row all workers may be lost before any has its table. More is no accident.
const MAX_LOADS: usize = 20;

/// An attempt at a descent. After an error it must be dropped.
pub(crate) struct DescentClient {
    attempt: u64,
    /// The request that gives a worker the core, and the workers that have answered it.
    load: Arc<[u8]>,
    loaded: HashSet<u64>,
}

impl DescentClient {
    pub fn new(core: &Core) -> Self {
        let attempt = attempt::next_number();
        let load = codec::encode(&(Topic::DescentCore, attempt, core)).into();
        Self { attempt, load, loaded: HashSet::new() }
    }

    /// Runs the round's tasks until it is over, or no worker is left. The task of a lost worker goes
    /// back to the round.
    pub fn run(&mut self, team: &dyn Team, round: &Round, halt: &Halt) -> Result<(), Error> {
        let slots = request::thread_slots(&self.load(team, halt)?);
        let (attempt, threads) = (self.attempt, slots.len());
        let mut tasks = TaskQueue { round, attempt, threads, taken: 0, running: HashMap::new() };
        // The round ends by itself on cancellation, and its last short tasks are worth waiting for.
        let result = team.drain(&slots, &mut tasks, &Halt::default());
        tasks.running.into_values().for_each(|task| round.abandon(task));
        result
    }

    /// Gives the core to the workers that lack it, and returns all that have it.
    fn load(&mut self, team: &dyn Team, halt: &Halt) -> Result<Vec<Member>, Error> {
        for _ in 0..MAX_LOADS {
            let mut members = team.wait_for(&|members| !members.is_empty(), halt)?;
            let ids = members.iter().map(|member| member.id);
            let new = Vec::from_iter(ids.filter(|id| !self.loaded.contains(id)));
            if !new.is_empty() {
                let replies =
                    request::ask_survivors(team, &new, &|_| Arc::clone(&self.load), halt)?;
                halt.check()?;
                let answered = new.into_iter().zip(replies).filter(|(_, reply)| reply.is_some());
                self.loaded.extend(answered.map(|(id, _)| id));
            }
            members.retain(|member| self.loaded.contains(&member.id));
            if !members.is_empty() {
                return Ok(members);
            }
        }
        Err(Error::Cluster(format!(
            "every worker was lost while it built its tables, {MAX_LOADS} times over"
        )))
    }
}

struct TaskQueue<'a> {
    round: &'a Round,
    attempt: u64,
    threads: usize,
    taken: usize,
    running: HashMap<usize, DescentTask>,
}

impl Queue for TaskQueue<'_> {
    fn take(&mut self, _: u64) -> Option<(usize, Arc<[u8]>)> {
        let Turn::Run(task) = self.round.take(self.threads, SLICE) else { return None };
        let request = codec::encode(&(Topic::DescentTask, self.attempt, &task));
        self.taken += 1;
        self.running.insert(self.taken, task);
        Some((self.taken, request.into()))
    }

    fn settle(&mut self, number: usize, reply: Result<Vec<u8>, Error>) -> Result<(), Error> {
        let task = self.running.remove(&number).ok_or_else(codec::malformed)?;
        let finished = reply.and_then(|reply| self.round.finish(codec::decode(&reply)?));
        match finished.inspect_err(|_| self.round.abandon(task)) {
            Err(Error::ShardsLost) => Ok(()),
            result => result,
        }
    }
}
