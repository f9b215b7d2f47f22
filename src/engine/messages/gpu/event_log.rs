//! Collects the events that a kernel logs, a segment at a time.

use super::feed::Segment;
use super::layout::{EVENT_WORDS, LOGS_ALL, RawEvent, Status};
use std::ops::RangeInclusive;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A segment with its events. Those of each node are in their order, but the nodes' are mixed.
pub struct LoggedSegment {
    pub segment: Segment,
    pub events: Vec<RawEvent>,
    /// The status of a segment that a fault has ended.
    pub fault: Option<Status>,
}

#[derive(Default)]
struct Collected {
    /// The events of the running segment so far.
    events: Vec<RawEvent>,
    ended: Vec<LoggedSegment>,
    /// The number of the last segment that has ended. A replica that runs again with more memory repeats those up to it.
    last_segment: u32,
}

pub struct EventLog {
    time_range: RangeInclusive<f64>,
    collected: Mutex<Collected>,
}

impl EventLog {
    pub fn new(time_range: RangeInclusive<f64>) -> Self {
        Self { time_range, collected: Mutex::default() }
    }

    fn collected(&self) -> MutexGuard<'_, Collected> {
        self.collected.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Is called when a `segment` begins on the device, and tells it what to log. Messages that were sent up to a `delay`
    /// before the time range arrive within it.
    pub fn begin(&self, segment: &mut Segment, delay: f64) {
        segment.task.actions |= LOGS_ALL * u32::from(segment.end + delay >= *self.time_range.start());
        self.collected().events.clear();
    }

    pub fn add_submission(&self, segment: &Segment, status: &Status, results: &[u32]) {
        let words = EVENT_WORDS * status.events.min(segment.task.event_capacity) as usize;
        self.collected().events.extend_from_slice(bytemuck::cast_slice(&results[segment.task.events_at()..][..words]));
    }

    pub fn end(&self, segment: &Segment, fault: Option<Status>) {
        let mut collected = self.collected();
        let events = std::mem::take(&mut collected.events);
        if segment.task.segment > collected.last_segment {
            collected.last_segment = segment.task.segment;
            collected.ended.push(LoggedSegment { segment: segment.clone(), events, fault });
        }
    }

    /// Returns the segments that have ended since the last call.
    pub fn take_ended(&self) -> Vec<LoggedSegment> {
        std::mem::take(&mut self.collected().ended)
    }
}
