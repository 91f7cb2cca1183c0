//! What a job asks of its workers.

use std::time::Duration;

use mlcs_proto::transport::Credentials;

/// How workers are reached, and waited for.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The token and certificates, which [`super::SecurityArgs::load`] reads. The default has none.
    pub credentials: Credentials,
    /// How long to wait for workers to start, or to come back when none is left.
    pub wait: Duration,
    /// How long a worker may be silent before it is given up.
    pub timeout: Duration,
    /// The fewest workers to start with.
    pub least: usize,
    /// Whether the job keeps checkpoints. A worker that gets SIGTERM then stays until the next is saved.
    pub keeps_checkpoints: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            credentials: Credentials::default(),
            wait: Duration::from_secs(30),
            timeout: Duration::from_secs(10),
            least: 1,
            keeps_checkpoints: false,
        }
    }
}
