//! The failure detector with heartbeats. It says when an end drops its link, and when it trusts the link again.
//!
//! No heartbeat is an event here. `heartbeats.rs` defines harmless and fatal gaps, and draws them.
//!
//! 1. When a link opens, one draw for each direction says how many harmless gaps come before the first fatal one.
//! 2. Most directions have no fatal gap before the *horizon*, and nothing is kept of those. When their sender fails,
//!    the time since its last heartbeat is drawn backwards, and the drop is queued.
//! 3. The other directions are *watched*. Each has a check queued for the earliest time at which it can be dropped.
//!    Only then are the lengths of its harmless gaps drawn, which either confirms the drop or puts the check off.
//! 4. A receiver that has dropped a live sender suspects it, until a check finds that a heartbeat has got through.
//! 5. When the time reaches the horizon, that moves on, and step 1 is repeated for the links that are left.

use super::calendar::CalendarQueue;
use super::heartbeats::{HeartbeatLossModel, HeartbeatState, NO_LAST};
use super::link_table::{Direction, LinkTable};
use crate::engine::messages::timed::{Timed, earlier};
use crate::protocol::NodeId;
use crate::protocol::outbox::Address;
use crate::random::Rng;
use crate::scenario::{Job, Messaging};
use crate::statistics::DetectorTotals;
use rand::RngExt;
use std::collections::hash_map::Entry;
use std::collections::{BinaryHeap, HashMap};

/// The horizon moves on by this many lifetimes at a time. Most links are gone by then.
const HORIZON_STEP: f64 = 2.0;

/// What the engine must do at a time that the detector has asked for.
pub enum Decision {
    Drop {
        end: Address,
        link_id: u32,
    },
    /// The link comes up again at `node`, after a false suspicion of `peer`.
    Trust {
        node: NodeId,
        peer: Address,
    },
    Nothing,
}

pub struct Detector {
    model: HeartbeatLossModel,
    horizon: f64,
    /// This has an entry for each direction, which means something only if that is watched.
    states: Vec<HeartbeatState>,
    /// The ends that will drop a failed sender, in directions that were not watched. The order is the link's id.
    drops: CalendarQueue<Address>,
    /// The receivers of the watched directions. The order is the direction's index.
    checks: BinaryHeap<Timed<Address>>,
    /// For each node, the directions to it that it has dropped and may yet hear from.
    suspected: HashMap<NodeId, Vec<Direction>, foldhash::fast::RandomState>,
    /// The integral of the number of live links over time, up to `link_time_until`.
    link_time: f64,
    link_time_until: f64,
    false_suspicions: u64,
}

impl Detector {
    pub fn new(job: &Job<'_>, messaging: Messaging) -> Self {
        Self {
            model: HeartbeatLossModel::new(messaging),
            horizon: HORIZON_STEP,
            states: Vec::new(),
            drops: CalendarQueue::new(messaging.timeout + job.network.longest_flight(messaging)),
            checks: BinaryHeap::new(),
            suspected: HashMap::default(),
            link_time: 0.0,
            link_time_until: 0.0,
            false_suspicions: 0,
        }
    }

    /// Call this before the number of live links changes.
    #[inline(always)]
    pub fn count_link_time(&mut self, now: f64, links: &LinkTable) {
        self.link_time = self.link_time_at(now, links);
        self.link_time_until = now;
    }

    #[inline(always)]
    fn link_time_at(&self, now: f64, links: &LinkTable) -> f64 {
        self.link_time + f64::from(links.live_links) * (now - self.link_time_until)
    }

    /// The heartbeats are counted as the live links' time over the period, which is their mean over all phases.
    pub fn totals(&self, now: f64, links: &LinkTable) -> DetectorTotals {
        let heartbeats = 2.0 * self.link_time_at(now, links) / self.model.period;
        DetectorTotals { heartbeats, suspicions: self.false_suspicions as f64 }
    }

    /// Begins the heartbeats of a new link.
    #[inline(always)]
    pub fn open(&mut self, now: f64, link_key: u32, links: &mut LinkTable, rng: &mut Rng) {
        for end in 0..2 {
            self.draw_fatal_gap(now, Direction::new(link_key, end), 0, links, rng);
        }
    }

    /// Draws when the first fatal gap comes in a direction that is not watched, after `known_harmless` gaps.
    #[inline(always)]
    fn draw_fatal_gap(
        &mut self,
        now: f64,
        direction: Direction,
        known_harmless: i64,
        links: &mut LinkTable,
        rng: &mut Rng,
    ) {
        self.model.set_loss(links.channel(direction).loss);
        let until_fatal = self.model.gaps.until_fatal;
        let uniform: f64 = rng.random();
        let gaps_to_horizon = (self.horizon - links.record(direction).opened) * self.model.rate + 2.0;
        // The product is a lower bound of the draw. It nearly always lies past the horizon, which saves a logarithm.
        if uniform * until_fatal.scale <= gaps_to_horizon {
            self.watch_if_fatal(now, direction, known_harmless + until_fatal.quantile(uniform), links, rng);
        }
    }

