//! The rate at which nodes arrive: N, or a sine around N under a swing.
//!
//! Arrivals under a swing are drawn by thinning. Candidates come at the peak rate, and each is kept with the chance
//! that the rate at its time has of the peak.

use crate::random::Rng;
use crate::scenario::{LifeStage, Point, Swing};
use rand::RngExt;
use rand_distr::Exp1;
use std::f64::consts::TAU;

#[derive(Debug, Clone, Copy)]
pub struct ArrivalRate {
    mean: f64,
    swing: Swing,
    /// The angle of the sine at time 0.
    phase: f64,
    /// The rate changes by at most this much in a lifetime.
    steepest_slope: f64,
    /// The rate as it was last computed, and for which time.
    known_rate: f64,
    known_time: f64,
}

impl ArrivalRate {
    /// Draws the replica's phase, if `point` has a swing.
    pub fn new(point: &Point, rng: &mut Rng) -> Self {
        let (mean, swing) = (point.nodes as f64, point.swing);
        let steady = Self { mean, swing, phase: 0.0, steepest_slope: 0.0, known_rate: mean, known_time: 0.0 };
        if swing.is_none() {
            return steady;
        }
        let steepest_slope = mean * swing.share() * TAU / swing.period();
        let swinging = Self { phase: TAU * rng.random::<f64>(), steepest_slope, ..steady };
        Self { known_rate: swinging.at(0.0), ..swinging }
    }

    pub fn is_steady(&self) -> bool {
        self.swing.is_none()
    }

    pub fn peak(&self) -> f64 {
        self.mean * (1.0 + self.swing.share())
    }

    /// The angle through which the swing turns in `time`, less whole turns.
    fn angle(&self, time: f64) -> f64 {
        TAU * (time / self.swing.period()).clamp(f64::MIN, f64::MAX).fract()
    }

    fn at(&self, time: f64) -> f64 {
        self.mean * (1.0 + self.swing.share() * libm::sin(self.phase + self.angle(time)))
    }

    /// Whether the rate at `time` is above `level`. The rate moves little from one arrival to the next, so the last
    /// one that was computed nearly always decides, which saves a sine.
    #[inline(always)]
    pub fn exceeds(&mut self, level: f64, time: f64) -> bool {
        let largest_change = self.steepest_slope * (time - self.known_time).abs();
        if (level - self.known_rate).abs() <= largest_change {
            (self.known_rate, self.known_time) = (self.at(time), time);
        }
        self.known_rate > level
    }

    /// Draws whether a candidate at `time` arrives. At a steady rate all do, and nothing is drawn.
    pub fn keeps(&mut self, time: f64, rng: &mut Rng) -> bool {
        self.is_steady() || self.exceeds(self.peak() * rng.random::<f64>(), time)
    }

    /// Draws the time of the first arrival after `time`.
    pub fn next_arrival(&mut self, mut time: f64, rng: &mut Rng) -> f64 {
        loop {
            time += rng.sample::<f64, _>(Exp1) / self.peak();
            if self.keeps(time, rng) {
                return time;
            }
        }
    }

    /// Returns the expected number of live nodes as a function of time. `candidates` are those that would be alive at
    /// time 0 if all were kept.
    ///
    /// The number is the sum over the candidates of rate(time − age) / peak. That is a sine too, so two sums give it
    /// for every time.
    pub fn expected_nodes(self, candidates: &[LifeStage]) -> impl Fn(f64) -> f64 + use<> {
        let (mut sines, mut cosines) = (0.0, 0.0);
        for (sine, cosine) in candidates.iter().map(|candidate| libm::sincos(self.angle(candidate.age))) {
            sines += sine;
            cosines += cosine;
        }
        let candidates = candidates.len() as f64;
        move |time: f64| {
            let (sine, cosine) = libm::sincos(self.phase + self.angle(time));
            (candidates + self.swing.share() * (sine * cosines - cosine * sines)) * self.mean / self.peak()
        }
    }
}
