//! Finds the slowest speed that meets a goal in the register model, which has nothing else to choose.

mod prober;

mod search;

use super::finding::{Bound, Finding, Status};
use super::limits::NoticeLimit;
use super::request::Request;
use super::trial::Trial;
use crate::error::Result;
use crate::scenario::{Point, limits};
use crate::study::Listener;
use crate::units::format::round_to_digits;
use prober::Prober;

const MOST_NOTICE_TRIALS: usize = 6;
/// A speed is raised by this much more than its notice calls for, so that the next trial is likely to pass.
const NOTICE_CLEARANCE: f64 = 1.05;

/// Raises the speed of `trial` until a failure is noticed in time. Returns whether it is.
fn meet_notice(prober: &mut Prober<'_>, limit: NoticeLimit, trial: &mut Trial) -> Result<bool> {
    let (mut ratio, mut notice) = (trial.ratio(), prober.notice(limit, trial.ratio())?);
    for _ in 0..MOST_NOTICE_TRIALS {
        if notice.latest <= limit.time {
            break;
        }
        let faster = NOTICE_CLEARANCE * ratio * libm::exp(notice.worst_excess);
        ratio = round_to_digits(faster.max(1.0 / limit.time), 4).min(*limits::RATIO.end());
        notice = prober.notice(limit, ratio)?;
    }
    if ratio != trial.ratio() {
        *trial = prober.simulate(ratio)?;
    }
    Ok(trial.notice.insert(notice).time <= limit.time)
}

/// Searches the speed of `point`, beginning at the ratio `first`.
pub fn find_period(request: &Request, point: &Point, first: f64, listener: &dyn Listener) -> Result<Finding> {
    let mut prober = Prober::new(request, point, listener);
    let (mut status, mut trial) = search::search(&mut prober, first)?;
    let for_goal = trial.ratio();
    if let Some(limit) = request.limits.notice.filter(|_| status == Status::Reached)
        && !meet_notice(&mut prober, limit, &mut trial)?
    {
        status = Status::LevelsOff;
    }
    let bounds = [
        (Bound::Notice, trial.ratio() != for_goal),
        (Bound::SlowestCycle, trial.ratio() == *limits::RATIO.start()),
        (Bound::FastestCycle, trial.ratio() == *limits::RATIO.end()),
    ];
    let bounds = bounds.into_iter().filter_map(|(bound, holds)| holds.then_some(bound)).collect();
    Ok(Finding { status, trial, bounds, tuned_at: None, was_cut_short: prober.was_cut_short })
}
