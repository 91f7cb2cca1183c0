//! Reads the hosts file.

use std::path::Path;

pub(crate) use super::host_list::Host;
use super::host_list::{LEAST_USUAL_PORT, parse};
use crate::failure::Failure;

/// The distinct hosts, in order.
pub(crate) fn read(path: &Path) -> Result<Vec<Host>, Failure> {
    let text = std::fs::read(path).map_err(|error| format!(": cannot read it: {error}"));
    let hosts = text.and_then(|text| parse(&String::from_utf8_lossy(&text)));
    let hosts = hosts.map_err(|cause| Failure::usage(format!("{}{cause}", path.display())))?;
    if let Some(host) = hosts.iter().find(|host| host.port < LEAST_USUAL_PORT) {
        tracing::warn!(
            "{}: {host} is taken for port {}; if that is a count of slots, as in an MPICH hosts file, \
             remove it, since one worker uses all of a host's cores",
            path.display(),
            host.port
        );
    }
    Ok(hosts)
}
