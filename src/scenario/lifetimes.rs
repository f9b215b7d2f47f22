//! Lifetime distributions, each scaled to mean 1.

use crate::error::{Error, Result, refuse};
use crate::random::Rng;
use rand::RngExt;
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// The distribution of node lifetimes, scaled to mean 1.
///
/// ```
/// use churnsim::Lifetimes;
/// assert_eq!("weibull:0.6".parse::<Lifetimes>()?, Lifetimes::Weibull(0.6));
/// assert!("pareto:1".parse::<Lifetimes>().is_err()); // no finite mean
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Lifetimes {
    /// Memoryless, as in the paper.
    #[default]
    Exponential,
    /// Weibull with this shape, from 0.1 to 100.
    Weibull(f64),
    /// Pareto (type I) with this shape, above 1 and up to 100.
    Pareto(f64),
    /// Log-normal with this sigma, from 0.01 to 5.
    LogNormal(f64),
}

/// How far a live node is through its lifetime.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LifeStage {
    pub age: f64,
    pub remaining: f64,
}

impl Lifetimes {
    /// Whether a node's age says nothing of the time that it has left.
    pub(crate) fn is_memoryless(self) -> bool {
        matches!(self, Self::Exponential | Self::Weibull(1.0))
    }

    pub(crate) fn checked(self) -> Result<Self> {
        let (name, value, range) = match self {
            Self::Exponential => return Ok(self),
            Self::Pareto(shape) if shape <= 1.0 => {
                refuse!("pareto:{shape} has no finite mean to scale to 1: use a shape above 1")
            }
            Self::Pareto(shape) => ("the Pareto shape", shape, 1.0..=100.0),
            Self::Weibull(shape) => ("the Weibull shape", shape, 0.1..=100.0),
            Self::LogNormal(sigma) => ("the log-normal sigma", sigma, 0.01..=5.0),
        };
        super::limits::within(name, value, range).map(|()| self)
    }

    /// Draws the lifetime of a joiner.
    pub(crate) fn draw(self, rng: &mut Rng) -> f64 {
        match self {
            Self::Exponential => rng.sample(Exp1),
            Self::Weibull(shape) => weibull(shape, rng.sample(Exp1)),
            Self::Pareto(shape) => pareto_minimum(shape) * libm::exp(rng.sample::<f64, _>(Exp1) / shape),
            Self::LogNormal(sigma) => libm::exp(sigma * (rng.sample::<f64, _>(StandardNormal) - sigma / 2.0)),
        }
    }

    /// Draws the age and the remaining lifetime of a live node in the steady state. It draws a lifetime in proportion
    /// to its length, and cuts it at a uniform point.
    pub(crate) fn draw_stationary(self, rng: &mut Rng) -> LifeStage {
        let whole = match self {
            Self::Exponential => return LifeStage { age: rng.sample(Exp1), remaining: rng.sample(Exp1) },
            Self::Weibull(shape) => {
                let biased = Gamma::new(1.0 + 1.0 / shape, 1.0).expect("shapes are positive");
                weibull(shape, biased.sample(rng))
            }
            Self::Pareto(shape) => pareto_minimum(shape) * libm::exp(rng.sample::<f64, _>(Exp1) / (shape - 1.0)),
            Self::LogNormal(sigma) => libm::exp(sigma * (rng.sample::<f64, _>(StandardNormal) + sigma / 2.0)),
        }
        .min(f64::MAX);
        let cut: f64 = rng.random();
        LifeStage { age: cut * whole, remaining: (1.0 - cut) * whole }
    }
}

fn weibull(shape: f64, exponential: f64) -> f64 {
    libm::exp(libm::log(exponential) / shape - libm::lgamma(1.0 + 1.0 / shape))
}

fn pareto_minimum(shape: f64) -> f64 {
    (shape - 1.0) / shape
}

impl FromStr for Lifetimes {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let shaped = lower.split_once(':').map(|(name, shape)| (name.trim(), shape.trim().parse::<f64>()));
        match shaped {
            None if lower == "exponential" => Ok(Self::Exponential),
            Some(("weibull", Ok(shape))) => Self::Weibull(shape).checked(),
            Some(("pareto", Ok(shape))) => Self::Pareto(shape).checked(),
            Some(("lognormal", Ok(sigma))) => Self::LogNormal(sigma).checked(),
            _ => refuse!(
                "unknown lifetimes {text:?}: use exponential, weibull:SHAPE, pareto:SHAPE or lognormal:SIGMA, as in weibull:0.6"
            ),
        }
    }
}

impl fmt::Display for Lifetimes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exponential => write!(out, "exponential"),
            Self::Weibull(shape) => write!(out, "weibull:{shape}"),
            Self::Pareto(shape) => write!(out, "pareto:{shape}"),
            Self::LogNormal(sigma) => write!(out, "lognormal:{sigma}"),
        }
    }
}
