//! A brief check of a user's protocol, by running one small replica several times over.

use super::Registry;
use super::reference::Idle;
use super::registry::Method;
use crate::engine::Observer;
use crate::error::Result;
use crate::scenario::{Job, Messaging};
use crate::statistics::Tally;

#[derive(Debug, Clone)]
pub enum Audit {
    /// With the tally, which changes when the protocol does.
    Sound(Box<Tally>),
    /// The same seed gave two results.
    Erratic,
    /// The errors with the cycles of idle nodes, and without.
    WronglyIdle([f64; 2]),
}

impl Registry {
    /// All runs draw the same random numbers, so any difference between them is the protocol's doing.
    pub fn audit(&self, job: &Job<'_>, messaging: Messaging, observer: &dyn Observer) -> Result<Audit> {
        let run = |idle: Idle| self.simulate_by(Method::Reference(idle), job, messaging, observer);
        let (with, without) = (run(Idle::RunOnLoan)?, run(Idle::Skip)?);
        Ok(if with.agrees_with(&without) {
            Audit::Sound(with.into())
        } else if with.agrees_with(&run(Idle::RunOnLoan)?) {
            Audit::WronglyIdle([with.error(), without.error()])
        } else {
            Audit::Erratic
        })
    }
}
