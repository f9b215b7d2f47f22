//! Passes each join, failure, cut and mend on to the measures that need more of the network than its size.

use crate::churn::{Change, Reach, Start};
use crate::engine::messages::cuts::{CutAction, CutEvent, NewLink};
use crate::engine::messages::load_meter::LoadMeter;
use crate::scenario::Job;

pub struct NetworkWatch<'a> {
    pub reach: Option<Reach>,
    pub load: LoadMeter<'a>,
    /// Most replicas need nothing followed, and this spares them the calls.
    is_active: bool,
}

/// Whether one of these `new_links` is cut from its start. A replica without cuts lists none.
fn is_cut(new_links: &[NewLink], index: usize) -> bool {
    new_links.get(index).is_some_and(|link| link.is_cut)
}

impl<'a> NetworkWatch<'a> {
    /// Here and below, `members` has the member in each slot, and `new_links` begins with the links that open.
    pub fn new(job: &Job<'a>, start: &Start, members: &[u32], new_links: &[NewLink]) -> Self {
        let reach = Reach::if_needed(job, start, |index| is_cut(new_links, index));
        let mut load = LoadMeter::new(job, start, members);
        for (&ends, _) in start.links.iter().zip(new_links).filter(|(_, link)| link.is_cut) {
            load.set_cut(0.0, ends, true, members);
        }
        Self { is_active: reach.is_some() || load.follows_churn(), reach, load }
    }

    #[inline(always)]
    pub fn is_active(&self) -> bool {
        self.is_active
    }

    pub fn apply(&mut self, time: f64, change: Change<'_>, members: &[u32], new_links: &[NewLink]) {
        if let Some(reach) = &mut self.reach {
            reach.apply(time, change, |index| is_cut(new_links, index));
        }
        self.load.apply(time, change, members);
        if let Change::Join { node, links } = change {
            for (&target, _) in links.iter().zip(new_links).filter(|(_, link)| link.is_cut) {
                self.load.set_cut(time, [node, target], true, members);
            }
        }
    }

    pub fn apply_cut(&mut self, &CutEvent { time, action, ends, .. }: &CutEvent, members: &[u32]) {
        let is_cut = match action {
            CutAction::Cut | CutAction::CutAndDrop => true,
            CutAction::Mend | CutAction::MendAndRestore => false,
            CutAction::LongCut | CutAction::Drop | CutAction::Log | CutAction::Restart | CutAction::UpAtRoot { .. } => {
                return;
            }
        };
        if let Some(reach) = &mut self.reach {
            if is_cut { reach.cut(time, ends) } else { reach.mend(time, ends) }
        }
        self.load.set_cut(time, ends, is_cut, members);
    }
}
