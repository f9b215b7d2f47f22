//! All that happens to a replica's nodes but their cycles and their mail, as events for the device. None of it
//! depends on the protocol. Beside its time and its slot, an event has:
//!
//! | Kind | Words |
//! |---|---|
//! | `LINK`, `TRUST`, `TRUST_ANEW` | The end, the neighbour's slot, and the row |
//! | `FOUND`, `JOIN` | How many `LINK`s just before it are to this node, its id, and its row |
//! | `DROP`, `SUSPECT` | The end |
//! | `CYCLE`, which is a node's first, and `FAIL` | The node's serial |

mod ends;
mod places;

use super::layout::*;
use super::room::{Room, quarantine};
use crate::churn::Change;
use crate::engine::messages::detector::{Detector, Verdict};
use crate::engine::messages::{rows::capacity, wires::Wires};
use crate::machine::cache::warm;
use crate::protocol::outbox::Address;
use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;
use crate::scenario::{Job, Messaging};
use ends::{Ends, Standing};
use places::{Block, Places};
use rand::RngExt;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// The replica needs more slots, links or rows than its room has.
pub struct Outgrown;

#[derive(Debug, Clone, Copy, Default)]
struct Host {
    /// 0 in an empty slot.
    serial: u32,
    /// The ends in its row.
    listed: u32,
    block: Block,
}

pub struct Timetable {
    /// Those that have not been sent yet.
    pub events: Vec<Entry>,
    /// The tick of the last, before it wraps around.
    pub now: u64,
    pub ticks_per_lifetime: f64,
    messaging: Messaging,
    delay: u64,
    quarantine: f64,
    room: Room,
    pub rng: Rng,
    /// By the slot that the churn gives a node: its slot on the device, by which all else goes.
    slots: Vec<u32>,
    hosts: Vec<Host>,
    places: Places,
    ends: Ends,
    wires: Wires,
    detector: Option<Detector>,
    /// Of a free detector: when each end drops its link.
    timeouts: VecDeque<(f64, usize)>,
    /// With the tick, the slot and the serial.
    first_cycles: BinaryHeap<Reverse<(u64, u32, u32)>>,
    joined: u32,
    /// Scratch space.
    peers: Vec<Address>,
}

impl Timetable {
    /// `delay` is in ticks.
    pub fn new(job: &Job<'_>, messaging: Messaging, room: Room, delay: u32, rng: Rng) -> Self {
        let quarantine = quarantine(job.point, messaging);
        let (events, slots, timeouts, first_cycles, peers) = Default::default();
        let mut wires = Wires::new(Some(messaging.usual_path()), quarantine);
        wires.reusable_before = 0.0;
        Self {
            events,
            now: 0,
            ticks_per_lifetime: job.point.ratio * f64::from(LAP),
            messaging,
            delay: delay.into(),
            quarantine,
            room,
            rng,
            slots,
            hosts: vec![Host::default(); room.slots as usize],
            places: Places::new(),
            ends: Ends::new(room.slots as u32),
            wires,
            detector: messaging.has_heartbeats().then(|| Detector::new(job, messaging)),
            timeouts,
            first_cycles,
            joined: 0,
            peers,
        }
    }

    /// Every slot used so far is below this.
    pub fn slots(&self) -> u32 {
        self.places.slots
    }

    /// All events so far belong to epochs that end at `time` or before.
    pub fn reclaim(&mut self, time: f64) {
        self.places.reclaim(time);
        self.wires.reusable_before = time;
        // The other replicas have had the cache meanwhile.
        self.wires.warm();
        self.ends.warm();
        warm(&self.hosts);
    }

    /// The heartbeats and the false suspicions.
    pub fn detected(&self, time: f64) -> [f64; 2] {
        self.detector.as_ref().map(|detector| detector.totals(time, &self.wires)).unwrap_or_default()
    }

    #[inline(always)]
    fn emit(&mut self, kind: u32, slot: u32, [a, b, c]: [u32; 3]) {
        self.events.push([self.now as u32, kind << SLOT_BITS | slot, a, b, c]);
    }

    /// On the device, ends are numbered from 2, so that no mail is named 0 or 1.
    #[inline(always)]
    fn emit_at_end(&mut self, kind: u32, end: usize) {
        let [slot, neighbour] = [end, end ^ 1].map(|way| self.wires.end_of(way).node);
        self.emit(kind, slot, [end as u32 + 2, neighbour, self.hosts[slot as usize].block.at]);
    }

    /// Moves on to the tick of `time`, past the first cycles before it.
    #[inline(always)]
    fn move_to(&mut self, time: f64) {
        let tick = ((time * self.ticks_per_lifetime) as i64 as u64).max(self.now);
        while let Some(&Reverse((due, slot, serial))) = self.first_cycles.peek().filter(|next| next.0.0 < tick) {
            self.first_cycles.pop();
            if self.hosts[slot as usize].serial == serial {
                self.now = due;
                self.emit(CYCLE, slot, [serial, 0, 0]);
            }
        }
        self.now = tick;
    }

