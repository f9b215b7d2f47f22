//! One share of a study's replicas.

use crate::error::{Error, Result, refuse};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

pub const MOST_SHARDS: u32 = 100_000;

/// The `index`-th of `count` shares of a study, from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.split_once('/').map(|(index, count)| (index.trim().parse(), count.trim().parse())) {
            Some((Ok(index), Ok(count))) if (1..=count).contains(&index) && count <= MOST_SHARDS => {
                Ok(Self { index, count })
            }
            _ => refuse!("{text:?} is no shard: write I/N with I from 1 to N, as in 2/8, and N up to {MOST_SHARDS}"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}
