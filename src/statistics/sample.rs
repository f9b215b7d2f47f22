//! What is observed of a replica at one instant.

use crate::protocol::{INFINITE, ROOT, Registers};
use serde::{Deserialize, Serialize};

/// Levels below this have a bucket each.
pub const LISTED_LEVELS: usize = 64;
pub const HIGHER_BUCKET: usize = LISTED_LEVELS;
pub const INFINITE_BUCKET: usize = LISTED_LEVELS + 1;
pub const BUCKETS: usize = LISTED_LEVELS + 2;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LevelCount {
    pub population: u64,
    pub aggregate: u64,
    pub unstable: u64,
}

impl LevelCount {
    pub fn add(&mut self, other: Self) {
        self.population += other.population;
        self.aggregate = self.aggregate.saturating_add(other.aggregate);
        self.unstable += other.unstable;
    }
}

/// A replica at one instant.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sample {
    pub levels: [LevelCount; BUCKETS],
}

impl Sample {
    pub const EMPTY: Self = Self { levels: [LevelCount { population: 0, aggregate: 0, unstable: 0 }; BUCKETS] };

    /// Counts the live nodes among `registers`, which are indexed by slot.
    pub fn of(registers: &[Registers], is_unstable: impl Fn(u32) -> bool) -> Self {
        let mut sample = Self::EMPTY;
        for (node, own) in (0..).zip(registers).skip(ROOT as usize).filter(|(_, own)| own.is_live()) {
            let unstable = u64::from(is_unstable(node));
            sample.at(own.level).add(LevelCount { population: 1, aggregate: u64::from(own.aggregate), unstable });
        }
        sample
    }

    #[inline]
    pub fn at(&mut self, level: u32) -> &mut LevelCount {
        &mut self.levels[if level == INFINITE { INFINITE_BUCKET } else { (level as usize).min(HIGHER_BUCKET) }]
    }

    /// The root is the only node at level 0.
    pub fn root_count(&self) -> u64 {
        self.levels[0].aggregate
    }

    pub fn size(&self) -> u64 {
        self.levels.iter().map(|level| level.population).sum()
    }
}
