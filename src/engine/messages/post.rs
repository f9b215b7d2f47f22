//! Messages that take different times: with jitter, or on links with a loss and a delay of their own.

use super::agenda::Agenda;
use super::wires::Wires;
use super::witness::Witness;
use crate::engine::diary::Kind;
use crate::protocol::Surroundings;
use crate::protocol::outbox::{Content, Letter, Outbox, Parcel, copy_reusing};
use rand::RngExt;

pub struct Post<M> {
    pub parcels: Agenda<Parcel<M>>,
    /// By way: when its last message arrives. A reused way's lies in the past.
    last_due: Vec<f64>,
    jitter: f64,
}

impl<M: Clone + Default> Post<M> {
    pub fn new(jitter: f64, longest_flight: f64) -> Self {
        Self { parcels: Agenda::new(longest_flight), last_due: Vec::new(), jitter }
    }

    pub fn len(&self) -> usize {
        self.parcels.len()
    }

    /// Empties the outbox, whose letters are due when they were sent. A first cycle has its own time.
    #[inline(always)]
    pub fn collect(&mut self, around: &mut Surroundings<M>, wires: &Wires, witness: &Witness<'_>) {
        if around.outbox.pile.len() == 0 {
            return;
        }
        let Surroundings { outbox, rng, now, .. } = around;
        outbox.drain(
            #[inline(always)]
            |order, &Letter { due, ref parcel }, message, spare| {
                let mut time = due;
                if parcel.content != Content::FirstCycle {
                    let way = wires.way_to(parcel.to);
                    let path = wires.path(way);
                    if path.loss > 0.0 && rng.random::<f64>() < path.loss {
                        return witness.at_end(Kind::Loss, parcel.to, Some(order as u32), *now);
                    }
                    if way >= self.last_due.len() {
                        self.last_due.resize(wires.ways(), 0.0);
                    }
                    let (drawn, last_due) =
                        (due + (path.delay + self.jitter * rng.random::<f64>()), &mut self.last_due[way]);
                    time = if drawn < *last_due { *last_due } else { drawn };
                    *last_due = time;
                }
                self.parcels.push_with(
                    time,
                    order,
                    #[inline(always)]
                    || match parcel.content {
                        Content::FirstCycle if Outbox::<M>::SHARES => Parcel { message: M::default(), ..*parcel },
                        _ if Outbox::<M>::SHARES => {
                            Parcel { to: parcel.to, content: Content::Message, message: copy_reusing(spare, message) }
                        }
                        _ => parcel.clone(),
                    },
                );
            },
        );
    }
}
