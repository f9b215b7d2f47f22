//! Heartbeats, without simulating each.
//!
//! In one direction of a link, the gaps between the heartbeats that get through are independent. A
//! *fatal* gap is one that outlasts the timeout. So one draw says how many gaps come before the next
//! fatal one, and with that, the earliest that the link can be dropped. Only when that time comes, or
//! the sender fails, are the harmless losses in between drawn.

use super::agenda::{Agenda, Entry};
use super::wires::Wires;
use crate::protocol::NodeId;
use crate::protocol::outbox::Address;
use crate::random::Rng;
use crate::scenario::{Job, Messaging};
use rand::RngExt;
use rand_distr::Exp1;
use std::collections::{BinaryHeap, HashMap};

/// What follows from a loss. A *spacing* turns an exponential number into a geometric one.
#[derive(Debug, Clone, Copy)]
struct Odds {
    loss: f64,
    /// Of the gaps before a fatal one.
    fatal_spacing: f64,
    /// Of the gaps of 1 before a longer one, where none is fatal.
    loss_spacing: f64,
    /// Of the losses in a row.
    run_spacing: f64,
}

impl Odds {
    fn new(loss: f64, fatal_losses: f64) -> Self {
        let spacing = |chance: f64| 1.0 / libm::log1p(-chance).abs();
        let fatal = libm::pow(loss, fatal_losses);
        let harmless = if fatal < 1.0 { (loss - fatal) / (1.0 - fatal) } else { 0.0 };
        Self { loss, fatal_spacing: spacing(fatal), loss_spacing: spacing(harmless), run_spacing: spacing(1.0 - loss) }
    }
}

/// How many lifetimes the horizon moves on at a time.
const FORESIGHT: f64 = 4.0;

/// Far more than any run has, and small enough to add to.
const COUNTLESS: i64 = 1 << 60;

#[inline(always)]
fn geometric(spacing: f64, rng: &mut Rng) -> i64 {
    ((rng.sample::<f64, _>(Exp1) * spacing) as i64).min(COUNTLESS)
}

/// The heartbeats of one way. They are numbered, and the one before the first is 0.
#[derive(Debug, Clone, Copy, Default)]
struct Pulse {
    /// When heartbeat 0 arrives.
    origin: f64,
    /// The latest that is known to get through, and the gap before it.
    heard: i64,
    gap: i64,
    /// The gaps from there to the next fatal one.
    harmless_gaps: i64,
    /// The last that is sent, once the sender has failed.
    last: i64,
    /// The time of its alarm. Any other alarm for it is stale.
    alarm: f64,
    is_suspected: bool,
}

pub enum Verdict {
    Drop(Address),
    /// The link comes up again at the first of these ends.
    Trust([Address; 2]),
    Wait,
}

pub struct Detector {
    period: f64,
    timeout: f64,
    fatal_losses: i64,
    /// Those of the loss that was met last.
    odds: Odds,
    /// Later alarms are not set yet. Most of their links will be gone by then.
    horizon: f64,
    /// By way.
    pulses: Vec<Pulse>,
    /// The alarms of ways whose sender has failed, which are all near, and those of the others.
    near: Agenda<Address>,
    far: BinaryHeap<Entry<Address>>,
    /// For each node, the ways to it that it has dropped and may yet hear from.
    suspected: HashMap<NodeId, Vec<usize>, foldhash::fast::RandomState>,
    /// The integral of the whole links over time, up to `counted`.
    link_time: f64,
    counted: f64,
    suspicions: u64,
}

impl Detector {
    pub fn new(job: &Job<'_>, messaging: Messaging) -> Self {
        let span = messaging.timeout + job.network.longest_flight(messaging);
        Self {
            period: messaging.heartbeat,
            timeout: messaging.timeout,
            fatal_losses: messaging.fatal_losses() as i64,
            odds: Odds::new(messaging.loss, messaging.fatal_losses()),
            horizon: FORESIGHT,
            pulses: Vec::new(),
            near: Agenda::new(span, job.point.nodes as f64 * job.point.degree * span.min(1.0)),
            far: BinaryHeap::new(),
            suspected: HashMap::default(),
            link_time: 0.0,
            counted: 0.0,
            suspicions: 0,
        }
    }

