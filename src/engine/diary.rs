//! What happens in one replica, event by event, for those who look inside it.

use std::ops::RangeInclusive;

/// `docs/looking-inside.md` says what each kind fills in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Join,
    Fail,
    LinkUp,
    LinkDown,
    Cycle,
    Timer,
    Send,
    Loss,
    Discard,
    Deliver,
    State,
    Count,
    Note,
    Panic,
}

/// Nodes are named by their ids.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Happening<'a> {
    pub time: f64,
    pub kind: Kind,
    pub node: u64,
    pub other: Option<u64>,
    /// Messages are numbered as they are sent, and the numbers wrap round.
    pub message: Option<u32>,
    pub value: Option<f64>,
    /// It may be infinite.
    pub level: Option<f64>,
    pub text: &'a str,
}

impl Happening<'_> {
    pub fn new(time: f64, kind: Kind, node: u64) -> Self {
        Self { time, kind, node, ..Self::default() }
    }
}

pub trait Diary: Sync {
    /// The times that it wants. It is first told how things stand, as though all had just joined.
    fn stretch(&self) -> RangeInclusive<f64>;
    fn write(&self, happening: Happening<'_>);
}
