//! The queue for messages whose delays or losses differ: with jitter, or on links that have their own.

use super::calendar::CalendarQueue;
use super::link_table::LinkTable;
use crate::engine::events::EventKind;
use crate::engine::messages::inspect::EventLogger;
use crate::protocol::NodeContext;
use crate::protocol::outbox::{Content, MessagePool, Outbox, Packet, TimedPacket};
use rand::RngExt;

pub struct VariableDelayQueue<M> {
    /// The order of each entry is its packet's number.
    pub calendar: CalendarQueue<Packet<M>>,
    /// When the last message in each direction arrives, since none may overtake another. A direction is reused only
    /// when that lies in the past.
    last_arrivals: Vec<f64>,
    jitter: f64,
}

/// Packets leave the order of their sending here, so none can go on sharing the message of the one before it.
#[inline(always)]
fn with_own_message<M: Clone + Default>(packet: &Packet<M>, message: &M, pool: &mut MessagePool<M>) -> Packet<M> {
    match packet.content {
        _ if !Outbox::<M>::HAS_LARGE_MESSAGES => packet.clone(),
        Content::FirstCycle => Packet { message: M::default(), ..*packet },
        _ => Packet { to: packet.to, content: Content::Message, message: pool.copy_of(message) },
    }
}

impl<M: Clone + Default> VariableDelayQueue<M> {
    pub fn new(jitter: f64, longest_flight: f64) -> Self {
        Self { calendar: CalendarQueue::new(longest_flight), last_arrivals: Vec::new(), jitter }
    }

    pub fn len(&self) -> usize {
        self.calendar.len()
    }

    /// Empties the outbox, and draws each message's loss and delay. Until then, the time of a message is that of
    /// its sending. A first cycle has its final time already.
    #[inline(always)]
    pub fn take_from_outbox(&mut self, context: &mut NodeContext<M>, links: &LinkTable, logger: &EventLogger<'_>) {
        if context.outbox.is_empty() {
            return;
        }
        let NodeContext { outbox, rng, now, .. } = context;
        outbox.drain(
            #[inline(always)]
            |number, &TimedPacket { due, ref packet }, message, pool| {
                let mut arrival = due;
                if packet.content != Content::FirstCycle {
                    let direction = links.direction_to(packet.to);
                    let channel = links.channel(direction);
                    if packet.to.is_cut() || (channel.loss > 0.0 && rng.random::<f64>() < channel.loss) {
                        return logger.log_at_link(EventKind::Loss, packet.to, Some(number as u32), *now);
                    }
                    if direction.index() >= self.last_arrivals.len() {
                        self.last_arrivals.resize(links.direction_count(), 0.0);
                    }
                    let drawn = due + (channel.delay + self.jitter * rng.random::<f64>());
                    let last_arrival = &mut self.last_arrivals[direction.index()];
                    arrival = if drawn < *last_arrival { *last_arrival } else { drawn };
                    *last_arrival = arrival;
                }
                self.calendar.push_with(
                    arrival,
                    number,
                    #[inline(always)]
                    || with_own_message(packet, message, pool),
                );
            },
        );
    }
}