    /// Must be called before the number of whole links changes.
    #[inline(always)]
    pub fn count_up_to(&mut self, now: f64, wires: &Wires) {
        self.link_time += f64::from(wires.whole) * (now - std::mem::replace(&mut self.counted, now));
    }

    /// The heartbeats, as their mean over the phases, and the false suspicions.
    pub fn totals(&self, now: f64, wires: &Wires) -> [f64; 2] {
        let link_time = self.link_time + f64::from(wires.whole) * (now - self.counted);
        [2.0 * link_time / self.period, self.suspicions as f64]
    }

    #[inline(always)]
    fn meet(&mut self, loss: f64) {
        if loss != self.odds.loss {
            self.odds = Odds::new(loss, self.fatal_losses as f64);
        }
    }

    #[inline(always)]
    fn arrival(&self, pulse: &Pulse, heartbeat: i64) -> f64 {
        pulse.origin + heartbeat as f64 * self.period
    }

    /// The last heartbeat that has been sent by `now`.
    #[inline(always)]
    fn sent_by(&self, pulse: &Pulse, now: f64, delay: f64) -> i64 {
        ((now + delay - pulse.origin) / self.period) as i64
    }

    /// Draws the gaps up to `heartbeat`, or up to the fatal one.
    #[inline(always)]
    fn advance(&self, pulse: &mut Pulse, heartbeat: i64, rng: &mut Rng) {
        while pulse.heard < heartbeat && pulse.harmless_gaps > 0 {
            let room = (heartbeat - pulse.heard).min(pulse.harmless_gaps);
            let unbroken = geometric(self.odds.loss_spacing, rng);
            if unbroken >= room {
                (pulse.heard, pulse.gap, pulse.harmless_gaps) = (pulse.heard + room, 1, pulse.harmless_gaps - room);
                return;
            }
            // A geometric number that is cut off has the law of one that wraps around.
            let further = geometric(self.odds.run_spacing, rng);
            pulse.gap = 2 + if further == 0 { 0 } else { further % (self.fatal_losses - 1) };
            pulse.heard += unbroken + pulse.gap;
            pulse.harmless_gaps -= unbroken + 1;
        }
    }

    /// Sets the alarm of a way that is trusted, for the earliest time at which it can be dropped.
    #[inline(always)]
    fn watch(&mut self, way: usize, end: Address, now: f64, rng: &mut Rng) {
        let mut pulse = self.pulses[way];
        if pulse.last != COUNTLESS {
            let last = pulse.last;
            self.advance(&mut pulse, last, rng);
            pulse.heard -= if pulse.heard > last { pulse.gap } else { 0 };
            pulse.harmless_gaps = 0;
        }
        pulse.alarm = (self.arrival(&pulse, pulse.heard + pulse.harmless_gaps) + self.timeout).max(now);
        self.pulses[way] = pulse;
        self.set_alarm(way, end);
    }

    #[inline(always)]
    fn set_alarm(&mut self, way: usize, end: Address) {
        let pulse = &self.pulses[way];
        let entry = Entry { time: pulse.alarm, order: way as u64, item: end };
        if pulse.last != COUNTLESS {
            self.near.push(entry);
        } else if pulse.alarm <= self.horizon {
            self.far.push(entry);
        }
    }

    #[cold]
    fn look_further(&mut self, wires: &Wires) {
        let passed = self.horizon;
        self.horizon += FORESIGHT;
        for way in 0..self.pulses.len() {
            if self.pulses[way].alarm > passed && self.pulses[way].last == COUNTLESS {
                self.set_alarm(way, wires.end_of(way));
            }
        }
    }

    /// Begins the heartbeats to `end`, on a new link.
    #[inline(always)]
    pub fn open(&mut self, now: f64, end: Address, wires: &Wires, rng: &mut Rng) {
        let (way, ways) = (wires.way_to(end), wires.ways());
        let path = wires.path(way);
        self.meet(path.loss);
        if self.pulses.len() < ways {
            self.pulses.resize(ways, Pulse::default());
        }
        let origin = now - rng.random::<f64>() * self.period + path.delay;
        let harmless_gaps = geometric(self.odds.fatal_spacing, rng);
        self.pulses[way] =
            Pulse { origin, heard: 0, gap: 0, harmless_gaps, last: COUNTLESS, alarm: 0.0, is_suspected: false };
        self.watch(way, end, now, rng);
    }

