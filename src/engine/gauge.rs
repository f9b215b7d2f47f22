//! Averages over time: the root's count against the true size, from event to event.

use crate::churn::{Event, Start};
use crate::protocol::ROOT;
use crate::scenario::Job;
use crate::statistics::Averages;

/// From `time` on, the root's count is `count`.
#[derive(Debug, Clone, Copy)]
pub struct CountChange {
    pub time: f64,
    pub count: f64,
}

/// The count, the size, the error, and 1 if that is within the tolerance.
#[inline(always)]
pub fn readings(count: f64, size: f64, tolerance: f64) -> [f64; 4] {
    let miss = (count - size).abs() / size;
    // A comparison, since `min` would spend instructions on NaN, which counts as wholly wrong.
    [count, size, if miss < 1.0 { miss } else { 1.0 }, if miss <= tolerance { 1.0 } else { 0.0 }]
}

pub fn is_within(count: f64, size: f64, tolerance: f64) -> bool {
    readings(count, size, tolerance)[3] == 1.0
}

/// The time measured so far, and the integrals of the readings over it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Sums {
    time: f64,
    integrals: [f64; 4],
}

impl Sums {
    #[inline(always)]
    pub fn add(&mut self, length: f64, readings: [f64; 4]) {
        self.time += length;
        self.integrals = std::array::from_fn(|index| self.integrals[index] + length * readings[index]);
    }

    /// A run of one sample has no length, and gives the readings of the present `count` and `size`.
    pub fn averages(&self, count: f64, size: f64, tolerance: f64) -> Averages {
        Averages::new(if self.time > 0.0 {
            self.integrals.map(|sum| sum / self.time)
        } else {
            readings(count, size, tolerance)
        })
    }
}

/// Follows a replica on the host.
#[derive(Debug, Clone, Copy)]
pub struct Gauge {
    /// When measuring begins.
    from: f64,
    tolerance: f64,
    /// Never before `from`.
    now: f64,
    count: f64,
    size: f64,
    sums: Sums,
}

impl Gauge {
    pub fn new(job: &Job<'_>, start: &Start) -> Self {
        let from = job.network.measured_from(job.point);
        let count = f64::from(start.registers[ROOT as usize].aggregate);
        Self { from, tolerance: job.tolerance, now: from, count, size: f64::from(start.size()), sums: Sums::default() }
    }

    #[inline(always)]
    fn advance(&mut self, time: f64) {
        let time = if time > self.from { time } else { self.from };
        self.sums.add(time - std::mem::replace(&mut self.now, time), readings(self.count, self.size, self.tolerance));
    }

    /// Follows a stretch of history up to `end`, in which the root's count went through `counts`.
    pub fn follow(&mut self, events: &[Event], counts: &[CountChange], end: f64) {
        let last = CountChange { time: end, count: counts.last().map_or(self.count, |last| last.count) };
        if end <= self.from {
            let joins = events.iter().filter(|event| event.is_join()).count();
            (self.count, self.size) = (last.count, self.size + 2.0 * joins as f64 - events.len() as f64);
            return;
        }
        // A copy stays in registers.
        let (mut gauge, mut events) = (*self, events.iter().peekable());
        for change in counts.iter().chain([&last]) {
            while let Some(event) = events.next_if(|event| event.time <= change.time) {
                gauge.advance(event.time);
                gauge.size += f64::from(2 * i32::from(event.is_join()) - 1);
            }
            gauge.advance(change.time);
            gauge.count = change.count;
        }
        *self = gauge;
    }

    /// The count and the size.
    pub fn present(&self) -> (f64, f64) {
        (self.count, self.size)
    }

    pub fn averages(&self) -> Averages {
        self.sums.averages(self.count, self.size, self.tolerance)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn averages_are_integrals_from_the_end_of_the_warmup() {
        let mut gauge = Gauge { from: 1.0, tolerance: 0.25, now: 1.0, count: 1.0, size: 3.0, sums: Sums::default() };
        let event = |time, links| Event { time, node: 9, links };
        let change = |time, count| CountChange { time, count };
        gauge.follow(&[event(0.2, 0)], &[change(0.1, 2.0)], 0.5);
        // From 1 to 5, count and size are 3 and 4, 3 and 5, 20 and 5, and 20 and 4.
        gauge.follow(&[event(2.0, 0), event(4.0, Event::FAIL)], &[change(0.7, 3.0), change(3.0, 20.0)], 5.0);
        assert_eq!(gauge.averages(), Averages::new([11.5, 4.5, (0.25 + 0.4 + 1.0 + 1.0) / 4.0, 0.25]));
    }
}
