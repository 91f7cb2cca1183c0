//! The engine's [`Team`]: requests to the workers' sessions, and the links between those.

use std::collections::{HashMap, HashSet, VecDeque};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use futures_util::stream::{FuturesUnordered, StreamExt};
use mlcs_common::cluster::{Member, Queue, Team};
use mlcs_common::{Error, Halt};
use mlcs_proto::{parts, wire};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tonic::Response;

use super::calls::{call, request, until_halted, wait_for, whole_reply};
use super::leases::Leases;
use super::worker::Worker;

pub(super) struct Sessions {
    runtime: Handle,
    leases: Arc<Leases>,
    wait: Duration,
    links: Mutex<HashMap<SocketAddr, Links>>,
}

/// What is known of one worker's links to the others.
#[derive(Default)]
struct Links {
    /// How often it was an end of a broken one.
    broken: u32,
    isolated_until: Option<Instant>,
}

/// A link that a message could not pass.
struct Cut<'a> {
    sender: &'a Worker,
    receiver: &'a Worker,
    cause: &'a str,
}

impl Sessions {
    pub fn new(runtime: Handle, leases: Arc<Leases>, wait: Duration) -> Self {
        Self { runtime, leases, wait, links: Mutex::default() }
    }

    fn describe(&self, workers: &[Arc<Worker>]) -> Vec<Member> {
        let (links, now) = (self.links.lock(), Some(Instant::now()));
        let member = |worker: &Arc<Worker>| Member {
            id: worker.member,
            threads: worker.threads,
            memory: worker.budget,
            spare: worker.spare.load(Relaxed),
            is_isolated: links.get(&worker.address).is_some_and(|links| links.isolated_until > now),
        };
        workers.iter().map(member).collect()
    }

    fn live(&self) -> HashMap<u64, Arc<Worker>> {
        self.leases.workers().into_iter().map(|worker| (worker.member, worker)).collect()
    }

    fn find(&self, members: impl Iterator<Item = u64>) -> Result<Vec<Arc<Worker>>, Error> {
        let live = self.live();
        members.map(|member| live.get(&member).cloned().ok_or(Error::ShardsLost)).collect()
    }

    /// Waits until these workers have passed on the messages that they have for others.
    fn flush(&self, forwarders: HashSet<u64>, halt: &Halt) -> Result<(), Error> {
        let workers = self.find(forwarders.into_iter())?;
        let calls = workers.iter().map(async |worker| {
            let member = wire::Member { id: worker.member };
            call(worker, worker.client.clone().flush(member)).await.map(Response::into_inner)
        });
        let answers = self.runtime.block_on(until_halted(halt, try_join_all(calls)))?;
        self.check_links(&workers, &answers)
    }

    /// Fails if one of these workers could not send a message.
    fn check_links(&self, workers: &[Arc<Worker>], answers: &[wire::Answer]) -> Result<(), Error> {
        if answers.iter().all(|answer| answer.unreachable.is_none()) {
            return Ok(());
        }
        let (live, mut cuts) = (self.live(), Vec::new());
        for (sender, wire::Answer { unreachable, cause, .. }) in workers.iter().zip(answers) {
            if let Some(member) = unreachable {
                cuts.push(Cut {
                    sender,
                    receiver: live.get(member).ok_or(Error::ShardsLost)?,
                    cause,
                });
            }
        }
        self.blame(&cuts);
        Err(Error::ShardsLost)
    }

    /// The worker that is an end of the most broken links sits out, twice as long each time.
    fn blame(&self, cuts: &[Cut]) {
        let ends = || cuts.iter().flat_map(|cut| [(cut.sender, cut), (cut.receiver, cut)]);
        if ends().any(|(end, _)| end.gone.is_cancelled()) {
            return;
        }
        let mut links = self.links.lock();
        ends().for_each(|(end, _)| links.entry(end.address).or_default().broken += 1);
        if let Some((culprit, Cut { sender, receiver, cause })) =
            ends().max_by_key(|(end, _)| links[&end.address].broken)
        {
            let time = self.leases.timeout * (1 << culprit.load.lock().losses.min(10));
            links.entry(culprit.address).or_default().isolated_until = Some(Instant::now() + time);
            culprit.give_up(&format!(
                "{} could not push points to {}: {cause}",
                sender.address, receiver.address
            ));
        }
    }
}

