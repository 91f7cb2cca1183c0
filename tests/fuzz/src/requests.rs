//! What a worker is sent.

use std::time::Duration;

use mlcs_common::cluster::{Post, Resources, Session};
use mlcs_common::{Backend, Error, Halt};

const MEMORY: u64 = 16 << 20;
const TIME: Duration = Duration::from_millis(20);

struct Nowhere;

impl Post for Nowhere {
    fn send(&self, _: u64, _: Vec<u8>) -> Result<(), Error> {
        Ok(())
    }
}

/// Calls on one worker. Each is a byte that is even for a request and odd for a peer's message, two
/// bytes for its length, and its content.
pub fn requests(mut data: &[u8]) -> bool {
    let resources =
        Resources { backend: Backend::best(), memory: MEMORY, spill_folder: std::env::temp_dir() };
    let (session, mut is_accepted) = (Session::new(0, resources), true);
    while let [kind, low, high, rest @ ..] = data {
        let content;
        (content, data) = rest.split_at(rest.len().min(u16::from_le_bytes([*low, *high]).into()));
        is_accepted &= match kind % 2 {
            0 => session.handle(content, &Nowhere, &Halt::default().within(TIME)).is_ok(),
            _ => session.receive(content).is_ok(),
        };
    }
    is_accepted
}
