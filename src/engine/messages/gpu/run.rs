//! Runs jobs on the devices. If the one job's events are logged, this passes them on to the observer's sink.

use super::event_log::EventLog;
use super::event_rows::EventRows;
use super::setups::MessageModel;
use super::ticks::Ticks;
use crate::engine::device::DevicePool;
use crate::engine::observer::Observer;
use crate::error::Result;
use crate::scenario::Job;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Reports a segment's progress only once its events are written, since the observer stops the run by its progress.
struct Logging<'a> {
    observer: &'a dyn Observer,
    log: &'a EventLog,
    rows: Mutex<EventRows<'a>>,
}

impl<'a> Logging<'a> {
    fn rows(&self) -> MutexGuard<'_, EventRows<'a>> {
        self.rows.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Logging<'_> {
    fn advanced(&self, job: &Job<'_>, _: f64) {
        for logged in self.log.take_ended() {
            self.rows().write_segment(&logged);
            self.observer.advanced(job, logged.segment.lifetimes());
        }
    }

    fn may_continue(&self) -> Result<()> {
        self.observer.may_continue()
    }

    fn notice(&self, message: &str) {
        self.observer.notice(message);
    }
}

pub fn run(pool: &DevicePool<MessageModel>, jobs: &[Job<'_>], observer: &dyn Observer) -> Result<()> {
    let (Some(log), Some(sink), [job]) = (&pool.model.event_log, observer.event_sink(), jobs) else {
        return pool.run(jobs, observer);
    };
    let setup = pool.model.setup(job.network, job.point)?;
    let logging = Logging { observer, log, rows: Mutex::new(EventRows::new(sink, &setup, Ticks::of(job.point))) };
    pool.run(jobs, &logging).inspect_err(|error| {
        for logged in log.take_ended() {
            logging.rows().write_segment(&logged);
            logged.fault.iter().for_each(|status| logging.rows().write_fault(status.fault_id, &error.to_string()));
        }
    })
}
