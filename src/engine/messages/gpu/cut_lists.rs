//! Packs a segment's cuts into the lists that the device reads. They name a link by the slots that its two nodes have
//! on the device.
//!
//! | List | Words |
//! |---|---|
//! | Cut links | The two slots, the index of the link's first cut, and the number of its cuts |
//! | Cut changes | The slot of a node, that of its neighbour, the tick, and the kind of the change |
//! | Cuts | The first tick of a cut, and the first tick after it |

use super::layout::*;
use crate::engine::messages::cuts::{CutAction, CutEvent, NewLink};
use crate::protocol::{NodeId, ROOT};
use std::collections::{BTreeMap, HashSet};

type Link = [u32; 2];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Cut {
    link: Link,
    from: u64,
    until: u64,
}

struct CutChange {
    slot: u32,
    neighbour: u32,
    tick: u64,
    kind: u32,
}

/// A link is cut, or else mended.
#[derive(Debug, Clone, Copy)]
pub struct Switch {
    pub tick: u64,
    pub link: Link,
    pub is_cut: bool,
}

pub struct CutLists {
    /// With heartbeats, an end may look this many ticks back for the cuts of its link.
    history: u64,
    /// The link that each entry of the stream of cuts stands for.
    links: Vec<Link>,
    /// The links that are cut now, each with the tick in which that began.
    open_cuts: BTreeMap<Link, u64>,
    ended_cuts: Vec<Cut>,
    changes: Vec<CutChange>,
    /// What the present segment does to its links, if events are logged.
    pub switches: Option<Vec<Switch>>,
    /// The tick in which the present segment begins.
    start: u64,
}

impl CutLists {
    /// `conditions` is a task with the replica's delay and detector.
    pub fn new(conditions: &Task) -> Self {
        let history = [conditions.delay, conditions.heartbeat, conditions.timeout].into_iter().map(u64::from).sum();
        let (links, open_cuts, ended_cuts, changes) = Default::default();
        Self {
            history,
            links,
            open_cuts,
            ended_cuts,
            changes,
            switches: (conditions.event_capacity > 0).then(Vec::new),
            start: 0,
        }
    }

    /// Forgets the cuts that nothing can look up any more: old ones, and those of the nodes that are `released`.
    pub fn begin_segment(&mut self, released: &[u32]) {
        let released: HashSet<u32> = released.iter().copied().collect();
        let is_kept = |link: &Link| !link.iter().any(|slot| released.contains(slot));
        self.open_cuts.retain(|link, _| is_kept(link));
        self.ended_cuts.retain(|cut| is_kept(&cut.link) && cut.until + self.history >= self.start);
    }

    /// `slots` has the device's slot for each node of the churn.
    pub fn open_link(&mut self, tick: u64, ends: [NodeId; 2], NewLink { entry, is_cut }: NewLink, slots: &[u32]) {
        let link = ends.map(|node| slots[node as usize]);
        self.links.resize(self.links.len().max(entry as usize + 1), link);
        self.links[entry as usize] = link;
        if is_cut {
            self.switch(Switch { tick, link, is_cut });
        }
    }

    fn switch(&mut self, switch @ Switch { tick, link, is_cut }: Switch) {
        if is_cut {
            self.open_cuts.insert(link, tick);
        } else {
            self.ended_cuts.extend(self.open_cuts.remove(&link).map(|from| Cut { link, from, until: tick }));
        }
        self.switches.iter_mut().for_each(|switches| switches.push(switch));
    }

    pub fn apply(&mut self, tick: u64, event: &CutEvent) {
        // A split begins at the end of the warm-up, whose last instant the segment before has run to its end.
        let tick = tick.max(self.start);
        if event.action == CutAction::Restart {
            return self.changes.push(CutChange { slot: ROOT, neighbour: ROOT, tick, kind: RESTART });
        }
        let link @ [first, second] = self.links[event.entry as usize];
        match event.action {
            CutAction::Cut | CutAction::CutAndDrop => self.switch(Switch { tick, link, is_cut: true }),
            CutAction::Mend | CutAction::MendAndRestore => self.switch(Switch { tick, link, is_cut: false }),
            _ => {}
        }
        let at_both_ends = |kind: u32| {
            [(first, second), (second, first)].map(|(slot, neighbour)| CutChange { slot, neighbour, tick, kind })
        };
        match event.action {
            CutAction::Drop | CutAction::CutAndDrop => self.changes.extend(at_both_ends(DROP)),
            CutAction::MendAndRestore => self.changes.extend(at_both_ends(TRUST)),
            CutAction::UpAtRoot { .. } => {
                self.changes.extend(at_both_ends(RESUME).into_iter().filter(|change| change.slot == ROOT))
            }
            _ => {}
        }
    }

    /// Ends the segment in the tick `end`, and adds the first two lists to `words`. Returns the third, and `task` with
    /// the lengths of all.
    pub fn end_segment(&mut self, end: u64, words: &mut Vec<u32>, task: Task) -> (Vec<[u32; 2]>, Task) {
        let open = self.open_cuts.iter().map(|(&link, &from)| Cut { link, from, until: end + 1 });
        let mut cuts: Vec<Cut> = self.ended_cuts.iter().copied().chain(open).collect();
        cuts.sort_unstable();
        let (mut cut_links, mut first_cut) = (0, 0);
        for of_link in cuts.chunk_by(|a, b| a.link == b.link) {
            let [first, second] = of_link[0].link;
            words.extend::<[u32; CUT_LINK_WORDS]>([first, second, first_cut, of_link.len() as u32]);
            cut_links += 1;
            first_cut += of_link.len() as u32;
        }
        let task = Task { cut_links, cut_changes: self.changes.len() as u32, cuts: cuts.len() as u32, ..task };
        for CutChange { slot, neighbour, tick, kind } in self.changes.drain(..) {
            words.extend::<[u32; CUT_CHANGE_WORDS]>([slot, neighbour, tick.min(end) as u32, kind]);
        }
        // The device cannot compare ticks that lie far apart, so a long cut is shortened.
        let earliest = self.start.saturating_sub(self.history);
        self.start = end;
        (cuts.iter().map(|cut| [cut.from.max(earliest) as u32, cut.until as u32]).collect(), task)
    }
}
