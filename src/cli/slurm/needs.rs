//! What a task that feeds GPUs needs of its node. Slurm's default is one core and little memory.

use super::cluster;
use crate::cli::console::say;
use crate::engine::device::{HOST_SHARE, REPLICAS_TO_FILL};

use crate::study::Plan;
use crate::units::format::counted;

/// The host draws all churn, and one core cannot keep up with a GPU.
const CORES_PER_GPU: u64 = 4;
/// For the program and the driver.
const BASE_MEBIBYTES: u64 = 1024;

pub struct Needs {
    pub cores: u64,
    /// None on a cluster that does not count memory.
    pub mebibytes: Option<u64>,
}

/// For the tasks of `plan`, within what the partition's nodes have.
pub fn of(plan: &Plan, gpus: u32, partition: Option<&str>) -> Needs {
    let (manifest, [most_cores, most_mebibytes]) = (&plan.manifest, cluster::largest_node(partition));
    let cores = (CORES_PER_GPU * u64::from(gpus)).min(most_cores.unwrap_or(u64::MAX));
    let seat = |index: usize| plan.seat_bytes(&manifest.points[index]);
    let points = 0..manifest.points.len();
    let all: u64 = points.clone().map(|index| seat(index) * manifest.replica_indices(index).len() as u64).sum();
    let two_batches = points.map(seat).max().unwrap_or(0) * 2 * REPLICAS_TO_FILL as u64 * u64::from(gpus);
    let starts = cores * manifest.points.iter().map(|point| plan.replica_bytes(point)).max().unwrap_or(0);
    let bytes = (all.min(two_batches) as f64 / HOST_SHARE) as u64 + starts;
    let mebibytes = BASE_MEBIBYTES + bytes.div_ceil(1 << 20);
    let most_mebibytes = most_mebibytes.unwrap_or(u64::MAX);
    Needs { cores, mebibytes: (most_mebibytes > BASE_MEBIBYTES).then_some(mebibytes.min(most_mebibytes)) }
}

/// Warns of GPUs that would be mostly idle, or that cannot run the kernels.
pub fn warn(plan: &Plan, shards: u32, (kind, gpus): (&str, u32)) {
    let replicas = plan.manifest.points.len() * plan.manifest.replicas as usize;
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
    // Such as 1g.10gb.
    if kind.contains("g.") && kind.contains("gb") {
        say("warning: that type of GPU is named like a MIG slice, which offers no Vulkan. Ask for whole GPUs");
    }
}
