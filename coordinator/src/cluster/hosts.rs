//! The hosts that workers are looked for on.

use std::path::{Path, PathBuf};
use std::time::Duration;

pub(super) use super::host_list::Host;
use super::host_list::{LEAST_USUAL_PORT, parse};
use crate::failure::Failure;
use crate::human;

/// How often a hosts file is looked at.
const LOOK_EVERY: Duration = Duration::from_secs(1);

/// At least one host, each with a port.
#[derive(Clone, Debug)]
pub struct Hosts {
    pub(super) listed: Vec<Host>,
    /// The file that they are from, unless it is a pipe, with its text then.
    file: Option<(PathBuf, Vec<u8>)>,
}

impl Hosts {
    /// Reads a hosts file. Workers that are started with it follow its changes.
    pub fn read(path: &Path) -> Result<Self, Failure> {
        let name = path.display().to_string();
        let text = std::fs::read(path).map_err(|error| {
            Failure::usage(format!("{name}: cannot read it: {error}")).caused_by(&error)
        })?;
        let hosts = Self::parse(&name, &String::from_utf8_lossy(&text))?;
        Ok(Self { file: path.is_file().then(|| (path.into(), text)), ..hosts })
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
        Ok(Self { listed: hosts, file: None })
    }

    /// The number of distinct hosts.
    pub fn count(&self) -> usize {
        self.listed.len()
    }

    /// Tells the hosts whenever their file has changed. One that is gone or cannot be understood changes nothing.
    pub(super) async fn follow(self, tell: impl Fn(Vec<Host>)) {
        let Some((path, mut used)) = self.file else { return };
        let mut seen = None;
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            // A shared file system may hang, and heartbeats must not wait for it.
            let file = path.clone();
            let text =
                tokio::task::spawn_blocking(move || std::fs::read(file).ok()).await.ok().flatten();
            // A text that is seen twice is not half written.
            let is_steady = std::mem::replace(&mut seen, text.clone()) == text;
            let Some(text) = text.filter(|text| is_steady && *text != used) else { continue };
            match Self::parse(&path.display().to_string(), &String::from_utf8_lossy(&text)) {
                Ok(hosts) => {
                    tracing::info!(
                        "{} now lists {}",
                        path.display(),
                        human::plural(hosts.count(), "host")
                    );
                    tell(hosts.listed);
                }
                Err(failure) => tracing::warn!("{failure}; the hosts stay as they were"),
            }
            used = text;
        }
    }
}
