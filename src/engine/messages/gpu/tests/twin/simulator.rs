//! Runs a replica from the lists that the host sends to the device, one event after another in the order of their ticks.
//! It shares none of the kernel's shortcuts: a message is delivered when it arrives, and every heartbeat is an event.

use super::node::{Node, Protocol, Random};
use crate::engine::device::threefry::{scramble, threefry};
use crate::engine::messages::gpu::layout::*;
use std::collections::{BTreeSet, HashMap};

const CYCLE: i64 = TICKS_PER_CYCLE as i64;

/// One end of a link: the link's id, and 0 at the joiner that has brought it or 1 at its target.
type End = (u32, usize);

/// Within a tick, events come in the order of these, and then in that of their fields.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Heartbeat {
        end: End,
        number: u32,
    },
    Deadline {
        end: End,
    },
    AtNode {
        age: u32,
        step: Step,
    },
    /// The first field is the receiver's end, and the second counts the messages as they are sent.
    Arrival(End, u64),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Cycle,
    /// The kind is one of `layout.rs`.
    Change {
        kind: u32,
        neighbour_slot: u32,
        end: End,
    },
    EndOfSegment,
}

struct Link {
    /// The ages of its nodes.
    nodes: [u32; 2],
    cuts: Vec<(i64, i64)>,
    /// For each end, when it last heard a heartbeat, and when the last one was due.
    last_heard: [i64; 2],
    last_due: [i64; 2],
    is_suspected: [bool; 2],
}

struct Member<P: Protocol> {
    node: Node<P>,
    brought: Vec<End>,
    /// The ends that are up, in the order of the node's links.
    row: Vec<End>,
    is_founder: bool,
    has_cycled: bool,
    is_live: bool,
    joined_at: i64,
    fails_at: i64,
    /// Messages of later joiners that wait for its first cycle.
    held: Vec<(i64, End, u64)>,
}

pub struct Twin<P: Protocol> {
    protocol: P,
    is_read_everywhere: bool,
    task: Task,
    now: i64,
    end: i64,
    queue: BTreeSet<(i64, Event)>,
    messages: HashMap<u64, P::Message>,
    sent: u64,
    /// Every node that has joined, by its age, and the age of the node in each slot.
    members: Vec<Member<P>>,
    ages: HashMap<u32, u32>,
    links: Vec<Link>,
    pub log: Vec<RawEvent>,
}

impl<P: Protocol> Twin<P> {
    pub fn new(protocol: P, is_read_everywhere: bool) -> Self {
        let (task, queue, messages, members, ages, links, log) = Default::default();
        Self { protocol, is_read_everywhere, task, now: 0, end: 0, queue, messages, sent: 0, members, ages, links, log }
    }

    pub fn run_segment(&mut self, task: Task, words: &[u32]) {
        self.end += i64::from(task.end_tick.wrapping_sub(task.start_tick));
        self.task = task;
        self.read_lists(words);
        for (age, member) in (0..).zip(&mut self.members) {
            member.node.random.segment = task.segment;
            self.queue.insert((self.end, Event::AtNode { age, step: Step::EndOfSegment }));
        }
        // What arrives in the last tick is received in the next segment.
        let first_left_over = (self.end, Event::Arrival((0, 0), 0));
        while let Some(&(tick, event)) = self.queue.first().filter(|&&first| first < first_left_over) {
            self.queue.pop_first();
            self.now = tick;
            match event {
                Event::Heartbeat { end, number } => self.hear_heartbeat(end, number),
                Event::Deadline { end } => self.check_deadline(end),
                Event::AtNode { age, step } => self.run_step(age as usize, step),
                Event::Arrival(end, number) => self.arrive(tick, end, number),
            }
        }
    }

    fn tick(&self, low_bits: u32) -> i64 {
        self.end + i64::from(low_bits.wrapping_sub(self.task.end_tick).cast_signed())
    }

    fn has(&self, action: u32) -> bool {
        self.task.actions & action != 0
    }

    fn owner(&self, (link, side): End) -> usize {
        self.links[link as usize].nodes[side] as usize
    }

    fn neighbour(&self, (link, side): End) -> &Member<P> {
        &self.members[self.owner((link, 1 - side))]
    }

    fn push_change(&mut self, tick: i64, kind: u32, end: End) {
        let step = Step::Change { kind, neighbour_slot: self.neighbour(end).node.slot, end };
        self.queue.insert((tick, Event::AtNode { age: self.owner(end) as u32, step }));
    }

    fn push_own_change(&mut self, tick: i64, kind: u32, age: u32) {
        self.queue.insert((tick, Event::AtNode { age, step: Step::Change { kind, neighbour_slot: 0, end: (0, 0) } }));
    }

