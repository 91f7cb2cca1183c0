//! The connections to the other workers of a job.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use mlcs_proto::transport::{Client, Credentials, cause};
use mlcs_proto::wire;
use parking_lot::Mutex;
use tonic::Status;

pub(crate) struct Peers {
    credentials: Credentials,
    timeout: Duration,
    /// The coordinator's address as this worker sees it.
    coordinator: Option<IpAddr>,
    by_member: Mutex<HashMap<u64, Peer>>,
}

#[derive(Clone)]
struct Peer {
    address: SocketAddr,
    name: String,
    /// Whatever is at its other end has said that it has this id.
    client: Option<Client>,
}

impl Peers {
    pub fn new(credentials: Credentials, timeout: Duration, coordinator: Option<IpAddr>) -> Self {
        Self { credentials, timeout, coordinator, by_member: Mutex::default() }
    }

    /// Replaces the peers, and keeps the connections to those that stay.
    pub fn introduce(&self, peers: Vec<wire::Peer>) -> Result<(), Status> {
        let mut known = self.by_member.lock();
        let entry = |wire::Peer { address, name, member }| {
            let address = address
                .parse()
                .map_err(|_| Status::invalid_argument("a peer's address is not IP:PORT"))?;
            Ok((
                member,
                Peer {
                    address,
                    name,
                    client: known.get(&member).and_then(|peer| peer.client.clone()),
                },
            ))
        };
        *known = peers.into_iter().map(entry).collect::<Result<_, Status>>()?;
        Ok(())
    }

    /// A connection to a worker, or why there is none.
    pub async fn client(&self, member: u64) -> Result<Client, String> {
        let peer = self.by_member.lock().get(&member).cloned().ok_or("it was not introduced")?;
        if let Some(client) = peer.client {
            return Ok(client);
        }
        let mut result = self.connect(member, peer.address, &peer.name).await;
        // A loopback address means the coordinator's machine, as it does where a host's own name
        // resolves to 127.0.1.1. From here, that machine has another address.
        if result.is_err() && peer.address.ip().is_loopback() {
            let port = peer.address.port();
            let named = mlcs_proto::names::lookup(&peer.name, port).await;
            let seen =
                self.coordinator.map(|address| SocketAddr::new(address.to_canonical(), port));
            let mut others = seen.into_iter().chain(named.map(Vec::from_iter).unwrap_or_default());
            while result.is_err()
                && let Some(address) = others.next()
            {
                result = self.connect(member, address, &peer.name).await.or(result);
            }
        }
        self.remember(member, result.as_ref().ok().cloned());
        result
    }

    pub fn remember(&self, member: u64, client: Option<Client>) {
        self.by_member.lock().entry(member).and_modify(|peer| peer.client = client);
    }

    async fn connect(
        &self,
        member: u64,
        address: SocketAddr,
        name: &str,
    ) -> Result<Client, String> {
        let connection = self.credentials.connect(address, name, self.timeout).await;
        let mut client = connection.map_err(|error| cause(error.as_ref()))?;
        client.identify(wire::Member { id: member }).await.map_err(|status| cause(&status))?;
        Ok(client)
    }
}
