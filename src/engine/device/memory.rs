//! How much memory batches may take on a device, and on the host.

use super::adapters::Adapter;
use super::gpu::{limits_for, most_lanes};
use super::layout::BufferSizes;
use super::model::DeviceOptions;
use crate::error::{Result, refuse};
use crate::scenario::Point;

/// Refuses a point if `adapter` cannot hold one replica, whose buffers have the given `sizes`.
pub fn check_capacity(adapter: &Adapter, point: &Point, sizes: BufferSizes, options: DeviceOptions) -> Result<()> {
    let limit = limits_for(adapter).max_storage_buffer_binding_size;
    if sizes.largest_bytes() > limit {
        refuse!(
            "one replica of {point} needs a buffer of {} MiB, but the limit of {} (max_storage_buffer_binding_size) is {} MiB: use --engine cpu",
            sizes.largest_bytes().div_ceil(1 << 20),
            adapter.device.name(),
            limit >> 20
        );
    }
    if let Some(budget) = options.memory.or(adapter.budget).filter(|&budget| budget < sizes.total_bytes()) {
        let needed = sizes.total_bytes().div_ceil(1 << 20);
        let mebibytes = budget >> 20;
        let limit = match options.memory {
            Some(_) => format!("--gpu-memory is {mebibytes} MiB: raise it"),
            None => {
                format!("batches may take {mebibytes} MiB of {}: allow more with --gpu-memory", adapter.device.name())
            }
        };
        refuse!("one replica of {point} needs {needed} MiB on the device, and {limit}, or use --engine cpu");
    }
    let most = most_lanes(&limits_for(adapter));
    if let Some(lanes) = options.lanes.filter(|&lanes| lanes > most) {
        refuse!("--lanes is {lanes}, and the limit of {} is {most}: lower it", adapter.device.name());
    }
    Ok(())
}

/// Batches take at most this share of the host's available memory.
pub const HOST_SHARE: f64 = 0.4;
