//! Heartbeats, without simulating each.
//!
//! In one direction of a link, a *way*, the gaps between the heartbeats that get through are independent.
//! A *fatal* gap is one that outlasts the timeout. So one draw says how many gaps come before the next
//! fatal one. Most ways have none before the horizon, and nothing is kept of those until their sender
//! fails. The others are *watched*: an alarm is set for the earliest that they can be dropped, and only
//! then are the harmless losses in between drawn.

use super::agenda::{Agenda, Entry};
use super::pulse::{COUNTLESS, Law, Pulse, geometric};
use super::wires::Wires;
use crate::protocol::NodeId;
use crate::protocol::outbox::Address;
use crate::random::Rng;
use crate::scenario::{Job, Messaging};
use rand::RngExt;
use std::collections::{BinaryHeap, HashMap};

/// How many lifetimes the horizon moves on at a time.
const FORESIGHT: f64 = 2.0;

pub enum Verdict {
    /// With the link's id.
    Drop(Address, u32),
    /// The link comes up again at the first of these ends.
    Trust([Address; 2]),
    Wait,
}

pub struct Detector {
    law: Law,
    /// What comes later is not foreseen yet. Most links will be gone by then.
    horizon: f64,
    /// By way.
    pulses: Vec<Pulse>,
    /// When the ways that were not watched, and whose sender has failed, are dropped. The order is the link's id.
    drops: Agenda<Address>,
    alarms: BinaryHeap<Entry<Address>>,
    /// For each node, the ways to it that it has dropped and may yet hear from.
    suspected: HashMap<NodeId, Vec<usize>, foldhash::fast::RandomState>,
    /// The integral of the whole links over time, up to `counted`.
    link_time: f64,
    counted: f64,
    suspicions: u64,
}

