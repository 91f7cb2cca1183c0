//! The hosts that workers are looked for on.

use std::path::Path;

pub(super) use super::host_list::Host;
use super::host_list::{LEAST_USUAL_PORT, parse};
use crate::failure::Failure;

/// At least one host, each with a port.
#[derive(Clone, Debug)]
pub struct Hosts(pub(super) Vec<Host>);

impl Hosts {
    /// Reads a hosts file.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let name = path.display().to_string();
        let text = std::fs::read(path).map_err(|error| {
            Failure::usage(format!("{name}: cannot read it: {error}")).caused_by(&error)
        })?;
        Self::parse(&name, &String::from_utf8_lossy(&text))
    }

    /// Takes `HOST` or `HOST:PORT` a line, or Slurm's lists of them. `name` stands for the text in messages.
    pub fn parse(name: &str, text: &str) -> Result<Self, Failure> {
        let hosts = parse(text).map_err(|cause| Failure::usage(format!("{name}{cause}")))?;
        if let Some(host) = hosts.iter().find(|host| host.port < LEAST_USUAL_PORT) {
            tracing::warn!(
                "{name}: {host} is taken for port {}; if that is a count of slots, as in an MPICH hosts file, \
                 remove it, since one worker uses all of a host's cores",
                host.port
            );
        }
        Ok(Self(hosts))
    }

    /// The number of distinct hosts.
    pub fn count(&self) -> usize {
        self.0.len()
    }
}
