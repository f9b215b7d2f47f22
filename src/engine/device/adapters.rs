//! Finds graphics adapters and chooses among them.

use super::card_memory::{REFUSED_FROM_PERCENT, card_budget};
use super::grant::{self, Card};
use crate::error::{Error, Result, refuse};
use crate::scenario::Device;

/// SwiftShader is slower than lavapipe, so it is listed last.
const SWIFTSHADER_VENDOR: u32 = 0x1AE0;
/// From this on, a number in `--device` is a part of a name, such as 4090, and no index.
const LEAST_NUMBER_IN_A_NAME: usize = 100;

const NO_ADAPTER: &str = "no GPU device was found. Install your GPU's Vulkan, Metal or DX12 driver, or a software one \
    (Debian and Ubuntu: apt-get install mesa-vulkan-drivers libvulkan1), or use --engine cpu";

const NOT_GRANTED: &str = "no such GPU is granted to this process. Ask the scheduler for one (--gpus), list those that are \
    yours in CUDA_VISIBLE_DEVICES, ROCR_VISIBLE_DEVICES or ZE_AFFINITY_MASK, or use --engine cpu";

const MIG_SLICE: &str = "the GPU that is granted is a MIG slice, which offers no Vulkan whatever driver is installed. Ask for \
    a whole GPU, or use --engine cpu";

#[derive(Clone)]
pub struct Adapter {
    pub device: Device,
    pub handle: wgpu::Adapter,
    /// Batches may take this many bytes of the card's own memory. This is `None` for a device that shares the host's.
    pub budget: Option<u64>,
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

fn instance_descriptor() -> wgpu::InstanceDescriptor {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // Validation layers stay off in debug builds too, unless the environment asks for them.
    descriptor.flags = wgpu::InstanceFlags::empty();
    // `with_env` resets the thresholds, so it comes first.
    let mut descriptor = descriptor.with_env();
    descriptor.memory_budget_thresholds.for_resource_creation = Some(REFUSED_FROM_PERCENT);
    descriptor
}

pub fn all() -> Result<Vec<Adapter>> {
    let mut descriptor = instance_descriptor();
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
            info.vendor == SWIFTSHADER_VENDOR,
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
        Adapter { device, budget: card_budget(&handle), handle }
    };
    Ok(handles.into_iter().map(describe).collect())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

pub fn job_asked_for_gpus() -> bool {
    grant::job_asked_for_gpus(&variable)
}

/// Explains why no GPU can be used. `usual` is the cause that is given unless a more specific one is known.
fn absence(usual: &str) -> Error {
    Error::failed(if grant::is_mig_slice(&variable) { MIG_SLICE } else { usual })
}

pub fn no_adapter() -> Error {
    absence(NO_ADAPTER)
}

fn card(adapter: &Adapter) -> Card {
    let info = adapter.handle.get_info();
    // Through DX12, wgpu gives cards of one model the address of the first.
    let has_address = info.backend == wgpu::Backend::Vulkan;
    Card {
        vendor: info.vendor,
        model: info.device,
        backend: adapter.device.backend.clone(),
        pci_address: if has_address { info.device_pci_bus_id } else { String::new() },
        is_discrete: info.device_type == wgpu::DeviceType::DiscreteGpu,
    }
}

/// An adapter as `select` sees it.
struct Offer<'a> {
    device: &'a Device,
    is_usable: bool,
    /// Whether its card stands earlier in the list too.
    is_repeat: bool,
}

