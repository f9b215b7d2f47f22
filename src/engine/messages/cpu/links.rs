//! Links come up and go down: at joins, after failures, and on false suspicions.

use super::{Cpu, Host, Ticking, Timeout};
use crate::engine::diary::Kind;
use crate::engine::messages::{detector::Verdict, guard::Callback, history::Paths};
use crate::protocol::outbox::Address;
use crate::protocol::{NodeId, Protocol};

impl<P: Protocol> Cpu<'_, P> {
    fn has_wires(&self) -> bool {
        self.detector.is_some() || self.post.is_some()
    }

    pub(super) fn link(&mut self, a: NodeId, b: NodeId, paths: Paths<'_>) {
        let mut serial = self.next_serial();
        self.around.link_id = serial;
        if self.has_wires() {
            serial = self.wires.open(self.around.now, serial, [a, b], || [paths.between(b, a), paths.between(a, b)]);
        }
        if let Some(detector) = &mut self.detector {
            detector.open(self.around.now, serial, &mut self.wires, &mut self.around.rng);
        }
        let ends = [a, b].map(|node| self.hosts[node as usize].row.next_end(node, serial));
        if self.witness.is_present() {
            return self.link_before_witness(ends);
        }
        self.raise_link(a, ends[1], self.around.ids.of(b));
        self.raise_link(b, ends[0], self.around.ids.of(a));
    }

    #[cold]
    #[inline(never)]
    fn link_before_witness(&mut self, [a, b]: [Address; 2]) {
        self.witness.link(a.serial, [a.node, b.node], &self.around);
        for (end, peer) in [(a, b), (b, a)] {
            self.witness.at_end(Kind::LinkUp, end, None, self.around.now);
            self.raise_link(end.node, peer, self.around.ids.of(peer.node));
        }
    }

    #[inline(always)]
    fn raise_link(&mut self, node: NodeId, peer: Address, peer_id: u64) {
        self.beacon.enter(node, Callback::LinkUp);
        let row = &mut self.hosts[node as usize].row;
        let position = row.range().len();
        self.rows.push(row, peer, self.protocol.new_link(peer_id));
        self.call(
            node,
            #[inline(always)]
            |protocol, state, node, _| protocol.link_up(state, node, position),
        );
    }

    pub(super) fn fail(&mut self, node: NodeId) {
        self.witness.at_node(Kind::Fail, node, None, &self.around);
        self.around.dismiss(node);
        self.timers.take(&mut self.around.alarms);
        self.timers.cancel(node);
        let Host { row, clock, phase, .. } = std::mem::replace(&mut self.hosts[node as usize], Host::empty());
        if clock == Ticking::Awake {
            self.clocks.sleep(node, phase, self.around.now);
        }
        let peers = &self.rows.peers[row.range()];
        if let Some(detector) = &mut self.detector {
            while self.departed.front().is_some_and(|first| first.0 + 2.0 * self.longest_flight < self.around.now) {
                self.departed.pop_front();
            }
            self.departed.push_back((self.around.now, node, self.around.ids.of(node)));
            detector.fail(self.around.now, node, peers, &mut self.wires, &mut self.around.rng);
        } else {
            let (due, letters_before) = (self.around.now + self.messaging.timeout, self.around.outbox.written());
            // A wire that was cut before may be reused by the time that its dead end would notice.
            let may_notice = |peer: &&Address| self.post.is_none() || self.wires.cut(self.around.now, peer.serial);
            for &end in peers.iter().filter(may_notice) {
                self.timeouts.push_back(Timeout { due, letters_before, end });
            }
        }
        self.rows.release(row);
    }

    /// Does what the detector's next alarm calls for.
    #[inline(always)]
    pub(super) fn heed_alarm(&mut self) {
        let Some(detector) = &mut self.detector else { return };
        match detector.ring(self.around.now, &mut self.wires, &mut self.around.rng) {
            Verdict::Drop(end, id) => self.drop_link(end, id),
            Verdict::Trust([end, peer]) => self.restore_link(end.node, peer),
            Verdict::Wait => {}
        }
    }

    #[cold]
    fn restore_link(&mut self, node: NodeId, mut peer: Address) {
        let theirs = self.hosts[peer.node as usize].row;
        peer.position = self.rows.find(theirs, peer).unwrap_or(0) as u32;
        self.rows.redirect(theirs, peer, self.hosts[node as usize].row.range().len());
        let wire = *self.wires.of(self.wires.way_to(peer));
        self.around.link_id = wire.id;
        // A last heartbeat may arrive when its sender's slot has a new node.
        let mut departed = self.departed.iter().take_while(|_| wire.is_cut);
        let gone = departed.find(|&&(time, slot, _)| slot == peer.node && time >= wire.opened);
        self.witness.at_end(Kind::LinkUp, Address { node, ..peer }, None, self.around.now);
        self.raise_link(node, peer, gone.map_or(self.around.ids.of(peer.node), |gone| gone.2));
    }

    pub(super) fn drop_link(&mut self, end: Address, id: u32) {
        self.beacon.enter(end.node, Callback::LinkDown);
        self.around.link_id = id;
        let row = &mut self.hosts[end.node as usize].row;
        let Some(position) = self.rows.find(*row, end) else { return };
        let (link, moved) = self.rows.remove(row, position);
        // A neighbour that is only suspected goes on sending.
        let is_suspected = self.detector.is_some() && !self.wires.of(self.wires.way_to(end)).is_cut;
        let last_letter = if is_suspected { f64::INFINITY } else { self.around.now + self.longest_flight };
        self.hosts[end.node as usize].unsettle(last_letter);
        self.rows.redirect(self.hosts[moved.node as usize].row, moved, position);
        self.witness.at_end(Kind::LinkDown, end, None, self.around.now);
        self.call(end.node, |protocol, state, node, _| protocol.link_down(state, node, link));
    }
}
