//! Reads the times of a trace: numbers in a named unit, or timestamps with the year first.

use crate::input::delimiter::is_number;
use crate::input::{doubtful_mark, is_decimal_mark};
use crate::units::format::quoted;
use crate::units::parse::without_negative_zero;
use jiff::{Timestamp, civil::DateTime, tz::Offset};
use std::borrow::Cow;

const MOST_SECONDS: f64 = 1e18;

/// A way of writing times. One file keeps to one way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Style {
    Whole,
    DecimalDot,
    DecimalComma,
    Zoned,
    Local,
}

pub struct Times {
    /// The seconds in the unit of plain numbers.
    unit: Option<f64>,
    style: Option<Style>,
    /// Timestamps count from the first one, which keeps their precision.
    origin: Option<Timestamp>,
    /// Whether the file may come from a country in which a dot separates thousands.
    dot_may_separate_thousands: bool,
    /// Whether some mark cannot be a thousands separator.
    mark_is_decimal: bool,
    /// The first number whose mark could be one, and its offset.
    first_doubt: Option<(usize, String)>,
}

/// The three numbers of a date with slashes, and the time of day after it.
fn slashed(field: &str) -> Option<([&str; 3], &str)> {
    let (date, time_of_day) = field.split_once([' ', 'T']).unwrap_or((field, ""));
    let (first, rest) = date.split_once('/')?;
    let (second, third) = rest.split_once('/')?;
    let is_whole = |number: &&str| !number.is_empty() && number.bytes().all(|byte| byte.is_ascii_digit());
    Some(([first, second, third], time_of_day.trim_start())).filter(|(numbers, _)| numbers.iter().all(is_whole))
}

/// Writes `2024/3/1 8:00` as ISO 8601 does, and leaves anything else as it is.
fn in_iso_form(field: &str) -> Cow<'_, str> {
    match slashed(field) {
        Some(([year, month, day], time_of_day)) if year.len() == 4 => {
            let date = format!("{year}-{month:0>2}-{day:0>2}");
            Cow::Owned(if time_of_day.is_empty() { date } else { on_day(&date, time_of_day) })
        }
        _ => Cow::Borrowed(field),
    }
}

/// Why a date such as `01/02/2024` is refused, if `field` is one.
pub fn doubtful_date(field: &str) -> Option<String> {
    slashed(field).filter(|([first, ..], _)| first.len() <= 2)?;
    Some(format!(
        "{} is no time, since its day or its month may come first. Write the year first, as in 2024-03-01 12:00:00",
        quoted(field)
    ))
}

fn timestamp(field: &str) -> Option<(Timestamp, Style)> {
    let field = in_iso_form(field);
    let field = field.strip_suffix(" UTC").map_or_else(|| field.to_string(), |time| format!("{time}Z"));
    let local = || Offset::UTC.to_timestamp(field.parse::<DateTime>().ok()?).ok();
    field.parse().ok().map(|time| (time, Style::Zoned)).or_else(|| Some((local()?, Style::Local)))
}

pub fn is_time(field: &str) -> bool {
    is_number(field) || timestamp(field).is_some()
}

/// Whether `field` is a day without a time of day.
pub fn is_date(field: &str) -> bool {
    let field = in_iso_form(field);
    field.len() == 10 && !is_number(&field) && field.parse::<jiff::civil::Date>().is_ok()
}

/// Whether `field` is a time of day without a day.
pub fn is_time_of_day(field: &str) -> bool {
    field.contains(':') && timestamp(&on_day("2000-01-01", field)).is_some()
}

pub fn on_day(date: &str, time_of_day: &str) -> String {
    format!("{date}T{}{time_of_day}", if time_of_day.find(':') == Some(1) { "0" } else { "" })
}

impl Times {
    pub fn new(unit: Option<f64>, dot_may_separate_thousands: bool) -> Self {
        Self { unit, style: None, origin: None, dot_may_separate_thousands, mark_is_decimal: false, first_doubt: None }
    }

    /// Reads a time, in seconds from an arbitrary origin.
    pub fn seconds(&mut self, field: &str, offset: usize) -> Result<f64, String> {
        let (seconds, style) = if is_number(field) {
            self.number(field, offset)?
        } else if let Some((time, style)) = timestamp(field) {
            (time.duration_since(*self.origin.get_or_insert(time)).as_secs_f64(), style)
        } else {
            let advice = "Write a plain number, or an ISO timestamp such as 2024-03-01T12:00:00Z";
            return Err(doubtful_date(field).unwrap_or_else(|| format!("{} is no time. {advice}", quoted(field))));
        };
        self.style = Some(match (self.style.unwrap_or(style), style) {
            (before, now) if before == now => now,
            (Style::Whole, decimal @ (Style::DecimalDot | Style::DecimalComma))
            | (decimal @ (Style::DecimalDot | Style::DecimalComma), Style::Whole) => decimal,
            _ => {
                return Err(format!(
                    "{} is written unlike the times above. Keep to numbers with one decimal mark, or to timestamps all with or all without a zone",
                    quoted(field)
                ));
            }
        });
        Ok(seconds)
    }

    pub fn duration(&mut self, field: &str, offset: usize) -> Result<f64, String> {
        if !is_number(field) {
            return Err(format!("{} is no duration. Write a plain number in the unit of --time-unit", quoted(field)));
        }
        Ok(self.number(field, offset)?.0)
    }

    fn number(&mut self, field: &str, offset: usize) -> Result<(f64, Style), String> {
        let unit = self
            .unit
            .ok_or("the times are plain numbers: name their unit with --time-unit (ns, us, ms, s, min, h, d or w)")?;
        let style = [(',', Style::DecimalComma), ('.', Style::DecimalDot)]
            .into_iter()
            .find(|&(mark, _)| field.contains(mark))
            .map_or(Style::Whole, |(_, style)| style);
        if let Some((whole, fraction)) =
            field.split_once([',', '.']).filter(|_| style == Style::DecimalComma || self.dot_may_separate_thousands)
        {
            self.mark_is_decimal |= is_decimal_mark(whole, fraction.len());
            self.first_doubt.get_or_insert_with(|| (offset, field.to_owned()));
        }
        match field.replace(',', ".").parse::<f64>().map(|number| number * unit) {
            Ok(seconds) if seconds.abs() <= MOST_SECONDS => Ok((without_negative_zero(seconds), style)),
            _ => Err(format!("the time {} is past the limit of 1e18 seconds", quoted(field))),
        }
    }

    /// If every mark could separate thousands, this returns the offset of the first, and the cause for an error.
    pub fn ambiguity(&self) -> Option<(usize, String)> {
        let (offset, field) = self.first_doubt.as_ref().filter(|_| !self.mark_is_decimal)?;
        Some((*offset, doubtful_mark(field)))
    }
}
