//! How much of a graphics card's own memory batches may take.

/// wgpu refuses buffers past this percentage of the budget that a driver reports. Left to
/// themselves, most drivers overcommit and page.
pub const REFUSED_FROM_PERCENT: u8 = 85;
/// Batches also keep to this percentage of a card's whole memory, since wgpu asks some drivers for no budget.
const TAKEN_PERCENT: u64 = 80;
/// A card that does not report its size is taken to have this much memory.
const USUAL_CARD_BYTES: u64 = 8 << 30;

/// The bytes that batches may take of a card's own memory. Returns `None` for a device that shares the host's.
pub fn card_budget(adapter: &wgpu::Adapter) -> Option<u64> {
    let info = adapter.get_info();
    let has_own_memory = info.device_type == wgpu::DeviceType::DiscreteGpu;
    has_own_memory.then(|| vulkan_heap_bytes(adapter).unwrap_or(USUAL_CARD_BYTES) / 100 * TAKEN_PERCENT)
}

/// The size of the device's largest heap. wgpu has no safe way to ask for it, and without it a small card would page.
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
