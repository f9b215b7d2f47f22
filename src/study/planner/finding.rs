//! What a search has found for one protocol.

use super::trial::Trial;

#[derive(Debug, Clone, PartialEq)]
pub enum Status {
    /// It meets the goal and the limits.
    Reached,
    /// More speed no longer helps.
    LevelsOff,
    /// The search ran out of work.
    TooCostly,
    /// It sends more bytes, or larger messages, than the limits allow.
    SendsTooMuch,
    /// Another protocol is cheaper, for this reason.
    Dropped(String),
}

/// What keeps the search from going further in some direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Bound {
    MaxPeriod,
    Notice,
    /// This and the following ones are edges of the search, which the user has not asked for.
    OldestCount,
    SlowestCycle,
    FastestCycle,
    LongestTimeout,
    ShortestHeartbeat,
    ShortestEpoch,
    LongestEpoch,
    RarestRefresh,
}

#[derive(Debug, Clone)]
pub struct Finding {
    pub status: Status,
    /// The trial that decided, or else the best one.
    pub trial: Trial,
    /// The bounds on which that trial lies.
    pub bounds: Vec<Bound>,
    /// The size of the smaller network on which it was tuned, if it was.
    pub tuned_at: Option<u64>,
    /// Whether the search left out trials that it wanted, because its budget could not pay for them.
    pub was_cut_short: bool,
}
