//! Messages that take different times: with jitter, or on links with a loss and a delay of their own.

use super::agenda::{Agenda, Entry};
use super::wires::Wires;
use super::witness::Witness;
use crate::engine::diary::Kind;
use crate::protocol::Surroundings;
use crate::protocol::outbox::{Address, Content};
use rand::RngExt;

/// A letter under way, with the place of its message.
type Parcel = (Address, Content, u32);

pub struct Post<M> {
    parcels: Agenda<Parcel>,
    /// Places are reused, and with them the buffers of their messages.
    messages: Vec<M>,
    spare: Vec<u32>,
    /// The message of the letter that was collected last.
    collected: M,
    /// By way: when its last message arrives. A reused way's lies in the past.
    last_due: Vec<f64>,
    jitter: f64,
}

impl<M: Clone + Default> Post<M> {
    pub fn new(jitter: f64, longest_flight: f64) -> Self {
        let (messages, spare, collected, last_due) = Default::default();
        Self { parcels: Agenda::new(longest_flight), messages, spare, collected, last_due, jitter }
    }

    pub fn len(&self) -> usize {
        self.parcels.len()
    }

    /// Empties the outbox, whose letters are due when they were sent. A first cycle has its own time.
    #[inline(always)]
    pub fn collect(&mut self, around: &mut Surroundings<M>, wires: &Wires, witness: &Witness<'_>) {
        while around.outbox.len() > 0 {
            let (mut time, order) = (around.outbox.next_due(), around.outbox.taken);
            let (to, content) = around.outbox.pop(&mut self.collected);
            if content != Content::FirstCycle {
                let way = wires.way_to(to);
                let path = wires.path(way);
                if path.loss > 0.0 && around.rng.random::<f64>() < path.loss {
                    witness.at_end(Kind::Loss, to, Some(order as u32), around.now);
                    continue;
                }
                if way >= self.last_due.len() {
                    self.last_due.resize(wires.ways(), 0.0);
                }
                time = (time + (path.delay + self.jitter * around.rng.random::<f64>())).max(self.last_due[way]);
                self.last_due[way] = time;
            }
            let place = self.spare.pop().unwrap_or_else(|| {
                self.messages.push(M::default());
                self.messages.len() as u32 - 1
            });
            self.messages[place as usize].clone_from(&self.collected);
            self.parcels.push(Entry { time, order, item: (to, content, place) });
        }
    }

    /// When the next letter is due, and how many were sent before it.
    #[inline(always)]
    pub fn next(&self) -> (f64, u64) {
        self.parcels.peek().map_or((f64::INFINITY, 0), |next| (next.time, next.order))
    }

    /// Takes that letter out. Its message goes into `held`.
    #[inline(always)]
    pub fn pop(&mut self, held: &mut M) -> Option<(Address, Content)> {
        let (to, content, place) = self.parcels.pop()?.item;
        std::mem::swap(held, &mut self.messages[place as usize]);
        self.spare.push(place);
        Some((to, content))
    }
}
