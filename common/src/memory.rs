//! Sizes in bytes, and what the machine allows this process.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

/// A size that reads and prints with binary units.
///
/// ```
/// use mlcs_common::memory::Bytes;
///
/// assert_eq!("1.5G".parse(), Ok(Bytes(3 << 29)));
/// assert_eq!(Bytes(3 << 29).to_string(), "1.5 GiB");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bytes(pub u64);

const PREFIXES: [&str; 7] = ["", "K", "M", "G", "T", "P", "E"];

impl FromStr for Bytes {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let upper = text.trim().to_ascii_uppercase();
        let (number, unit) = upper.split_at(upper.find(char::is_alphabetic).unwrap_or(upper.len()));
        let unit = unit.strip_suffix('B').unwrap_or(unit);
        let power =
            PREFIXES.iter().position(|&prefix| prefix == unit.strip_suffix('I').unwrap_or(unit));
        match (number.trim().parse::<f64>(), power) {
            (Ok(number), Some(power)) if number > 0.0 => {
                Ok(Self((number * 1024f64.powi(power as i32)) as u64))
            }
            _ => Err("expected a size such as 512M or 8G".into()),
        }
    }
}

impl fmt::Display for Bytes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.max(1).ilog(1024) {
            0 => write!(out, "{} B", self.0),
            power => {
                let number = self.0 as f64 / 1024f64.powi(power as i32);
                write!(out, "{number:.1} {}iB", PREFIXES[power as usize])
            }
        }
    }
}

/// What a process takes beyond its budget: code, stacks, buffers and the allocator's slack.
const OVERHEAD: u64 = 32 << 20;
/// The smallest budget that is accepted.
const MIN_BUDGET: u64 = 4 << 20;

/// Reads a memory budget from the command line.
pub fn parse_budget(text: &str) -> Result<u64, String> {
    match text.parse()? {
        Bytes(bytes) if bytes >= MIN_BUDGET => Ok(bytes),
        _ => Err(format!("the least is {}; give a unit, as in 512M or 8G", Bytes(MIN_BUDGET))),
    }
}

/// Fails now if points could not be spilled to `folder` later.
pub fn check_spill_folder(folder: &Path) -> Result<(), crate::Error> {
    tempfile::tempfile_in(folder).map(drop).map_err(crate::Error::disk("spill points to", folder))
}

/// A budget that keeps the process within the limit of its cgroup or machine.
pub fn default_budget() -> u64 {
    let limit = [machine_memory(), cgroup_limit()].into_iter().flatten().min();
    (limit.unwrap_or(4 << 30).saturating_sub(OVERHEAD) / 4 * 3).max(MIN_BUDGET)
}

/// The memory that the process holds now, where the system tells.
pub fn resident() -> Option<u64> {
    kibibytes("/proc/self/status", "VmRSS:")
}

/// The most memory that the process has held, where the system tells.
pub fn peak() -> Option<u64> {
    kibibytes("/proc/self/status", "VmHWM:")
}

fn machine_memory() -> Option<u64> {
    kibibytes("/proc/meminfo", "MemTotal:")
}

fn kibibytes(file: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

fn cgroup_limit() -> Option<u64> {
    limit_in(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least limit on the process's cgroup and its ancestors, in either cgroup version. Slurm sets
/// it on an ancestor, and a container sees its own group as the root.
fn limit_in(membership: &str, root: &Path) -> Option<u64> {
    let groups =
        membership.lines().filter_map(|line| match line.split_once(':')?.1.split_once(':')? {
            ("", group) => Some((root.to_owned(), group, "memory.max")),
            ("memory", group) => Some((root.join("memory"), group, "memory.limit_in_bytes")),
            _ => None,
        });
    let files = groups.flat_map(|(root, group, file)| {
        let ancestors = Path::new(group.trim_start_matches('/')).ancestors();
        ancestors.map(move |group| root.join(group).join(file))
    });
    files.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_ancestor_sets_the_limit() {
        let root = tempfile::tempdir().unwrap();
        let step = root.path().join("job/step");
        std::fs::create_dir_all(&step).unwrap();
        std::fs::write(step.join("memory.max"), "max\n").unwrap();
        std::fs::write(root.path().join("job/memory.max"), "1000\n").unwrap();
        std::fs::write(root.path().join("memory.max"), "5000\n").unwrap();
        assert_eq!(limit_in("0::/job/step\n", root.path()), Some(1000));
        assert_eq!(limit_in("4:memory:/job\n", root.path()), None);
    }

    #[test]
    fn sizes_take_the_units_of_slurm_and_kubernetes() {
        for text in ["2G", "2g", "2GB", "2GiB", "2Gi", "2048M", "2 G", "2147483648"] {
            assert_eq!(text.parse(), Ok(Bytes(2 << 30)), "{text}");
        }
        for text in ["", "G", "-1G", "0", "2X", "nan"] {
            assert!(text.parse::<Bytes>().is_err(), "{text}");
        }
    }
}
