//! Where a replica of the message model runs: what both engines are given, and what is said when a protocol fails there.

use super::guard::{Beacon, PATIENCE};
use super::simultaneous::Lags;
use crate::engine::Observer;
use crate::engine::diary::{Happening, Kind};
use crate::error::Error;
use crate::protocol::Surroundings;
use crate::scenario::{Job, Messaging};
use crate::units::format::{quoted, significant};

#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub job: &'a Job<'a>,
    pub messaging: Messaging,
    pub observer: &'a dyn Observer,
    pub beacon: &'a Beacon,
}

impl Scene<'_> {
    pub fn lags(&self) -> Lags {
        Lags::on_cpu(self.job.network, self.job.point, self.messaging)
    }

    /// Names the replica, gives the `cause`, and says how to see what happened before `time`.
    fn account(&self, time: f64, cause: &str) -> String {
        match self.observer.command_for_events(self.job, time) {
            Some(command) => format!(
                "in replica {} of {}: {cause}.\nTo see the events that lead there:\n  {command}",
                self.job.replica, self.job.point
            ),
            None => format!("in a short trial of {}: {cause}", self.job.point),
        }
    }

    pub fn flooded(&self, time: f64) -> Error {
        let cause = "they multiply, or answer each other without end. Send in cycles, not on every message";
        let (name, account) = (self.messaging.name(), self.account(time, cause));
        Error::failed(format!(
            "the messages or timers of {name} got out of hand at time {}, {account}",
            significant(time, 9)
        ))
    }

    pub fn panicked<M>(&self, words: &str, around: &Surroundings<M>) -> Error {
        let call = self.beacon.call().map(|(node, callback)| (around.ids.of(node), callback));
        if let Some((diary, (id, _))) = self.observer.diary().zip(call) {
            diary.write(Happening { text: words, ..Happening::new(around.now, Kind::Panic, id) });
        }
        let place =
            call.map(|(id, callback)| format!(" in `{callback}` of node {}", quoted(&self.job.network.name_of(id))));
        Error::failed(format!(
            "the protocol {} panicked{} at time {}, {}",
            self.messaging.name(),
            place.unwrap_or_default(),
            significant(around.now, 9),
            self.account(around.now, words)
        ))
    }

    pub fn tell_of_hang(&self, callback: &str, passed: f64) {
        self.observer.notice(&format!(
            "warning: `{callback}` of the protocol {} has not returned for {} s, soon after time {}, {}",
            self.messaging.name(),
            PATIENCE.as_secs(),
            significant(passed, 9),
            self.account(passed, "it may loop for ever. If so, press Ctrl-C: stored replicas are kept")
        ));
    }
}
