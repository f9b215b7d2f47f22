//! Undirected graphs, and the names of their vertices.

mod csr;

pub use csr::Csr;

/// Names, numbered in the order in which they first appear. Only equal text is the same name.
pub type Names = indexmap::IndexSet<Box<str>, foldhash::fast::RandomState>;
