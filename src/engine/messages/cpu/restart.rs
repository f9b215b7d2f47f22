//! Restarts the root.

use super::state::Cpu;
use crate::engine::events::EventKind;
use crate::engine::messages::inspect::Callback;
use crate::protocol::outbox::Address;
use crate::protocol::{Node, Protocol, ROOT};

impl<P: Protocol> Cpu<'_, P> {
    /// Gives the root a fresh state, and leaves it without links and timers. Its clock keeps its phase.
    #[cold]
    pub(super) fn restart_root(&mut self) {
        let record = &mut self.nodes[ROOT as usize];
        self.logger.log_restart(&self.rows.peers[record.row.range()], &self.context);
        self.rows.release(std::mem::take(&mut record.row));
        // Neighbours that have noticed nothing go on sending to the old positions of their links.
        record.check_addresses_until(f64::INFINITY);
        self.timers.take_requests(&mut self.context.timer_requests);
        self.timers.cancel(ROOT);
        if let Some(detector) = &mut self.detector {
            detector.note_restart();
        }
        self.context.restart_root();
        self.current_callback.set(ROOT, Callback::Start);
        record.state = Some(self.protocol.start(&mut Node::unlinked(self.protocol, ROOT, &mut self.context)));
        // A call takes the effects of `start`, and wakes the clock if the root is not idle.
        self.call(ROOT, |_, _, _, _| {});
    }

    /// Brings the link between these `ends` up at the root, which is one of them.
    #[cold]
    pub(super) fn bring_up_at_root(&mut self, ends: [Address; 2], is_cut: bool) {
        let [at_root, mut peer] = if ends[0].node == ROOT { ends } else { [ends[1], ends[0]] };
        if let Some(detector) = &mut self.detector {
            let direction = self.link_table.direction_to(at_root);
            detector.begin_anew(self.context.now, direction, &mut self.link_table, &mut self.context.rng);
        }
        let peers_row = self.nodes[peer.node as usize].row;
        peer.position = self.rows.find(peers_row, peer).unwrap_or(0) as u32;
        self.rows.set_far_position(peers_row, peer, self.nodes[ROOT as usize].row.range().len());
        self.context.link_id = self.link_id(peer.link_key);
        self.logger.log_at_link(EventKind::LinkUp, at_root, None, self.context.now);
        self.bring_up(ROOT, if is_cut { peer.cut() } else { peer }, self.context.ids.of(peer.node));
    }
}
