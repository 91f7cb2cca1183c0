//! Requests that go to the workers one at a time, as their threads come free.

use std::sync::Arc;

use crate::Error;

/// The requests that [`crate::cluster::Team::drain`] sends. They may be handled in any order.
pub trait Queue {
    /// A request for a free thread of this worker, with a number to settle it by. `None` means
    /// that there is none for any worker until another has been settled.
    fn take(&mut self, member: u64) -> Option<(usize, Arc<[u8]>)>;

    /// Takes the reply to a request, or the reason why there is none: [`Error::ShardsLost`] if its
    /// worker has gone. An error ends the draining.
    fn settle(&mut self, number: usize, reply: Result<Vec<u8>, Error>) -> Result<(), Error>;
}
