//! The options `tries` and `patience`, of a protocol that repeats a request until it is answered.

use super::{Error, Options};

/// By default, a live link of average loss fails all its tries no more often than this.
const TOLERATED_FAILURES: f64 = 1e-4;
const MOST_DEFAULT_TRIES: i32 = 100;
/// The shortest default patience, in cycles. The default is rounded to a multiple of it, so that `protocol_options`
/// stays short.
const LEAST_PATIENCE: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct Retries {
    /// How often a request is repeated before the node gives up.
    pub tries: u32,
    /// The cycles between two tries.
    pub patience: f64,
    /// The cycles that a message and its answer take, with time to spare.
    pub round_trip: f64,
}

/// A try fails if the request or its answer is lost.
pub fn chance_that_a_try_fails(loss: f64) -> f64 {
    1.0 - (1.0 - loss).powi(2)
}

/// A wait in cycles that is sure to outlast a `flight` of that many cycles. Where messages take no time, it is short
/// against both a cycle and a lifetime.
pub fn wait_for(flight: f64, options: &Options) -> f64 {
    const IN_CYCLES: f64 = 1e-3;
    const PARTS_OF_A_LIFETIME: f64 = 1e5;
    if options.longest_delay_in_cycles() > 0.0 {
        flight.max(LEAST_PATIENCE)
    } else if options.loss() > 0.0 || options.timeout_in_cycles() > 0.0 {
        (options.ratio() / PARTS_OF_A_LIFETIME).clamp(LEAST_PATIENCE, IN_CYCLES)
    } else {
        // Every answer comes at once, so no request is ever repeated.
        IN_CYCLES
    }
}

impl Retries {
    pub fn configure(options: &mut Options) -> Result<Self, Error> {
        let failure = chance_that_a_try_fails(options.loss());
        let enough = (1..MOST_DEFAULT_TRIES).find(|&tries| failure.powi(tries) <= TOLERATED_FAILURES);
        let tries = options.whole("tries", enough.unwrap_or(MOST_DEFAULT_TRIES) as u32, 1..=1000)?;
        let round_trip = (2.5e9 * options.longest_delay_in_cycles()).round() / 1e9;
        let patience = options.number("patience", wait_for(round_trip, options), LEAST_PATIENCE..=1e10)?;
        Ok(Self { tries, patience, round_trip })
    }

    /// A plan names the patience, since whoever deploys it must set one.
    pub fn advice(self) -> String {
        format!("patience={:.1e}", self.round_trip.max(1e-6))
    }
}
