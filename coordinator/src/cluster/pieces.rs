//! Deals out pieces of work that any worker can run.

use std::collections::VecDeque;
use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use mlcs_common::{Error, Halt};

use super::calls::{self, until_halted, whole_reply};
use super::leases::{Leases, Worker};

/// Gives each thread of each worker a piece at a time, and that of a lost worker to another. A piece
/// has no reply if it is too large for its worker, if no worker is left, or after a halt.
pub(super) async fn run(
    leases: &Leases,
    count: usize,
    request: &(dyn Fn(usize) -> Vec<u8> + Sync),
    halt: &Halt,
) -> Result<Vec<Option<Vec<u8>>>, Error> {
    let (mut waiting, mut replies) = (VecDeque::from_iter(0..count), vec![None; count]);
    let workers = leases.workers();
    // Every worker gets one piece before any gets a second.
    let most = workers.iter().map(|worker| worker.threads).max().unwrap_or(0);
    let slots = |thread| workers.iter().filter(move |worker| thread < worker.threads).cloned();
    let mut idle: VecDeque<Arc<Worker>> = (0..most).flat_map(slots).collect();
    let deal = async {
        let mut running = FuturesUnordered::new();
        loop {
            idle.retain(|worker| !worker.gone.is_cancelled());
            while !idle.is_empty()
                && let Some(index) = waiting.pop_front()
                && let Some(worker) = idle.pop_front()
            {
                running.push(async move {
                    let request = calls::request(&worker, request(index));
                    let result =
                        whole_reply(&worker, worker.client.clone().run_piece(request)).await;
                    (worker, index, result)
                });
            }
            let Some((worker, index, result)) = running.next().await else { return Ok(()) };
            match result {
                Ok(reply) => {
                    worker.load.lock().pieces += 1;
                    replies[index] = Some(reply);
                }
                Err(Error::ShardsLost) => waiting.push_front(index),
                Err(Error::Memory { .. }) => {}
                Err(error) => return Err(error),
            }
            idle.push_back(worker);
        }
    };
    match until_halted(halt, deal).await {
        Ok(()) | Err(Error::Stopped) => Ok(replies),
        Err(error) => Err(error),
    }
}
