//! The workers that hold the current tables, and what a failed call to one means.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::join_all;
use mlcs_common::cluster::{Core, Work};
use mlcs_common::{Error, Halt};
use mlcs_proto::transport::cause;
use mlcs_proto::{MAX_WORKERS, NEEDED_BYTES_KEY, tables_parts, wire};
use tokio::time::sleep;
use tonic::{Code, Status};

use super::leases::{Leases, Missing, Worker};

/// How often a wait looks at what it waits for.
pub(super) const POLL: Duration = Duration::from_millis(10);
/// The most hosts that one message names.
const MAX_NAMED: usize = 20;

pub(super) struct Epoch {
    leases: Arc<Leases>,
    wait: Duration,
    number: u64,
    tables: Option<(Core, Work)>,
    workers: Vec<Arc<Worker>>,
    /// How often each worker was an end of a broken link between workers.
    broken_links: HashMap<SocketAddr, u32>,
    /// Workers that the coordinator reaches but their peers do not, and until when they sit out.
    excluded_until: HashMap<SocketAddr, Instant>,
}

impl Epoch {
    pub fn new(leases: Arc<Leases>, wait: Duration) -> Self {
        Self {
            leases,
            wait,
            number: 0,
            tables: None,
            workers: Vec::new(),
            broken_links: HashMap::new(),
            excluded_until: HashMap::new(),
        }
    }

    pub fn current(&self) -> (Vec<Arc<Worker>>, wire::Ticket) {
        (self.workers.clone(), wire::Ticket { job: self.leases.job, epoch: self.number })
    }

    /// Starts an epoch, which voids every call of the one before.
    pub fn begin(&mut self, core: &Core, work: Work) {
        self.number += 1;
        self.tables = Some((core.clone(), work));
        self.workers.clear();
    }

    /// Drops lost workers and takes in new ones, waiting a while if that leaves none.
    pub async fn fill(&mut self) -> Result<(), Error> {
        let started = Instant::now();
        loop {
            self.workers.retain(|worker| !worker.gone.is_cancelled());
            self.enrol(0).await?;
            if !self.workers.is_empty() {
                return Ok(());
            } else if started.elapsed() > self.wait {
                return Err(Error::Cluster(format!(
                    "no workers are left{}",
                    names(&self.leases.missing())
                )));
            }
            self.excluded_until.clear();
            sleep(POLL).await;
        }
    }

    /// Gives the tables to live workers that lack them. They own shards from `open_level` on.
    pub async fn enrol(&mut self, open_level: usize) -> Result<(), Error> {
        let (known, ticket) = self.current();
        let known: std::collections::HashSet<_> =
            known.iter().map(|worker| Arc::as_ptr(worker).addr()).collect();
        let mut new = self.leases.workers();
        new.retain(|worker| {
            !known.contains(&Arc::as_ptr(worker).addr())
                && self
                    .excluded_until
                    .get(&worker.address)
                    .is_none_or(|&until| Instant::now() > until)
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
        let loads = new.iter().map(async |worker| {
            let parts = Arc::clone(&parts);
            let stream =
                tokio_stream::iter((0..parts.len()).map(move |index| parts[index].clone()));
            call(worker, worker.client.clone().load(stream)).await
        });
        for (worker, result) in new.iter().zip(join_all(loads).await) {
            match result {
                Ok(_) => self.workers.push(Arc::clone(worker)),
                Err(Error::ShardsLost) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Takes broken links, each a sender, a receiver and a cause. The worker that is an end of
    /// the most sits out, twice as long each time.
    pub fn blame(&mut self, cuts: &[(Arc<Worker>, Arc<Worker>, String)]) {
        if self.workers.iter().any(|worker| worker.gone.is_cancelled()) {
            return;
        }
        for (sender, receiver, _) in cuts {
            *self.broken_links.entry(sender.address).or_default() += 1;
            *self.broken_links.entry(receiver.address).or_default() += 1;
        }
        let ends = cuts.iter().flat_map(|cut| [(&cut.0, cut), (&cut.1, cut)]);
        if let Some((culprit, (sender, receiver, cause))) =
            ends.max_by_key(|(end, _)| self.broken_links[&end.address])
        {
            let losses = culprit.load.lock().losses.min(10);
            self.excluded_until
                .insert(culprit.address, Instant::now() + self.leases.timeout * (1 << losses));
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
    worker: &Worker,
    reply: impl Future<Output = Result<T, Status>>,
) -> Result<T, Error> {
    let status = match worker.gone.run_until_cancelled(reply).await.ok_or(Error::ShardsLost)? {
        Ok(reply) => return Ok(reply),
        Err(status) => status,
    };
    let from_worker = std::error::Error::source(&status).is_none();
    let needed = status.metadata().get(NEEDED_BYTES_KEY);
    if let Some(bytes) = needed.and_then(|bytes| bytes.to_str().ok()?.parse().ok()) {
        tracing::warn!("the worker {} lacks memory: {}", worker.address, status.message());
        return Err(Error::Memory { what: "a worker", bytes });
    } else if from_worker
        && matches!(
            status.code(),
            Code::ResourceExhausted | Code::InvalidArgument | Code::OutOfRange | Code::DataLoss
        )
    {
        return Err(Error::Cluster(format!(
            "the worker {} failed: {}",
            worker.address,
            status.message()
        )));
    }
    worker.give_up(&cause(&status));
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