    fn ends_of(&self, age: u32) -> Vec<End> {
        let ends = (0..).zip(&self.links).flat_map(|(id, link)| [0, 1].map(|side| (link.nodes[side], (id, side))));
        ends.filter(|&(owner, _)| owner == age).map(|(_, end)| end).collect()
    }

    fn end_between(&self, slot: u32, neighbour: u32) -> End {
        let leads_there = |&(link, side): &End| self.owner((link, 1 - side)) as u32 == self.ages[&neighbour];
        self.ends_of(self.ages[&slot]).into_iter().find(leads_there).unwrap()
    }

    fn read_lists(&mut self, mut words: &[u32]) {
        let task = self.task;
        let mut take = |items: u32, width: usize| words.split_off(..items as usize * width).unwrap();
        let (targets, joins) = (take(task.targets, 1), take(task.joins, JOIN_WORDS));
        let (failures, notices) = (take(task.failures, FAILURE_WORDS), take(task.notices, FAILURE_WORDS));
        take(task.releases, 1);
        let (cut_links, changes) = (take(task.cut_links, CUT_LINK_WORDS), take(task.cut_changes, CUT_CHANGE_WORDS));
        take(task.readings, 2 * READING_PAIRS);
        let cuts = take(task.cuts, 2).as_chunks().0;

        let mut first_target = 0;
        for &[slot, tick, id, targets_end] in joins.as_chunks().0 {
            self.add_joiner(slot, self.tick(tick), id, &targets[first_target..targets_end as usize]);
            first_target = targets_end as usize;
        }
        for &[slot, tick] in failures.as_chunks().0 {
            self.members[self.ages[&slot] as usize].fails_at = self.tick(tick);
            self.push_own_change(self.tick(tick), FAIL, self.ages[&slot]);
        }
        for &[slot, tick] in notices.as_chunks().0 {
            for (link, side) in self.ends_of(self.ages[&slot]) {
                self.push_change(self.tick(tick), DROP, (link, 1 - side));
            }
        }
        self.links.iter_mut().for_each(|link| link.cuts.clear());
        for &[slot, neighbour, first, count] in cut_links.as_chunks().0 {
            let (link, _) = self.end_between(slot, neighbour);
            let own = cuts[first as usize..][..count as usize].iter();
            self.links[link as usize].cuts = own.map(|&[from, until]| (self.tick(from), self.tick(until))).collect();
        }
        for &[slot, neighbour, tick, kind] in changes.as_chunks().0 {
            match kind {
                RESTART => self.push_own_change(self.tick(tick), kind, 0),
                _ => self.push_change(self.tick(tick), kind, self.end_between(slot, neighbour)),
            }
        }
    }

    fn add_joiner(&mut self, slot: u32, tick: i64, id: u32, targets: &[u32]) {
        let (age, Task { key, loss, .. }) = (self.members.len() as u32, self.task);
        let draws = self.ages.insert(slot, age).map_or(0, |before| self.members[before as usize].node.random.draws);
        let (state, links, sent) = Default::default();
        let (random, is_read) =
            (Random { key, draws, ..Random::default() }, slot == crate::protocol::ROOT || self.is_read_everywhere);
        let node = Node { slot, id, state, links, link_id: 0, restarts: 0, is_read, count: 1.0, random, loss, sent };
        let brought: Vec<End> = (self.links.len() as u32..).take(targets.len()).map(|link| (link, 0)).collect();
        let (is_founder, row, held) = (self.has(FOUNDING), Vec::new(), Vec::new());
        self.members.push(Member {
            node,
            brought,
            row,
            is_founder,
            has_cycled: false,
            is_live: true,
            joined_at: tick,
            fails_at: i64::MAX,
            held,
        });
        self.push_own_change(tick, START, age);
        for target in targets {
            let (id, (cuts, last_heard, last_due, is_suspected)) = (self.links.len() as u32, Default::default());
            self.links.push(Link { nodes: [age, self.ages[target]], cuts, last_heard, last_due, is_suspected });
            self.push_change(tick, LINK_UP, (id, 1));
            for side in 0..2 * usize::from(self.task.heartbeat != 0) {
                let phase = (i64::from(self.heartbeat_word((id, side), 0)) * i64::from(self.task.heartbeat)) >> 32;
                self.now = tick + i64::from(self.task.delay) - phase;
                self.hear_heartbeat((id, side), 0);
            }
        }
    }