    /// Lists all that is due before `time`.
    pub fn run_before(&mut self, time: f64) {
        loop {
            let timeout = self.timeouts.front().map_or(f64::INFINITY, |timeout| timeout.0);
            let due = self.detector.as_ref().map_or(timeout, Detector::next_time);
            if due >= time {
                return self.move_to(time);
            }
            self.move_to(due);
            let verdict = self.detector.as_mut().map(|detector| detector.ring(due, &mut self.wires, &mut self.rng));
            match (verdict, self.timeouts.pop_front()) {
                (Some(Verdict::Drop(end, _)), _) => self.drop_link(self.wires.way_to(end)),
                (Some(Verdict::Trust([end, _])), _) => self.trust(self.wires.way_to(end)),
                (_, Some((_, end))) => self.drop_link(end),
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn list(&mut self, slot: u32, end: usize) {
        self.ends.add(slot, end);
        let host = &mut self.hosts[slot as usize];
        host.listed += 1;
        if host.listed as usize > capacity(host.block.size) {
            let larger = self.places.block(host.listed as usize);
            self.places.retire_block(std::mem::replace(&mut host.block, larger));
        }
    }

    #[inline(always)]
    fn drop_link(&mut self, end: usize) {
        if *self.ends.standing(end) == Standing::Absent {
            return;
        }
        if self.wires.of(end).is_cut {
            self.ends.remove(end);
            self.hosts[self.wires.end_of(end).node as usize].listed -= 1;
            self.emit_at_end(DROP, end);
        } else {
            *self.ends.standing(end) = Standing::Suspected;
            self.emit_at_end(SUSPECT, end);
        }
    }

    fn trust(&mut self, end: usize) {
        match *self.ends.standing(end) {
            Standing::Suspected => {
                *self.ends.standing(end) = Standing::Up;
                self.emit_at_end(TRUST, end);
            }
            // A last heartbeat has come from a neighbour that has failed.
            _ => {
                self.list(self.wires.end_of(end).node, end);
                self.emit_at_end(TRUST_ANEW, end);
            }
        }
    }

    /// Its row is made for so many `links`. `members` is as for [`Ids::admit`](crate::protocol::Ids::admit). Returns the node's slot and serial.
    fn start(
        &mut self,
        time: f64,
        kind: u32,
        (node, links): (NodeId, usize),
        targets: &[NodeId],
        members: &[u32],
    ) -> Result<(u32, u32), Outgrown> {
        let (slot, id) = (self.places.slot(), members.get(node as usize).copied().unwrap_or(self.joined));
        self.joined = self.joined.wrapping_add(1).max(1);
        self.slots.resize(self.slots.len().max(node as usize + 1), 0);
        self.slots[node as usize] = slot;
        let block = self.places.block(links + links / 4);
        *self.hosts.get_mut(slot as usize).ok_or(Outgrown)? = Host { serial: self.joined, listed: 0, block };
        for &target in targets {
            let target = self.slots[target as usize];
            let serial = self
                .wires
                .open(time, self.events.len() as u32, [slot, target], || unreachable!("links share one path"));
            if let Some(detector) = &mut self.detector {
                detector.open(time, serial, &mut self.wires, &mut self.rng);
            }
            self.list(slot, 2 * serial as usize);
            self.list(target, 2 * serial as usize + 1);
            self.emit(LINK, target, [2 * serial + 3, slot, self.hosts[target as usize].block.at]);
        }
        self.emit(kind, slot, [targets.len() as u32, id, block.at]);
        self.check_room().map(|()| (slot, self.joined))
    }

    pub fn check_room(&self) -> Result<(), Outgrown> {
        let fits = self.wires.ways() as u64 <= 2 * self.room.links && self.places.row_words <= self.room.row_words;
        fits.then_some(()).ok_or(Outgrown)
    }

    /// Starts a node of the starting network, with its links to those before it. The root is the first.
    pub fn found(&mut self, node: NodeId, degree: usize, earlier: &[NodeId], members: &[u32]) -> Result<(), Outgrown> {
        let (slot, serial) = self.start(0.0, FOUND, (node, degree), earlier, members)?;
        self.first_cycles.push(Reverse((self.rng.random_range(0..LAP.into()), slot, serial)));
        Ok(())
    }

    /// Cycles that the root runs at once, before it has a link.
    pub fn give_head_start(&mut self, cycles: usize) {
        (0..cycles).for_each(|_| self.emit(EARLY_CYCLE, ROOT, [0; 3]));
    }

    pub fn apply(&mut self, time: f64, change: Change<'_>, members: &[u32]) -> Result<(), Outgrown> {
        self.run_before(time);
        self.detector.iter_mut().for_each(|detector| detector.count_up_to(time, &self.wires));
        match change {
            Change::Join { node, links } => {
                let (slot, serial) = self.start(time, JOIN, (node, links.len()), links, members)?;
                // A tick after the greetings.
                self.first_cycles.push(Reverse((self.now + self.delay + 1, slot, serial)));
            }
            Change::Fail { node } => self.fail(time, self.slots[node as usize]),
        }
        Ok(())
    }

    fn fail(&mut self, time: f64, slot: u32) {
        let Host { serial, block, .. } = std::mem::take(&mut self.hosts[slot as usize]);
        self.emit(FAIL, slot, [serial, 0, 0]);
        self.places.retire_block(block);
        self.places.retire_slot(slot, time + self.quarantine);
        let mut suspicious = Vec::new();
        while let Some((end, standing)) = self.ends.pop(slot) {
            if self.detector.is_some() {
                self.peers.extend((standing == Standing::Up).then(|| self.wires.end_of(end ^ 1)));
                suspicious.extend((*self.ends.standing(end ^ 1) == Standing::Suspected).then_some(end ^ 1));
            } else if self.wires.cut(time, (end / 2) as u32) {
                self.timeouts.push_back((time + self.messaging.timeout, end ^ 1));
            }
        }
        if let Some(detector) = &mut self.detector {
            detector.fail(time, slot, &self.peers, &mut self.wires, &mut self.rng);
            self.peers.clear();
        }
        // Those that had dropped it need no longer wait for its events.
        suspicious.into_iter().for_each(|end| self.drop_link(end));
    }
}
