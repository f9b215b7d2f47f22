//! Tells a diary what the nodes of the paper's model do.

use crate::churn::{Change, Chunk, Start};
use crate::engine::diary::{Diary, Happening, Kind};
use crate::engine::gauge::CountChange;
use crate::protocol::{INFINITE, Ids, NOBODY, NodeId, ROOT, Registers};

/// A node's registers after one of its cycles, or after the next change of the chunk.
#[derive(Debug, Clone, Copy)]
pub struct Turn {
    pub time: f64,
    pub node: NodeId,
    pub registers: Registers,
    pub is_churn: bool,
}

/// What an engine notes as it plays a chunk.
#[derive(Debug, Default)]
pub struct Minutes {
    pub counts: Vec<CountChange>,
    /// None unless someone reads them.
    pub turns: Option<Vec<Turn>>,
}

/// Keeps a copy of the network, so that an engine need only note its turns.
pub struct Follower<'a> {
    diary: &'a dyn Diary,
    is_awake: bool,
    ids: Ids,
    /// By slot, as is the next.
    registers: Vec<Registers>,
    neighbours: Vec<Vec<NodeId>>,
}

impl<'a> Follower<'a> {
    pub fn new(diary: &'a dyn Diary, start: &Start, members: &[u32]) -> Self {
        let (mut ids, mut neighbours) = (Ids::default(), vec![Vec::new(); start.registers.len()]);
        start.live_nodes().for_each(|node| ids.admit(node, members));
        for &[a, b] in &start.links {
            neighbours[a as usize].push(b);
            neighbours[b as usize].push(a);
        }
        Self { diary, is_awake: false, ids, registers: start.registers.clone(), neighbours }
    }

    fn tell(&self, time: f64, kind: Kind, node: NodeId, other: Option<NodeId>) {
        let Registers { level, aggregate, .. } = self.registers[node as usize];
        let level = if level == INFINITE { f64::INFINITY } else { level.into() };
        if self.is_awake {
            self.diary.write(Happening {
                other: other.map(|other| self.ids.of(other)),
                value: matches!(kind, Kind::State | Kind::Count).then_some(aggregate.into()),
                level: (kind == Kind::State).then_some(level),
                ..Happening::new(time, kind, self.ids.of(node))
            });
        }
    }

    fn tell_state(&self, time: f64, node: NodeId, has_new_aggregate: bool) {
        let parent = self.registers[node as usize].parent;
        self.tell(time, Kind::State, node, Some(parent).filter(|&parent| parent != NOBODY));
        if node == ROOT && has_new_aggregate {
            self.tell(time, Kind::Count, node, None);
        }
    }

    /// Tells how things stand, once the stretch has begun by `now`.
    fn wake(&mut self, now: f64) {
        let time = *self.diary.stretch().start();
        if time <= now && !std::mem::replace(&mut self.is_awake, true) {
            let live = (0..).zip(&self.registers).filter(|(_, own)| own.is_live()).map(|(node, _)| node);
            live.clone().for_each(|node| self.tell(time, Kind::Join, node, None));
            for node in live {
                self.neighbours[node as usize]
                    .iter()
                    .for_each(|&other| self.tell(time, Kind::LinkUp, node, Some(other)));
                self.tell_state(time, node, true);
            }
        }
    }

    fn join(&mut self, time: f64, node: NodeId, links: &[NodeId], members: &[u32]) {
        self.ids.admit(node, members);
        self.tell(time, Kind::Join, node, None);
        for (end, other) in links.iter().flat_map(|&target| [(node, target), (target, node)]) {
            self.neighbours[end as usize].push(other);
            self.tell(time, Kind::LinkUp, end, Some(other));
        }
    }

    fn fail(&mut self, time: f64, node: NodeId) {
        self.tell(time, Kind::Fail, node, None);
        self.registers[node as usize] = Registers::EMPTY;
        for neighbour in std::mem::take(&mut self.neighbours[node as usize]) {
            self.neighbours[neighbour as usize].retain(|&other| other != node);
            self.tell(time, Kind::LinkDown, neighbour, Some(node));
            if self.registers[neighbour as usize].parent == node {
                self.registers[neighbour as usize].parent = NOBODY;
                self.tell_state(time, neighbour, false);
            }
        }
    }

    pub fn follow(&mut self, chunk: &Chunk, turns: impl Iterator<Item = Turn>, members: &[u32]) {
        let (slots, mut changes) = (self.registers.len().max(chunk.slots as usize), chunk.changes());
        self.registers.resize(slots, Registers::EMPTY);
        self.neighbours.resize(slots, Vec::new());
        for Turn { time, node, registers, is_churn } in turns {
            self.wake(time);
            match is_churn.then(|| changes.next()).flatten() {
                Some((_, Change::Join { links, .. })) => self.join(time, node, links, members),
                Some((_, Change::Fail { .. })) => self.fail(time, node),
                None => {}
            }
            // The clock of a failed node may run out.
            let before = self.registers[node as usize];
            if registers.is_live() && registers != before {
                self.registers[node as usize] = registers;
                self.tell_state(time, node, registers.aggregate != before.aggregate);
            }
        }
        self.wake(chunk.end);
    }
}
