//! The engine's [`Cluster`], over gRPC.

mod epoch;
pub(crate) mod hosts;
mod leases;
mod pieces;

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::{join_all, try_join_all};
use mlcs_common::cluster::{
    BeamReport, BeamTask, Cluster, Core, DescentReport, Round, Sink, Traffic, Turn, Work,
};
use mlcs_common::{Error, Halt};
use mlcs_proto::transport::Credentials;
use mlcs_proto::{sockets, wire};
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::time::sleep;
use tonic::{Status, Streaming};

use crate::args::ClusterArgs;
use crate::human;
use epoch::{Epoch, POLL, call, until_halted};
pub(crate) use leases::WorkerLoad;
use leases::{Leases, Worker};

/// Long enough to hide a round trip, and short enough that a lost task costs little.
const SLICE: Duration = Duration::from_millis(200);

pub(crate) struct Workers {
    runtime: Handle,
    leases: Arc<Leases>,
    started: Instant,
    wait: Duration,
    least: usize,
    epoch: Mutex<Epoch>,
    /// Of the level that was sealed last.
    traffic: Mutex<Traffic>,
}

impl Workers {
    /// Starts calling the hosts in the background.
    pub fn start(
        runtime: Handle,
        hosts: Vec<hosts::Host>,
        credentials: Credentials,
        args: &ClusterArgs,
    ) -> Self {
        sockets::raise_limit();
        if let Err(cause) = sockets::check_limit(hosts.len()) {
            tracing::warn!("the coordinator cannot reach every host: {cause}");
        }
        let leases =
            runtime.block_on(async { Leases::start(hosts, credentials, args.worker_timeout) });
        let epoch = Mutex::new(Epoch::new(Arc::clone(&leases), args.worker_wait));
        Self {
            runtime,
            leases,
            started: Instant::now(),
            wait: args.worker_wait,
            least: args.min_workers.get(),
            epoch,
            traffic: Mutex::default(),
        }
    }

    /// Waits for all hosts, but goes on without some once the wait is over. They may join later.
    pub fn wait_for_start(&self, halt: &Halt) -> Result<(), Error> {
        let patience = Instant::now().max(self.started + self.wait - self.wait.min(POLL * 100))
            + self.wait.min(POLL * 100);
        let (workers, missing) = loop {
            let (missing, workers) = (self.leases.missing(), self.leases.workers());
            let settled = missing.iter().all(|host| host.is_final)
                && (workers.len() >= self.least || !missing.is_empty());
            if halt.check().is_err() {
                return Ok(());
            } else if settled || Instant::now() > patience {
                break (workers, missing);
            }
            std::thread::sleep(POLL / 4);
        };
        let names = epoch::names(&missing);
        if workers.len() < self.least {
            let needed =
                format!("{} of the {} needed", workers.len(), human::plural(self.least, "worker"));
            return Err(Error::Cluster(format!("reached {needed}{names}")));
        } else if !missing.is_empty() {
            tracing::warn!("starting with {}{names}", human::plural(workers.len(), "worker"));
        }
        tracing::info!(
            "{} with {}",
            human::plural(workers.len(), "worker"),
            human::plural(self.threads(), "thread")
        );
        Ok(())
    }

    /// Frees the workers, and tells what each did.
    pub fn release(self) -> Vec<WorkerLoad> {
        self.runtime.block_on(self.leases.release())
    }

    /// Makes a call on each worker of the epoch. One that is lost takes its shards with it.
    fn on_all<T, Call: Future<Output = Result<T, Status>>>(
        &self,
        halt: &Halt,
        each: impl Fn(usize, Arc<Worker>, wire::Ticket) -> Call,
    ) -> Result<Vec<(Arc<Worker>, T)>, Error> {
        let (workers, ticket) = self.epoch.lock().current();
        let calls = workers.iter().enumerate().map(async |(index, worker)| {
            Ok((Arc::clone(worker), call(worker, each(index, Arc::clone(worker), ticket)).await?))
        });
        self.runtime.block_on(until_halted(halt, try_join_all(calls)))
    }

