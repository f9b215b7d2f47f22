//! Draws which heartbeats get through in one direction of a link, without simulating each.
//!
//! Heartbeats are numbered, and a link opens as if number 0 had arrived. A *gap* is the difference between the numbers
//! of two successive heartbeats that get through, so it is 1 where none is lost. A gap is *fatal* if it outlasts the
//! timeout, and else *harmless*. Gaps are independent of each other.

use crate::random::Rng;
use crate::random::geometric::Geometric;
use crate::scenario::Messaging;
use rand::RngExt;

/// Stands for the last heartbeat of a sender that still lives.
pub const NO_LAST: i64 = Geometric::LARGEST;

/// What has been drawn of the heartbeats in a direction that the detector watches.
#[derive(Debug, Clone, Copy, Default)]
pub struct HeartbeatState {
    /// When heartbeat 0 arrives.
    pub origin: f64,
    /// The latest heartbeat that is known to get through.
    pub heard: i64,
    /// The gap that ends with that heartbeat.
    pub gap: i64,
    /// This many harmless gaps follow that heartbeat, and then comes a fatal one.
    pub harmless_gaps: i64,
    /// The last heartbeat that is sent before the sender fails, or [`NO_LAST`].
    pub last: i64,
    /// When the detector next checks this direction. A queued check with any other time is out of date, and NaN makes
    /// all of them so.
    pub check_time: f64,
    pub is_suspected: bool,
    pub has_receiver_failed: bool,
    /// From a cut until a heartbeat gets through again, the direction is *silent*. This is then the number of that
    /// heartbeat, or [`NO_LAST`] while that is not known. `heard` is the last one before the cut, and
    /// `harmless_gaps` counts from the end of the silence.
    pub silent_until: Option<i64>,
}

pub struct LastHeartbeats {
    /// The time since the last one was sent, as a share of the period.
    pub periods_since_sent: f64,
    /// How many have been lost since the last one that gets through.
    pub lost: i64,
}

/// The distributions that follow from one chance of loss.
#[derive(Debug, Clone, Copy)]
pub struct GapDistributions {
    loss: f64,
    /// The harmless gaps before a fatal one.
    pub until_fatal: Geometric,
    /// The gaps of 1 before a longer one, given that none is fatal.
    until_loss: Geometric,
    /// The further losses in a row, after one.
    pub further_losses: Geometric,
}

impl GapDistributions {
    fn new(loss: f64, fatal_losses: f64) -> Self {
        let fatal = libm::pow(loss, fatal_losses);
        let long_but_harmless = if fatal < 1.0 { (loss - fatal) / (1.0 - fatal) } else { 0.0 };
        Self {
            loss,
            until_fatal: Geometric::new(fatal),
            until_loss: Geometric::new(long_but_harmless),
            further_losses: Geometric::new(1.0 - loss),
        }
    }
}

pub struct HeartbeatLossModel {
    pub period: f64,
    /// The heartbeats in a lifetime.
    pub rate: f64,
    pub timeout: f64,
    /// This many losses in a row make a gap fatal.
    pub fatal_losses: i64,
    /// These are for the loss that was last set.
    pub gaps: GapDistributions,
}

impl HeartbeatLossModel {
    pub fn new(messaging: Messaging) -> Self {
        Self {
            period: messaging.heartbeat,
            rate: 1.0 / messaging.heartbeat,
            timeout: messaging.timeout,
            fatal_losses: messaging.fatal_losses() as i64,
            gaps: GapDistributions::new(messaging.loss, messaging.fatal_losses()),
        }
    }

    /// Call this before drawing for a direction, since links may have losses of their own.
    #[inline(always)]
    pub fn set_loss(&mut self, loss: f64) {
        if loss != self.gaps.loss {
            self.gaps = GapDistributions::new(loss, self.fatal_losses as f64);
        }
    }

    #[inline(always)]
    pub fn arrival(&self, state: &HeartbeatState, heartbeat: i64) -> f64 {
        state.origin + heartbeat as f64 * self.period
    }

    /// The last heartbeat that has been sent by `now`.
    #[inline(always)]
    pub fn sent_by(&self, state: &HeartbeatState, now: f64, delay: f64) -> i64 {
        ((now + delay - state.origin) / self.period) as i64
    }

    /// Draws the lengths of the harmless gaps until they reach `heartbeat`, or until the fatal one is next.
    #[inline(always)]
    pub fn draw_gaps_until(&self, state: &mut HeartbeatState, heartbeat: i64, rng: &mut Rng) {
        while state.heard < heartbeat && state.harmless_gaps > 0 {
            let most_gaps = (heartbeat - state.heard).min(state.harmless_gaps);
            let gaps_of_one = self.gaps.until_loss.draw(rng);
            if gaps_of_one >= most_gaps {
                state.heard += most_gaps;
                state.gap = 1;
                state.harmless_gaps -= most_gaps;
                return;
            }
            // The gap is harmless, so its losses are bounded. A geometric number under a bound is distributed as
            // an unbounded one modulo that bound.
            let further_losses = self.gaps.further_losses.draw(rng);
            state.gap = 2 + if further_losses == 0 { 0 } else { further_losses % (self.fatal_losses - 1) };
            state.heard += gaps_of_one + state.gap;
            state.harmless_gaps -= gaps_of_one + 1;
        }
    }

    /// This many harmless gaps are sure to carry a link that was `opened` then past `time`.
    #[inline(always)]
    pub fn gaps_between(&self, opened: f64, time: f64) -> i64 {
        ((time - opened) * self.rate) as i64 + 2
    }

    /// Draws the last heartbeats in a direction that has had no fatal gap, and whose link has this `age`.
    #[inline(always)]
    pub fn draw_last_heartbeats(&self, age: f64, rng: &mut Rng) -> LastHeartbeats {
        let periods_since_sent = rng.random();
        LastHeartbeats { periods_since_sent, lost: self.last_losses(|| self.sent_at_age(age, periods_since_sent), rng) }
    }

    /// The number of the last heartbeat that has been sent on a link of this `age`.
    #[inline(always)]
    pub fn sent_at_age(&self, age: f64, periods_since_sent: f64) -> i64 {
        (age * self.rate + 1.0 - periods_since_sent) as i64
    }

    /// Draws how many of the last of `sent` heartbeats were lost, given that no gap is fatal.
    ///
    /// Whatever came before it, each heartbeat gets through with at least the usual chance. So only those after the
    /// last one that got through by that chance are in doubt. Each of them is lost unless it has to prevent a fatal
    /// gap.
    #[inline(always)]
    fn last_losses(&self, sent: impl FnOnce() -> i64, rng: &mut Rng) -> i64 {
        let loss = self.gaps.loss;
        if rng.random::<f64>() >= loss {
            return 0;
        }
        let in_doubt = 1 + self.gaps.further_losses.draw(rng);
        (0..in_doubt.min(sent())).fold(0, |lost_in_a_row, _| {
            let fatal = libm::pow(loss, (self.fatal_losses - lost_in_a_row) as f64);
            let is_lost = rng.random::<f64>() * loss < (loss - fatal) / (1.0 - fatal);
            if is_lost { lost_in_a_row + 1 } else { 0 }
        })
    }
}
