//! What an engine reports while it runs.

use super::events::EventSink;
use crate::error::{Error, Result};
use crate::scenario::Job;
use crate::statistics::Tally;

/// Receives what an engine produces, from any of its threads. An error that it returns stops the engine.
pub trait Observer: Sync {
    /// The replica of `job` has run for this many more lifetimes.
    fn advanced(&self, _job: &Job<'_>, _lifetimes: f64) {}

    /// The engine asks this whenever it has reported all its progress so far.
    fn may_continue(&self) -> Result<()> {
        Ok(())
    }

    fn finished(&self, _job: &Job<'_>, _tally: Tally) -> Result<()> {
        Ok(())
    }

    /// A replica has failed. Returns the error that the run ends with.
    fn failed(&self, error: Error) -> Error {
        error
    }

    fn notice(&self, _message: &str) {}

    /// A thread begins or ends compiling and checking kernels. A run pays for that once, so timings leave it out.
    fn preparing(&self, _is_preparing: bool) {}

    /// If there is a sink, a CPU engine logs all that happens in the replica to it.
    fn event_sink(&self) -> Option<&dyn EventSink> {
        None
    }

    /// The command that writes the events of `job`, from a little before `time` on.
    fn command_for_events(&self, _job: &Job<'_>, _time: f64) -> Option<String> {
        None
    }
}
