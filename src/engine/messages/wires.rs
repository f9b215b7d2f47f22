//! A record for each link, beside what its two ends know of it. Heartbeats, jitter and links of their
//! own need one. A link's serial is its number here, which is reused once nothing can refer to it.

use crate::protocol::NodeId;
use crate::protocol::outbox::Address;
use crate::scenario::Path;
use std::collections::VecDeque;

#[derive(Debug, Clone, Copy)]
pub struct Wire {
    pub ends: [NodeId; 2],
    /// Unlike the serial, this is not reused.
    pub id: u32,
    pub opened: f64,
    /// For each way: whether the detector has a pulse for it.
    pub is_watched: [bool; 2],
    /// Whether an end has failed.
    pub is_cut: bool,
}

pub struct Wires {
    wires: Vec<Wire>,
    /// By way, where links have their own.
    paths: Vec<Path>,
    usual: Option<Path>,
    /// Those that are cut, each with the time after which it can be reused.
    retired: VecDeque<(f64, u32)>,
    quarantine: f64,
    /// Those that are not.
    pub whole: u32,
}

impl Wires {
    /// `usual` is the path of all links, if they share one. `quarantine` is how long a link can matter after a failure.
    pub fn new(usual: Option<Path>, quarantine: f64) -> Self {
        Self { wires: Vec::new(), paths: Vec::new(), usual, retired: VecDeque::new(), quarantine, whole: 0 }
    }

    /// `paths` lead to the first end and to the second. Returns the serial.
    #[inline(always)]
    pub fn open(&mut self, now: f64, id: u32, ends: [NodeId; 2], paths: impl FnOnce() -> [Path; 2]) -> u32 {
        let wire = Wire { ends, id, opened: now, is_watched: [false; 2], is_cut: false };
        let serial = match self.retired.front() {
            Some(&(free_after, serial)) if free_after < now => {
                self.retired.pop_front();
                self.wires[serial as usize] = wire;
                serial
            }
            _ => {
                self.wires.push(wire);
                self.wires.len() as u32 - 1
            }
        };
        if self.usual.is_none() {
            let paths = paths();
            self.paths.resize(2 * self.wires.len(), paths[0]);
            self.paths[2 * serial as usize..][..2].copy_from_slice(&paths);
        }
        self.whole += 1;
        serial
    }

    /// An end has failed. Returns whether it is the first.
    #[inline(always)]
    pub fn cut(&mut self, now: f64, serial: u32) -> bool {
        let was_whole = !std::mem::replace(&mut self.wires[serial as usize].is_cut, true);
        if was_whole {
            self.retired.push_back((now + self.quarantine, serial));
            self.whole -= 1;
        }
        was_whole
    }

    /// The number of the direction that leads to `end`. The other direction's differs in the last bit.
    #[inline(always)]
    pub fn way_to(&self, end: Address) -> usize {
        2 * end.serial as usize + usize::from(self.wires[end.serial as usize].ends[1] == end.node)
    }

    /// Where `way` leads. The link's position there is not known.
    pub fn end_of(&self, way: usize) -> Address {
        Address { node: self.wires[way / 2].ends[way % 2], position: 0, serial: (way / 2) as u32 }
    }

    #[inline(always)]
    pub fn of(&self, way: usize) -> &Wire {
        &self.wires[way / 2]
    }

    pub fn mark_watched(&mut self, way: usize) {
        self.wires[way / 2].is_watched[way % 2] = true;
    }

    #[inline(always)]
    pub fn id(&self, serial: u32) -> u32 {
        self.wires[serial as usize].id
    }

    #[inline(always)]
    pub fn path(&self, way: usize) -> Path {
        self.usual.unwrap_or_else(|| self.paths[way])
    }

    pub fn ways(&self) -> usize {
        2 * self.wires.len()
    }
}
