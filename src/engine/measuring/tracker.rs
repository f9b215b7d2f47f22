//! Follows the root's count and the true size together.

use crate::churn::{Event, TrueSize};
use crate::statistics::Comparison;

/// From `time` on, the root's count is `count`.
#[derive(Debug, Clone, Copy)]
pub struct CountChange {
    pub time: f64,
    pub count: f64,
}

/// The root's count and the true size at one time.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tracker {
    count: f64,
    size: TrueSize,
}

impl Tracker {
    /// At the start, the root counts only itself.
    pub fn new(nodes: u32) -> Self {
        Self { count: 1.0, size: TrueSize::new(nodes) }
    }

    #[inline(always)]
    pub fn compare(self, tolerance: f64) -> Comparison {
        Comparison::new(self.count, self.size.get(), tolerance)
    }

    #[inline(always)]
    pub fn uncapped_error(self) -> f64 {
        Comparison::uncapped_error(self.count, self.size.get())
    }

    pub fn count(self) -> f64 {
        self.count
    }

    pub fn truth(self) -> f64 {
        self.size.get()
    }

    /// Goes through the `churn` and the changes of the root's count, up to the time `end`. Before each change, and
    /// at the end, `held_until` gets the time and the values that have held until then.
    #[inline(always)]
    pub fn for_each_interval(
        &mut self,
        churn: &[Event],
        counts: &[CountChange],
        end: f64,
        mut held_until: impl FnMut(f64, Self),
    ) {
        let at_end = CountChange { time: end, count: self.count_after(counts) };
        // The compiler keeps a local copy in registers.
        let mut present = *self;
        let mut churn = churn.iter().peekable();
        for change in counts.iter().chain([&at_end]) {
            while let Some(event) = churn.next_if(|event| event.time <= change.time) {
                held_until(event.time, present);
                present.size.change(event.is_join());
            }
            held_until(change.time, present);
            present.count = change.count;
        }
        *self = present;
    }

    /// Ends where [`Self::for_each_interval`] does, and is much faster.
    pub fn skip(&mut self, churn: &[Event], counts: &[CountChange]) {
        self.count = self.count_after(counts);
        self.size.apply_all(churn);
    }

    fn count_after(self, counts: &[CountChange]) -> f64 {
        counts.last().map_or(self.count, |last| last.count)
    }
}
