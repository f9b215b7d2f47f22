//! Refuses a point that a device cannot hold, before the device is opened.

use super::layout::{GROUP, HUB_ROWS, MOST_WORKGROUPS, SAMPLE_SLOTS_PER_LANE};
use super::options::KernelOptions;
use super::segment_sizes::SegmentSizes;
use crate::engine::device::{adapters::Adapter, check_capacity, layout::BufferSizes};
use crate::error::{Result, refuse};
use crate::scenario::{Network, Point};

/// A row also lists the neighbours that come and go during its segment, so half of it is kept free.
const HIGHEST_DEGREE: u32 = HUB_ROWS.longest / 2;
/// The sample kernel can read no more slots than this.
const MOST_SLOTS: u64 = (SAMPLE_SLOTS_PER_LANE * GROUP * MOST_WORKGROUPS) as u64;

/// Refuses a point whose replicas `adapter` cannot hold.
pub fn check_fit(adapter: &Adapter, network: &Network, point: &Point, kernels: KernelOptions) -> Result<()> {
    let capacity = SegmentSizes::new(network, point, kernels).capacity;
    let mut sizes = BufferSizes::default();
    capacity.reserve(&mut sizes, true);
    check_capacity(adapter, point, sizes, kernels.device)?;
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
