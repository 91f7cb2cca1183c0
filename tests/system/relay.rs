//! A relay in front of a worker. It holds all traffic at a set point of a run, so that a fault
//! strikes there however fast the machine is, and it can cut the worker off.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

/// Finds the requests in what an HTTP/2 client sends, however the reads cut it.
struct Frames {
    /// The bytes before the next frame, and as much of its header as has come.
    to_skip: usize,
    header: Vec<u8>,
}

impl Frames {
    const PREFACE_BYTES: usize = 24;
    const HEADER_BYTES: usize = 9;
    /// The type of frame that begins a request.
    const HEADERS: u8 = 1;

    fn new() -> Self {
        Self { to_skip: Self::PREFACE_BYTES, header: Vec::new() }
    }

    fn requests_in(&mut self, mut bytes: &[u8]) -> usize {
        let mut requests = 0;
        loop {
            let skipped = self.to_skip.min(bytes.len());
            self.to_skip -= skipped;
            let Some((&byte, rest)) = bytes[skipped..].split_first() else { return requests };
            self.header.push(byte);
            bytes = rest;
            if self.header.len() == Self::HEADER_BYTES {
                let length = [0, self.header[0], self.header[1], self.header[2]];
                self.to_skip = u32::from_be_bytes(length) as usize;
                requests += usize::from(self.header[3] == Self::HEADERS);
                self.header.clear();
            }
        }
    }
}

#[derive(Default)]
struct RelayState {
    requests: AtomicUsize,
    hold_at: AtomicUsize,
    /// Connections after the first are those of other workers.
    refuse_peers: AtomicBool,
    peers_to: OnceLock<SocketAddr>,
    closed: AtomicBool,
}

pub struct Relay {
    pub address: SocketAddr,
    state: Arc<RelayState>,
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
        self.state.requests.load(SeqCst)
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

impl RelayState {
    fn is_holding(&self) -> bool {
        self.requests.load(SeqCst) >= self.hold_at.load(SeqCst)
    }

    fn copy(&self, mut from: TcpStream, mut to: TcpStream, counts: bool) {
        _ = to.set_nodelay(true);
        let (mut buffer, mut frames) = (vec![0; 1 << 16], Frames::new());
        loop {
            let count = from.read(&mut buffer).unwrap_or(0);
            if counts {
                self.requests.fetch_add(frames.requests_in(&buffer[..count]), SeqCst);
            }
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

#[test]
fn requests_are_counted_wherever_the_reads_end() {
    let frame = |kind: u8, size: u8| [vec![0, 0, size, kind, 0, 0, 0, 0, 1], vec![1; size.into()]];
    let frames = [frame(4, 0), frame(1, 3), frame(0, 60), frame(1, 0), frame(6, 8)].concat();
    let bytes = [vec![1; Frames::PREFACE_BYTES], frames.concat()].concat();
    for size in 1..=bytes.len() {
        let mut frames = Frames::new();
        assert_eq!(bytes.chunks(size).map(|read| frames.requests_in(read)).sum::<usize>(), 2);
    }
}
