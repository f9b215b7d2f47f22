//! Churn with exponential lifetimes and uniform targets. No node's age matters, so no schedule is kept.

use super::arrival_rate::ArrivalRate;
use super::founders;
use super::start::stationary_links;
use super::{Chunk, ChunkLimit, Event, Links, Start, degrees::Degrees, slots::Slots};
use crate::machine::cache::LINE;
use crate::machine::cache::warm;
use crate::protocol::{NOBODY, NodeId, ROOT};
use crate::random::draws::{BLOCK, Draws, below, uniform};
use crate::random::{Rng, poisson};
use crate::scenario::{Attach, Lifetimes, Point};
use rand::RngExt;
use std::hint::{black_box, select_unpredictable};

/// Events are drawn in runs of at most this many, so that few are drawn in vain and the inner loop needs no test.
const LONGEST_RUN: usize = 64;

pub struct Memoryless {
    rate: ArrivalRate,
    degrees: Degrees,
    /// The first `size` entries are the live nodes: the root, and then the others in no particular order.
    nodes: Vec<NodeId>,
    size: usize,
    slots: Slots,
    draws: Draws,
    link_draws: Draws<false>,
    now: f64,
    /// The failures and the joins that a shock still has to make in this instant.
    shock_failures: usize,
    shock_joins: usize,
}

/// Draws a joiner's targets by shuffling them to the back of `live`, which also keeps them distinct.
#[inline(always)]
fn draw_targets(live: &mut [NodeId], degrees: &Degrees, draws: &mut Draws<false>, targets: &mut Vec<NodeId>) -> u32 {
    let mut next = draws.next;
    let degree = degrees.of(draws.at(&mut next).word).min(live.len());
    let (mut undrawn, first_drawn) = (live.len(), live.len() - degree);
    while undrawn > first_drawn {
        let run = (undrawn - first_drawn).min(BLOCK);
        if next + run > BLOCK {
            next = draws.refill();
        }
        let live = &mut *live;
        targets.extend(draws.words[next..next + run].iter().enumerate().map(move |(drawn, &word)| {
            let last = undrawn - drawn - 1;
            let spare = live[last];
            let target = std::mem::replace(&mut live[below(last + 1, word)], spare);
            live[last] = target;
            target
        }));
        (next, undrawn) = (next + run, undrawn - run);
    }
    draws.next = next;
    if live[0] != ROOT {
        let root = live.iter().rposition(|&node| node == ROOT).expect("the root never fails");
        live.swap(0, root);
    }
    degree as u32
}

impl Memoryless {
    pub fn begin(point: &Point, attach: Attach, rng: &mut Rng) -> (Self, Start) {
        let (rate, degrees) = (ArrivalRate::new(point, rng), Degrees::new(attach, point.degree));
        let (founders, links) = if rate.is_steady() {
            // All founders joined a network of the same size, so their ages do not matter.
            let founders = poisson(rate.peak(), rng) as usize;
            (founders, stationary_links(std::iter::repeat_n(founders, founders), &degrees, rng))
        } else {
            let founders = founders::draw(Lifetimes::Exponential, rate, rng);
            (founders.len(), stationary_links(founders.iter().map(|founder| founder.others_at_join), &degrees, rng))
        };
        let size = 1 + founders;
        let slots = Slots::new(size);
        let start = Start::new(slots.end, ROOT..slots.end, links);
        let nodes = (ROOT..slots.end).collect();
        (
            Self {
                rate,
                degrees,
                nodes,
                size,
                slots,
                draws: Draws::new(rng),
                link_draws: Draws::new(rng),
                now: 0.0,
                shock_failures: 0,
                shock_joins: 0,
            },
            start,
        )
    }

    pub fn warm(&self) {
        warm(std::slice::from_ref(self));
        warm(&self.nodes);
        warm(&self.slots.free);
    }

    pub fn apply_shock(&mut self, chance: f64, joiners: usize, rng: &mut Rng) {
        self.shock_failures = (1..self.size).filter(|_| rng.random::<f64>() < chance).count();
        self.shock_joins = joiners;
    }

    pub fn fill(&mut self, chunk: &mut Chunk, until: f64, limit: ChunkLimit, links: Links) -> bool {
        self.slots.begin_chunk();
        self.nodes.resize(self.nodes.len().max(self.size + limit.events + 1), NOBODY);
        chunk.events.resize(limit.events, Event::default());
        chunk.links.clear();
        // Between long chunks, other work has evicted the nodes from the cache. They load far faster in order than at
        // random.
        if limit.events > self.size / 4 {
            black_box(
                self.nodes[..self.size].iter().step_by(LINE / size_of::<NodeId>()).fold(0, |all, node| all | node),
            );
        }
        let is_shock = self.shock_failures + self.shock_joins > 0;
        let (drawn, mut reached) = if is_shock {
            (self.shock_places(&mut chunk.events), false)
        } else if self.rate.is_steady() {
            self.draw_places(&mut chunk.events, until)
        } else {
            self.draw_swinging_places(&mut chunk.events, until)
        };
        chunk.events.truncate(drawn);
        let assigned = match links {
            Links::Listed => self.assign_slots::<true>(chunk, limit.links),
            Links::LeftToConsumer => self.assign_slots::<false>(chunk, limit.links),
        };
        self.shock_failures = self.shock_failures.saturating_sub(assigned);
        self.shock_joins = self.shock_joins.saturating_sub(assigned);
        // Events beyond the limit on links are dropped. The process has no memory, so that does not bias it.
        if assigned < drawn {
            chunk.events.truncate(assigned);
            (self.now, reached) = (chunk.events[assigned - 1].time, false);
        }
        (chunk.end, chunk.slots, chunk.size) = (self.now, self.slots.end, self.size as u32);
        reached
    }

