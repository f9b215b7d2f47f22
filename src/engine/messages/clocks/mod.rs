//! The clocks of the nodes that are awake, without a heap.

mod bits;
mod poisson;
mod wheel;

use crate::protocol::NodeId;
use crate::random::Rng;
use crate::scenario::Clock;
use poisson::PoissonClocks;
use rand::RngExt;
use wheel::Wheel;

pub const STRIDE: usize = 8;
pub type Coming = [[NodeId; STRIDE]; 3];

/// One type for both kinds, so that the engine is compiled once for each protocol.
pub struct Clocks {
    kind: Kind,
    /// When the next fires.
    pub next_time: f64,
}

enum Kind {
    Poisson(PoissonClocks),
    Periodic(Wheel),
}

/// Makes a call on either kind, and keeps its next time at hand.
macro_rules! on_either {
    ($clocks:ident, $($call:tt)*) => {{
        match &mut $clocks.kind {
            Kind::Poisson(own) => (own.$($call)*, $clocks.next_time = own.next_time).0,
            Kind::Periodic(own) => (own.$($call)*, $clocks.next_time = own.next_time).0,
        }
    }};
}

impl Clocks {
    /// `nodes` is about how many there will be.
    pub fn new(clock: Clock, ratio: f64, nodes: usize, rng: &mut Rng) -> Self {
        let kind = match clock {
            Clock::Poisson => Kind::Poisson(PoissonClocks::new(ratio, nodes, rng)),
            Clock::Periodic => Kind::Periodic(Wheel::new(ratio, nodes)),
        };
        Self { kind, next_time: f64::INFINITY }
    }

    /// The phase of a new clock, which the node keeps. It has just fired at `fired`, or else it is a founder's.
    pub fn phase(&self, fired: Option<f64>, rng: &mut Rng) -> f64 {
        match &self.kind {
            Kind::Poisson(_) => 0.0,
            Kind::Periodic(wheel) => fired.map_or_else(|| rng.random(), |time| wheel.phase_at(time)),
        }
    }

    #[inline(never)]
    pub fn wake(&mut self, node: NodeId, phase: f64, now: f64) {
        on_either!(self, wake(node, phase, now))
    }

    /// For a node that is awake.
    #[inline(never)]
    pub fn sleep(&mut self, node: NodeId, phase: f64, now: f64) {
        on_either!(self, sleep(node, phase, now))
    }

    /// The node whose clock fires next. It stays awake.
    #[inline(always)]
    pub fn fire(&mut self) -> NodeId {
        on_either!(self, fire())
    }

    /// Guesses the nodes that fire next, the latest first. `coming` holds the last guess. Returns after how many cycles to ask again.
    pub fn foresee(&mut self, coming: &mut Coming) -> usize {
        match &mut self.kind {
            Kind::Poisson(own) => own.foresee(coming),
            Kind::Periodic(own) => own.foresee(coming),
        }
    }
}
