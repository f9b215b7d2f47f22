//! Exponential lifetimes with uniform targets. Nobody's age matters, so no timetable is kept.

use super::start::stationary_links;
use super::{Chunk, Event, Links, Room, Start, degrees::Degrees, poisson, slots::Slots};
use crate::draws::{BLOCK, Draws, below};
use crate::protocol::{NOBODY, NodeId, ROOT};
use crate::scenario::{Attach, Point, Rng};

pub struct Memoryless {
    join_rate: usize,
    degrees: Degrees,
    /// The first `size` are the live nodes, the root included, in no particular order.
    nodes: Vec<NodeId>,
    size: usize,
    slots: Slots,
    draws: Draws,
    link_draws: Draws<false>,
    now: f64,
}

/// Draws a joiner's targets by shuffling them to the front of `live`, which keeps them distinct for free.
#[inline(never)]
fn draw_targets(
    mut live: &mut [NodeId],
    degrees: &Degrees,
    draws: &mut Draws<false>,
    targets: &mut Vec<NodeId>,
) -> u32 {
    let mut next = draws.next;
    let degree = degrees.of(draws.at(&mut next).0).min(live.len());
    let mut left = degree;
    while left > 0 {
        let run = left.min(BLOCK);
        if next + run > BLOCK {
            next = draws.refill();
        }
        let mut rest = &mut *live;
        targets.extend(draws.words[next..next + run].iter().map(move |&word| {
            let all = std::mem::take(&mut rest);
            let (front, place) = (all[0], below(all.len(), word));
            let target = std::mem::replace(&mut all[place], front);
            all[0] = target;
            rest = &mut all[1..];
            target
        }));
        (live, next, left) = (&mut live[run..], next + run, left - run);
    }
    draws.next = next;
    degree as u32
}

impl Memoryless {
    pub fn begin(point: &Point, attach: Attach, rng: &mut Rng) -> (Self, Start) {
        let size = 1 + poisson(point.nodes as f64, rng) as usize;
        let degrees = Degrees::new(attach, point.degree);
        let slots = Slots::new(size);
        let start = Start::new(slots.end, ROOT..slots.end, stationary_links(size, &degrees, rng));
        let nodes = (ROOT..slots.end).collect();
        (
            Self {
                join_rate: point.nodes as usize,
                degrees,
                nodes,
                size,
                slots,
                draws: Draws::new(rng),
                link_draws: Draws::new(rng),
                now: 0.0,
            },
            start,
        )
    }

    pub fn fill(&mut self, chunk: &mut Chunk, until: f64, room: Room, links: Links) -> bool {
        self.slots.begin_chunk();
        self.nodes.resize(self.nodes.len().max(self.size + room.events + 1), NOBODY);
        self.slots.retired.resize(room.events, NOBODY);
        chunk.events.resize(room.events, Event::default());
        chunk.links.clear();
        let (events, joins, reached) = crate::vector::widest(
            #[inline(always)]
            || match links {
                Links::Listed => self.draw::<true>(chunk, until, room.links),
                Links::LeftToConsumer => self.draw::<false>(chunk, until, room.links),
            },
        );
        chunk.events.truncate(events);
        self.slots.retired.truncate(events - joins);
        self.slots.take_many(joins);
        (chunk.end, chunk.slots, chunk.size) = (self.now, self.slots.end, self.size as u32);
        reached
    }

    /// Returns the number of events, how many are joins, and whether `until` was reached.
    ///
    /// No predictor can tell a join from a failure, so both take the same steps: the next slot is
    /// put behind the live nodes, and the event's node is picked from them and it.
    #[inline(always)]
    fn draw<const LISTED: bool>(&mut self, chunk: &mut Chunk, until: f64, link_room: usize) -> (usize, usize, bool) {
        let (mut now, mut size, mut next) = (self.now, self.size, self.draws.next);
        let (nodes, events, join_rate) = (self.nodes.as_mut_slice(), chunk.events.as_mut_slice(), self.join_rate);
        let (free, retired) = (self.slots.free.as_slice(), self.slots.retired.as_mut_slice());
        let first_fresh = self.slots.end as usize - free.len();
        let (mut count, mut joins, mut reached) = (0, 0, false);
        while count < events.len() && (!LISTED || chunk.links.len() < link_room) {
            let (word, wait) = self.draws.at(&mut next);
            let rate = join_rate + size;
            now += f64::from(wait / rate as i32 as f32);
            if now > until {
                (now, reached) = (until, true);
                break;
            }
            nodes[size] = free.get(joins).copied().unwrap_or((first_fresh + joins) as NodeId);
            let place = below(rate, word).min(size);
            let (node, fails) = (nodes[place], usize::from(place < size));
            if node == ROOT {
                continue;
            }
            nodes[place] = nodes[size - fails];
            retired[count - joins] = node;
            events[count] = Event { time: now, node, links: (fails as u32).wrapping_neg() };
            if LISTED && fails == 0 {
                events[count].links =
                    draw_targets(&mut nodes[..size], &self.degrees, &mut self.link_draws, &mut chunk.links);
            }
            (count, joins, size) = (count + 1, joins + 1 - fails, size + 1 - 2 * fails);
        }
        (self.now, self.size, self.draws.next) = (now, size, next);
        (count, joins, reached)
    }
}
