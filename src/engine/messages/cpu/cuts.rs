//! Cuts and mends links, and applies what a free detector makes of that.

use super::state::{Cpu, LinkPlace};
use crate::engine::messages::cuts::{CutAction, CutEvent};
use crate::protocol::Protocol;
use crate::protocol::outbox::Address;

impl<P: Protocol> Cpu<'_, P> {
    #[inline(always)]
    pub(super) fn run_cut(&mut self, CutEvent { time, action, entry, ends, .. }: CutEvent) {
        self.context.now = time;
        if action == CutAction::Restart {
            return self.restart_root();
        }
        let addresses @ [first, _] = self.link_places[entry as usize].addresses(ends);
        match action {
            CutAction::Cut | CutAction::Mend => {
                self.note_cut(first, action == CutAction::Cut);
                self.link_places[entry as usize] = self.readdress(addresses, action == CutAction::Cut);
            }
            CutAction::LongCut => {
                if let Some(detector) = &mut self.detector {
                    detector.watch_for_timeouts(time, first.link_key, &self.link_table);
                }
            }
            CutAction::Drop => self.drop_at_both_ends(addresses),
            CutAction::CutAndDrop => {
                self.logger.log_cut(first, true, time);
                self.drop_at_both_ends(addresses);
            }
            CutAction::MendAndRestore => {
                self.logger.log_cut(first, false, time);
                let addresses = self.next_addresses(ends, first.link_key);
                self.link_places[entry as usize] = LinkPlace::of(addresses);
                self.restore_at_both_ends(addresses);
            }
            CutAction::Log => self.logger.log_cut(first, true, time),
            CutAction::UpAtRoot { is_cut } => self.bring_up_at_root(addresses, is_cut),
            CutAction::Restart => {}
        }
    }

    /// Gives each end that has the link the address of the other, cut or whole. Returns where the ends lie now.
    #[inline(always)]
    fn readdress(&mut self, mut ends: [Address; 2], is_cut: bool) -> LinkPlace {
        let rows = ends.map(|end| self.nodes[end.node as usize].row);
        let first_position = self.rows.find(rows[0], ends[0]);
        if let Some(position) = first_position.filter(|_| is_cut) {
            // A whole end knows where the other is, which saves a search.
            ends[1].position = self.rows.peer_mut(rows[0], position).position;
        }
        let positions = [first_position, self.rows.find(rows[1], ends[1])];
        for (end, position) in ends.iter_mut().zip(positions) {
            end.position = position.unwrap_or(0) as u32;
        }
        for (near, far) in [(0, 1), (1, 0)] {
            if let Some(position) = positions[near] {
                *self.rows.peer_mut(rows[near], position) = if is_cut { ends[far].cut() } else { ends[far] };
            }
        }
        LinkPlace::of(ends)
    }

    #[inline(always)]
    fn drop_at_both_ends(&mut self, ends: [Address; 2]) {
        for end in ends {
            if self.uses_link_table() {
                self.link_table.note_dropped(self.link_table.direction_to(end));
            }
            self.drop_link(end, self.link_id(end.link_key));
        }
    }

    #[inline(always)]
    fn restore_at_both_ends(&mut self, ends: [Address; 2]) {
        if self.uses_link_table() {
            ends.into_iter().for_each(|end| self.link_table.note_restored(self.link_table.direction_to(end)));
        }
        self.context.link_id = self.link_id(ends[0].link_key);
        self.bring_up_at_both_ends(ends, false);
    }
}
