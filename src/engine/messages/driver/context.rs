//! The context of one replica, and the errors that say where in it a protocol went wrong.

use crate::engine::events::{EventKind, LoggedEvent};
use crate::engine::messages::inspect::{CurrentCallback, HANG_AFTER};
use crate::engine::messages::simultaneous::Lags;
use crate::engine::observer::Observer;
use crate::error::Error;
use crate::protocol::Ids;
use crate::scenario::Job;
use crate::units::format::{quoted, significant};

/// The registry makes this for a replica, and gives it to both the simulator and the driver.
#[derive(Clone, Copy)]
pub struct ReplicaContext<'a> {
    pub job: &'a Job<'a>,
    pub observer: &'a dyn Observer,
    pub current_callback: &'a CurrentCallback,
}

impl ReplicaContext<'_> {
    pub fn lags(&self) -> Lags {
        Lags::on_cpu(self.job.network, self.job.point, self.job.messaging())
    }

    /// Names the replica, gives the `cause`, and says how to see what happened before `time`.
    fn explain(&self, time: f64, cause: &str) -> String {
        match self.observer.command_for_events(self.job, time) {
            Some(command) => format!(
                "in replica {} of {}: {cause}.\nTo see the events that lead there:\n  {command}",
                self.job.replica, self.job.point
            ),
            None => format!("in a short trial of {}: {cause}", self.job.point),
        }
    }

    pub fn too_many_events_error(&self, time: f64) -> Error {
        let cause = "they multiply, or answer each other without end. Send in cycles, not on every message";
        Error::failed(format!(
            "the messages or timers of {} got out of hand at time {}, {}",
            self.job.messaging().name(),
            significant(time, 9),
            self.explain(time, cause)
        ))
    }

    /// Also logs the panic as the replica's last event.
    pub fn panic_error(&self, text: &str, time: f64, ids: &Ids) -> Error {
        let mut place = String::new();
        if let Some(call) = self.current_callback.get() {
            let id = ids.of(call.node);
            place = format!(" in `{}` of node {}", call.method, quoted(&self.job.network.name_of(id)));
            if let Some(sink) = self.observer.event_sink() {
                sink.write(LoggedEvent { text, ..LoggedEvent::new(time, EventKind::Panic, id) });
            }
        }
        Error::failed(format!(
            "the protocol {} panicked{place} at time {}, {}",
            self.job.messaging().name(),
            significant(time, 9),
            self.explain(time, text)
        ))
    }

    pub fn warn_of_hang(&self, method: &str, time_reached: f64) {
        self.observer.notice(&format!(
            "warning: `{method}` of the protocol {} has not returned for {} s, soon after time {}, {}",
            self.job.messaging().name(),
            HANG_AFTER.as_secs(),
            significant(time_reached, 9),
            self.explain(time_reached, "it may loop for ever. If so, press Ctrl-C: stored replicas are kept")
        ));
    }
}
