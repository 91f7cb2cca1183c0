//! The engine's [`Cluster`], over gRPC.

mod crew;
pub(crate) mod hosts;
mod roster;

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::{join_all, try_join_all};
use mlcs_common::cluster::{
    BeamReport, BeamTask, Cluster, Core, DescentReport, Round, Sink, Turn, Work,
};
use mlcs_common::{Error, Halt};
use mlcs_proto::transport::Credentials;
use mlcs_proto::wire;
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::time::sleep;
use tonic::{Status, Streaming};

use crate::args::ClusterArgs;
use crate::human;
use crew::{Crew, POLL, call, until_halted};
pub(crate) use roster::WorkerLoad;
use roster::{Member, Roster};

/// Long enough to hide a round trip, and short enough that a lost task costs little.
const SLICE: Duration = Duration::from_millis(200);

pub(crate) struct Workers {
    runtime: Handle,
    roster: Arc<Roster>,
    started: Instant,
    wait: Duration,
    least: usize,
    crew: Mutex<Crew>,
}

impl Workers {
    /// Starts calling the hosts in the background.
    pub fn start(
        runtime: Handle,
        hosts: Vec<hosts::Host>,
        credentials: Credentials,
        args: &ClusterArgs,
    ) -> Self {
        let roster =
            runtime.block_on(async { Roster::start(hosts, credentials, args.worker_timeout) });
        let crew = Mutex::new(Crew::new(Arc::clone(&roster), args.worker_wait));
        Self {
            runtime,
            roster,
            started: Instant::now(),
            wait: args.worker_wait,
            least: args.min_workers.get(),
            crew,
        }
    }

    /// Waits for all hosts, but goes on without some once the wait is over. They may join later.
    pub fn wait_for_start(&self, halt: &Halt) -> Result<(), Error> {
        let patience = Instant::now().max(self.started + self.wait - self.wait.min(POLL * 100))
            + self.wait.min(POLL * 100);
        let (members, missing) = loop {
            let (missing, members) = (self.roster.missing(), self.roster.members());
            let settled = missing.iter().all(|host| host.is_final)
                && (members.len() >= self.least || !missing.is_empty());
            if halt.check().is_err() {
                return Ok(());
            } else if settled || Instant::now() > patience {
                break (members, missing);
            }
            std::thread::sleep(POLL / 4);
        };
        let names = crew::names(&missing);
        if members.len() < self.least {
            let needed =
                format!("{} of the {} needed", members.len(), human::plural(self.least, "worker"));
            return Err(Error::Cluster(format!("reached {needed}{names}")));
        } else if !missing.is_empty() {
            tracing::warn!("starting with {}{names}", human::plural(members.len(), "worker"));
        }
        tracing::info!(
            "{} with {}",
            human::plural(members.len(), "worker"),
            human::plural(self.threads(), "thread")
        );
        Ok(())
    }

    /// Frees the workers, and tells what each did.
    pub fn release(self) -> Vec<WorkerLoad> {
        self.runtime.block_on(self.roster.release())
    }

    /// Makes a call on each worker of the crew. One that is lost takes its shards with it.
    fn on_all<T, Call: Future<Output = Result<T, Status>>>(
        &self,
        halt: &Halt,
        each: impl Fn(usize, Arc<Member>, wire::Ticket) -> Call,
    ) -> Result<Vec<(Arc<Member>, T)>, Error> {
        let (members, ticket) = self.crew.lock().current();
        let calls = members.iter().enumerate().map(async |(index, member)| {
            Ok((Arc::clone(member), call(member, each(index, Arc::clone(member), ticket)).await?))
        });
        self.runtime.block_on(until_halted(halt, try_join_all(calls)))
    }

