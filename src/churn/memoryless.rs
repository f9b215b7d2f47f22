//! Exponential lifetimes with uniform targets. Nobody's age matters, so no timetable is kept.

use super::start::stationary_links;
use super::{Chunk, Event, Links, Room, Start, degrees::Degrees, index_below, poisson, slots::Slots};
use crate::protocol::{NodeId, ROOT};
use crate::scenario::{Attach, Point, Rng};
use rand::RngExt;
use rand_distr::Exp1;

pub struct Memoryless {
    join_rate: usize,
    degrees: Degrees,
    /// In no particular order, the root included.
    live: Vec<NodeId>,
    slots: Slots,
    now: f64,
}

impl Memoryless {
    pub fn begin(point: &Point, attach: Attach, rng: &mut Rng) -> (Self, Start) {
        let size = 1 + poisson(point.nodes as f64, rng) as usize;
        let degrees = Degrees::new(attach, point.degree);
        let slots = Slots::new(size);
        let start = Start::new(slots.end, ROOT..slots.end, stationary_links(size, &degrees, rng));
        let live = (ROOT..slots.end).collect();
        (Self { join_rate: point.nodes as usize, degrees, live, slots, now: 0.0 }, start)
    }

    pub fn fill(&mut self, chunk: &mut Chunk, until: f64, room: Room, links: Links, rng: &mut Rng) -> bool {
        self.slots.begin_chunk();
        chunk.events.clear();
        chunk.links.clear();
        let mut reached = false;
        while chunk.events.len() < room.events && chunk.links.len() < room.links {
            let rate = self.join_rate + self.live.len();
            self.now += rng.sample::<f64, _>(Exp1) / rate as f64;
            if self.now > until {
                (self.now, reached) = (until, true);
                break;
            }
            let pick = index_below(rate, rng);
            if pick >= self.live.len() {
                let count = if links == Links::Listed { self.draw_targets(&mut chunk.links, rng) } else { 0 };
                let node = self.slots.take();
                self.live.push(node);
                chunk.events.push(Event { time: self.now, node, links: count });
            } else if self.live[pick] != ROOT {
                let node = self.live.swap_remove(pick);
                self.slots.retired.push(node);
                chunk.events.push(Event { time: self.now, node, links: Event::FAIL });
            }
        }
        (chunk.end, chunk.slots, chunk.size) = (self.now, self.slots.end, self.live.len() as u32);
        reached
    }

    /// Shuffles the targets to the front of the live list, which keeps them distinct for free.
    #[inline]
    fn draw_targets(&mut self, targets: &mut Vec<NodeId>, rng: &mut Rng) -> u32 {
        let live = self.live.as_mut_slice();
        let count = self.degrees.draw(rng).min(live.len());
        targets.extend((0..count).map(|front| {
            live.swap(front, front + index_below(live.len() - front, rng));
            live[front]
        }));
        count as u32
    }
}
