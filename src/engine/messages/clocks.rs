//! The clocks of the nodes that are awake, without a heap.

use crate::protocol::NodeId;
use crate::random::Rng;
use crate::random::draws::{Draws, below};
use crate::scenario::Clock;
use rand::RngExt;

/// The root has a timer too, so its number cannot stand for none.
const NOBODY: NodeId = NodeId::MAX;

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
        let outcome;
        (outcome, $clocks.next_time) = match &mut $clocks.kind {
            Kind::Poisson(own) => (own.$($call)*, own.next_time),
            Kind::Periodic(own) => (own.$($call)*, own.next_time),
        };
        outcome
    }};
}

impl Clocks {
    /// `nodes` is about how many there will be.
    pub fn new(clock: Clock, ratio: f64, nodes: usize, rng: &mut Rng) -> Self {
        let kind = match clock {
            Clock::Poisson => Kind::Poisson(PoissonClocks::new(ratio, rng)),
            Clock::Periodic => Kind::Periodic(Wheel::new(ratio, nodes)),
        };
        Self { kind, next_time: f64::INFINITY }
    }

    /// Gives `node` a clock that sleeps. It has just fired at `fired`, or else it is a founder's.
    pub fn set(&mut self, node: NodeId, fired: Option<f64>, rng: &mut Rng) {
        match &mut self.kind {
            Kind::Poisson(own) => own.set(node),
            Kind::Periodic(own) => own.set(node, fired, rng),
        }
    }

    #[inline(never)]
    pub fn wake(&mut self, node: NodeId, now: f64) {
        on_either!(self, wake(node, now))
    }

    /// For a node that is awake.
    #[inline(never)]
    pub fn sleep(&mut self, node: NodeId, now: f64) {
        on_either!(self, sleep(node, now))
    }

    /// The node whose clock fires next. It stays awake.
    #[inline(always)]
    pub fn fire(&mut self) -> NodeId {
        on_either!(self, fire())
    }
}

/// Together, Poisson clocks are one, and each of its ticks falls to any of them.
struct PoissonClocks {
    awake: Vec<NodeId>,
    /// Where each node that is awake stands in that list.
    places: Vec<u32>,
    period: f64,
    /// The mean wait for a tick.
    spacing: f64,
    next_time: f64,
    /// Picks the next node.
    next_word: u64,
    draws: Box<Draws>,
}

impl PoissonClocks {
    #[inline(always)]
    fn draw_next(&mut self, now: f64) {
        let mut next = self.draws.next;
        let (word, wait) = self.draws.at(&mut next);
        (self.draws.next, self.next_word, self.next_time) = (next, word, now + f64::from(wait) * self.spacing);
    }

    /// What is left of the wait is still exponential, so it only needs scaling to the new number of clocks.
    #[inline(always)]
    fn rescale(&mut self, before: usize, now: f64) {
        self.spacing = self.period / self.awake.len() as f64;
        match (before, self.awake.len()) {
            (_, 0) => self.next_time = f64::INFINITY,
            (0, _) => self.draw_next(now),
            _ => self.next_time = now + (self.next_time - now) * before as f64 / self.awake.len() as f64,
        }
    }

    fn new(ratio: f64, rng: &mut Rng) -> Self {
        let (awake, places, draws) = (Vec::new(), Vec::new(), Box::new(Draws::new(rng)));
        Self { awake, places, period: 1.0 / ratio, spacing: 0.0, next_time: f64::INFINITY, next_word: 0, draws }
    }

    fn set(&mut self, node: NodeId) {
        self.places.resize(self.places.len().max(node as usize + 1), 0);
    }

    #[inline(always)]
    fn wake(&mut self, node: NodeId, now: f64) {
        self.places[node as usize] = self.awake.len() as u32;
        self.awake.push(node);
        self.rescale(self.awake.len() - 1, now);
    }

    #[inline(always)]
    fn sleep(&mut self, node: NodeId, now: f64) {
        let (place, last) = (self.places[node as usize], self.awake[self.awake.len() - 1]);
        self.awake.swap_remove(place as usize);
        self.places[last as usize] = place;
        self.rescale(self.awake.len() + 1, now);
    }

