//! The verdicts of a detector with heartbeats, which is that of `cpu`. Only for this does the host follow the links.

use super::super::layout::{NO_NOTICE, NOTICE, NOTICE_WORDS, SLOT_BITS, SUSPECT, TRUST};
use super::{Clock, Mark, ends::Ends, mark};
use crate::engine::messages::detector::{Detector, Verdict};
use crate::engine::messages::wires::Wires;
use crate::protocol::outbox::Address;
use crate::random::Rng;
use crate::scenario::{Job, Messaging};

pub struct Notices {
    /// Of this epoch: the time, the kind with the neighbour's slot, and the slot.
    list: Vec<[u32; NOTICE_WORDS]>,
    clock: Clock,
    detector: Detector,
    wires: Wires,
    ends: Ends,
    rng: Rng,
    opened: u32,
    /// Scratch space. The second is by slot.
    peers: Vec<Address>,
    firsts: Vec<u32>,
}

impl Notices {
    pub fn new(job: &Job<'_>, messaging: Messaging, slots: u32, quarantine: f64, rng: Rng) -> Self {
        Self {
            list: Vec::new(),
            clock: Clock::of(job.point),
            detector: Detector::new(job, messaging),
            wires: Wires::new(Some(messaging.usual_path()), quarantine),
            ends: Ends::new(slots),
            rng,
            opened: 0,
            peers: Vec::new(),
            firsts: vec![NO_NOTICE; slots as usize],
        }
    }

    /// The other replicas have had the cache meanwhile.
    pub fn warm(&self) {
        self.wires.warm();
        self.ends.warm();
    }

    /// The heartbeats and the false suspicions.
    pub fn totals(&self, time: f64) -> [f64; 2] {
        self.detector.totals(time, &self.wires)
    }

    /// Lists all that is due before `time`.
    pub fn run_before(&mut self, time: f64) {
        while let due = self.detector.next_time()
            && due < time
        {
            let (kind, end) = match self.detector.ring(due, &mut self.wires, &mut self.rng) {
                Verdict::Drop(end, _) if self.ends.remove(self.wires.way_to(end)) => (SUSPECT, end),
                Verdict::Trust([end, _]) => {
                    self.ends.add(end.node, self.wires.way_to(end));
                    (TRUST, end)
                }
                _ => continue,
            };
            let neighbour = self.wires.end_of(self.wires.way_to(end) ^ 1).node;
            self.list.push([self.clock.tick(due) as u32, kind << SLOT_BITS | neighbour, end.node]);
        }
    }

    fn move_to(&mut self, time: f64) {
        self.run_before(time);
        self.detector.count_up_to(time, &self.wires);
    }

    pub fn join(&mut self, time: f64, slot: u32, targets: &[u32]) {
        self.move_to(time);
        for &target in targets {
            self.opened = self.opened.wrapping_add(1);
            let serial = self.wires.open(time, self.opened, [slot, target], || unreachable!("links share one path"));
            self.detector.open(time, serial, &mut self.wires, &mut self.rng);
            self.ends.add(slot, 2 * serial as usize);
            self.ends.add(target, 2 * serial as usize + 1);
        }
    }

    pub fn fail(&mut self, time: f64, slot: u32) {
        self.move_to(time);
        self.peers.clear();
        self.peers.extend(std::iter::from_fn(|| self.ends.pop(slot)).map(|end| self.wires.end_of(end ^ 1)));
        self.detector.fail(time, slot, &self.peers, &mut self.wires, &mut self.rng);
    }

    /// Hands over the epoch's notices. Each names its node's next in place of the node, and a mark names the first.
    pub fn take(&mut self, marks: &mut Vec<Mark>) -> Vec<[u32; NOTICE_WORDS]> {
        let (mut list, mut slots) = (std::mem::take(&mut self.list), Vec::new());
        for (index, [.., slot_or_next]) in list.iter_mut().enumerate().rev() {
            let slot = *slot_or_next;
            *slot_or_next = std::mem::replace(&mut self.firsts[slot as usize], index as u32);
            slots.extend((*slot_or_next == NO_NOTICE).then_some(slot));
        }
        let first_of = |slot: u32| mark(slot, NOTICE, std::mem::replace(&mut self.firsts[slot as usize], NO_NOTICE));
        marks.extend(slots.into_iter().map(first_of));
        self.list.reserve(list.len());
        list
    }
}