    /// The far ends of the links that `node`, which fails, has dropped although they may be alive.
    pub fn take_suspected(&mut self, node: NodeId, wires: &Wires) -> Vec<Address> {
        let ways = if self.suspected.is_empty() { None } else { self.suspected.remove(&node) };
        ways.into_iter().flatten().map(|way| wires.end_of(way ^ 1)).collect()
    }

    fn clear_suspicion(&mut self, way: usize, node: NodeId) {
        if let std::collections::hash_map::Entry::Occupied(mut ways) = self.suspected.entry(node) {
            ways.get_mut().retain(|&other| other != way);
            if ways.get().is_empty() {
                ways.remove();
            }
        }
    }

    /// The neighbour of `peer` has failed. It neither hears nor sends any more.
    #[inline(always)]
    pub fn silence(&mut self, now: f64, peer: Address, peer_lives: bool, wires: &Wires, rng: &mut Rng) {
        let way = wires.way_to(peer);
        self.pulses[way ^ 1].alarm = f64::NAN;
        if !peer_lives {
            return;
        }
        let path = wires.path(way);
        self.meet(path.loss);
        let last = self.sent_by(&self.pulses[way], now, path.delay);
        let pulse = &mut self.pulses[way];
        pulse.last = last;
        if !pulse.is_suspected {
            self.watch(way, peer, now, rng);
        } else if pulse.heard > last {
            pulse.alarm = f64::NAN;
            self.clear_suspicion(way, peer.node);
        }
    }

    #[inline(always)]
    pub fn next_time(&self) -> f64 {
        self.near
            .peek()
            .map_or(f64::INFINITY, |next| next.time)
            .min(self.far.peek().map_or(self.horizon, |next| next.time))
    }

    /// Takes the alarm of [`Self::next_time`].
    #[inline(always)]
    pub fn ring(&mut self, now: f64, wires: &Wires, rng: &mut Rng) -> Verdict {
        let is_near = self.near.peek().is_some_and(|next| next.time == now);
        let Some(Entry { order, item: end, .. }) = (if is_near { self.near.pop() } else { self.far.pop() }) else {
            self.look_further(wires);
            return Verdict::Wait;
        };
        let pulse = &mut self.pulses[order as usize];
        if pulse.alarm != now {
            Verdict::Wait
        } else if !pulse.is_suspected && pulse.last - pulse.heard <= self.fatal_losses {
            pulse.alarm = f64::NAN;
            Verdict::Drop(end)
        } else {
            self.judge(now, order as usize, end, wires, rng)
        }
    }

    /// At an alarm that is not simply the end of a failed neighbour.
    #[inline(never)]
    fn judge(&mut self, now: f64, way: usize, end: Address, wires: &Wires, rng: &mut Rng) -> Verdict {
        let (mut pulse, path) = (self.pulses[way], wires.path(way));
        self.meet(path.loss);
        if pulse.is_suspected {
            (pulse.is_suspected, pulse.harmless_gaps) = (false, geometric(self.odds.fatal_spacing, rng));
            self.pulses[way] = pulse;
            self.clear_suspicion(way, end.node);
            self.watch(way, end, now, rng);
            return Verdict::Trust([end, wires.end_of(way ^ 1)]);
        }
        let earliest = pulse.heard + pulse.harmless_gaps;
        let sent = self.sent_by(&pulse, now, path.delay).max(earliest);
        self.advance(&mut pulse, sent, rng);
        if pulse.heard + pulse.harmless_gaps > earliest {
            self.pulses[way] = pulse;
            self.watch(way, end, now, rng);
            return Verdict::Wait;
        }
        self.suspicions += u64::from(!wires.is_cut(way));
        pulse.heard += self.fatal_losses + 1 + geometric(self.odds.run_spacing, rng);
        let may_return = pulse.last == COUNTLESS || pulse.heard <= pulse.last;
        (pulse.is_suspected, pulse.alarm) =
            (true, if may_return { self.arrival(&pulse, pulse.heard).max(now) } else { f64::NAN });
        self.pulses[way] = pulse;
        if may_return {
            self.suspected.entry(end.node).or_default().push(way);
            self.set_alarm(way, end);
        }
        Verdict::Drop(end)
    }
}
