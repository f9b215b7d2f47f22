//! Holds two segments of a replica, so that the device can run one while the host draws the next.

use crate::error::Result;
use std::ops::Range;

pub struct DoubleBuffer<E> {
    pub running: Option<E>,
    pub ahead: Option<E>,
    /// The packed words of the segment that was drawn last.
    pub words: Vec<u32>,
    has_drawn_all: bool,
    /// The share of the running segment that is done.
    pub done: f64,
}

impl<E> DoubleBuffer<E> {
    pub fn new() -> Self {
        Self { running: None, ahead: None, words: Vec::new(), has_drawn_all: false, done: 0.0 }
    }

    pub fn needs_segment(&self) -> bool {
        self.ahead.is_none() && !self.has_drawn_all
    }

    pub fn is_finished(&self) -> bool {
        self.has_drawn_all && self.running.is_none()
    }

    /// Drops both segments, and asks for no more.
    pub fn abandon(&mut self) {
        *self = Self { has_drawn_all: true, ..Self::new() };
    }

    /// Draws the segment ahead. `next` returns that segment, if there is one, and replaces the words with its own.
    pub fn draw(&mut self, next: impl FnOnce(&mut Vec<u32>) -> Result<Option<E>>) -> Result<Option<&E>> {
        self.ahead = next(&mut self.words)?;
        self.has_drawn_all = self.ahead.is_none();
        Ok(self.ahead.as_ref())
    }

    /// Begins the segment ahead if none is running and its words fit into what is left of the `feed`. Returns the
    /// segment, and where its words lie in the feed.
    pub fn begin(&mut self, feed: &mut Range<u32>) -> Option<(&mut E, u32)> {
        let segment = self.ahead.take_if(|_| self.running.is_none() && self.words.len() <= feed.len())?;
        let feed_at = feed.start;
        (feed.start, self.done) = (feed_at + self.words.len() as u32, 0.0);
        Some((self.running.insert(segment), feed_at))
    }
}
