//! The memory that this process may still take: the machine's, its control groups', and its Slurm job's.

use std::path::Path;

fn number_in(path: &Path) -> Option<u64> {
    std::fs::read_to_string(path).ok()?.trim().parse().ok()
}

/// The bytes that are left under the limit of the control group in `folder`. Cached files are evicted when memory is
/// needed, so they do not count as used.
fn left_in_group(folder: &Path) -> Option<u64> {
    let limit = ["memory.max", "memory.limit_in_bytes"].into_iter().find_map(|name| number_in(&folder.join(name)))?;
    let statistics = std::fs::read_to_string(folder.join("memory.stat")).unwrap_or_default();
    let used = statistics
        .lines()
        .find_map(|line| line.strip_prefix("anon ").or(line.strip_prefix("total_rss "))?.parse().ok());
    Some(limit.saturating_sub(used.unwrap_or(0)))
}

/// The fewest bytes that are left in any of this process's groups and those above them. `membership` is the text of
/// `/proc/self/cgroup`.
fn left_in_groups(membership: &str, mount: &Path) -> Option<u64> {
    let own_groups = membership.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<&str>>()[..] {
        [_, "", group] => Some((mount.to_owned(), group)),
        [_, controllers, group] if controllers.split(',').any(|name| name == "memory") => {
            Some((mount.join("memory"), group))
        }
        _ => None,
    });
    let left_above = |(top, group): (std::path::PathBuf, &str)| {
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(|group| left_in_group(&top.join(group))).min()
    };
    own_groups.filter_map(left_above).min()
}

/// Slurm may enforce `--mem` without a control group. It counts in MiB, and 0 is no limit.
fn slurm_limit(variable: impl Fn(&str) -> Option<String>) -> Option<u64> {
    let number = |name: &str| variable(name)?.parse::<u64>().ok().filter(|&number| number > 0);
    let for_cores = || Some(number("SLURM_MEM_PER_CPU")?.saturating_mul(number("SLURM_CPUS_ON_NODE")?));
    number("SLURM_MEM_PER_NODE").or_else(for_cores).map(|mebibytes| mebibytes.saturating_mul(1 << 20))
}

/// On macOS, what sysinfo calls available includes the pages that programs are using.
fn left_on_machine(available: u64, total: u64, used: u64) -> Option<u64> {
    (available > 0).then(|| available.min(total.saturating_sub(used)))
}

pub fn available_bytes() -> u64 {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let membership = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        left_on_machine(system.available_memory(), system.total_memory(), system.used_memory()),
        left_in_groups(&membership, Path::new("/sys/fs/cgroup")),
        slurm_limit(|name| std::env::var(name).ok()),
    ];
    limits.into_iter().flatten().min().unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_in_use_are_not_available() {
        assert_eq!(
            [left_on_machine(13, 16, 11), left_on_machine(4, 16, 11), left_on_machine(0, 0, 0)],
            [Some(5), Some(4), None]
        );
    }

    #[test]
    fn the_tightest_group_above_the_process_counts() {
        let mount = tempfile::tempdir().unwrap();
        for (path, content) in [
            ("slurm/job_7/memory.max", "4000\n"),
            ("slurm/job_7/memory.stat", "anon 500\nfile 3000\n"),
            ("slurm/job_7/step/memory.max", "max\n"),
            ("slurm/job_8/memory.max", "10\n"),
            ("memory/memory.limit_in_bytes", "9000\n"),
            ("memory/job_9/memory.limit_in_bytes", "2000\n"),
            ("memory/job_9/memory.stat", "rss 1\ntotal_rss 100\n"),
        ] {
            std::fs::create_dir_all(mount.path().join(path).parent().unwrap()).unwrap();
            std::fs::write(mount.path().join(path), content).unwrap();
        }
        assert_eq!(left_in_groups("0::/slurm/job_7/step\n", mount.path()), Some(3500));
        assert_eq!(left_in_groups("5:cpu:/x\n4:memory:/job_9\n", mount.path()), Some(1900));
        assert_eq!(left_in_groups("0::/\n", mount.path()), None);
    }
}