    /// One thread of a worker: draws tasks until the round is over or the worker is lost.
    async fn serve(
        member: &Member,
        ticket: wire::Ticket,
        round: &Round,
        threads: usize,
    ) -> Result<(), Error> {
        while !member.gone.is_cancelled() {
            let task = match round.take(threads, SLICE) {
                Turn::Run(task) => task,
                Turn::Wait => {
                    sleep(Duration::from_millis(1)).await;
                    continue;
                }
                Turn::Over => break,
            };
            let reply = call(
                member,
                member.client.clone().descend(wire::DescendRequest::new(ticket, &task)),
            )
            .await;
            let result = reply.and_then(|reply| {
                let report = DescentReport::try_from(reply.into_inner())?;
                member.load.lock().points += report.points.iter().sum::<u64>();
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
        self.roster.members().iter().map(|member| member.threads).sum()
    }

    fn load(&self, core: &Core, work: Work, halt: &Halt) -> Result<(), Error> {
        let mut crew = self.crew.lock();
        crew.begin(core, work);
        self.runtime.block_on(until_halted(halt, crew.fill()))
    }

    fn descend(&self, round: &Round, halt: &Halt) -> Result<(), Error> {
        let mut crew = self.crew.lock();
        self.runtime.block_on(until_halted(halt, crew.fill()))?;
        let (members, ticket) = crew.current();
        let threads = members.iter().map(|member| member.threads).sum();
        let slots = members.iter().flat_map(|member| {
            (0..member.threads).map(move |_| Self::serve(member, ticket, round, threads))
        });
        // Every slot runs to its end, so that every task is finished or given back.
        self.runtime.block_on(join_all(slots)).into_iter().collect()
    }

    fn beams(
        &self,
        task: &(dyn Fn(usize) -> BeamTask + Sync),
        halt: &Halt,
    ) -> Result<Vec<BeamReport>, Error> {
        let (members, ticket) = self.crew.lock().current();
        let beams = members.iter().enumerate().map(async |(index, member)| {
            let mut client = member.client.clone();
            let reply = call(member, client.beam(wire::BeamRequest::new(ticket, &task(index))));
            let report = BeamReport::try_from(until_halted(halt, reply).await?.into_inner())?;
            member.load.lock().points += report.points;
            Ok(report)
        });
        let reports = self.runtime.block_on(join_all(beams)).into_iter();
        reports
            .filter(|report| !matches!(report, Err(Error::ShardsLost | Error::Stopped)))
            .collect()
    }

    fn owners(&self) -> usize {
        self.crew.lock().current().0.len()
    }

    fn accept(&self, owner: usize, level: usize, points: &[u8]) -> Result<(), Error> {
        let (members, ticket) = self.crew.lock().current();
        let batch =
            wire::Batch { ticket: Some(ticket), level: level as u32, points: points.to_vec() };
        self.runtime
            .block_on(call(
                &members[owner],
                members[owner].client.clone().push(tokio_stream::once(batch)),
            ))
            .map(drop)
    }

    fn expand(&self, level: usize, need: usize, halt: &Halt) -> Result<u64, Error> {
        let mut crew = self.crew.lock();
        self.runtime.block_on(until_halted(halt, crew.enrol(level + 1)))?;
        let members = crew.current().0;
        drop(crew);
        let peer = |member: &Arc<Member>| wire::Peer {
            address: member.address.to_string(),
            name: member.name.clone(),
        };
        let owners: Vec<_> = members.iter().map(peer).collect();
        let replies = self.on_all(halt, async |index, member, ticket| {
            let (level, need, own_index) = (level as u32, need as u32, index as u32);
            let request = wire::ExpandRequest {
                ticket: Some(ticket),
                level,
                need,
                owners: owners.clone(),
                own_index,
            };
            Ok(member.client.clone().expand(request).await?.into_inner())
        })?;
        let cut = |(member, reply): &'_ (Arc<Member>, wire::ExpandReply)| {
            reply.unreachable.map(|owner| {
                (
                    Arc::clone(member),
                    Arc::clone(members.get(owner as usize).unwrap_or(member)),
                    reply.cause.clone(),
                )
            })
        };
        let cuts: Vec<_> = replies.iter().filter_map(cut).collect();
        if !cuts.is_empty() {
            self.crew.lock().blame(&cuts);
            return Err(Error::ShardsLost);
        }
        replies
            .iter()
            .for_each(|(member, reply)| member.load.lock().sent_bytes += reply.bytes_sent);
        Ok(replies.iter().map(|(_, reply)| reply.children).sum())
    }

    fn seal(&self, level: usize) -> Result<u64, Error> {
        let replies = self.on_all(&Halt::default(), async |_, member, ticket| {
            Ok(member
                .client
                .clone()
                .seal(wire::LevelRequest { ticket: Some(ticket), level: level as u32 })
                .await?
                .into_inner())
        })?;
        for (member, reply) in &replies {
            let mut load = member.load.lock();
            load.points += reply.points;
            load.peak_frontier = load.peak_frontier.max(reply.points);
            load.spilled_bytes = reply.bytes_spilled;
        }
        Ok(replies.iter().map(|(_, reply)| reply.points).sum())
    }

    fn export(&self, level: usize, sink: Sink) -> Result<(), Error> {
        let (members, ticket) = self.crew.lock().current();
        // One worker at a time, so that what is in flight does not grow with their number.
        members.iter().try_for_each(|member| {
            self.runtime.block_on(call(member, async {
                let request = wire::LevelRequest { ticket: Some(ticket), level: level as u32 };
                drain(member.client.clone().export(request).await?.into_inner(), &mut *sink).await
            }))?
        })
    }

    fn parents(&self, level: usize, keys: &[u8]) -> Result<Vec<u8>, Error> {
        let replies = self.on_all(&Halt::default(), async |_, member, ticket| {
            let (request, mut parents) = (
                wire::Batch { ticket: Some(ticket), level: level as u32, points: keys.to_vec() },
                Vec::new(),
            );
            let mut stream = member.client.clone().parents(request).await?.into_inner();
            while let Some(mut message) = stream.message().await? {
                parents.append(&mut message.points);
            }
            Ok(parents)
        })?;
        Ok(replies.into_iter().flat_map(|(_, parents)| parents).collect())
    }

    fn spilled(&self) -> u64 {
        self.crew.lock().current().0.iter().map(|member| member.load.lock().spilled_bytes).sum()
    }
}