    /// Draws each event's time and kind. Its `node` is set to an index into `nodes`, its *place*, for now. Returns how
    /// many events it drew, and whether they reach `until`.
    fn draw_places(&mut self, events: &mut [Event], until: f64) -> (usize, bool) {
        // The total rate is that of joins, plus 1 for each node but the root.
        let (join_rate, mut count) = (self.rate.peak() as usize, 0);
        let (mut now, mut total_rate, mut next) = (self.now, join_rate + self.size - 1, self.draws.next);
        while count < events.len() && now <= until {
            if next == BLOCK {
                next = self.draws.refill();
            }

            let run = (BLOCK - next).min(events.len() - count).min(LONGEST_RUN);
            let draws = self.draws.words[next..][..run].iter().zip(&self.draws.waits[next..][..run]);
            for (event, (&word, &wait)) in events[count..][..run].iter_mut().zip(draws) {
                now += f64::from(wait / total_rate as i32 as f32);
                let pick = below(total_rate, word);
                // This has all bits set for a failure, and none for a join. So it is also the event's `links`.
                let failure_mask = usize::from(pick >= join_rate).wrapping_neg();
                // A failure's place lies from 1 to the size less 1, and a join's place is the size.
                let place = select_unpredictable(pick >= join_rate, pick, total_rate) + 1 - join_rate;
                *event = Event { time: now, node: place as u32, links: failure_mask as u32 };
                let minus_or_plus_one = failure_mask | 1;
                total_rate = total_rate.wrapping_add(minus_or_plus_one);
            }
            (count, next) = (count + run, next + run);
        }
        (self.now, self.draws.next) = (now.min(until), next);
        (events[..count].partition_point(|event| event.time <= until), now > until)
    }

    /// Does the work of [`Self::draw_places`] under a swing, where a draw may also be a candidate that does not arrive.
    fn draw_swinging_places(&mut self, events: &mut [Event], until: f64) -> (usize, bool) {
        // The compiler keeps a local copy in registers.
        let mut rate = self.rate;
        let candidate_rate = rate.peak().ceil() as usize;
        let (mut now, mut size, mut next, mut count) = (self.now, self.size, self.draws.next, 0);
        while count < events.len() && now <= until {
            if next == BLOCK {
                next = self.draws.refill();
            }
            let run = (BLOCK - next).min(events.len() - count).min(LONGEST_RUN);
            for (&word, &wait) in self.draws.words[next..][..run].iter().zip(&self.draws.waits[next..][..run]) {
                let total_rate = candidate_rate + size - 1;
                now += f64::from(wait / total_rate as i32 as f32);
                let pick = below(total_rate, word);
                let is_failure = pick >= candidate_rate;

                // This is `pick` with its fraction, so a candidate arrives with the chance that the rate has of the peak.
                let is_join = rate.exceeds(uniform(word) * total_rate as i32 as f64, now) & !is_failure;
                let place = select_unpredictable(is_failure, (pick + 1).wrapping_sub(candidate_rate), size);
                // The next draw overwrites a candidate that does not arrive.
                events[count] = Event { time: now, node: place as u32, links: u32::from(is_failure).wrapping_neg() };
                count += usize::from(is_join | is_failure);
                size = size + usize::from(is_join) - usize::from(is_failure);
            }
            next += run;
        }
        (self.rate, self.now, self.draws.next) = (rate, now.min(until), next);
        (events[..count].partition_point(|event| event.time <= until), now > until)
    }

    /// Does the work of [`Self::draw_places`] for the events of a shock, which are all of one kind.
    fn shock_places(&mut self, events: &mut [Event]) -> usize {
        let (failures, joins, mut next) = (self.shock_failures, self.shock_joins, self.draws.next);
        let count = events.len().min(failures + joins);
        for (index, event) in events[..count].iter_mut().enumerate() {
            let (place, links) = match failures {
                0 => (self.size + index, 0),
                _ => (1 + below(self.size - index - 1, self.draws.at(&mut next).word), Event::FAIL),
            };
            *event = Event { time: self.now, node: place as u32, links };
        }
        self.draws.next = next;
        count
    }

    /// Replaces each event's place with its node, until the limit on links is reached. Returns how many events it did.
    ///
    /// The branch predictor cannot tell a join from a failure, so both take the same steps. A join's place is behind
    /// the live nodes, and a failure's place is filled with the last of them.
    fn assign_slots<const LISTED: bool>(&mut self, chunk: &mut Chunk, most_links: usize) -> usize {
        self.slots.retired.resize(chunk.events.len(), NOBODY);
        let (nodes, free, retired) =
            (self.nodes.as_mut_slice(), self.slots.free.as_slice(), self.slots.retired.as_mut_slice());
        let first_fresh = self.slots.end as usize - free.len();
        let (mut size, mut joins, mut failures) = (self.size, 0, 0);
        for event in &mut chunk.events {
            let (place, fails) = (event.node as usize, event.failure_bit() as usize);
            let fresh = free.get(joins).copied().unwrap_or((first_fresh + joins) as NodeId);
            let filler = select_unpredictable(fails == 0, fresh, nodes[size - 1]);
            let previous = std::mem::replace(&mut nodes[place], filler);
            event.node = select_unpredictable(fails == 0, fresh, previous);
            retired[failures] = event.node;
            if LISTED && fails == 0 {
                event.links = draw_targets(&mut nodes[..size], &self.degrees, &mut self.link_draws, &mut chunk.links);
            }
            (joins, failures, size) = (joins + 1 - fails, failures + fails, size + 1 - 2 * fails);
            if LISTED && chunk.links.len() >= most_links {
                break;
            }
        }
        self.size = size;
        self.slots.retired.truncate(failures);
        self.slots.take_many(joins);
        joins + failures
    }
}
