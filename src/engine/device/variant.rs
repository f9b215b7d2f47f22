//! A model's kernels are compiled in several variants.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct KernelVariant {
    /// In the message model this is the protocol's name. The paper's model has only one kind.
    pub kind: &'static str,
    /// The lanes of the workgroup that runs a replica. No result depends on them.
    pub lanes: u32,
    /// Whether the kernels can read very long rows of links. No result depends on that either.
    pub hubs: bool,
}
