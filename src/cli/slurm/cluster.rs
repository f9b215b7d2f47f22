//! Calls Slurm's own commands.

use super::script::Script;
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

/// Where `sbatch` sends a job that names no partition, if the user's environment says so.
fn partition_of_environment() -> Option<String> {
    std::env::var("SBATCH_PARTITION").ok().filter(|name| !name.is_empty())
}

/// The value of `key` in what `scontrol` says of one node.
fn field<'a>(node: &'a str, key: &str) -> Option<&'a str> {
    node.split_whitespace().find_map(|pair| pair.strip_prefix(key)?.strip_prefix('='))
}

/// The most that one node can give to a job. A field is `None` if no cluster reports it.
pub struct NodeLimits {
    pub cores: Option<u64>,
    pub mebibytes: Option<u64>,
}

/// Finds the limits over all nodes, or over those of `partition` if one is named. The cores and the memory that Slurm
/// keeps for itself do not count.
pub fn node_limits(partition: Option<&str>) -> NodeLimits {
    let partition = partition.map(str::to_owned).or_else(partition_of_environment);
    let is_in_partition = |node: &&str| {
        let own: Vec<&str> = field(node, "Partitions").unwrap_or_default().split(',').collect();
        partition.as_ref().is_none_or(|asked| asked.split(',').any(|asked| own.contains(&asked)))
    };
    let description = show("node").unwrap_or_default();
    let nodes = || description.split("NodeName=").filter(is_in_partition);
    let number = |node: &str, key: &str| field(node, key)?.parse::<u64>().ok();
    // Slurm before 22.05 has no CPUEfctv.
    let cores = |node: &str| number(node, "CPUEfctv").or(number(node, "CPUTot"));
    let mebibytes =
        |node: &str| Some(number(node, "RealMemory")?.saturating_sub(number(node, "MemSpecLimit").unwrap_or(0)));
    NodeLimits { cores: nodes().filter_map(cores).max(), mebibytes: nodes().filter_map(mebibytes).max() }
}

/// Whether a job that names no partition is refused, or lands on `partition` anyway.
pub fn lacks_other_default_partition(partition: Option<&str>) -> bool {
    if let Some(default) = partition_of_environment() {
        return partition == Some(&default);
    }
    show("partition").is_some_and(|partitions| {
        let default = partitions.split("PartitionName=").find(|entry| entry.contains("Default=YES"));
        default.is_none_or(|entry| entry.split_whitespace().next() == partition)
    })
}

/// Submits the `script` that is stored at `path`, from its folder, where the logs then go. Returns the job's number.
pub fn submit(path: &Path, script: &Script, more_options: &[&str]) -> Result<String> {
    let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
    let fail = |cause: String| {
        Error::failed(format!("sbatch {cause}. The scripts are in {}; --print only shows them", folder.display()))
    };
    let mut sbatch = Command::new("sbatch");
    // `SBATCH_*` variables override a script's lines, and only the command line overrides them.
    sbatch.arg("--parsable").args(&script.options).args(more_options).arg(name).current_dir(folder);
    for variable in &script.hidden_variables {
        sbatch.env_remove(variable);
    }
    let output =
        sbatch.output().map_err(|cause| fail(format!("cannot be run ({cause}): use a login node of the cluster")))?;
    // The last line is the number, with the cluster's name after a semicolon on some sites.
    match String::from_utf8_lossy(&output.stdout)
        .lines()
        .last()
        .and_then(|line| line.split(';').next()?.trim().parse::<u64>().ok())
    {
        Some(job) if output.status.success() => Ok(job.to_string()),
        _ => Err(fail(format!("refused {}: {}", name.display(), String::from_utf8_lossy(&output.stderr).trim()))),
    }
}