impl Detector {
    pub fn new(job: &Job<'_>, messaging: Messaging) -> Self {
        Self {
            law: Law::new(messaging),
            horizon: FORESIGHT,
            pulses: Vec::new(),
            drops: Agenda::new(messaging.timeout + job.network.longest_flight(messaging)),
            alarms: BinaryHeap::new(),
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
        [2.0 * link_time / self.law.period, self.suspicions as f64]
    }

    /// Sets the alarm of a way that is trusted, for the earliest time at which it can be dropped.
    fn watch(&mut self, way: usize, end: Address, now: f64, rng: &mut Rng) {
        let mut pulse = self.pulses[way];
        if pulse.last != COUNTLESS {
            let last = pulse.last;
            self.law.advance(&mut pulse, last, rng);
            pulse.heard -= if pulse.heard > last { pulse.gap } else { 0 };
            pulse.harmless_gaps = 0;
        }
        pulse.alarm = (self.law.arrival(&pulse, pulse.heard + pulse.harmless_gaps) + self.law.timeout).max(now);
        self.pulses[way] = pulse;
        self.set_alarm(way, end);
    }

    fn set_alarm(&mut self, way: usize, end: Address) {
        let time = self.pulses[way].alarm;
        if time <= self.horizon {
            self.alarms.push(Entry { time, order: way as u64, item: end });
        }
    }

    /// Draws what follows the first `harmless` gaps of a way that is not watched. Its link was `opened` then.
    #[inline(always)]
    fn foresee(&mut self, now: f64, way: usize, (opened, harmless): (f64, i64), wires: &mut Wires, rng: &mut Rng) {
        self.law.meet(wires.path(way).loss);
        // Nearly always the chance is too low to need the exact draw.
        let (luck, most_gaps) = (rng.random::<f64>(), (self.horizon - opened) * self.law.rate + 2.0);
        if luck * self.law.odds.fatal_spacing <= most_gaps {
            let further = (-libm::log1p(-luck) * self.law.odds.fatal_spacing) as i64;
            self.watch_if_fatal(now, way, harmless + further.min(COUNTLESS), wires, rng);
        }
    }

    #[inline(never)]
    fn watch_if_fatal(&mut self, now: f64, way: usize, harmless_gaps: i64, wires: &mut Wires, rng: &mut Rng) {
        let opened = wires.of(way).opened;
        if harmless_gaps < self.law.gaps_between(opened, self.horizon) {
            let origin = opened - rng.random::<f64>() * self.law.period + wires.path(way).delay;
            wires.mark_watched(way);
            self.pulses.resize(wires.ways(), Pulse::default());
            self.pulses[way] = Pulse { origin, harmless_gaps, last: COUNTLESS, ..Pulse::default() };
            self.watch(way, wires.end_of(way), now, rng);
        }
    }

    #[cold]
    fn look_further(&mut self, wires: &mut Wires, rng: &mut Rng) {
        let now = self.horizon;
        self.horizon += FORESIGHT;
        for way in 0..wires.ways() {
            let wire = *wires.of(way);
            if wire.is_watched[way % 2] && self.pulses[way].alarm > now {
                self.set_alarm(way, wires.end_of(way));
            } else if !wire.is_watched[way % 2] && !wire.is_cut {
                self.foresee(now, way, (wire.opened, self.law.gaps_between(wire.opened, now)), wires, rng);
            }
        }
    }

    /// Begins the heartbeats of a new link.
    #[inline(always)]
    pub fn open(&mut self, now: f64, serial: u32, wires: &mut Wires, rng: &mut Rng) {
        for side in 0..2 {
            self.foresee(now, 2 * serial as usize + side, (now, 0), wires, rng);
        }
    }

    /// `node` has failed, which had links to `peers`.
    pub fn fail(&mut self, now: f64, node: NodeId, peers: &[Address], wires: &mut Wires, rng: &mut Rng) {
        // A short loop first, so that its cache misses overlap.
        std::hint::black_box(peers.iter().fold(0, |ids, peer| ids ^ wires.id(peer.serial)));
        for &peer in peers {
            self.silence(now, peer, wires, rng);
        }
        // Those that it has dropped may be alive too.
        if !self.suspected.is_empty() {
            for way in self.suspected.remove(&node).unwrap_or_default() {
                self.silence(now, wires.end_of(way ^ 1), wires, rng);
            }
        }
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
    fn silence(&mut self, now: f64, peer: Address, wires: &mut Wires, rng: &mut Rng) {
        let (way, peer_lives) = (wires.way_to(peer), wires.cut(now, peer.serial));
        let (wire, path) = (wires.of(way), wires.path(way));
        if wire.is_watched[(way ^ 1) % 2] {
            self.pulses[way ^ 1].alarm = f64::NAN;
        }
        if !peer_lives {
            return;
        }
        self.law.meet(path.loss);
        if wire.is_watched[way % 2] {
            return self.silence_watched(now, way, peer, path.delay, rng);
        }
        let since_last: f64 = rng.random();
        let lost = self.law.last_losses(|| ((now - wire.opened) * self.law.rate + 1.0 - since_last) as i64, rng);
        let heard = now - (since_last + lost as f64) * self.law.period + path.delay;
        self.drops.push(Entry { time: (heard + self.law.timeout).max(now), order: wire.id.into(), item: peer });
    }

    #[inline(never)]
    fn silence_watched(&mut self, now: f64, way: usize, peer: Address, delay: f64, rng: &mut Rng) {
        let last = self.law.sent_by(&self.pulses[way], now, delay);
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
        let alarm = self.alarms.peek().map_or(self.horizon, |next| next.time);
        if alarm < self.drops.next_time { alarm } else { self.drops.next_time }
    }

    /// The end that learns of a failure after about so many others.
    #[inline(always)]
    pub fn coming_drop(&self, steps: usize) -> Option<&Address> {
        self.drops.coming(steps..steps + 1).next()
    }

    /// Takes what is due at [`Self::next_time`].
    #[inline(always)]
    pub fn ring(&mut self, now: f64, wires: &mut Wires, rng: &mut Rng) -> Verdict {
        if self.drops.next_time == now {
            let next = self.drops.pop();
            return Verdict::Drop(next.item, next.order as u32);
        }
        self.take_alarm(now, wires, rng)
    }

    #[inline(never)]
    fn take_alarm(&mut self, now: f64, wires: &mut Wires, rng: &mut Rng) -> Verdict {
        let Some(Entry { order, item: end, .. }) = self.alarms.pop() else {
            self.look_further(wires, rng);
            return Verdict::Wait;
        };
        let pulse = &mut self.pulses[order as usize];
        if pulse.alarm != now {
            Verdict::Wait
        } else if !pulse.is_suspected && pulse.last - pulse.heard <= self.law.fatal_losses {
            pulse.alarm = f64::NAN;
            Verdict::Drop(end, wires.id(end.serial))
        } else {
            self.judge(now, order as usize, end, wires, rng)
        }
    }

    /// At an alarm that is not simply the end of a failed neighbour.
    fn judge(&mut self, now: f64, way: usize, end: Address, wires: &Wires, rng: &mut Rng) -> Verdict {
        let (mut pulse, path) = (self.pulses[way], wires.path(way));
        self.law.meet(path.loss);
        if pulse.is_suspected {
            (pulse.is_suspected, pulse.harmless_gaps) = (false, geometric(self.law.odds.fatal_spacing, rng));
            self.pulses[way] = pulse;
            self.clear_suspicion(way, end.node);
            self.watch(way, end, now, rng);
            return Verdict::Trust([end, wires.end_of(way ^ 1)]);
        }
        let earliest = pulse.heard + pulse.harmless_gaps;
        let sent = self.law.sent_by(&pulse, now, path.delay).max(earliest);
        self.law.advance(&mut pulse, sent, rng);
        if pulse.heard + pulse.harmless_gaps > earliest {
            self.pulses[way] = pulse;
            self.watch(way, end, now, rng);
            return Verdict::Wait;
        }
        self.suspicions += u64::from(!wires.of(way).is_cut);
        pulse.heard += self.law.fatal_losses + 1 + geometric(self.law.odds.run_spacing, rng);
        let may_return = pulse.last == COUNTLESS || pulse.heard <= pulse.last;
        (pulse.is_suspected, pulse.alarm) =
            (true, if may_return { self.law.arrival(&pulse, pulse.heard).max(now) } else { f64::NAN });
        self.pulses[way] = pulse;
        if may_return {
            self.suspected.entry(end.node).or_default().push(way);
            self.set_alarm(way, end);
        }
        Verdict::Drop(end, wires.id(end.serial))
    }
}
