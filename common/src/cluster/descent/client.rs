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
/// In how many rounds one prefix may be lost with a worker. Within one round it counts once, since it
/// may pass through many workers that were cut off together.
const MAX_LOSSES: usize = 10;

/// An attempt at a descent. After an error it must be dropped.
pub(crate) struct DescentClient {
    attempt: u64,
    /// The request that gives a worker the core, and the workers that have answered it.
    load: Arc<[u8]>,
    loaded: HashSet<u64>,
    /// For each prefix that has not been searched yet, the rounds in which it was lost.
    losses: HashMap<Vec<u8>, usize>,
}

impl DescentClient {
    pub fn new(core: &Core) -> Self {
        let attempt = attempt::next_number();
        let load = codec::encode(&(Topic::DescentCore, attempt, core)).into();
        Self { attempt, load, loaded: HashSet::new(), losses: HashMap::new() }
    }

    /// Runs the round's tasks until it is over, or no worker is left. The task of a lost worker goes
    /// back to the round.
    pub fn run(&mut self, team: &dyn Team, round: &Round, halt: &Halt) -> Result<(), Error> {
        let slots = request::thread_slots(&self.load(team, halt)?);
        let (attempt, threads) = (self.attempt, slots.len());
        let (running, lost, losses) = (HashMap::new(), HashSet::new(), &mut self.losses);
        let mut tasks = TaskQueue { round, attempt, threads, taken: 0, running, lost, losses };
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
    /// The prefixes that were lost in this round.
    lost: HashSet<Vec<u8>>,
    losses: &'a mut HashMap<Vec<u8>, usize>,
}

impl TaskQueue<'_> {
    fn count_loss(&mut self, task: &DescentTask) -> Result<(), Error> {
        for prefix in task.prefixes.iter().filter(|&prefix| self.lost.insert(prefix.clone())) {
            let losses = self.losses.entry_ref(&prefix[..]).or_default();
            *losses += 1;
            if *losses >= MAX_LOSSES {
                return Err(Error::Cluster(format!(
                    "one task of the descent was lost with its worker {MAX_LOSSES} times, so it may be what \
                     ends them; see their logs, and whether they were killed for lack of memory"
                )));
            }
        }
        Ok(())
    }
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
        let result = match finished {
            Ok(()) => {
                task.prefixes.iter().for_each(|prefix| _ = self.losses.remove(prefix));
                return Ok(());
            }
            Err(Error::ShardsLost) => self.count_loss(&task),
            Err(error) => Err(error),
        };
        self.round.abandon(task);
        result
    }
}
