//! The law of the heartbeats in one direction of a link: which get through, and when.

use crate::random::Rng;
use crate::scenario::Messaging;
use rand::RngExt;
use rand_distr::Exp1;

/// What follows from a loss, as [`spacing`]s.
#[derive(Debug, Clone, Copy)]
pub struct Odds {
    loss: f64,
    /// Of the gaps before a fatal one.
    pub fatal_spacing: f64,
    /// Of the gaps of 1 before a longer one, where none is fatal.
    loss_spacing: f64,
    /// Of the losses in a row.
    pub run_spacing: f64,
}

impl Odds {
    fn new(loss: f64, fatal_losses: f64) -> Self {
        let fatal = libm::pow(loss, fatal_losses);
        let harmless = if fatal < 1.0 { (loss - fatal) / (1.0 - fatal) } else { 0.0 };
        Self { loss, fatal_spacing: spacing(fatal), loss_spacing: spacing(harmless), run_spacing: spacing(1.0 - loss) }
    }
}

/// Far more than any run has, and small enough to add to.
pub const COUNTLESS: i64 = 1 << 60;

/// What turns an exponential number into the number of misses before a hit of this `chance`.
pub fn spacing(chance: f64) -> f64 {
    1.0 / libm::log1p(-chance).abs()
}

#[inline(always)]
pub fn geometric(spacing: f64, rng: &mut Rng) -> i64 {
    ((rng.sample::<f64, _>(Exp1) * spacing) as i64).min(COUNTLESS)
}

/// The heartbeats of a watched way. They are numbered, and the one before the first is 0.
#[derive(Debug, Clone, Copy, Default)]
pub struct Pulse {
    /// When heartbeat 0 arrives.
    pub origin: f64,
    /// The latest that is known to get through, and the gap before it.
    pub heard: i64,
    pub gap: i64,
    /// The gaps from there to the next fatal one.
    pub harmless_gaps: i64,
    /// The last that is sent, once the sender has failed.
    pub last: i64,
    /// The time of its alarm. Any other alarm for it is stale.
    pub alarm: f64,
    pub is_suspected: bool,
}

pub struct Law {
    pub period: f64,
    pub rate: f64,
    pub timeout: f64,
    pub fatal_losses: i64,
    /// Those of the loss that was met last.
    pub odds: Odds,
}

impl Law {
    pub fn new(messaging: Messaging) -> Self {
        Self {
            period: messaging.heartbeat,
            rate: 1.0 / messaging.heartbeat,
            timeout: messaging.timeout,
            fatal_losses: messaging.fatal_losses() as i64,
            odds: Odds::new(messaging.loss, messaging.fatal_losses()),
        }
    }

    #[inline(always)]
    pub fn meet(&mut self, loss: f64) {
        if loss != self.odds.loss {
            self.odds = Odds::new(loss, self.fatal_losses as f64);
        }
    }

    #[inline(always)]
    pub fn arrival(&self, pulse: &Pulse, heartbeat: i64) -> f64 {
        pulse.origin + heartbeat as f64 * self.period
    }

    /// The last heartbeat that has been sent by `now`.
    #[inline(always)]
    pub fn sent_by(&self, pulse: &Pulse, now: f64, delay: f64) -> i64 {
        ((now + delay - pulse.origin) / self.period) as i64
    }

    /// Draws the gaps up to `heartbeat`, or up to the fatal one.
    #[inline(always)]
    pub fn advance(&self, pulse: &mut Pulse, heartbeat: i64, rng: &mut Rng) {
        while pulse.heard < heartbeat && pulse.harmless_gaps > 0 {
            let room = (heartbeat - pulse.heard).min(pulse.harmless_gaps);
            let unbroken = geometric(self.odds.loss_spacing, rng);
            if unbroken >= room {
                (pulse.heard, pulse.gap, pulse.harmless_gaps) = (pulse.heard + room, 1, pulse.harmless_gaps - room);
                return;
            }
            // A geometric number that is cut off has the law of one that wraps around.
            let further = geometric(self.odds.run_spacing, rng);
            pulse.gap = 2 + if further == 0 { 0 } else { further % (self.fatal_losses - 1) };
            pulse.heard += unbroken + pulse.gap;
            pulse.harmless_gaps -= unbroken + 1;
        }
    }

    /// So many harmless gaps carry a way that was `opened` then past `horizon`.
    #[inline(always)]
    pub fn gaps_between(&self, opened: f64, horizon: f64) -> i64 {
        ((horizon - opened) * self.rate) as i64 + 2
    }

    /// How many of the last of `sent` heartbeats were lost, where no gap is fatal.
    ///
    /// Whatever came before it, each gets through with at least the usual chance. So only those after the
    /// last that had such luck are in doubt, and they are lost a little less often than always.
    #[inline(always)]
    pub fn last_losses(&self, sent: impl FnOnce() -> i64, rng: &mut Rng) -> i64 {
        let loss = self.odds.loss;
        if rng.random::<f64>() >= loss {
            return 0;
        }
        let doubtful = 1 + geometric(self.odds.run_spacing, rng);
        (0..doubtful.min(sent())).fold(0, |lost, _| {
            let fatal = libm::pow(loss, (self.fatal_losses - lost) as f64);
            if rng.random::<f64>() * loss < (loss - fatal) / (1.0 - fatal) { lost + 1 } else { 0 }
        })
    }
}
