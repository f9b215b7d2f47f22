//! How much memory batches may take on a device, and how much they take on the host.

use super::epochs::Epochs;
use super::method::Method;
use crate::engine::memory::churn_bytes;
use crate::scenario::{Job, Network, Point, Rebuild};

/// wgpu refuses buffers past this percentage of the budget that a driver reports. Left to
/// themselves, most drivers overcommit and page.
pub const REFUSED_FROM_PERCENT: u8 = 85;
/// Our own limit, of a card's whole memory, since wgpu asks some drivers for no budget.
const TAKEN_PERCENT: u64 = 80;
/// For a card that does not tell its size.
const USUAL_CARD_BYTES: u64 = 8 << 30;

/// What batches may take of a card's own memory. None for a device that shares the host's.
pub fn card_budget(adapter: &wgpu::Adapter) -> Option<u64> {
    let info = adapter.get_info();
    let has_own_memory = info.device_type == wgpu::DeviceType::DiscreteGpu;
    has_own_memory.then(|| vulkan_heap_bytes(adapter).unwrap_or(USUAL_CARD_BYTES) / 100 * TAKEN_PERCENT)
}

/// The largest heap on the device. wgpu has no safe way to ask, and without it a small card is paged.
#[cfg(any(windows, target_os = "linux"))]
fn vulkan_heap_bytes(adapter: &wgpu::Adapter) -> Option<u64> {
    const DEVICE_LOCAL: u32 = 1;
    // SAFETY: the guard keeps the instance and its physical device alive, and the query changes neither.
    let properties = unsafe {
        let vulkan = adapter.as_hal::<wgpu::hal::api::Vulkan>()?;
        vulkan.shared_instance().raw_instance().get_physical_device_memory_properties(vulkan.raw_physical_device())
    };
    let local = properties.memory_heaps_as_slice().iter().filter(|heap| heap.flags.as_raw() & DEVICE_LOCAL != 0);
    local.map(|heap| heap.size).max()
}

#[cfg(not(any(windows, target_os = "linux")))]
fn vulkan_heap_bytes(_: &wgpu::Adapter) -> Option<u64> {
    None
}

/// The words of a replica's starting network and first epoch.
pub fn start_words(job: &Job<'_>, method: Method) -> u64 {
    Epochs::new(job.network, job.point, method).capacity.first_feed
}

/// About the bytes that the host holds for each replica of a batch: its churn, and its next epoch.
pub fn seat_bytes(method: Method, network: &Network, point: &Point) -> u64 {
    let capacity = Epochs::new(network, point, method).capacity;
    let rows = if method.rebuild == Rebuild::Host { 12 * capacity.slots + 24 * capacity.links } else { 0 };
    let recorded = if point.shock.is_none() { 0 } else { 32 * capacity.events };
    recorded + 16 * capacity.slots + 6 * capacity.steady_feed + rows + churn_bytes(network, point) + 16_384
}

/// Of the memory that is available, batches take this share.
pub const HOST_SHARE: f64 = 0.4;

#[cfg(test)]
mod tests {
    use crate::testing::adapters;

    #[test]
    #[cfg(target_os = "linux")]
    fn a_vulkan_device_tells_its_memory() {
        for adapter in adapters() {
            assert!(super::vulkan_heap_bytes(&adapter.handle).is_some_and(|bytes| bytes >= 128 << 20));
        }
    }
}