    #[inline(never)]
    fn watch_if_fatal(
        &mut self,
        now: f64,
        direction: Direction,
        harmless_gaps: i64,
        links: &mut LinkTable,
        rng: &mut Rng,
    ) {
        let opened = links.record(direction).opened;
        if harmless_gaps < self.model.gaps_between(opened, self.horizon) {
            let origin = opened - rng.random::<f64>() * self.model.period + links.channel(direction).delay;
            links.mark_watched(direction);
            self.states.resize(links.direction_count(), HeartbeatState::default());
            self.states[direction.index()] =
                HeartbeatState { origin, harmless_gaps, last: NO_LAST, ..HeartbeatState::default() };
            self.check_at_earliest_drop(now, direction, links.receiver(direction), rng);
        }
    }

    /// Queues the check of a direction that is trusted, for the earliest time at which it can be dropped.
    fn check_at_earliest_drop(&mut self, now: f64, direction: Direction, receiver: Address, rng: &mut Rng) {
        let state = &mut self.states[direction.index()];
        if state.last != NO_LAST {
            // The sender has failed, so the last heartbeat that gets through can be drawn now.
            let last = state.last;
            self.model.draw_gaps_until(state, last, rng);
            state.heard -= if state.heard > last { state.gap } else { 0 };
            state.harmless_gaps = 0;
        }
        state.check_time = (self.model.arrival(state, state.heard + state.harmless_gaps) + self.model.timeout).max(now);
        self.queue_check(direction, receiver);
    }

    /// A check beyond the horizon is queued when that has moved on.
    fn queue_check(&mut self, direction: Direction, receiver: Address) {
        let time = self.states[direction.index()].check_time;
        if time <= self.horizon {
            self.checks.push(Timed { time, order: direction.index() as u64, item: receiver });
        }
    }

    #[cold]
    fn move_horizon(&mut self, links: &mut LinkTable, rng: &mut Rng) {
        let now = self.horizon;
        self.horizon += HORIZON_STEP;
        for direction in (0..links.direction_count()).map(Direction::from_index) {
            let (link, is_watched) = (*links.record(direction), links.is_watched(direction));
            if is_watched && self.states[direction.index()].check_time > now {
                self.queue_check(direction, links.receiver(direction));
            } else if !is_watched && !link.has_failed_end {
                self.draw_fatal_gap(now, direction, self.model.gaps_between(link.opened, now), links, rng);
            }
        }
    }

    /// Stops the heartbeats of `node`, which has failed. `peers` are the far ends of its links.
    pub fn fail(&mut self, now: f64, node: NodeId, peers: &[Address], links: &mut LinkTable, rng: &mut Rng) {
        // This short loop loads the links' records first, so that their cache misses overlap.
        std::hint::black_box(peers.iter().fold(0, |ids, peer| ids ^ links.id(peer.link_key)));
        for &peer in peers {
            self.stop_link(now, peer, links, rng);
        }
        // The neighbours that it had dropped are not among its peers, but they may live and listen too.
        if !self.suspected.is_empty() {
            for direction in self.suspected.remove(&node).unwrap_or_default() {
                self.stop_link(now, links.receiver(direction.reversed()), links, rng);
            }
        }
    }

    /// The other end of the link at `peer` has failed, so it neither listens nor sends any more.
    #[inline(always)]
    fn stop_link(&mut self, now: f64, peer: Address, links: &mut LinkTable, rng: &mut Rng) {
        let to_peer = links.direction_to(peer);
        let peer_lives = links.fail_end(now, peer.link_key);
        let (link, channel) = (links.record(to_peer), links.channel(to_peer));
        if links.is_watched(to_peer.reversed()) {
            self.states[to_peer.reversed().index()].check_time = f64::NAN;
        }
        if !peer_lives {
            return;
        }
        self.model.set_loss(channel.loss);
        if links.is_watched(to_peer) {
            return self.stop_watched(now, to_peer, peer, channel.delay, rng);
        }
        let periods_since_sent: f64 = rng.random();
        let sent = || ((now - link.opened) * self.model.rate + 1.0 - periods_since_sent) as i64;
        let lost = self.model.last_losses(sent, rng);
        let last_heard = now - (periods_since_sent + lost as f64) * self.model.period + channel.delay;
        self.drops.push(Timed { time: (last_heard + self.model.timeout).max(now), order: link.id.into(), item: peer });
    }

