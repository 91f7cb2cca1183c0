//! The memory that the machine allows this process, and what the process holds.

use std::path::Path;
use std::sync::LazyLock;

pub use crate::base::bytes::Bytes;

/// What a process takes beyond its budget: code, stacks, buffers and the allocator's slack.
const OVERHEAD: u64 = 32 << 20;
/// What a search may take whatever the budget, out of that overhead.
pub(crate) const SLACK: u64 = 4 << 20;
/// The address space of a thread's heap and stack, and the threads that are not search threads.
const THREAD_RESERVE: u64 = 72 << 20;
const OTHER_THREADS: u64 = 3;
/// The smallest budget that is accepted.
const MIN_BUDGET: u64 = 4 << 20;

/// Reads a memory budget from the command line: a size, or a share of the cgroup's or the machine's memory.
pub fn parse_budget(text: &str) -> Result<u64, String> {
    if let Some(percent) = text.strip_suffix('%') {
        let percent = percent.parse().ok().filter(|percent| (1..=100).contains(percent));
        return percent.map(share).ok_or_else(|| "expected a whole share from 1% to 100%".into());
    }
    match text.parse()? {
        Bytes(bytes) if bytes >= MIN_BUDGET => Ok(bytes),
        _ => Err(format!("the least is {}; give a unit, as in 512M or 8G", Bytes(MIN_BUDGET))),
    }
}

/// Fails now if points could not be spilled to `folder` later.
pub fn check_spill_folder(folder: &Path) -> Result<(), crate::Error> {
    tempfile::tempfile_in(folder).map(drop).map_err(crate::Error::disk("spill points to", folder))
}

/// A budget that keeps the process within the limits of its cgroup, its machine and `ulimit`.
pub fn default_budget() -> u64 {
    share(75)
}

fn share(percent: u64) -> u64 {
    static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
        [machine_memory(), cgroup_limit(), process_limit()].into_iter().flatten().min()
    });
    (LIMIT.unwrap_or(4 << 30).saturating_sub(OVERHEAD) / 100 * percent).max(MIN_BUDGET)
}

/// The memory that the process holds now, where the system tells.
pub fn resident() -> Option<u64> {
    kibibytes("/proc/self/status", "VmRSS:")
}

/// The most memory that the process has held, where the system tells.
pub fn peak() -> Option<u64> {
    kibibytes("/proc/self/status", "VmHWM:")
}

/// Makes [`peak`] start again from what the process holds now, where the system allows that.
pub fn reset_peak() {
    _ = std::fs::write("/proc/self/clear_refs", "5");
}

fn machine_memory() -> Option<u64> {
    kibibytes("/proc/meminfo", "MemTotal:")
}

fn kibibytes(file: &str, key: &str) -> Option<u64> {
    let text = std::fs::read_to_string(file).ok()?;
    let value = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
}

/// What `ulimit -v` and `ulimit -d` leave. They count address space, of which the allocator reserves a heap
/// for each thread, and of which a list that grows needs its old and its new place at once.
fn process_limit() -> Option<u64> {
    let threads = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    let limit = soft_limit(&std::fs::read_to_string("/proc/self/limits").ok()?)?;
    Some(limit.saturating_sub((threads + OTHER_THREADS) * THREAD_RESERVE) / 2)
}

fn soft_limit(limits: &str) -> Option<u64> {
    let value = |line: &str| {
        let rest = line.strip_prefix("Max address space").or(line.strip_prefix("Max data size"))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    limits.lines().filter_map(value).min()
}

fn cgroup_limit() -> Option<u64> {
    limit_in(&std::fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least limit on the process's cgroup and its ancestors, in either cgroup version. Slurm sets
/// it on an ancestor, and a container sees its own group as the root.
fn limit_in(membership: &str, root: &Path) -> Option<u64> {
    let groups =
        membership.lines().filter_map(|line| match line.split_once(':')?.1.split_once(':')? {
            ("", group) => Some((root.to_owned(), group, &["memory.max", "memory.high"][..])),
            ("memory", group) => Some((root.join("memory"), group, &["memory.limit_in_bytes"][..])),
            _ => None,
        });
    let files = groups.flat_map(|(root, group, names)| {
        let ancestors = Path::new(group.trim_start_matches('/')).ancestors();
        let folders = ancestors.map(move |group| root.join(group));
        folders.flat_map(move |folder| names.iter().map(move |name| folder.join(name)))
    });
    files.filter_map(|file| std::fs::read_to_string(file).ok()?.trim().parse().ok()).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_budget_may_be_a_share() {
        assert_eq!(parse_budget("75%"), Ok(default_budget()));
        assert_eq!(parse_budget("25%"), Ok(default_budget() / 3));
        assert!(["0%", "101%", "half%"].iter().all(|text| parse_budget(text).is_err()));
    }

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
        std::fs::write(step.join("memory.high"), "700\n").unwrap();
        assert_eq!(limit_in("0::/job/step\n", root.path()), Some(700));
    }

    #[test]
    fn the_soft_limit_on_address_space_is_read() {
        let limits =
            "Max data size  unlimited  unlimited  bytes\nMax address space  5000  9000  bytes\n";
        assert_eq!((soft_limit(limits), soft_limit(&limits[..40])), (Some(5000), None));
    }
}
