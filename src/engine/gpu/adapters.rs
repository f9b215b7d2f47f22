//! Finds graphics adapters and chooses among them.

use crate::error::{Error, Result, refuse};
use crate::scenario::Device;

pub const NO_ADAPTER: &str = "no GPU adapter was found. Install your GPU's Vulkan, Metal or DX12 driver, or a software one \
    (Debian and Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1), or use --engine cpu";

#[derive(Clone)]
pub struct Adapter {
    pub device: Device,
    pub handle: wgpu::Adapter,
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
            hardware: info.device_type != wgpu::DeviceType::Cpu,
            model: [info.vendor, info.device],
            name: info.name,
        };
        Adapter { device, handle }
    };
    Ok(handles.into_iter().map(describe).collect())
}

/// The adapters that `asked` (or else `WGPU_ADAPTER_NAME`) names: `all`, a number from the
/// device list, or a part of a name. Without either, the best one.
pub fn choose(asked: Option<&str>) -> Result<Vec<Adapter>> {
    let adapters = all()?;
    let devices: Vec<&Device> = adapters.iter().map(|adapter| &adapter.device).collect();
    let from_environment = std::env::var("WGPU_ADAPTER_NAME").ok().filter(|name| !name.is_empty());
    let chosen = match (asked, from_environment.as_deref()) {
        (Some(name), _) => select(&devices, name, "--device")?,
        (None, Some(name)) => select(&devices, name, "WGPU_ADAPTER_NAME")?,
        (None, None) => select(&devices, "", "")?,
    };
    Ok(chosen.into_iter().map(|index| adapters[index].clone()).collect())
}

fn select(devices: &[&Device], name: &str, origin: &str) -> Result<Vec<usize>> {
    let Some(best) = devices.first() else { return Err(Error::failed(NO_ADAPTER)) };
    let wanted = name.trim().to_lowercase();
    if wanted == "all" {
        // Each model counts through one back end only, and software does not slow real GPUs down.
        let counts = |device: &Device| {
            let first = devices.iter().find(|other| other.model == device.model);
            device.hardware == best.hardware && first.is_some_and(|first| first.backend == device.backend)
        };
        return Ok((0..devices.len()).filter(|&index| counts(devices[index])).collect());
    }
    let alias = if wanted == "lavapipe" { "llvmpipe" } else { &wanted };
    let found = match wanted.parse::<usize>() {
        Ok(number) if number < 100 => (number < devices.len()).then_some(number),
        _ => devices.iter().position(|device| device.name.to_lowercase().contains(alias)),
    };
    let Some(index) = found else {
        let names: Vec<&str> = devices.iter().map(|device| device.name()).collect();
        refuse!(
            "{origin} {name:?} matches no device. Use a part of one of these names, or `all`: {}",
            names.join("; ")
        );
    };
    Ok(vec![index])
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
        assert_eq!(select(&devices, "all", "").unwrap(), [0, 1, 4]);
        assert_eq!(select(&devices, "sMALL", "").unwrap(), [4]);
        assert_eq!(select(&devices, "3", "").unwrap(), [3]);
        assert!(select(&devices, "huge", "--device").unwrap_err().to_string().contains("Small"));
        assert!(select(&[], "", "").unwrap_err().to_string().contains("mesa-vulkan-drivers"));
    }
}
