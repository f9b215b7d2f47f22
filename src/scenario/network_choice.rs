//! Which of a study's several mean lifetimes, laws of lifetimes and availabilities a point has.

use super::Lifetimes;
use super::conditions::key_of;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// A value is `None` where the whole study shares it, and the study's own record of its network has it then.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct NetworkChoice {
    /// The mean lifetime.
    pub lifetime_seconds: Option<f64>,
    /// The law of the lifetimes.
    pub lifetimes: Option<Lifetimes>,
    pub availability: Option<f64>,
    /// This tells the choices of a study apart. It is 0 for the first, and depends only on what differs from that. So
    /// a stored run keeps its replicas when one of its values grows into a list.
    key: u64,
}

impl NetworkChoice {
    /// All three values, as one case of a study has them.
    pub fn new(lifetime_seconds: Option<f64>, lifetimes: Lifetimes, availability: f64) -> Self {
        Self { lifetime_seconds, lifetimes: Some(lifetimes), availability: Some(availability), key: 0 }
    }

    pub const NONE: Self = Self { lifetime_seconds: None, lifetimes: None, availability: None, key: 0 };

    pub fn is_none(&self) -> bool {
        *self == Self::NONE
    }

    pub fn key(&self) -> u64 {
        self.key
    }

    /// Takes the whole choice of each case. Returns them with their keys, and without the values that all cases share.
    pub fn of_cases(all: &[Self]) -> Vec<Self> {
        let Some(&first) = all.first() else { return Vec::new() };
        let varied = all.iter().map(|choice| choice.unlike(first)).fold(Self::NONE, Self::or);
        let of_case = |choice: &Self| {
            let Self { lifetime_seconds, lifetimes, availability, .. } = choice.unlike(first);
            let difference =
                format!("{lifetime_seconds:?} {:?} {availability:?}", lifetimes.map(|law| law.to_string()));
            Self {
                lifetime_seconds: varied.lifetime_seconds.and(choice.lifetime_seconds),
                lifetimes: varied.lifetimes.and(choice.lifetimes),
                availability: varied.availability.and(choice.availability),
                key: if *choice == first { 0 } else { key_of(Sha256::new_with_prefix(difference)) },
            }
        };
        all.iter().map(of_case).collect()
    }

    /// Whether each value that it has is that of `whole`.
    pub fn is_part_of(self, whole: Self) -> bool {
        self.unlike(whole).is_none()
    }

    /// Itself, with `None` for each value that `other` has too.
    fn unlike(self, other: Self) -> Self {
        Self {
            lifetime_seconds: self.lifetime_seconds.filter(|_| self.lifetime_seconds != other.lifetime_seconds),
            lifetimes: self.lifetimes.filter(|_| self.lifetimes != other.lifetimes),
            availability: self.availability.filter(|_| self.availability != other.availability),
            key: 0,
        }
    }

    /// Itself, with the value of `other` wherever it has none.
    fn or(self, other: Self) -> Self {
        Self {
            lifetime_seconds: self.lifetime_seconds.or(other.lifetime_seconds),
            lifetimes: self.lifetimes.or(other.lifetimes),
            availability: self.availability.or(other.availability),
            key: 0,
        }
    }
}
