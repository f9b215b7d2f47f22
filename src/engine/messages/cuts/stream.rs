//! Merges the causes of cuts into one stream of events, and plays the part of the free failure detector.

use super::events::{CutAction, CutEvent, NewLink};
use super::outages::OutageClock;
use super::script::Script;
use super::split::Split;
use super::table::{LinkState, Table};
use crate::churn::{Change, Start};
use crate::engine::messages::simultaneous::{Lags, Step};
use crate::engine::messages::timed::earlier;
use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;
use crate::scenario::{Job, Stream};
use std::collections::{HashSet, VecDeque};

/// Two times that differ by less than this share of their size are the same, but for rounding.
const ROUNDING: f64 = 1e-14;

/// Finds the cuts that last long enough for a failure detector to notice.
struct Timeouts {
    /// A free detector drops those links. With heartbeats, that is left to the engine.
    is_detector_free: bool,
    wait: f64,
    /// The lag that puts a timeout in its place among simultaneous events.
    lag: f64,
    /// The cuts whose wait is not over, the oldest first. Many have been mended since.
    waiting: VecDeque<WaitingCut>,
}

#[derive(Clone, Copy)]
struct WaitingCut {
    cut_at: f64,
    entry: u32,
}

impl Timeouts {
    fn next_time(&self) -> f64 {
        self.waiting.front().map_or(f64::INFINITY, |oldest| oldest.cut_at + self.wait + self.lag)
    }
}

pub struct Cuts<'a> {
    table: Table,
    outages: Option<OutageClock>,
    split: Option<Split>,
    script: Option<Script<'a>>,
    timeouts: Timeouts,
    rng: Rng,
    /// When logging begins, for as long as that is still to come.
    logging_from: f64,
    /// How many joins and failures of the present slice have been passed.
    churn_passed: usize,
    /// The events of the present slice, and the links that open in it, both in their order.
    pub events: Vec<CutEvent>,
    pub new_links: Vec<NewLink>,
}

impl<'a> Cuts<'a> {
    /// Opens the links of the `start`ing network, or returns `None` if nothing cuts the links of `job`. On a trace,
    /// `members` has the member in each slot.
    pub fn new(job: &Job<'a>, lags: Lags, logging_from: f64, start: &Start, members: &[u32]) -> Option<Self> {
        if !job.network.has_cuts(job.point) {
            return None;
        }
        let (messaging, mut rng) = (job.messaging(), job.rng(Stream::Cuts));
        let is_detector_free = !messaging.has_heartbeats();
        let lag = if is_detector_free { lags.of(Step::Timeouts) } else { 0.0 };
        let mut cuts = Self {
            table: Table::new(job),
            outages: OutageClock::new(messaging.outages, &mut rng),
            split: Split::new(job.point.shock),
            script: Script::new(job.network.scripted_cuts()),
            timeouts: Timeouts {
                is_detector_free,
                wait: messaging.shortest_noticed_cut(),
                lag,
                waiting: VecDeque::new(),
            },
            rng,
            logging_from,
            churn_passed: 0,
            events: Vec::new(),
            new_links: Vec::new(),
        };
        // No link is open yet, so the rows of this instant only say which will be cut from their start.
        cuts.draw_until(0.0);
        start.live_nodes().for_each(|node| cuts.add_node(node, members));
        start.links.iter().for_each(|&ends| cuts.open(0.0, ends));
        Some(cuts)
    }

    /// Has the split begin at `time`, if the replica has one that has no time yet. Its events belong to the next slice.
    pub fn schedule_split(&mut self, time: f64) {
        if let Some(split) = &mut self.split {
            split.schedule(time);
        }
    }