async fn ask(worker: &Worker, bytes: Arc<[u8]>) -> Result<wire::Answer, Error> {
    parts::decode(&whole_reply(worker, worker.client.clone().ask(request(worker, bytes))).await?)
}

fn record(worker: &Worker, answer: &wire::Answer) {
    worker.spare.store(answer.spare, Relaxed);
    let mut load = worker.load.lock();
    load.points = load.points.saturating_add(answer.points).saturating_add(answer.visited);
    load.pieces = load.pieces.saturating_add(answer.work_units);
    load.sent_bytes = load.sent_bytes.saturating_add(answer.bytes_sent);
    load.peak_frontier = load.peak_frontier.max(answer.points);
    load.spilled_bytes = load.spilled_bytes.max(answer.bytes_spilled);
    load.sequences = load.sequences.max(answer.sequences);
}

impl Team for Sessions {
    fn members(&self) -> Vec<Member> {
        self.describe(&self.leases.workers())
    }

    fn awaits_checkpoint(&self) -> bool {
        self.leases.workers().iter().any(|worker| worker.awaits_checkpoint())
    }

    fn note_checkpoint(&self) {
        for worker in
            self.leases.workers().iter().filter(|worker| worker.leaving_since.get().is_some())
        {
            worker.give_up("it was told to stop, and the job has saved");
        }
    }

    fn wait_for(
        &self,
        enough: &dyn Fn(&[Member]) -> bool,
        halt: &Halt,
    ) -> Result<Vec<Member>, Error> {
        let waiting = wait_for(&self.leases, self.wait, |workers| enough(&self.describe(workers)));
        Ok(self.describe(&self.runtime.block_on(until_halted(halt, waiting))?))
    }

    fn introduce(&self, members: &[u64], halt: &Halt) -> Result<(), Error> {
        let workers = self.find(members.iter().copied())?;
        let peer = |worker: &Arc<Worker>| wire::Peer {
            address: worker.address.to_string(),
            name: worker.name.clone(),
            member: worker.member,
        };
        let peers: Arc<[u8]> =
            parts::encode(&wire::Peers { peers: workers.iter().map(peer).collect() }).into();
        let calls = workers.iter().map(async |worker| {
            call(worker, worker.client.clone().introduce(request(worker, Arc::clone(&peers)))).await
        });
        self.runtime.block_on(until_halted(halt, try_join_all(calls))).map(drop)
    }

    fn ask(&self, requests: &[(u64, Arc<[u8]>)], halt: &Halt) -> Result<Vec<Vec<u8>>, Error> {
        let workers = self.find(requests.iter().map(|request| request.0))?;
        let calls =
            workers.iter().zip(requests).map(|(worker, (_, bytes))| ask(worker, Arc::clone(bytes)));
        let answers = self.runtime.block_on(until_halted(halt, try_join_all(calls)))?;
        self.check_links(&workers, &answers)?;
        workers.iter().zip(&answers).for_each(|(worker, answer)| record(worker, answer));
        let forwarders =
            HashSet::from_iter(answers.iter().flat_map(|one| &one.forwarders).copied());
        if !forwarders.is_empty() {
            self.flush(forwarders, halt)?;
        }
        Ok(answers.into_iter().map(|answer| answer.reply).collect())
    }

    /// A slot is filled again as soon as its reply comes, so a slow worker simply takes fewer requests.
    fn drain(&self, slots: &[u64], queue: &mut dyn Queue, halt: &Halt) -> Result<(), Error> {
        let live = self.live();
        let mut idle: VecDeque<_> = slots.iter().filter_map(|member| live.get(member)).collect();
        let work = async {
            let mut running = FuturesUnordered::new();
            loop {
                while let Some(&worker) = idle.front() {
                    if !worker.gone.is_cancelled() {
                        let Some((number, bytes)) = queue.take(worker.member) else { break };
                        running.push(async move { (worker, number, ask(worker, bytes).await) });
                    }
                    idle.pop_front();
                }
                let Some((worker, number, answer)) = running.next().await else { return Ok(()) };
                let answer = answer.inspect(|answer| record(worker, answer));
                queue.settle(number, answer.map(|answer| answer.reply))?;
                idle.push_back(worker);
            }
        };
        self.runtime.block_on(until_halted(halt, work))
    }
}
