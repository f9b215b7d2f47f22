//! A replica's epochs on their way: the device runs one while the host draws the next.

use crate::error::Result;
use std::ops::Range;

pub struct Relay<E> {
    pub running: Option<E>,
    pub ahead: Option<E>,
    /// Those of the epoch that was drawn last.
    pub words: Vec<u32>,
    is_drawn_out: bool,
    /// The share of the running epoch that is done.
    pub done: f64,
}

impl<E> Relay<E> {
    pub fn new() -> Self {
        Self { running: None, ahead: None, words: Vec::new(), is_drawn_out: false, done: 0.0 }
    }

    pub fn needs_epoch(&self) -> bool {
        self.ahead.is_none() && !self.is_drawn_out
    }

    pub fn is_finished(&self) -> bool {
        self.is_drawn_out && self.running.is_none()
    }

    /// `next` replaces the words with those of the epoch that it gives, if there is one.
    pub fn draw(&mut self, next: impl FnOnce(&mut Vec<u32>) -> Result<Option<E>>) -> Result<Option<&E>> {
        self.ahead = next(&mut self.words)?;
        self.is_drawn_out = self.ahead.is_none();
        Ok(self.ahead.as_ref())
    }

    /// Begins the epoch ahead if none is running, and its words fit the start of `feed`. Returns it with their place.
    pub fn begin(&mut self, feed: &mut Range<u32>) -> Option<(&mut E, u32)> {
        let epoch = self.ahead.take_if(|_| self.running.is_none() && self.words.len() <= feed.len())?;
        let feed_at = feed.start;
        (feed.start, self.done) = (feed_at + self.words.len() as u32, 0.0);
        Some((self.running.insert(epoch), feed_at))
    }
}

/// The ratio of two amounts in recent submissions, such as their rounds over their events.
#[derive(Debug, Clone, Copy)]
pub struct Pace([f64; 2]);

impl Pace {
    /// It begins as `cost` over `gain`.
    pub fn new(cost: f64, gain: f64) -> Self {
        Self([cost, gain])
    }

    pub fn observe(&mut self, cost: f64, gain: f64) {
        self.0 = [0.5 * self.0[0] + cost, 0.5 * self.0[1] + gain];
    }

    pub fn cost_of(self, gain: f64) -> f64 {
        gain * self.0[0] / self.0[1]
    }
}

/// Compares what kernels have counted with what is expected, each with its name. The error tells the first difference.
pub fn compare_counters(counters: &[(&str, u32, u32)]) -> std::result::Result<(), String> {
    match counters.iter().find(|(_, counted, expected)| counted != expected) {
        Some((name, counted, expected)) => {
            Err(format!("its {name} is {counted}, not {expected}, so work was cut short"))
        }
        None => Ok(()),
    }
}
