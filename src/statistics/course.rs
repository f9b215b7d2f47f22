//! A replica's count over time, in a bounded number of bins.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Bin {
    /// The bin's end, in lifetimes from the origin. The bin begins where the one before it ends.
    pub end: f32,
    /// The lowest and the highest count, so that no spike is lost however short.
    pub low: f32,
    pub high: f32,
    /// The means of the count and of the true size.
    pub count: f32,
    pub size: f32,
}

/// A replica's count over time, at several scales. These fields are a stored format. Each is empty if it was not kept.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Courses {
    /// The whole replica, from time 0.
    pub whole: Vec<Bin>,
    /// The first cycles after measuring begins.
    pub close_up: Vec<Bin>,
    /// The time in which the count recovers, in bins that widen.
    pub since_shock: Vec<Bin>,
    /// The first period of the swing that is measured. The log stores this field and the next apart, because format
    /// version 3 lacks them.
    #[serde(skip)]
    pub over_swing: Vec<Bin>,
    /// The split, and a while after it has healed.
    #[serde(skip)]
    pub through_split: Vec<Bin>,
}