    /// One thread of a worker: draws tasks until the round is over or the worker is lost.
    async fn serve(
        worker: &Worker,
        ticket: wire::Ticket,
        round: &Round,
        threads: usize,
    ) -> Result<(), Error> {
        while !worker.gone.is_cancelled() {
            let task = match round.take(threads, SLICE) {
                Turn::Run(task) => task,
                Turn::Wait => {
                    sleep(Duration::from_millis(1)).await;
                    continue;
                }
                Turn::Over => break,
            };
            let reply = call(
                worker,
                worker.client.clone().descend(wire::DescendRequest::new(ticket, &task)),
            )
            .await;
            let result = reply.and_then(|reply| {
                let report = DescentReport::try_from(reply.into_inner())?;
                worker.load.lock().points += report.points.iter().sum::<u64>();
                round.finish(report)
            });
            match result.inspect_err(|_| round.abandon(task)) {
                Ok(()) | Err(Error::ShardsLost) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

async fn drain(
    mut stream: Streaming<wire::Points>,
    mut each: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<Result<(), Error>, Status> {
    while let Some(message) = stream.message().await? {
        if let Err(error) = each(&message.points) {
            return Ok(Err(error));
        }
    }
    Ok(Ok(()))
}

impl Cluster for Workers {
    fn threads(&self) -> usize {
        self.leases.workers().iter().map(|worker| worker.threads).sum()
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        let mut epoch = self.epoch.lock();
        epoch.begin(core, work);
        self.runtime.block_on(until_halted(halt, epoch.fill()))
    }

    fn descend(&self, round: &Round, halt: &Halt) -> Result<(), Error> {
        let mut epoch = self.epoch.lock();
        self.runtime.block_on(until_halted(halt, epoch.fill()))?;
        let (workers, ticket) = epoch.current();
        let threads = workers.iter().map(|worker| worker.threads).sum();
        let slots = workers.iter().flat_map(|worker| {
            (0..worker.threads).map(move |_| Self::serve(worker, ticket, round, threads))
        });
        // Every slot runs to its end, so that every task is finished or given back.
        self.runtime.block_on(join_all(slots)).into_iter().collect()
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        let (workers, ticket) = self.epoch.lock().current();
        let beams = workers.iter().enumerate().map(async |(index, worker)| {
            let mut client = worker.client.clone();
            let reply = call(worker, client.beam(wire::BeamRequest::new(ticket, &task(index))));
            let report = BeamReport::try_from(until_halted(halt, reply).await?.into_inner())?;
            worker.load.lock().points += report.points;
            Ok(report)
        });
        let reports = self.runtime.block_on(join_all(beams)).into_iter();
        reports
            .filter(|report| !matches!(report, Err(Error::ShardsLost | Error::Stopped)))
            .collect()
    }

    fn run_pieces(
        &self,
        count: usize,
        request: &(dyn Fn(usize) -> Vec<u8> + Sync),
        halt: &Halt,
    ) -> Result<Vec<Option<Vec<u8>>>, Error> {
        self.runtime.block_on(pieces::run(&self.leases, count, request, halt))
    }

    fn owners(&self) -> usize {
        self.epoch.lock().current().0.len()
    }

    fn accept(&self, owner: usize, level: usize, points: &[u8]) -> Result<(), Error> {
        let (workers, ticket) = self.epoch.lock().current();
        let message = wire::LevelPoints {
            ticket: Some(ticket),
            level: level as u32,
            points: points.to_vec(),
        };
        self.runtime
            .block_on(call(
                &workers[owner],
                workers[owner].client.clone().push(tokio_stream::once(message)),
            ))
            .map(drop)
    }

    fn expand(&self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        let mut epoch = self.epoch.lock();
        self.runtime.block_on(until_halted(halt, epoch.enrol(level + 1)))?;
        let workers = epoch.current().0;
        drop(epoch);
        let peer = |worker: &Arc<Worker>| wire::Peer {
            address: worker.address.to_string(),
            name: worker.name.clone(),
        };
        let owners: Vec<_> = workers.iter().map(peer).collect();
        let replies = self.on_all(halt, async |index, worker, ticket| {
            let (level, need, own_index) = (level as u32, need as u32, index as u32);
            let request = wire::ExpandRequest {
                ticket: Some(ticket),
                level,
                need,
                owners: owners.clone(),
                own_index,
            };
            Ok(worker.client.clone().expand(request).await?.into_inner())
        })?;
        let cut = |(worker, reply): &'_ (Arc<Worker>, wire::ExpandReply)| {
            reply.unreachable.map(|owner| {
                (
                    Arc::clone(worker),
                    Arc::clone(workers.get(owner as usize).unwrap_or(worker)),
                    reply.cause.clone(),
                )
            })
        };
        let cuts: Vec<_> = replies.iter().filter_map(cut).collect();
        if !cuts.is_empty() {
            self.epoch.lock().blame(&cuts);
            return Err(Error::ShardsLost);
        }
        replies
            .iter()
            .for_each(|(worker, reply)| worker.load.lock().sent_bytes += reply.bytes_sent);
        Ok(replies.iter().map(|(_, reply)| reply.children).sum())
    }

    fn seal(&self, level: usize) -> Result<u64, Error> {
        let replies = self.on_all(&Halt::default(), async |_, worker, ticket| {
            Ok(worker
                .client
                .clone()
                .seal(wire::LevelRequest { ticket: Some(ticket), level: level as u32 })
                .await?
                .into_inner())
        })?;
        for (worker, reply) in &replies {
            let mut load = worker.load.lock();
            load.points += reply.points;
            load.peak_frontier = load.peak_frontier.max(reply.points);
            load.spilled_bytes = reply.bytes_spilled;
        }
        *self.traffic.lock() = replies.iter().map(|(_, reply)| reply.traffic()).sum();
        Ok(replies.iter().map(|(_, reply)| reply.points).sum())
    }

    fn traffic(&self) -> Option<Traffic> {
        Some(*self.traffic.lock())
    }

    fn export(&self, level: usize, sink: Sink) -> Result<(), Error> {
        let (workers, ticket) = self.epoch.lock().current();
        // One worker at a time, so that what is in flight does not grow with their number.
        workers.iter().try_for_each(|worker| {
            self.runtime.block_on(call(worker, async {
                let request = wire::LevelRequest { ticket: Some(ticket), level: level as u32 };
                drain(worker.client.clone().export(request).await?.into_inner(), &mut *sink).await
            }))?
        })
    }

    fn parents(&self, level: usize, keys: &[u8]) -> Result<Vec<u8>, Error> {
        let replies = self.on_all(&Halt::default(), async |_, worker, ticket| {
            let (request, mut parents) = (
                wire::LevelPoints {
                    ticket: Some(ticket),
                    level: level as u32,
                    points: keys.to_vec(),
                },
                Vec::new(),
            );
            let mut stream = worker.client.clone().parents(request).await?.into_inner();
            while let Some(mut message) = stream.message().await? {
                parents.append(&mut message.points);
            }
            Ok(parents)
        })?;
        Ok(replies.into_iter().flat_map(|(_, parents)| parents).collect())
    }

    fn spilled(&self) -> u64 {
        self.epoch.lock().current().0.iter().map(|worker| worker.load.lock().spilled_bytes).sum()
    }
}
