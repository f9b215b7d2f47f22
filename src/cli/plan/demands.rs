//! Reads the goal, the limits and the effort from the flags of `plan`.

use crate::cli::args::PlanArgs;
use crate::error::{Error, Result, refuse};
use crate::scenario::Network;
use crate::scenario::limits::{self, within};
use crate::study::planner::{Goal, Limits, NoticeLimit};
use crate::study::settings::{Settings, Span, Value};
use crate::units::format::duration;
use crate::units::parse::{parse_count, parse_number};
use std::ops::RangeInclusive;

const EFFORT: RangeInclusive<f64> = 0.01..=1e4;

fn read<T>(flag: &str, text: &str, parse: impl Fn(&str) -> Result<T>) -> Result<T> {
    parse(text).map_err(|cause| Error::input(format!("{flag}: {cause}")))
}

pub fn goal(args: &PlanArgs) -> Result<Goal> {
    let (kind, text): (fn(f64) -> Goal, _) = match &args.within {
        Some(text) => (Goal::Within, text.as_str()),
        None => (Goal::Accuracy, args.accuracy.as_deref().unwrap_or_default()),
    };
    let flag = kind(0.0).flag();
    match read(flag, text, parse_number)? {
        share if share > 0.0 && share < 1.0 => Ok(kind(share)),
        share => refuse!("{flag} is {share}: use a share above 0 and below 1, as in 0.95"),
    }
}

pub fn effort(args: &PlanArgs) -> Result<f64> {
    let effort = read("--effort", &args.effort, parse_number)?;
    within("--effort", effort, EFFORT).map(|()| effort)
}

/// Reads a time that a cycle may take, and returns the cycles in a lifetime.
fn ratio_of_period(flag: &str, text: &str, lifetime_seconds: f64) -> Result<f64> {
    let ratio = match read(flag, text, Span::parse)? {
        Span::Seconds(seconds) => lifetime_seconds / seconds,
        Span::Lifetimes(lifetimes) => 1.0 / lifetimes,
    };
    if !limits::RATIO.contains(&ratio) {
        refuse!(
            "the time {text} of {flag} does not suit a mean lifetime of {}: keep it within 1e-7 to 1000 times that. A plain number is in lifetimes",
            duration(lifetime_seconds)
        );
    }
    Ok(ratio)
}

fn notice(text: &str, settings: &Settings, network: &Network, lifetime_seconds: f64) -> Result<NoticeLimit> {
    let Some((Ok(share), time)) = text.split_once(':').map(|(share, time)| (parse_number(share), time)) else {
        refuse!("--notice is {text:?}: give the share that fails and the time to notice it, as in 30%:5min");
    };
    if share <= 0.0 || share > 1.0 {
        refuse!("--notice: the share that fails is {share}: use a share above 0 and up to 1, as in 30%:5min");
    } else if network.trace().is_some() {
        refuse!(
            "--trace fixes who comes and goes, so no failure can be added to it: use --max-period in place of --notice"
        );
    } else if settings.availability.get().contains(&1.0) {
        refuse!(
            "at --availability 1 a node that fails is back at once, so there is nothing to notice: lower it, or drop --notice"
        );
    }
    Ok(NoticeLimit { share, time: 1.0 / ratio_of_period("--notice", time, lifetime_seconds)? })
}

pub fn limits(args: &PlanArgs, settings: &Settings, network: &Network, lifetime_seconds: f64) -> Result<Limits> {
    let most_bytes = |text: &str| match read("--max-bytes", text, parse_number)? {
        bytes if bytes > 0.0 => Ok(bytes * lifetime_seconds),
        bytes => refuse!("--max-bytes is {bytes}: use a number of bytes a second above 0, as in 50"),
    };
    let header = settings.headers.get()[0];
    let largest_message = |text: &str| match read("--max-message", text, parse_count)? {
        bytes if bytes > header => Ok(bytes),
        bytes => refuse!("--max-message {bytes} leaves no room beside a --header of {header} bytes: raise it"),
    };
    let least_ratio = |text: &str| ratio_of_period("--max-period", text, lifetime_seconds);
    Ok(Limits {
        notice: args.notice.as_deref().map(|text| notice(text, settings, network, lifetime_seconds)).transpose()?,
        least_ratio: args.max_period.as_deref().map(least_ratio).transpose()?,
        most_bytes: args.max_bytes.as_deref().map(most_bytes).transpose()?,
        largest_message: args.max_message.as_deref().map(largest_message).transpose()?,
    })
}