    fn is_cut(&self, link: u32, tick: i64) -> bool {
        self.links[link as usize].cuts.iter().any(|&(from, until)| (from..until).contains(&tick))
    }

    fn heartbeat_word(&self, (link, side): End, number: u32) -> u32 {
        threefry([link, number, 2, side as u32], self.task.key)[0]
    }

    fn note_heard(&mut self, end @ (link, side): End, tick: i64) {
        self.links[link as usize].last_heard[side] = tick;
        self.queue.insert((tick + i64::from(self.task.timeout), Event::Deadline { end }));
    }

    fn hear_heartbeat(&mut self, end @ (link, side): End, number: u32) {
        let sent_at = self.now - i64::from(self.task.delay);
        if sent_at > self.neighbour(end).fails_at || !self.members[self.owner(end)].is_live {
            return;
        }
        self.links[link as usize].last_due[side] = self.now;
        self.queue.insert((self.now + i64::from(self.task.heartbeat), Event::Heartbeat { end, number: number + 1 }));
        // A new link begins as if heartbeat 0 had arrived.
        let is_heard =
            number == 0 || (self.heartbeat_word(end, number) >= self.task.loss && !self.is_cut(link, sent_at));
        if is_heard && self.now > self.links[link as usize].last_heard[side] || number == 0 {
            self.note_heard(end, self.now);
            if std::mem::take(&mut self.links[link as usize].is_suspected[side]) {
                self.push_change(self.now, TRUST, end);
            }
        }
    }

    fn check_deadline(&mut self, end @ (link, side): End) {
        let link = &mut self.links[link as usize];
        if link.last_heard[side] + i64::from(self.task.timeout) == self.now {
            link.is_suspected[side] = true;
            self.push_change(self.now, DROP, end);
        }
    }

    /// A root that has restarted goes on as if the last heartbeat that was sent to it arrives.
    fn restart_detector(&mut self) {
        for end @ (link, side) in self.ends_of(0) {
            let (period, last_due) = (i64::from(self.task.heartbeat), self.links[link as usize].last_due[side]);
            if self.neighbour(end).joined_at < self.now {
                let sent_since = (self.now + i64::from(self.task.delay) - last_due).div_euclid(period);
                self.note_heard(end, last_due + sent_since * period);
                self.links[link as usize].is_suspected[side] = false;
            }
        }
    }

    fn log(&mut self, age: usize, kind: u32, other: u32, words: Vec<u32>) {
        let node = &self.members[age].node;
        let count = if kind == NEW_STATE { node.count.to_bits() } else { 0 };
        let words = std::array::from_fn(|index| words.get(index).copied().unwrap_or(0));
        self.log.push(RawEvent { tick: self.now as u32, slot: node.slot, kind, other, count, aggregate: 0, words });
    }

    fn call(&mut self, age: usize, callback: impl FnOnce(&P, &mut Node<P>)) {
        callback(&self.protocol, &mut self.members[age].node);
        for (position, message, is_lost) in std::mem::take(&mut self.members[age].node.sent) {
            let end @ (link, side) = self.members[age].row[position];
            let is_lost = is_lost || self.is_cut(link, self.now);
            self.log(
                age,
                if is_lost { LOST } else { SENT },
                self.neighbour(end).node.slot,
                P::words_of_message(&message),
            );
            if !is_lost {
                self.sent += 1;
                self.messages.insert(self.sent, message);
                self.queue.insert((self.now + i64::from(self.task.delay), Event::Arrival((link, 1 - side), self.sent)));
            }
        }
        self.log(age, NEW_STATE, 0, P::words_of_state(&self.members[age].node.state));
    }

    fn arrive(&mut self, tick: i64, end @ (_, side): End, number: u64) {
        let (age, sender) = (self.owner(end), self.neighbour(end).node.slot);
        let member = &self.members[age];
        let first_cycle = (tick + 1, Event::AtNode { age: age as u32, step: Step::Cycle });
        if side == 1 && !member.is_founder && !member.has_cycled && self.queue.contains(&first_cycle) {
            return self.members[age].held.push((tick, end, number));
        }
        let message = self.messages.remove(&number).unwrap();
        if let Some(position) = member.row.iter().position(|&own| own == end).filter(|_| member.is_live) {
            let now = std::mem::replace(&mut self.now, tick);
            self.log(age, IN_RECEIVE, sender, P::words_of_message(&message));
            self.call(age, |protocol, node| protocol.receive(node, position, &message));
            self.now = now;
        }
    }

