//! Reports what the nodes of the register model do to an event sink.

use crate::churn::{Change, Chunk, Start};
use crate::engine::events::{EventKind, EventSink, LoggedEvent};
use crate::engine::measuring::CountChange;
use crate::protocol::{INFINITE, Ids, NOBODY, NodeId, ROOT, Registers};

/// A node's registers after one of its cycles, or after its join or its failure.
#[derive(Debug, Clone, Copy)]
pub struct RegisterUpdate {
    pub time: f64,
    pub node: NodeId,
    pub registers: Registers,
    pub is_churn: bool,
}

/// What a simulator records while it runs a chunk.
#[derive(Debug, Default)]
pub struct ChunkOutput {
    pub counts: Vec<CountChange>,
    /// The changes of registers, or `None` if nobody reads them.
    pub updates: Option<Vec<RegisterUpdate>>,
}

/// Turns a chunk's output into logged events. It keeps a copy of the network, so that a simulator need only record
/// changes of registers.
pub struct EventLogger<'a> {
    sink: &'a dyn EventSink,
    is_logging: bool,
    ids: Ids,
    /// This and the next field are indexed by slot.
    registers: Vec<Registers>,
    neighbours: Vec<Vec<NodeId>>,
}

impl<'a> EventLogger<'a> {
    pub fn new(sink: &'a dyn EventSink, start: &Start, members: &[u32]) -> Self {
        let (mut ids, mut neighbours) = (Ids::default(), vec![Vec::new(); start.registers.len()]);
        start.live_nodes().for_each(|node| ids.add(node, members));
        for &[a, b] in &start.links {
            neighbours[a as usize].push(b);
            neighbours[b as usize].push(a);
        }
        Self { sink, is_logging: false, ids, registers: start.registers.clone(), neighbours }
    }

    fn log(&self, time: f64, kind: EventKind, node: NodeId, other: Option<NodeId>) {
        let Registers { level, aggregate, .. } = self.registers[node as usize];
        let level = if level == INFINITE { f64::INFINITY } else { level.into() };
        if self.is_logging {
            self.sink.write(LoggedEvent {
                other: other.map(|other| self.ids.of(other)),
                value: matches!(kind, EventKind::State | EventKind::Count).then_some(aggregate.into()),
                level: (kind == EventKind::State).then_some(level),
                ..LoggedEvent::new(time, kind, self.ids.of(node))
            });
        }
    }

    fn log_state(&self, time: f64, node: NodeId, has_new_aggregate: bool) {
        let parent = self.registers[node as usize].parent;
        self.log(time, EventKind::State, node, Some(parent).filter(|&parent| parent != NOBODY));
        if node == ROOT && has_new_aggregate {
            self.log(time, EventKind::Count, node, None);
        }
    }

    /// Reports the state of every node, if the logged interval has begun by `now`.
    fn begin_if_due(&mut self, now: f64) {
        let time = *self.sink.time_range().start();
        if time <= now && !std::mem::replace(&mut self.is_logging, true) {
            let live = (0..).zip(&self.registers).filter(|(_, own)| own.is_live()).map(|(node, _)| node);
            live.clone().for_each(|node| self.log(time, EventKind::Join, node, None));
            for node in live {
                self.neighbours[node as usize]
                    .iter()
                    .for_each(|&other| self.log(time, EventKind::LinkUp, node, Some(other)));
                self.log_state(time, node, true);
            }
        }
    }

    fn join(&mut self, time: f64, node: NodeId, links: &[NodeId], members: &[u32]) {
        self.ids.add(node, members);
        self.log(time, EventKind::Join, node, None);
        for (end, other) in links.iter().flat_map(|&target| [(node, target), (target, node)]) {
            self.neighbours[end as usize].push(other);
            self.log(time, EventKind::LinkUp, end, Some(other));
        }
    }

    fn fail(&mut self, time: f64, node: NodeId) {
        self.log(time, EventKind::Fail, node, None);
        self.registers[node as usize] = Registers::EMPTY;
        for neighbour in std::mem::take(&mut self.neighbours[node as usize]) {
            self.neighbours[neighbour as usize].retain(|&other| other != node);
            self.log(time, EventKind::LinkDown, neighbour, Some(node));
            if self.registers[neighbour as usize].parent == node {
                self.registers[neighbour as usize].parent = NOBODY;
                self.log_state(time, neighbour, false);
            }
        }
    }

    pub fn log_chunk(&mut self, chunk: &Chunk, updates: impl Iterator<Item = RegisterUpdate>, members: &[u32]) {
        let (slots, mut changes) = (self.registers.len().max(chunk.slots as usize), chunk.changes());
        self.registers.resize(slots, Registers::EMPTY);
        self.neighbours.resize(slots, Vec::new());
        for RegisterUpdate { time, node, registers, is_churn } in updates {
            self.begin_if_due(time);
            match is_churn.then(|| changes.next()).flatten() {
                Some((_, Change::Join { links, .. })) => self.join(time, node, links, members),
                Some((_, Change::Fail { .. })) => self.fail(time, node),
                None => {}
            }
            // The clock of a failed node may still fire, and that is no event.
            let before = self.registers[node as usize];
            if registers.is_live() && registers != before {
                self.registers[node as usize] = registers;
                self.log_state(time, node, registers.aggregate != before.aggregate);
            }
        }
        self.begin_if_due(chunk.end);
    }
}
