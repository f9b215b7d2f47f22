//! Checks a user's protocol briefly, by running one small replica several times.

use super::reference::IdleCycles;
use super::registry::{CpuEngine, Registry};
use crate::engine::observer::Observer;
use crate::error::Result;
use crate::scenario::Job;
use crate::statistics::Tally;

#[derive(Debug, Clone)]
pub enum Audit {
    /// Nothing is wrong. The tally is kept because it changes when the protocol does.
    Passed(Box<Tally>),
    /// The same seed gave two results.
    NotReproducible,
    /// The cycles of nodes that say they are idle change the result.
    WronglyIdle { error_with_cycles: f64, error_without: f64 },
}

impl Registry {
    /// All runs draw the same random numbers, so any difference between them comes from the protocol.
    pub fn audit(&self, job: &Job<'_>, observer: &dyn Observer) -> Result<Audit> {
        let run = |idle_cycles: IdleCycles| self.simulate_on(CpuEngine::Reference(idle_cycles), job, observer);
        let with_cycles = run(IdleCycles::RunAndResetRng)?;
        let without = run(IdleCycles::Skip)?;
        Ok(if with_cycles.agrees_with(&without) {
            Audit::Passed(with_cycles.into())
        } else if with_cycles.agrees_with(&run(IdleCycles::RunAndResetRng)?) {
            Audit::WronglyIdle { error_with_cycles: with_cycles.error(), error_without: without.error() }
        } else {
            Audit::NotReproducible
        })
    }
}
