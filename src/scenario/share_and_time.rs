//! What a swing, outages and a split have in common: each is written as a share and a time, such as `30%:2`.

use crate::error::{Result, refuse};
use crate::units::parse::{parse_duration, parse_number};
use std::ops::RangeInclusive;

/// A value that may hold a time. A study converts that time to lifetimes if the user gave it a unit, and then checks it.
pub trait HasTime: Copy + PartialEq {
    /// What errors call the time.
    const TIME_NAME: &'static str;
    /// The range of the time, in lifetimes.
    const TIME_RANGE: RangeInclusive<f64>;

    fn time_mut(&mut self) -> Option<&mut f64>;
}

/// Reads `SHARE:TIME`, whose time is a plain number, and passes both to `build`. `usage` is the error for any other form.
pub fn parse_share_and_time<T: HasTime>(
    text: &str,
    check_share: impl Fn(f64) -> Result<()>,
    build: impl Fn(f64, f64) -> T,
    usage: &str,
) -> Result<T> {
    let Some((Ok(share), time)) = text.split_once(':').map(|(share, time)| (parse_number(share), time)) else {
        refuse!("{usage}")
    };
    check_share(share)?;
    parse_time::<T>(time, usage).map(|time| build(share, time))
}

/// Reads the time of a `T`, which is a plain number.
pub fn parse_time<T: HasTime>(time: &str, usage: &str) -> Result<f64> {
    match parse_number(time) {
        // `parse_number` would read `5m` as five million.
        _ if parse_duration(time).is_ok() => {
            refuse!("{} has a unit, which only a study can convert: give it in lifetimes", T::TIME_NAME)
        }
        // A share is no time, though `parse_number` reads both.
        _ if time.contains('%') => refuse!("{usage}"),
        Ok(time) if time > 0.0 => Ok(time),
        Ok(time) => refuse!("{} is {time}: use a time above 0", T::TIME_NAME),
        Err(_) => refuse!("{usage}"),
    }
}
