//! Finds graphics adapters and chooses among them.

use super::grant::{self, Card};
use crate::error::{Error, Result, refuse};
use crate::scenario::Device;

pub const NO_ADAPTER: &str = "no GPU adapter was found. Install your GPU's Vulkan, Metal or DX12 driver, or a software one \
    (Debian and Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1), or use --engine cpu";

const NOT_GRANTED: &str = "no such GPU is granted to this process. Ask the scheduler for one (--gpus), list those that are \
    yours in CUDA_VISIBLE_DEVICES, ROCR_VISIBLE_DEVICES or ZE_AFFINITY_MASK, or use --engine cpu";

#[derive(Clone)]
pub struct Adapter {
    pub device: Device,
    pub handle: wgpu::Adapter,
    /// Whether it refuses buffers when its memory is full, rather than take the host's.
    pub has_own_memory: bool,
}

/// The adapters of this machine, best first. `WGPU_BACKEND` restricts the back ends searched.
///
/// ```
/// for device in churnsim::devices()? {
///     println!("{} through {}", device.name(), device.backend());
/// }
/// # Ok::<(), churnsim::Error>(())
/// ```
pub fn devices() -> Result<Vec<Device>> {
    Ok(all()?.into_iter().map(|adapter| adapter.device).collect())
}

pub fn all() -> Result<Vec<Adapter>> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // Validation layers stay off in debug builds too, unless the environment asks for them.
    descriptor.flags = wgpu::InstanceFlags::empty();
    // Past this share of its memory a device refuses buffers, and does not page them out.
    descriptor.memory_budget_thresholds.for_resource_creation = Some(85);
    let mut descriptor = descriptor.with_env();
    match std::env::var("WGPU_BACKEND").unwrap_or_default().trim() {
        "" => descriptor.backends = wgpu::Backends::all(),
        asked if !descriptor.backends.intersects(wgpu::Instance::enabled_backend_features()) => {
            refuse!("WGPU_BACKEND={asked:?} names no back end of this system: unset it, or use vulkan, metal or dx12")
        }
        _ => {}
    }
    let backends = descriptor.backends;
    let mut handles = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends));
    handles.sort_by_key(|handle| {
        use wgpu::DeviceType::{Cpu, DiscreteGpu};
        let info = handle.get_info();
        (
            info.device_type == Cpu,
            info.device_type != DiscreteGpu,
            info.backend != wgpu::Backend::Vulkan,
            info.vendor == 0x1AE0,
        )
    });
    let describe = |handle: wgpu::Adapter| {
        let info = handle.get_info();
        let device = Device {
            backend: info.backend.to_string(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().to_owned(),
            hardware: info.device_type != wgpu::DeviceType::Cpu || variable("CHURNSIM_TREAT_AS_HARDWARE").is_some(),
            model: [info.vendor, info.device],
            name: info.name,
        };
        let has_own_memory = info.device_type == wgpu::DeviceType::DiscreteGpu && info.backend != wgpu::Backend::Metal;
        Adapter { device, handle, has_own_memory }
    };
    Ok(handles.into_iter().map(describe).collect())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

pub fn job_asked_for_gpus() -> bool {
    grant::job_asked_for_gpus(&variable)
}

/// For each adapter, whether this process may use it, or why that cannot be told.
fn grants(adapters: &[Adapter]) -> Vec<std::result::Result<bool, String>> {
    let card = |adapter: &Adapter| {
        let info = adapter.handle.get_info();
        let is_discrete = info.device_type == wgpu::DeviceType::DiscreteGpu;
        Card {
            vendor: info.vendor,
            model: info.device,
            backend: adapter.device.backend.clone(),
            pci_address: info.device_pci_bus_id,
            is_discrete,
        }
    };
    // Hardware comes first in the list.
    let cards: Vec<Card> = adapters.iter().filter(|adapter| adapter.device.is_hardware()).map(card).collect();
    (0..adapters.len())
        .map(|index| if index < cards.len() { grant::is_granted(&cards, index, &variable) } else { Ok(true) })
        .collect()
}

/// The adapters that `asked` (or else `WGPU_ADAPTER_NAME`) names: `all`, a number from the
/// device list, or a part of a name. Without either, the best one. Only granted ones count.
pub fn choose(asked: Option<&str>) -> Result<Vec<Adapter>> {
    let adapters = all()?;
    let devices: Vec<&Device> = adapters.iter().map(|adapter| &adapter.device).collect();
    let from_environment = std::env::var("WGPU_ADAPTER_NAME").ok().filter(|name| !name.is_empty());
    let grants = grants(&adapters);
    let usable: Vec<bool> = grants.iter().map(|grant| *grant != Ok(false)).collect();
    let select = |name: &str, origin: &str| select(&devices, &usable, name, origin);
    let chosen = match (asked, from_environment.as_deref()) {
        (Some(name), _) => select(name, "--device")?,
        (None, Some(name)) => select(name, "WGPU_ADAPTER_NAME")?,
        (None, None) => select("", "")?,
    };
    if let Some(doubt) = chosen.iter().find_map(|&index| grants[index].clone().err()) {
        return Err(Error::failed(doubt));
    }
    let is_named = asked.or(from_environment.as_deref()).is_some_and(|name| !name.trim().eq_ignore_ascii_case("all"));
    if !is_named && !devices[chosen[0]].hardware {
        if devices[0].hardware {
            return Err(Error::failed(NOT_GRANTED));
        } else if job_asked_for_gpus() {
            return Err(Error::failed(format!(
                "this job asked for GPUs, but Vulkan offers only {}, a software device. Install the GPU's Vulkan driver on the \
                 nodes, name that device with --device, or use --engine cpu",
                devices[0].name
            )));
        }
    }
    Ok(chosen.into_iter().map(|index| adapters[index].clone()).collect())
}

fn select(devices: &[&Device], usable: &[bool], name: &str, origin: &str) -> Result<Vec<usize>> {
    let Some(best) = usable.iter().position(|&usable| usable).map(|index| devices[index]) else {
        return Err(Error::failed(if devices.is_empty() { NO_ADAPTER } else { NOT_GRANTED }));
    };
    let wanted = name.trim().to_lowercase();
    if wanted == "all" {
        // Each model counts through one back end only, and software does not slow real GPUs down.
        let counts = |device: &Device| {
            let first = devices.iter().find(|other| other.model == device.model);
            device.hardware == best.hardware && first.is_some_and(|first| first.backend == device.backend)
        };
        return Ok((0..devices.len()).filter(|&index| usable[index] && counts(devices[index])).collect());
    }
    let alias = if wanted == "lavapipe" { "llvmpipe" } else { &wanted };
    let found = match wanted.parse::<usize>() {
        Ok(number) if number < 100 => (number < devices.len()).then_some(number),
        _ => (0..devices.len())
            .filter(|&index| devices[index].name.to_lowercase().contains(alias))
            .min_by_key(|&index| !usable[index]),
    };
    let Some(index) = found else {
        let names: Vec<&str> = devices.iter().map(|device| device.name()).collect();
        refuse!(
            "{origin} {name:?} matches no device. Use a part of one of these names, or `all`: {}",
            names.join("; ")
        );
    };
    if usable[index] { Ok(vec![index]) } else { Err(Error::failed(NOT_GRANTED)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gpu_seen_through_two_back_ends_counts_once_and_twin_cards_twice() {
        let device = |name: &str, backend: &str, model, hardware| Device {
            name: name.into(),
            backend: backend.into(),
            driver: String::new(),
            hardware,
            model: [1, model],
        };
        let devices = [
            device("Big", "vulkan", 1, true),
            device("Big", "vulkan", 1, true),
            device("Big", "dx12", 1, true),
            device("Big", "dx12", 1, true),
            device("Small", "dx12", 2, true),
            device("llvmpipe", "vulkan", 3, false),
        ];
        let devices: Vec<_> = devices.iter().collect();
        assert_eq!(select(&devices, &[true; 6], "all", "").unwrap(), [0, 1, 4]);
        assert_eq!(select(&devices, &[true; 6], "sMALL", "").unwrap(), [4]);
        assert_eq!(select(&devices, &[true; 6], "3", "").unwrap(), [3]);
        assert!(select(&devices, &[true; 6], "huge", "--device").unwrap_err().to_string().contains("Small"));
        let second_only = [false, true, false, true, false, true];
        assert!(["", "big", "all"].iter().all(|name| select(&devices, &second_only, name, "").unwrap() == [1]));
        assert!(select(&devices, &second_only, "0", "").unwrap_err().to_string().contains("granted"));
        assert!(select(&[], &[], "", "").unwrap_err().to_string().contains("mesa-vulkan-drivers"));
    }
}