    #[inline(never)]
    fn stop_watched(&mut self, now: f64, direction: Direction, receiver: Address, delay: f64, rng: &mut Rng) {
        let state = &mut self.states[direction.index()];
        state.last = self.model.sent_by(state, now, delay);
        if !state.is_suspected {
            self.check_at_earliest_drop(now, direction, receiver, rng);
        } else if state.heard > state.last {
            // The heartbeat that would have ended the suspicion is never sent.
            state.check_time = f64::NAN;
            self.forget_suspicion(direction, receiver.node);
        }
    }

    fn forget_suspicion(&mut self, direction: Direction, receiver: NodeId) {
        if let Entry::Occupied(mut directions) = self.suspected.entry(receiver) {
            directions.get_mut().retain(|&other| other != direction);
            if directions.get().is_empty() {
                directions.remove();
            }
        }
    }

    /// When the engine must next call [`Self::decide`].
    #[inline(always)]
    pub fn next_time(&self) -> f64 {
        earlier(self.checks.peek().map_or(self.horizon, |next| next.time), self.drops.next_time)
    }

    /// For prefetching: the end that drops a failed neighbour after about this many others have.
    #[inline(always)]
    pub fn coming_drop(&self, steps: usize) -> Option<&Address> {
        self.drops.coming(steps..steps + 1).next()
    }

    #[inline(always)]
    pub fn decide(&mut self, now: f64, links: &mut LinkTable, rng: &mut Rng) -> Decision {
        if self.drops.next_time == now {
            let next = self.drops.pop();
            return Decision::Drop { end: next.item, link_id: next.order as u32 };
        }
        self.run_check(now, links, rng)
    }

    #[inline(never)]
    fn run_check(&mut self, now: f64, links: &mut LinkTable, rng: &mut Rng) -> Decision {
        let Some(Timed { order, item: receiver, .. }) = self.checks.pop() else {
            self.move_horizon(links, rng);
            return Decision::Nothing;
        };
        let direction = Direction::from_index(order as usize);
        let state = &mut self.states[direction.index()];
        if state.check_time != now {
            return Decision::Nothing;
        }
        let has_sender_failed_first = state.last - state.heard <= self.model.fatal_losses;
        if !state.is_suspected && has_sender_failed_first {
            state.check_time = f64::NAN;
            return Decision::Drop { end: receiver, link_id: links.id(receiver.link_key) };
        }
        self.model.set_loss(links.channel(direction).loss);
        if state.is_suspected {
            self.trust_again(now, direction, receiver, links, rng)
        } else {
            self.suspect_if_overdue(now, direction, receiver, links, rng)
        }
    }

    fn trust_again(
        &mut self,
        now: f64,
        direction: Direction,
        receiver: Address,
        links: &LinkTable,
        rng: &mut Rng,
    ) -> Decision {
        let state = &mut self.states[direction.index()];
        state.is_suspected = false;
        state.harmless_gaps = self.model.gaps.until_fatal.draw(rng);
        self.forget_suspicion(direction, receiver.node);
        self.check_at_earliest_drop(now, direction, receiver, rng);
        Decision::Trust { node: receiver.node, peer: links.receiver(direction.reversed()) }
    }

    /// The check was set as if each harmless gap were 1. If any is longer, the fatal gap comes later.
    fn suspect_if_overdue(
        &mut self,
        now: f64,
        direction: Direction,
        receiver: Address,
        links: &LinkTable,
        rng: &mut Rng,
    ) -> Decision {
        let state = &mut self.states[direction.index()];
        let assumed_last_heard = state.heard + state.harmless_gaps;
        let sent = self.model.sent_by(state, now, links.channel(direction).delay).max(assumed_last_heard);
        self.model.draw_gaps_until(state, sent, rng);
        if state.heard + state.harmless_gaps > assumed_last_heard {
            self.check_at_earliest_drop(now, direction, receiver, rng);
            return Decision::Nothing;
        }
        self.false_suspicions += u64::from(!links.record(direction).has_failed_end);
        let fatal_gap = self.model.fatal_losses + 1 + self.model.gaps.further_losses.draw(rng);
        state.heard += fatal_gap;
        state.is_suspected = true;
        state.check_time = f64::NAN;
        if state.last == NO_LAST || state.heard <= state.last {
            state.check_time = self.model.arrival(state, state.heard).max(now);
            self.suspected.entry(receiver.node).or_default().push(direction);
            self.queue_check(direction, receiver);
        }
        Decision::Drop { end: receiver, link_id: links.id(receiver.link_key) }
    }
}