    #[inline(always)]
    fn fire(&mut self) -> NodeId {
        let node = self.awake[below(self.awake.len(), self.next_word)];
        self.draw_next(self.next_time);
        node
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Timer {
    /// The share of a period at which it fires.
    phase: f64,
    earlier: NodeId,
    later: NodeId,
}

/// Timers of one period fire in the order of their phases, lap after lap. Those that are awake
/// form a ring in that order, and spokes lead into it, so that one that wakes finds its place at once.
struct Wheel {
    timers: Vec<Timer>,
    /// The first timer in each stretch of phases, or nobody.
    spokes: Vec<NodeId>,
    /// A bit for each spoke that has one, and a bit for each word of those that has a bit.
    filled: [Vec<u64>; 2],
    ratio: f64,
    period: f64,
    /// The timer that fires next, and in which lap.
    next: NodeId,
    lap: f64,
    next_time: f64,
}

/// The first set bit from `index` on, within its word.
#[inline(always)]
fn next_in_word(words: &[u64], index: usize) -> Option<usize> {
    let bits = words.get(index / 64)? >> (index % 64);
    (bits != 0).then(|| index + bits.trailing_zeros() as usize)
}

impl Wheel {
    #[inline(always)]
    fn spoke_of(&self, node: NodeId) -> usize {
        (self.timers[node as usize].phase * self.spokes.len() as f64) as u32 as usize
    }

    /// The first timer of the first spoke from `spoke` on that has one, going round. Some spoke has.
    #[inline(always)]
    fn first_from(&self, spoke: usize) -> NodeId {
        let [spokes, words] = &self.filled;
        let far = || {
            let from = spoke / 64 + 1;
            let others = (from / 64 + 1..words.len()).chain(0..words.len());
            let word = next_in_word(words, from)
                .or_else(|| others.filter_map(|index| next_in_word(words, 64 * index)).next())?;
            next_in_word(spokes, 64 * word)
        };
        next_in_word(spokes, spoke).or_else(far).map_or(NOBODY, |spoke| self.spokes[spoke])
    }

    #[inline(always)]
    fn set_spoke(&mut self, spoke: usize, first: NodeId) {
        let put = |words: &mut [u64], index: usize, is_set: bool| {
            words[index / 64] = words[index / 64] & !(1 << (index % 64)) | u64::from(is_set) << (index % 64);
            words[index / 64] != 0
        };
        self.spokes[spoke] = first;
        let has_any = put(&mut self.filled[0], spoke, first != NOBODY);
        put(&mut self.filled[1], spoke / 64, has_any);
    }

    #[inline(always)]
    fn point_at(&mut self, node: NodeId, lap: f64) {
        (self.next, self.lap, self.next_time) = (node, lap, (lap + self.timers[node as usize].phase) * self.period);
    }

    #[inline(always)]
    fn move_on(&mut self) {
        let own = self.timers[self.next as usize];
        let phase = self.timers[own.later as usize].phase;
        // Where all phases are equal, the lap ends at the spoke's first timer.
        let wraps = phase < own.phase || (phase == own.phase && self.spokes[self.spoke_of(own.later)] == own.later);
        self.point_at(own.later, self.lap + f64::from(wraps));
    }

    /// Puts `node` into the ring, before the first timer whose phase is no lower.
    #[inline(always)]
    fn insert(&mut self, node: NodeId) {
        let (spoke, phase) = (self.spoke_of(node), self.timers[node as usize].phase);
        let (first, mut later) = (self.spokes[spoke], self.first_from(spoke));
        let is_first = first == NOBODY || self.timers[first as usize].phase >= phase;
        if !is_first {
            later = self.timers[first as usize].later;
            while later != first && self.spoke_of(later) == spoke && self.timers[later as usize].phase < phase {
                later = self.timers[later as usize].later;
            }
        }
        let (earlier, later) =
            if later == NOBODY { (node, node) } else { (self.timers[later as usize].earlier, later) };
        self.timers[node as usize] = Timer { phase, earlier, later };
        (self.timers[earlier as usize].later, self.timers[later as usize].earlier) = (node, node);
        if is_first {
            self.set_spoke(spoke, node);
        }
    }

    fn new(ratio: f64, nodes: usize) -> Self {
        let spokes = nodes.next_power_of_two().max(64);
        let filled = [vec![0; spokes / 64], vec![0; spokes.div_ceil(64 * 64)]];
        Self {
            timers: Vec::new(),
            spokes: vec![NOBODY; spokes],
            filled,
            ratio,
            period: 1.0 / ratio,
            next: NOBODY,
            lap: 0.0,
            next_time: f64::INFINITY,
        }
    }

    fn set(&mut self, node: NodeId, fired: Option<f64>, rng: &mut Rng) {
        self.timers.resize(self.timers.len().max(node as usize + 1), Timer::default());
        // A hair early, so that rounding cannot make the timer fire again at once.
        self.timers[node as usize].phase =
            fired.map_or_else(|| rng.random(), |time| (time * self.ratio * (1.0 - 1e-15)).fract());
    }

    #[inline(always)]
    fn wake(&mut self, node: NodeId, now: f64) {
        self.insert(node);
        let phase = self.timers[node as usize].phase;
        let mut lap = (now * self.ratio) as i64 as f64 - 1.0;
        while (lap + phase) * self.period <= now {
            lap += 1.0;
        }
        if (lap + phase) * self.period <= self.next_time {
            self.point_at(node, lap);
        }
    }

    #[inline(always)]
    fn sleep(&mut self, node: NodeId, _: f64) {
        let (Timer { earlier, later, .. }, spoke) = (self.timers[node as usize], self.spoke_of(node));
        if later == node {
            (self.next, self.next_time) = (NOBODY, f64::INFINITY);
        } else if self.next == node {
            self.move_on();
        }
        (self.timers[earlier as usize].later, self.timers[later as usize].earlier) = (later, earlier);
        if self.spokes[spoke] == node {
            self.set_spoke(spoke, if later != node && self.spoke_of(later) == spoke { later } else { NOBODY });
        }
    }

    #[inline(always)]
    fn fire(&mut self) -> NodeId {
        let node = self.next;
        self.move_on();
        node
    }
}