    /// Replaces the events and the new links with those of a slice that has this `churn`, and lasts until `end`. A cut
    /// comes before a join or a failure of the same time.
    pub fn draw_slice<'c>(&mut self, churn: impl Iterator<Item = (f64, Change<'c>)>, members: &[u32], end: f64) {
        self.events.clear();
        self.new_links.clear();
        self.churn_passed = 0;
        for (time, change) in churn {
            self.draw_until(time);
            match change {
                Change::Join { node, links } => {
                    self.add_node(node, members);
                    links.iter().for_each(|&target| self.open(time, [node, target]));
                }
                Change::Fail { node } => self.remove_node(node),
            }
            self.churn_passed += 1;
        }
        self.draw_until(end);
    }

    fn add_node(&mut self, node: NodeId, members: &[u32]) {
        self.table.add_node(node);
        if let Some(split) = &mut self.split {
            split.add_node(node, &mut self.rng);
        }
        if let Some(script) = &mut self.script {
            script.add_node(node, members[node as usize]);
        }
    }

    fn remove_node(&mut self, node: NodeId) {
        self.table.remove_node(node);
        if let Some(script) = &mut self.script {
            script.remove_node(node);
        }
    }

    #[inline(always)]
    fn open(&mut self, now: f64, ends: [NodeId; 2]) {
        let entry = self.table.add_link(ends);
        if let Some(outages) = &mut self.outages {
            outages.follow_growth(now, &self.table);
        }
        let is_cut = self.is_held_by_split_or_script(ends);
        if is_cut {
            self.mark_cut(now, entry);
        }
        self.new_links.push(NewLink { entry, is_cut });
    }

    /// Draws the events up to and including `end`. Among those of one time, the order of the branches here decides.
    fn draw_until(&mut self, end: f64) {
        loop {
            let script_time = self.script.as_ref().map_or(f64::INFINITY, Script::next_time);
            let split_time = self.split.as_ref().map_or(f64::INFINITY, |split| split.next_time);
            let outage_time = self.outages.as_ref().map_or(f64::INFINITY, |outages| outages.next_time);
            let timeout_time = self.timeouts.next_time();
            let now = [script_time, split_time, outage_time, timeout_time].into_iter().fold(self.logging_from, earlier);
            if now > end {
                return;
            } else if now == self.logging_from {
                self.log_cut_links(now);
            } else if now == script_time {
                self.advance_script(now);
            } else if now == split_time {
                self.advance_split(now);
            } else if now == outage_time {
                self.advance_outages(now);
            } else {
                self.time_out(now);
            }
        }
    }

    #[cold]
    fn log_cut_links(&mut self, now: f64) {
        self.logging_from = f64::INFINITY;
        for entry in 0..self.table.links.len() {
            let link = &self.table.links[entry];
            if link.state != LinkState::Whole && self.table.is_live(link) {
                self.emit(now, CutAction::Log, entry as u32);
            }
        }
    }

    #[cold]
    fn advance_script(&mut self, now: f64) {
        let Some(script) = &mut self.script else { return };
        let is_restart = script.is_restart_next();
        match script.advance() {
            Some(_) if is_restart => self.restart_root(now),
            Some(node) => self.update_all(now, self.table.entries_at(node).to_vec()),
            None => {}
        }
    }

    #[cold]
    fn advance_split(&mut self, now: f64) {
        let Some(split) = &mut self.split else { return };
        let is_restart = split.is_restart_next();
        split.advance(self.table.slots(), &mut self.rng);
        if is_restart {
            self.restart_root(now);
        } else {
            self.update_all(now, (0..self.table.links.len() as u32).collect());
        }
    }

    /// The root starts again before its links are mended, so that nothing of its old state gets out.
    fn restart_root(&mut self, now: f64) {
        let (churn_before, first_event) = (self.churn_passed, self.events.len());
        self.events.push(CutEvent { time: now, churn_before, action: CutAction::Restart, entry: 0, ends: [ROOT; 2] });
        let entries = self.table.entries_at(ROOT).to_vec();
        self.update_all(now, entries.clone());
        let restored = self.events[first_event..].iter().filter(|event| event.action == CutAction::MendAndRestore);
        let mut up_at_root: HashSet<u32> = restored.map(|event| event.entry).collect();
        for entry in entries {
            let link = &self.table.links[entry as usize];
            let may_come_up = link.ends.contains(&ROOT) && self.table.is_live(link) && link.state != LinkState::Dropped;
            if may_come_up && up_at_root.insert(entry) {
                self.emit(now, CutAction::UpAtRoot { is_cut: link.state != LinkState::Whole }, entry);
            }
        }
    }

    /// The links that come up again are updated last, so that what their nodes send then finds all others mended.
    fn update_all(&mut self, now: f64, entries: Vec<u32>) {
        let (dropped, others): (Vec<u32>, Vec<u32>) =
            entries.into_iter().partition(|&entry| self.table.links[entry as usize].state == LinkState::Dropped);
        for entry in others.into_iter().chain(dropped) {
            self.update(now, entry, false);
        }
    }

    #[inline(always)]
    fn advance_outages(&mut self, now: f64) {
        if let Some(entry) = self.outages.as_mut().and_then(|outages| outages.tick(&mut self.table)) {
            // Where many links are cut in one instant, all are cut before any is dropped. An outage cuts only one.
            let drops_at_once = self.timeouts.is_detector_free && self.timeouts.wait == 0.0;
            self.update(now, entry, drops_at_once);
        }
    }

    #[inline(always)]
    fn time_out(&mut self, now: f64) {
        let Some(WaitingCut { cut_at, entry }) = self.timeouts.waiting.pop_front() else { return };
        let link = &mut self.table.links[entry as usize];
        if link.state != LinkState::ShortCut || link.cut_at != cut_at {
            return;
        }
        if self.timeouts.is_detector_free {
            link.state = LinkState::Dropped;
            self.emit(now, CutAction::Drop, entry);
        } else {
            link.state = LinkState::LongCut;
            if self.table.is_live(&self.table.links[entry as usize]) {
                self.emit(now, CutAction::LongCut, entry);
            }
        }
    }

    #[inline(always)]
    fn emit(&mut self, time: f64, action: CutAction, entry: u32) {
        let ends = self.table.links[entry as usize].ends;
        self.events.push(CutEvent { time, churn_before: self.churn_passed, action, entry, ends });
    }

    #[inline(always)]
    fn is_held_by_split_or_script(&self, ends: [NodeId; 2]) -> bool {
        self.split.as_ref().is_some_and(|split| split.holds(ends))
            || self.script.as_ref().is_some_and(|script| script.holds(ends))
    }

    /// Cuts or mends the link of `entry`, if its causes call for that and its nodes live.
    #[inline(always)]
    fn update(&mut self, now: f64, entry: u32, drops_at_once: bool) {
        let link = &self.table.links[entry as usize];
        if !self.table.is_live(link) {
            return;
        }
        let is_held = link.is_in_outage || self.is_held_by_split_or_script(link.ends);
        match (is_held, link.state == LinkState::Whole) {
            (true, true) if drops_at_once => {
                self.table.links[entry as usize].state = LinkState::Dropped;
                self.emit(now, CutAction::CutAndDrop, entry);
            }
            (true, true) => {
                self.mark_cut(now, entry);
                self.emit(now, CutAction::Cut, entry);
            }
            (false, false) => self.mend(now, entry),
            (true, false) | (false, true) => {}
        }
    }

    #[inline(always)]
    fn mark_cut(&mut self, now: f64, entry: u32) {
        let link = &mut self.table.links[entry as usize];
        link.cut_at = now;
        link.state = LinkState::ShortCut;
        self.timeouts.waiting.push_back(WaitingCut { cut_at: now, entry });
    }

    #[inline(always)]
    fn mend(&mut self, now: f64, entry: u32) {
        let link = &mut self.table.links[entry as usize];
        let state = std::mem::replace(&mut link.state, LinkState::Whole);
        // A cut that has lasted exactly the timeout is noticed.
        let has_lasted = link.cut_at + self.timeouts.wait <= now * (1.0 + ROUNDING);
        let is_overdue = self.timeouts.is_detector_free && state == LinkState::ShortCut && has_lasted;
        if is_overdue {
            self.emit(now, CutAction::Drop, entry);
        }
        let is_dropped = is_overdue || state == LinkState::Dropped;
        self.emit(now, if is_dropped { CutAction::MendAndRestore } else { CutAction::Mend }, entry);
    }
}
