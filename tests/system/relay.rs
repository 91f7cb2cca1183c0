//! A relay in front of a worker. It holds all traffic at a set point of a run, so that a fault
//! strikes there however fast the machine is, and it can cut the worker off.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Smaller reads are heartbeats and acknowledgements, whose number depends on the clock.
const COUNTED_BYTES: usize = 48;

#[derive(Default)]
struct State {
    reads: AtomicUsize,
    hold_at: AtomicUsize,
    /// Connections after the first are those of other workers.
    refuse_peers: AtomicBool,
    peers_to: OnceLock<SocketAddr>,
    closed: AtomicBool,
}

pub struct Relay {
    pub address: SocketAddr,
    state: Arc<State>,
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.state.closed.store(true, SeqCst);
        _ = TcpStream::connect(self.address);
    }
}

impl Relay {
    /// Holds the traffic once `hold_at` requests have been on their way to the worker.
    pub fn new(worker: SocketAddr, hold_at: usize) -> Self {
        Self::at(("127.0.0.1", 0), worker, hold_at)
    }

    pub fn at(address: (&str, u16), worker: SocketAddr, hold_at: usize) -> Self {
        let listener = TcpListener::bind(address).unwrap();
        let relay = Self { address: listener.local_addr().unwrap(), state: Arc::default() };
        relay.state.hold_at.store(hold_at, SeqCst);
        let state = Arc::clone(&relay.state);
        std::thread::spawn(move || {
            for (index, near) in
                listener.incoming().flatten().take_while(|_| !state.closed.load(SeqCst)).enumerate()
            {
                if index > 0 && state.refuse_peers.load(SeqCst) {
                    continue;
                }
                let other = state.peers_to.get().filter(|_| index > 0);
                let Ok(far) = TcpStream::connect(other.unwrap_or(&worker)) else { continue };
                for (from, to, counts) in [(&near, &far, true), (&far, &near, false)] {
                    let (from, to, state) =
                        (from.try_clone().unwrap(), to.try_clone().unwrap(), Arc::clone(&state));
                    std::thread::spawn(move || state.copy(from, to, counts));
                }
            }
        });
        relay
    }

    pub fn requests(&self) -> usize {
        self.state.reads.load(SeqCst)
    }

    pub fn is_holding(&self) -> bool {
        self.state.is_holding()
    }

    /// Lets the traffic go on, with all that was held.
    pub fn release(&self) {
        self.state.hold_at.store(usize::MAX, SeqCst);
    }

    pub fn hold(&self) {
        self.state.hold_at.store(0, SeqCst);
    }

    pub fn lead_peers_to(&self, other: SocketAddr) {
        self.state.peers_to.set(other).unwrap();
    }

    pub fn refuse_peers(&self) {
        self.state.refuse_peers.store(true, SeqCst);
    }
}

impl State {
    fn is_holding(&self) -> bool {
        self.reads.load(SeqCst) >= self.hold_at.load(SeqCst)
    }

    fn copy(&self, mut from: TcpStream, mut to: TcpStream, counts: bool) {
        _ = to.set_nodelay(true);
        let mut buffer = vec![0; 1 << 16];
        loop {
            let count = from.read(&mut buffer).unwrap_or(0);
            self.reads.fetch_add(usize::from(counts && count >= COUNTED_BYTES), SeqCst);
            while self.is_holding() && !self.closed.load(SeqCst) {
                std::thread::sleep(Duration::from_millis(1));
            }
            if count == 0 || to.write_all(&buffer[..count]).is_err() {
                _ = to.shutdown(Shutdown::Both);
                return;
            }
        }
    }
}