    fn schedule_cycle(&mut self, age: usize, wait: i64) {
        let [first_key, second_key, ..] = self.task.key;
        let phase =
            1 + scramble(scramble(self.members[age].node.slot ^ first_key).wrapping_add(second_key)) % TICKS_PER_CYCLE;
        let of_founder = if self.now + 1 < 0 { self.now + 1 } else { phase.into() };
        let tick = if self.has(FOUNDING) { of_founder } else { self.now + wait };
        self.queue.insert((tick, Event::AtNode { age: age as u32, step: Step::Cycle }));
    }

    /// A first cycle follows the messages of its own tick, and at a joiner only the greetings of its targets.
    fn deliver_own_tick(&mut self, age: usize) {
        let of_tick =
            self.queue.range((self.now, Event::Arrival((0, 0), 0))..).take_while(|(tick, _)| *tick == self.now);
        for key in of_tick.copied().collect::<Vec<_>>() {
            if let (tick, Event::Arrival(end @ (_, side), number)) = key
                && self.owner(end) == age
                && (side == 0 || self.members[age].is_founder)
            {
                self.queue.remove(&key);
                self.arrive(tick, end, number);
            }
        }
    }

    fn cycle(&mut self, age: usize) {
        let is_first = !self.members[age].has_cycled;
        if is_first && !self.has(JOIN_TOGETHER) {
            self.deliver_own_tick(age);
        }
        self.log(age, IN_CYCLE, 0, Vec::new());
        self.call(age, |protocol, node| protocol.cycle(node));
        let has_lag = is_first && !self.members[age].is_founder && self.has(HAS_LAGS);
        self.schedule_cycle(age, CYCLE + i64::from(has_lag) * i64::from(CYCLE_LAG));
        self.members[age].has_cycled = true;
    }

    fn start(&mut self, age: usize, is_founder: bool) {
        let node = &mut self.members[age].node;
        (node.state, node.links) = Default::default();
        self.members[age].row.clear();
        self.log(age, IN_START, 0, Vec::new());
        self.call(age, |protocol, node| protocol.start(node, is_founder));
    }

    fn join(&mut self, age: usize) {
        let (brought, is_founder) = (self.members[age].brought.clone(), self.members[age].is_founder);
        if let Some(&first) = brought.first().filter(|_| self.is_read_everywhere && !is_founder) {
            self.members[age].node.count = self.neighbour(first).node.count;
        }
        self.start(age, is_founder);
        brought.into_iter().for_each(|end| self.bring_up(age, end));
        self.schedule_cycle(age, i64::from(self.task.delay) + i64::from(self.has(JOIN_TOGETHER)));
    }

    fn bring_up(&mut self, age: usize, end @ (link, _): End) {
        let Member { node, row, .. } = &mut self.members[age];
        if !row.contains(&end) {
            row.push(end);
            node.links.push(P::Link::default());
            node.link_id = link;
            self.log(age, IN_LINK_UP, self.neighbour(end).node.slot, Vec::new());
            self.call(age, |protocol, node| protocol.link_up(node, node.links.len() - 1));
        }
    }

    fn drop_link(&mut self, age: usize, end @ (link, _): End) {
        let Member { node, row, .. } = &mut self.members[age];
        if let Some(position) = row.iter().position(|&own| own == end) {
            row.swap_remove(position);
            node.link_id = link;
            let state = node.links.swap_remove(position);
            self.log(age, IN_LINK_DOWN, self.neighbour(end).node.slot, Vec::new());
            self.call(age, |protocol, node| protocol.link_down(node, state));
        }
    }

    fn run_step(&mut self, age: usize, step: Step) {
        if !self.members[age].is_live {
            return;
        }
        // A cycle may use up the random words that the deliveries before it have left.
        if step != Step::Cycle {
            self.members[age].node.random.left.clear();
        }
        match step {
            Step::Cycle => self.cycle(age),
            Step::Change { kind: START, .. } => self.join(age),
            Step::Change { kind: RESTART, .. } => {
                if self.task.heartbeat != 0 {
                    self.restart_detector();
                }
                let root = &mut self.members[age].node;
                (root.restarts, root.count) = (root.restarts + 1, 1.0);
                self.start(age, true);
            }
            Step::Change { kind: FAIL, .. } => {
                self.log(age, FAILED, 0, Vec::new());
                self.members[age].is_live = false;
            }
            Step::Change { kind: DROP, end, .. } => self.drop_link(age, end),
            Step::Change { end, .. } => self.bring_up(age, end),
            Step::EndOfSegment => {}
        }
        self.members[age].node.random.left.clear();
        if step == Step::Cycle {
            std::mem::take(&mut self.members[age].held)
                .into_iter()
                .for_each(|(tick, end, number)| self.arrive(tick, end, number));
        }
    }
}
