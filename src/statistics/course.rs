//! The course of a replica's count over time, in a bounded number of bins.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Bin {
    /// In lifetimes from the course's origin. It begins where the one before ends.
    pub end: f32,
    /// The lowest and the highest count, so that no spike is lost however short.
    pub low: f32,
    pub high: f32,
    /// The means of the count and of the true size.
    pub count: f32,
    pub size: f32,
}

/// These are stored, so their fields are a format. Each is empty where it was not kept.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Courses {
    /// From time 0.
    pub whole: Vec<Bin>,
    /// From the beginning of measuring, as is the next, whose bins widen as time passes.
    pub close_up: Vec<Bin>,
    pub since_shock: Vec<Bin>,
}
