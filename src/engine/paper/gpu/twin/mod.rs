//! Sequential twins of the kernels. They read the same words as the device, and give the same bits.
//!
//! The twins that the host also uses in ordinary runs lie one folder up: `random`, `schedule` and `rebuild`.

mod state;

mod exact;
mod measure;
mod sample;
mod sweep;

mod run;

pub use run::run;
