//! Numbers, durations and names, as people type and read them.

pub mod format;
pub mod keyword;
pub mod parse;