/// Chooses the adapters that `asked`, or else `WGPU_ADAPTER_NAME`, names. That may be `all`, a number from the device
/// list, or a part of a name. Without either, this chooses the best adapter. Only granted adapters count.
pub fn choose(asked: Option<&str>) -> Result<Vec<Adapter>> {
    let adapters = all()?;
    let cards: Vec<Card> = adapters.iter().map(card).collect();
    // Hardware comes first in the list.
    let hardware = &cards[..adapters.iter().filter(|adapter| adapter.device.is_hardware()).count()];
    let grant =
        |index: usize| if index < hardware.len() { grant::is_granted(hardware, index, &variable) } else { Ok(true) };
    let offer = |index: usize| Offer {
        device: &adapters[index].device,
        is_usable: grant(index) != Ok(false),
        is_repeat: grant::is_repeat(&cards, index),
    };
    let offers: Vec<Offer<'_>> = (0..adapters.len()).map(offer).collect();
    let from_environment = variable("WGPU_ADAPTER_NAME").filter(|name| !name.is_empty());
    let name = asked.or(from_environment.as_deref());
    let chosen =
        select(&offers, name.unwrap_or_default(), if asked.is_some() { "--device" } else { "WGPU_ADAPTER_NAME" })?;
    if let Some(doubt) = chosen.iter().find_map(|&index| grant(index).err()) {
        return Err(Error::failed(doubt));
    }
    let is_named = name.is_some_and(|name| !name.trim().eq_ignore_ascii_case("all"));
    if !is_named && chosen[0] >= hardware.len() {
        if !hardware.is_empty() {
            return Err(absence(NOT_GRANTED));
        } else if job_asked_for_gpus() || grant::is_mig_slice(&variable) {
            return Err(absence(&format!(
                "this job asked for GPUs, but Vulkan offers only {}, a software device. Install the GPU's Vulkan driver on the \
                 nodes, name that device with --device, or use --engine cpu",
                adapters[0].device.name
            )));
        }
    }
    Ok(chosen.into_iter().map(|index| adapters[index].clone()).collect())
}

fn select(offers: &[Offer<'_>], name: &str, origin: &str) -> Result<Vec<usize>> {
    let Some(best) = offers.iter().find(|offer| offer.is_usable) else {
        return Err(absence(if offers.is_empty() { NO_ADAPTER } else { NOT_GRANTED }));
    };
    let wanted = name.trim().to_lowercase();
    if wanted == "all" {
        // A software device would only slow real GPUs down, so `all` leaves it out.
        let counts =
            |offer: &Offer<'_>| offer.is_usable && !offer.is_repeat && offer.device.hardware == best.device.hardware;
        let counted: Vec<usize> = (0..offers.len()).filter(|&index| counts(&offers[index])).collect();
        return if counted.is_empty() { select(offers, "", origin) } else { Ok(counted) };
    }
    let alias = if wanted == "lavapipe" { "llvmpipe" } else { &wanted };
    let found = match wanted.parse::<usize>() {
        Ok(number) if number < LEAST_NUMBER_IN_A_NAME => (number < offers.len()).then_some(number),
        _ => (0..offers.len())
            .filter(|&index| offers[index].device.name.to_lowercase().contains(alias))
            .min_by_key(|&index| !offers[index].is_usable),
    };
    let Some(index) = found else {
        let names: Vec<&str> = offers.iter().map(|offer| offer.device.name()).collect();
        refuse!(
            "{origin} {name:?} matches no device. Use a part of one of these names, or `all`: {}",
            names.join("; ")
        );
    };
    if offers[index].is_usable { Ok(vec![index]) } else { Err(absence(NOT_GRANTED)) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_memory_threshold_is_in_force() {
        assert_eq!(instance_descriptor().memory_budget_thresholds.for_resource_creation, Some(85));
    }

    #[test]
    fn only_usable_devices_are_selected_and_each_card_once() {
        let devices = ["Big", "Big", "Big", "Big", "Small", "llvmpipe"].map(|name| Device {
            name: name.into(),
            backend: String::new(),
            driver: String::new(),
            hardware: name != "llvmpipe",
            model: [1, 1],
        });
        let among = |usable: [bool; 6], name: &str| {
            let offer =
                |index: usize| Offer { device: &devices[index], is_usable: usable[index], is_repeat: index / 2 == 1 };
            select(&(0..6).map(offer).collect::<Vec<_>>(), name, "--device").map_err(|error| error.to_string())
        };
        assert_eq!(among([true; 6], "all").unwrap(), [0, 1, 4]);
        assert_eq!(among([true; 6], "sMALL").unwrap(), [4]);
        assert_eq!(among([true; 6], "3").unwrap(), [3]);
        assert!(among([true; 6], "huge").unwrap_err().contains("Small"));
        let second_only = [false, true, false, true, false, true];
        assert!(["", "big", "all"].iter().all(|name| among(second_only, name).unwrap() == [1]));
        assert!(among(second_only, "0").unwrap_err().contains("granted"));
        assert!(select(&[], "", "").unwrap_err().to_string().contains("mesa-vulkan-drivers"));
    }
}
