//! Shares a contest's budget among its kinds of trial, so that the search always leaves work for those that decide.

use crate::scenario::{Network, Point};
use crate::study::planner::budget::Budget;
use std::cell::Cell;

/// A random network of over twice this size is tuned at this size.
const STAND_IN_NODES: u64 = 1000;
/// The work of a contest on a network of up to twice that size.
const BASIC_WORK: f64 = 64.0;
/// A network of [`LARGE_NETWORK`] nodes gets this much more. That grows with the root of the size up to there, and with
/// the size beyond.
const WORK_FOR_LARGE_NETWORK: f64 = 350.0;
const LARGE_NETWORK: f64 = 1e5;
/// A trace counts as a larger network if it lasts longer than this many lifetimes.
const SHORT_TRACE: f64 = 4.0;

/// The kinds of trial, in the order in which a protocol meets them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Screening,
    Tuning,
    Deciding,
    /// These two follow at the true size, after the others were made on a stand-in.
    Locating,
    Checking,
}

/// What a kind of trial gets. The shares are of the work for its size of network.
pub struct Ration {
    /// What one trial aims for.
    pub usual_share: f64,
    /// A trial is not made if its shortest form takes more than this.
    pub largest_share: f64,
    /// What all trials of this kind and of the earlier ones may take together.
    pub total_share: f64,
    /// A trial has the usual replicas if it can pay for them, and never less than the fewest.
    pub usual_replicas: f64,
    pub fewest_replicas: f64,
}

impl Purpose {
    pub fn ration(self) -> Ration {
        const UNBOUNDED: Ration = Ration {
            usual_share: 1.0,
            largest_share: 1.0,
            total_share: 1.0,
            usual_replicas: 4.0,
            fewest_replicas: 2.0,
        };
        match self {
            Self::Screening => Ration { usual_share: 0.0015, largest_share: 0.1, total_share: 0.3, ..UNBOUNDED },
            Self::Tuning => Ration { usual_share: 0.006, largest_share: 0.1, total_share: 0.6, ..UNBOUNDED },
            Self::Deciding => Ration { usual_share: 0.1, usual_replicas: 16.0, fewest_replicas: 4.0, ..UNBOUNDED },
            Self::Locating => {
                Ration { usual_share: 0.03, largest_share: 0.1, total_share: 0.35, usual_replicas: 2.0, ..UNBOUNDED }
            }
            Self::Checking => Ration { usual_share: 0.2, usual_replicas: 6.0, ..UNBOUNDED },
        }
    }

    /// Whether such a trial confirms a design. The others only steer the search.
    pub fn confirms(self) -> bool {
        matches!(self, Self::Deciding | Self::Checking)
    }

    fn follows_stand_in(self) -> bool {
        matches!(self, Self::Locating | Self::Checking)
    }
}

pub struct Accounts {
    /// The size at which protocols are screened and tuned.
    pub tuning_nodes: u64,
    pub true_nodes: u64,
    /// The work for that size, and for the true size if that is another.
    work_for_tuning_size: f64,
    work_for_true_size: f64,
    /// The work that each kind of trial has taken.
    spent: [Cell<f64>; 5],
}

impl Accounts {
    /// The accounts for `point`, with `scale` times the usual work.
    pub fn new(network: &Network, point: &Point, scale: f64) -> Self {
        let length = network.trace().map_or(1.0, |trace| (trace.duration / SHORT_TRACE).max(1.0));
        let size = point.nodes as f64 * length;
        let is_large = size > 2.0 * STAND_IN_NODES as f64;
        let share_of_large = (size / LARGE_NETWORK).sqrt().max(point.nodes as f64 / LARGE_NETWORK);
        let extra = if is_large { WORK_FOR_LARGE_NETWORK * share_of_large } else { 0.0 };
        let (tuning_nodes, for_tuning_size, for_true_size) = match is_large && network.digest().is_none() {
            true => (STAND_IN_NODES, BASIC_WORK, extra),
            false => (point.nodes, BASIC_WORK + extra, 0.0),
        };
        Self {
            tuning_nodes,
            true_nodes: point.nodes,
            work_for_tuning_size: scale * for_tuning_size,
            work_for_true_size: scale * for_true_size,
            spent: Default::default(),
        }
    }

    pub fn total(&self) -> f64 {
        self.work_for_tuning_size + self.work_for_true_size
    }

    pub fn has_stand_in(&self) -> bool {
        self.work_for_true_size > 0.0
    }

    fn work_for_size(&self, purpose: Purpose) -> f64 {
        if purpose.follows_stand_in() { self.work_for_true_size } else { self.work_for_tuning_size }
    }

    /// The work that a trial aims for.
    pub fn usual_work(&self, purpose: Purpose) -> f64 {
        purpose.ration().usual_share * self.work_for_size(purpose)
    }

    /// The most work that a trial may take now.
    pub fn most_work(&self, purpose: Purpose, budget: &Budget<'_>) -> f64 {
        let Ration { largest_share, total_share, .. } = purpose.ration();
        let first_of_size = if purpose.follows_stand_in() { Purpose::Locating } else { Purpose::Screening };
        let spent: f64 = self.spent[first_of_size as usize..=purpose as usize].iter().map(Cell::get).sum();
        let work = self.work_for_size(purpose);
        match purpose {
            // The last trials also get what the stand-in has left.
            Purpose::Checking => budget.left(),
            _ => (largest_share * work).min(total_share * work - spent).min(budget.left()),
        }
    }

    pub fn charge(&self, purpose: Purpose, work: f64, budget: &Budget<'_>) {
        self.spent[purpose as usize].update(|spent| spent + work);
        budget.spend(work);
    }
}
