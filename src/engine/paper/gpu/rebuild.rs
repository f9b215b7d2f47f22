//! Builds a segment's rows on the host: `--rebuild host`, and the twin of `compact.wgsl`,
//! `attach.wgsl`, `rows.wgsl` and `fill.wgsl`.

use super::layout::{DRAW_LINKS, FOR_DEGREES, FOR_LINKS, LINK_TRIALS, REGISTER_WORDS, Task};
use super::random::{draw_count, pick_slot, random};
use super::schedule::{Step, churn};
use crate::graph::Csr;
use crate::protocol::{ABSENT, NodeId};

#[derive(Default)]
pub struct Rebuilder {
    live: Vec<bool>,
    links: Vec<[NodeId; 2]>,
    rows: Csr,
}

impl Rebuilder {
    /// Builds the rows of all links that exist at some time in the segment that is packed in `words`.
    pub fn rebuild(&mut self, task: &Task, words: &[u32]) -> &Csr {
        let start_levels =
            words[task.start_registers_at as usize..].iter().step_by(REGISTER_WORDS).take(task.start_slots as usize);
        self.live.extend(start_levels.map(|&level| level != ABSENT));
        self.live.resize(task.slots as usize, false);
        // The branch predictor cannot guess which links stay, so each is written either way.
        let mut kept = 0;
        for index in 0..self.links.len() {
            let [a, b] = self.links[index];
            self.links[kept] = [a, b];
            kept += usize::from(self.live[a as usize] & self.live[b as usize]);
        }
        self.links.truncate(kept);
        self.links.extend_from_slice(words[task.feed_links_at as usize..].as_chunks().0);
        for (event, step) in (0..).zip(churn(task, words)) {
            match step {
                Step::Join(node) => {
                    if task.actions & DRAW_LINKS != 0 {
                        self.attach(task, event, node);
                    }
                    self.live[node as usize] = true;
                }
                Step::Fail(node) => self.live[node as usize] = false,
                Step::Tick => {}
            }
        }
        self.rows.rebuild(task.slots as usize, &self.links);
        &self.rows
    }

    fn attach(&mut self, task: &Task, event: u32, node: NodeId) {
        let first = self.links.len();
        let end = first + draw_count(task, task.degree, FOR_DEGREES, event) as usize;
        for trial in 0..LINK_TRIALS {
            if self.links.len() == end {
                return;
            }
            let target = pick_slot(task, random(task, FOR_LINKS, event, trial)[0]);
            if self.live[target as usize] && !self.links[first..].contains(&[node, target]) {
                self.links.push([node, target]);
            }
        }
    }
}
