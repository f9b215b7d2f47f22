//! What the host offers: cores, memory, caches and vector instructions.

pub mod cache;
mod memory;
mod pages;
mod vector;

pub use memory::available_bytes;
pub use pages::{Array, Zeroed, array, gather_on_huge_pages};
pub use vector::Avx2;

pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn processor_name() -> String {
    let system = sysinfo::System::new_with_specifics(
        sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing()),
    );
    system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|name| !name.is_empty()).unwrap_or("CPU").to_owned()
}
