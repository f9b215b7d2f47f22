//! What is asked of Slurm's own commands.

use crate::error::{Error, Result};
use std::path::Path;
use std::process::Command;

/// What `scontrol show` says of `subject`, where there is a cluster to ask.
fn show(subject: &str) -> Option<String> {
    let output =
        Command::new("scontrol").args(["show", subject]).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// One more than the highest index of a job array.
pub fn max_array_size() -> Option<u32> {
    show("config")?
        .lines()
        .find_map(|line| line.strip_prefix("MaxArraySize")?.trim_start_matches([' ', '=']).trim().parse().ok())
}

/// The most cores and the most MiB that a node has, in `partition` if one is named.
pub fn largest_node(partition: Option<&str>) -> [Option<u64>; 2] {
    let nodes = show("node").unwrap_or_default();
    let value =
        |node: &'_ str, key: &str| node.split_whitespace().find_map(|pair| pair.strip_prefix(key)).map(str::to_owned);
    let is_in_partition = |node: &&str| {
        let own = value(node, "Partitions=").unwrap_or_default();
        partition.is_none_or(|asked| asked.split(',').any(|asked| own.split(',').any(|name| name == asked)))
    };
    let most = |key: &str| {
        nodes.split("NodeName=").filter(is_in_partition).filter_map(|node| value(node, key)?.parse::<u64>().ok()).max()
    };
    ["CPUTot=", "RealMemory="].map(most)
}

/// Whether a job that names no partition is refused, or lands on `partition` anyway.
pub fn has_no_default_but(partition: Option<&str>) -> bool {
    show("partition").is_some_and(|partitions| {
        let default = partitions.split("PartitionName=").find(|entry| entry.contains("Default=YES"));
        default.is_none_or(|entry| entry.split_whitespace().next() == partition)
    })
}

/// Submits from `folder`, where the logs then go. Returns the job's number.
pub fn submit(folder: &Path, arguments: &[&str]) -> Result<String> {
    let fail = |cause: String| {
        Error::failed(format!("sbatch {cause}. The scripts are in {}; --print only shows them", folder.display()))
    };
    let output = Command::new("sbatch").arg("--parsable").args(arguments).current_dir(folder).output();
    let output = output.map_err(|cause| fail(format!("cannot be run ({cause}): use a login node of the cluster")))?;
    // The last line is the number, with the cluster's name after a semicolon on some sites.
    match String::from_utf8_lossy(&output.stdout)
        .lines()
        .last()
        .and_then(|line| line.split(';').next()?.trim().parse::<u64>().ok())
    {
        Some(job) if output.status.success() => Ok(job.to_string()),
        _ => Err(fail(format!(
            "refused {}: {}",
            arguments[arguments.len() - 1],
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}
