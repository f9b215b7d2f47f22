//! Refuses a point that a device cannot hold, before the device is opened.

use super::kernels::Kernels;
use super::layout::{GROUP, HUB_ROWS};
use super::segments::Segments;
use crate::engine::device::{adapters::Adapter, check_capacity, layout::BufferSizes};
use crate::error::{Result, refuse};
use crate::scenario::{Network, Point};

/// A row also lists the neighbours that come and go during its segment, so half of it is kept free.
const HIGHEST_DEGREE: u32 = HUB_ROWS.longest / 2;
/// The tally kernel takes two slots in each lane, and has at most 65,535 workgroups.
const MOST_SLOTS: u64 = 2 * GROUP as u64 * 65_535;

/// Refuses a point whose replicas `adapter` cannot hold.
pub fn check_fit(adapter: &Adapter, network: &Network, point: &Point, kernels: Kernels) -> Result<()> {
    let capacity = Segments::new(network, point, kernels).capacity;
    let mut sizes = BufferSizes::default();
    capacity.reserve(&mut sizes, true);
    check_capacity(adapter, point, sizes, kernels.options)?;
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
