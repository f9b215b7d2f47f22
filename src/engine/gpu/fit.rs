//! What a device cannot hold is refused before it is opened.

use super::adapters::Adapter;
use super::device::{limits_for, most_lanes};
use super::epochs::Epochs;
use super::layout::{GROUP, HUB_ROWS, Words};
use super::method::Method;
use crate::error::{Result, refuse};
use crate::scenario::{Network, Point};

/// A row also lists the neighbours that come and go during its epoch, so half its room is kept free.
const HIGHEST_DEGREE: u32 = HUB_ROWS.longest / 2;
/// The tally kernel takes two slots a lane, in at most 65,535 workgroups.
const MOST_SLOTS: u64 = 2 * GROUP as u64 * 65_535;

/// Refuses a point whose replicas `adapter` cannot hold.
pub fn check_fit(adapter: &Adapter, network: &Network, point: &Point, method: Method) -> Result<()> {
    let capacity = Epochs::new(network, point, method).capacity;
    let mut words = Words::default();
    words.allot(capacity, true);
    let limit = limits_for(adapter).max_storage_buffer_binding_size;
    if words.largest_bytes() > limit {
        refuse!(
            "one replica of {point} needs a buffer of {} MiB, but the limit of {} (max_storage_buffer_binding_size) is {} MiB: use --engine cpu",
            words.largest_bytes().div_ceil(1 << 20),
            adapter.device.name(),
            limit >> 20
        );
    }
    if let Some(budget) = method.memory.or(adapter.budget).filter(|&budget| budget < words.total_bytes()) {
        let needed = words.total_bytes().div_ceil(1 << 20);
        refuse!(
            "one replica of {point} needs {needed} MiB on the device, and --gpu-memory is {} MiB: raise it, or use --engine cpu",
            budget >> 20
        );
    }
    let most = most_lanes(&limits_for(adapter));
    if let Some(lanes) = method.lanes.filter(|&lanes| lanes > most) {
        refuse!("--lanes is {lanes}, and the limit of {} is {most}: lower it", adapter.device.name());
    }
    if capacity.slots > MOST_SLOTS {
        refuse!(
            "one replica of {point} needs more than the GPU engines' limit of {MOST_SLOTS} node slots: use --engine cpu"
        );
    }
    if let Some(topology) = network.topology().filter(|topology| topology.highest_degree > HIGHEST_DEGREE) {
        refuse!(
            "a node has {} links, and the GPU engines' limit is {HIGHEST_DEGREE}: use --engine cpu",
            topology.highest_degree
        );
    }
    Ok(())
}
