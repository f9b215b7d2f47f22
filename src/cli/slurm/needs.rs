//! What a job needs of its node. Slurm's default is one core and little memory.

use super::cluster::{self, NodeLimits};
use crate::cli::console::say;
use crate::engine::device::{HOST_SHARE, REPLICAS_TO_FILL};
use crate::error::Result;
use crate::study::PreparedStudy;
use crate::units::format::counted;

/// The host draws all churn, and one core cannot keep up with a GPU.
const CORES_PER_GPU: u64 = 4;
/// The memory of the program and the GPU driver.
const BASE_MEBIBYTES: u64 = 1024;
/// Merging holds a row for each replica, and the levels and the figures of each point.
const MERGE_BYTES_PER_REPLICA: u64 = 1 << 10;
const MERGE_BYTES_PER_POINT: u64 = 256 << 10;

pub struct Needs {
    pub cores: u64,
    /// See [`memory_option`].
    pub memory: Option<String>,
}

/// The value of `--mem` for `bytes` bytes of data, or `None` on a cluster that does not count memory.
fn memory_option(bytes: u64, limits: &NodeLimits) -> Option<String> {
    let (needed, most) = (BASE_MEBIBYTES + bytes.div_ceil(1 << 20), limits.mebibytes.unwrap_or(u64::MAX));
    // A node whose memory is not configured has 1 MiB.
    (most > 1).then(|| format!("{}M", needed.min(most)))
}

/// The needs of one task of `prepared`, within what the partition's nodes have.
pub fn of_gpu_task(prepared: &PreparedStudy, gpus: u32, partition: Option<&str>) -> Result<Needs> {
    let (manifest, limits) = (&prepared.manifest, cluster::node_limits(partition));
    let cores = (CORES_PER_GPU * u64::from(gpus)).min(limits.cores.unwrap_or(u64::MAX));
    let (mut all_replicas_bytes, mut largest_replica_bytes, mut largest_start) = (0, 0, 0);
    for (index, point) in manifest.points.iter().enumerate() {
        let replica_bytes = prepared.gpu_host_bytes(point)?;
        all_replicas_bytes += replica_bytes * manifest.replica_indices(index).len() as u64;
        largest_replica_bytes = largest_replica_bytes.max(replica_bytes);
        largest_start = largest_start.max(prepared.replica_bytes(point)?);
    }
    let two_batches = largest_replica_bytes * 2 * REPLICAS_TO_FILL as u64 * u64::from(gpus);
    let bytes = (all_replicas_bytes.min(two_batches) as f64 / HOST_SHARE) as u64 + cores * largest_start;
    Ok(Needs { cores, memory: memory_option(bytes, &limits) })
}

/// The value of `--mem` for the merge job.
pub fn memory_to_merge(prepared: &PreparedStudy, partition: Option<&str>) -> Option<String> {
    let for_each_point = MERGE_BYTES_PER_POINT + MERGE_BYTES_PER_REPLICA * u64::from(prepared.manifest.replicas);
    memory_option(for_each_point * prepared.manifest.points.len() as u64, &cluster::node_limits(partition))
}

/// Warns of GPUs that would be mostly idle, or that cannot run the kernels.
pub fn warn(prepared: &PreparedStudy, shards: u32, (kind, gpus): (&str, u32)) {
    let replicas = prepared.manifest.points.len() * prepared.manifest.replicas as usize;
    let each = replicas / (shards as usize * gpus as usize);
    if each < REPLICAS_TO_FILL {
        let way_out = match replicas / (REPLICAS_TO_FILL * gpus as usize) {
            0 => "Raise --replicas, or drop --gpus".to_owned(),
            fewer => format!("Use --shards {fewer}, or raise --replicas"),
        };
        let each = counted(each, "replica");
        say(&format!(
            "warning: each GPU gets {each}, and fewer than {REPLICAS_TO_FILL} leave most of it idle. {way_out}"
        ));
    }
    // A MIG slice has a type such as 1g.10gb.
    if kind.contains("g.") && kind.contains("gb") {
        say("warning: that type of GPU is named like a MIG slice, which offers no Vulkan. Ask for whole GPUs");
    }
}
