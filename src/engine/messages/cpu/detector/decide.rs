//! The detector's answers to failures, and to the times that it has asked for.

use super::state::{Decision, Detector, Purpose, Reminder, direction_of};
use crate::engine::messages::cpu::heartbeats::LastHeartbeats;
use crate::engine::messages::cpu::link_table::{Direction, LinkTable};
use crate::engine::messages::timed::{Timed, earlier};
use crate::protocol::outbox::Address;
use crate::protocol::{NodeId, ROOT};
use crate::random::Rng;

impl Detector {
    /// Stops the heartbeats of `node`, which has failed. `peers` are the far ends of its links.
    pub fn fail(&mut self, now: f64, node: NodeId, peers: &[Address], links: &mut LinkTable, rng: &mut Rng) {
        // This short loop loads the links' records first, so that their cache misses overlap.
        std::hint::black_box(peers.iter().fold(0, |ids, peer| ids ^ links.id(peer.link_key)));
        for &peer in peers {
            self.stop_link(now, peer, links, rng);
        }
        // The neighbours that it had dropped are not among its peers, but they may live and listen too.
        for direction in links.take_dropped(node) {
            self.stop_link(now, links.receiver(direction.reversed()), links, rng);
        }
    }

    /// The other end of the link at `peer` has failed, so it neither listens nor sends any more.
    #[inline(always)]
    fn stop_link(&mut self, now: f64, peer: Address, links: &mut LinkTable, rng: &mut Rng) {
        let to_peer = links.direction_to(peer);
        let peer_lives = links.fail_end(now, peer.link_key);
        let (link, channel) = (links.record(to_peer), links.channel(to_peer));
        if links.is_watched(to_peer.reversed()) {
            let to_failed = &mut self.states[to_peer.reversed().index()];
            (to_failed.check_time, to_failed.has_receiver_failed) = (f64::NAN, true);
        }
        if !peer_lives {
            return;
        }
        self.model.set_loss(channel.loss);
        if links.is_watched(to_peer) {
            return self.stop_watched(now, to_peer, peer, links, rng);
        }
        let LastHeartbeats { periods_since_sent, lost } = self.model.draw_last_heartbeats(now - link.opened, rng);
        let last_heard = now - (periods_since_sent + lost as f64) * self.model.period + channel.delay;
        let time = (last_heard + self.model.timeout).max(now);
        self.near.push(Timed {
            time,
            order: link.id.into(),
            item: Reminder { receiver: peer, purpose: Purpose::DropFailed },
        });
    }

    #[inline(never)]
    fn stop_watched(&mut self, now: f64, direction: Direction, receiver: Address, links: &LinkTable, rng: &mut Rng) {
        self.end_silence_if_due(now, direction, links);
        match self.states[direction.index()].silent_until {
            Some(_) => self.stay_silent(now, direction, links),
            None => self.stop_drawn(now, direction, receiver, links.channel(direction).delay, rng),
        }
    }

    /// When the engine must next call [`Self::decide`].
    #[inline(always)]
    pub fn next_time(&self) -> f64 {
        earlier(self.far.peek().map_or(self.horizon, |next| next.time), self.near.next_time)
    }

    /// For prefetching: the end that drops a failed neighbour after about this many others have.
    #[inline(always)]
    pub fn coming_drop(&self, steps: usize) -> Option<&Address> {
        self.near.coming(steps..steps + 1).next().map(|next| &next.receiver)
    }

    #[inline(always)]
    pub fn decide(&mut self, now: f64, links: &mut LinkTable, rng: &mut Rng) -> Decision {
        let next = if self.near.next_time == now { Some(*self.near.pop()) } else { self.far.pop() };
        match next {
            Some(Timed { order, item: Reminder { receiver, purpose: Purpose::DropFailed }, .. }) => {
                Decision::Drop { end: receiver, link_id: order as u32 }
            }
            Some(Timed { order, item, .. }) => self.decide_watched(now, direction_of(order), item, links, rng),
            None => {
                self.move_horizon(links, rng);
                Decision::Nothing
            }
        }
    }

    #[inline(never)]
    fn decide_watched(
        &mut self,
        now: f64,
        direction: Direction,
        Reminder { receiver, purpose }: Reminder,
        links: &mut LinkTable,
        rng: &mut Rng,
    ) -> Decision {
        let state = &self.states[direction.index()];
        match purpose {
            _ if state.has_receiver_failed => Decision::Nothing,
            Purpose::Suspect { restarts } | Purpose::Trust { restarts }
                if receiver.node == ROOT && restarts != self.restarts =>
            {
                Decision::Nothing
            }
            Purpose::Suspect { .. } => self.suspect(direction, links),
            Purpose::Trust { .. } => Self::trust(direction, links),
            _ if state.check_time != now => Decision::Nothing,
            _ if state.silent_until.is_some() => self.check_silent(now, direction, links, rng),
            _ => self.check_drawn(now, direction, receiver, links, rng),
        }
    }
}
