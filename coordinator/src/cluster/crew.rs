//! The workers that hold the current tables, and what a failed call to one means.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::join_all;
use mlcs_common::cluster::{Core, Work};
use mlcs_common::{Error, Halt};
use mlcs_proto::transport::cause;
use mlcs_proto::{MAX_WORKERS, tables_parts, wire};
use tokio::time::sleep;
use tonic::{Code, Status};

use super::roster::{Member, Missing, Roster};

/// How often a wait looks at what it waits for.
pub(super) const POLL: Duration = Duration::from_millis(10);
/// The most hosts that one message names.
const MAX_NAMED: usize = 20;

pub(super) struct Crew {
    roster: Arc<Roster>,
    wait: Duration,
    epoch: u64,
    tables: Option<(Core, Work)>,
    members: Vec<Arc<Member>>,
    /// How often each worker was an end of a broken link between workers.
    strikes: HashMap<SocketAddr, u32>,
    /// Workers that the coordinator reaches but their peers do not, and until when they sit out.
    benched: HashMap<SocketAddr, Instant>,
}

impl Crew {
    pub fn new(roster: Arc<Roster>, wait: Duration) -> Self {
        Self {
            roster,
            wait,
            epoch: 0,
            tables: None,
            members: Vec::new(),
            strikes: HashMap::new(),
            benched: HashMap::new(),
        }
    }

    pub fn current(&self) -> (Vec<Arc<Member>>, wire::Ticket) {
        (self.members.clone(), wire::Ticket { job: self.roster.job, epoch: self.epoch })
    }

    /// Starts an epoch, which voids every call of the one before.
    pub fn begin(&mut self, core: &Core, work: Work) {
        self.epoch += 1;
        self.tables = Some((core.clone(), work));
        self.members.clear();
    }

    /// Drops lost workers and takes in new ones, waiting a while if that leaves none.
    pub async fn fill(&mut self) -> Result<(), Error> {
        let started = Instant::now();
        loop {
            self.members.retain(|member| !member.gone.is_cancelled());
            self.enrol(0).await?;
            if !self.members.is_empty() {
                return Ok(());
            } else if started.elapsed() > self.wait {
                return Err(Error::Cluster(format!(
                    "no workers are left{}",
                    names(&self.roster.missing())
                )));
            }
            self.benched.clear();
            sleep(POLL).await;
        }
    }

    /// Gives the tables to live workers that lack them. They own shards from `open_level` on.
    pub async fn enrol(&mut self, open_level: usize) -> Result<(), Error> {
        let (known, ticket) = self.current();
        let known: std::collections::HashSet<_> =
            known.iter().map(|member| Arc::as_ptr(member).addr()).collect();
        let mut new = self.roster.members();
        new.retain(|member| {
            !known.contains(&Arc::as_ptr(member).addr())
                && self.benched.get(&member.address).is_none_or(|&until| Instant::now() > until)
        });
        new.truncate(MAX_WORKERS - known.len());
        let Some((core, work)) = self.tables.as_ref().filter(|_| !new.is_empty()) else {
            return Ok(());
        };
        let work = match *work {
            Work::Levels { lanes, .. } => Work::Levels { lanes, open_level },
            other => other,
        };
        let parts = Arc::new(tables_parts(ticket, core, work));
        let loads = new.iter().map(async |member| {
            let parts = Arc::clone(&parts);
            let stream =
                tokio_stream::iter((0..parts.len()).map(move |index| parts[index].clone()));
            call(member, member.client.clone().load(stream)).await
        });
        for (member, result) in new.iter().zip(join_all(loads).await) {
            match result {
                Ok(_) => self.members.push(Arc::clone(member)),
                Err(Error::ShardsLost) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Takes broken links, each a sender, a receiver and a cause. The worker that is an end of
    /// the most sits out, twice as long each time.
    pub fn blame(&mut self, cuts: &[(Arc<Member>, Arc<Member>, String)]) {
        if self.members.iter().any(|member| member.gone.is_cancelled()) {
            return;
        }
        for (sender, receiver, _) in cuts {
            *self.strikes.entry(sender.address).or_default() += 1;
            *self.strikes.entry(receiver.address).or_default() += 1;
        }
        let ends = cuts.iter().flat_map(|cut| [(&cut.0, cut), (&cut.1, cut)]);
        if let Some((culprit, (sender, receiver, cause))) =
            ends.max_by_key(|(end, _)| self.strikes[&end.address])
        {
            let losses = culprit.load.lock().losses.min(10);
            self.benched
                .insert(culprit.address, Instant::now() + self.roster.timeout * (1 << losses));
            culprit.give_up(&format!(
                "{} could not push points to {}: {cause}",
                sender.address, receiver.address
            ));
        }
    }
}

/// Waits for a call to a worker. If the worker cannot be heard, it is given up and the result is
/// [`Error::ShardsLost`]; if it says that it cannot do the work, the job stops.
pub(super) async fn call<T>(
    member: &Member,
    reply: impl Future<Output = Result<T, Status>>,
) -> Result<T, Error> {
    let status = match member.gone.run_until_cancelled(reply).await.ok_or(Error::ShardsLost)? {
        Ok(reply) => return Ok(reply),
        Err(status) => status,
    };
    let from_worker = std::error::Error::source(&status).is_none();
    if from_worker
        && matches!(
            status.code(),
            Code::ResourceExhausted | Code::InvalidArgument | Code::OutOfRange | Code::DataLoss
        )
    {
        return Err(Error::Cluster(format!(
            "the worker {} failed: {}",
            member.address,
            status.message()
        )));
    }
    member.give_up(&cause(&status));
    Err(Error::ShardsLost)
}

pub(super) async fn until_halted<T>(
    halt: &Halt,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let halted = async {
        while halt.check().is_ok() {
            sleep(POLL).await;
        }
    };
    tokio::select! {
        result = work => result,
        () = halted => Err(Error::Stopped),
    }
}

/// The end of a message that names the hosts without a worker.
pub(super) fn names(missing: &[Missing]) -> String {
    let named: Vec<_> =
        missing.iter().take(MAX_NAMED).map(|host| host.description.as_str()).collect();
    match missing.len() {
        0 => String::new(),
        1..=MAX_NAMED => format!("; cannot use {}", named.join(", ")),
        count => format!("; cannot use {} and {} more", named.join(", "), count - MAX_NAMED),
    }
}
