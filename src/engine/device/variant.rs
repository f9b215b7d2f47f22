//! A model's kernels are compiled in several variants.

/// Replicas can share a batch if they need the same kind of kernel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct KernelKind {
    pub protocol: &'static str,
    /// The model's flags for what else is compiled in.
    pub features: u32,
}

impl KernelKind {
    /// The kind of a kernel that serves any replica, as those of the register model do.
    pub const ANY: Self = Self { protocol: "", features: 0 };
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct KernelVariant {
    pub kind: KernelKind,
    /// The lanes of the workgroup that runs a replica. No result depends on them.
    pub lanes: u32,
    /// Whether the kernels can read very long rows of links. No result depends on that either.
    pub hubs: bool,
}
