//! The workers that hold the tables of the current descent or beams.

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use mlcs_common::Error;
use mlcs_common::cluster::{Core, Work};
use mlcs_proto::{MAX_WORKERS, tables_parts, wire};

use super::calls::{call, wait_for};
use super::leases::{Leases, Worker};

/// How often in a row all workers may be lost before any has its tables.
const MAX_LOADS: usize = 20;

pub(super) struct Epoch {
    leases: Arc<Leases>,
    wait: Duration,
    number: u64,
    tables: Option<(Core, Work)>,
    workers: Vec<Arc<Worker>>,
}

impl Epoch {
    pub fn new(leases: Arc<Leases>, wait: Duration) -> Self {
        Self { leases, wait, number: 0, tables: None, workers: Vec::new() }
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
        self.workers.retain(|worker| !worker.gone.is_cancelled());
        for _ in 0..MAX_LOADS {
            self.enrol(wait_for(&self.leases, self.wait, |workers| !workers.is_empty()).await?)
                .await?;
            if !self.workers.is_empty() {
                return Ok(());
            }
        }
        Err(Error::Cluster(format!(
            "every worker was lost while it built its tables, {MAX_LOADS} times over"
        )))
    }

    /// Gives the tables to those of the live workers that lack them.
    async fn enrol(&mut self, mut new: Vec<Arc<Worker>>) -> Result<(), Error> {
        let (known, ticket) = self.current();
        let known: std::collections::HashSet<_> =
            known.iter().map(|worker| worker.member).collect();
        new.retain(|worker| !known.contains(&worker.member));
        new.truncate(MAX_WORKERS - known.len());
        let Some((core, work)) = self.tables.as_ref().filter(|_| !new.is_empty()) else {
            return Ok(());
        };
        let parts = Arc::new(tables_parts(ticket, core, *work));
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
}
