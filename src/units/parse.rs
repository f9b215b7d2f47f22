//! Counts, fractions and durations as people type them.

use crate::error::{Result, refuse};

/// Reads `100000`, `100_000`, `1e5`, `100k` or `0.1M`.
pub fn parse_count(text: &str) -> Result<u64> {
    let plain = text.trim().replace('_', "");
    if let Ok(count) = plain.parse() {
        return Ok(count);
    }
    let (digits, scale) = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9)]
        .into_iter()
        .find_map(|(suffix, scale)| Some((plain.strip_suffix(suffix)?, scale)))
        .unwrap_or((&plain, 1.0));
    match digits.parse::<f64>().map(|number| number * scale) {
        Ok(count) if count.is_finite() && count >= 1e18 => refuse!("{text:?} is too large: counts end at 1e18"),
        Ok(count) if count >= 0.0 && (count - count.round()).abs() <= 1e-14 * count => Ok(count.round() as u64),
        _ => refuse!("{text:?} is no count: use a whole number without a sign, such as 1000, 1e5, 100k or 100_000"),
    }
}

/// Reads `0.0625`, `1/16` or `6.25%`.
pub fn parse_number(text: &str) -> Result<f64> {
    let number = |part: &str| part.trim().replace('_', "").parse::<f64>().ok();
    let value = match (text.split_once('/'), text.trim().strip_suffix('%')) {
        (Some((above, below)), _) => number(above).zip(number(below)).map(|(above, below)| above / below),
        (None, Some(percent)) => number(percent).map(|percent| percent / 100.0),
        (None, None) => number(text).or_else(|| parse_count(text).ok().map(|count| count as f64)),
    };
    match value {
        Some(value) if value.is_finite() => Ok(without_negative_zero(value)),
        _ => refuse!("{text:?} is no finite number: use a form such as 8, 0.25, 1e3 or 1/16"),
    }
}

/// Reads `512M`, `1.5GiB` or `6 GB`. As in Slurm, the units are powers of 1024.
pub fn parse_bytes(text: &str) -> Result<u64> {
    let lower = text.trim().to_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let power =
        ["", "k", "m", "g", "t"].iter().position(|&prefix| prefix == unit.trim_end_matches('b').trim_end_matches('i'));
    match number.trim().parse::<f64>().ok().zip(power.filter(|_| !unit.is_empty())) {
        Some((number, power)) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as u64),
        _ => refuse!("{text:?} is no size: use a positive number with a unit, such as 512M or 6G"),
    }
}

/// Reads a unit of time such as `ms` or `hours`, in seconds.
pub fn parse_time_unit(text: &str) -> Result<f64> {
    Ok(match text.trim().to_lowercase().as_str() {
        "ns" | "nanosecond" | "nanoseconds" => 1e-9,
        "us" | "µs" | "microsecond" | "microseconds" => 1e-6,
        "ms" | "millisecond" | "milliseconds" => 1e-3,
        "s" | "sec" | "secs" | "second" | "seconds" => 1.0,
        "m" | "min" | "mins" | "minute" | "minutes" => 60.0,
        "h" | "hr" | "hrs" | "hour" | "hours" => 3600.0,
        "d" | "day" | "days" => 86_400.0,
        "w" | "week" | "weeks" => 604_800.0,
        _ => refuse!("{text:?} is no unit of time: use ns, us, ms, s, min, h, d or w"),
    })
}

/// Reads `2h`, `1.5 days` or `1h30m`, in seconds.
pub fn parse_duration(text: &str) -> Result<f64> {
    let mut seconds = 0.0;
    let mut rest = text.trim();
    while !rest.is_empty() {
        let (number, tail) = rest.split_at(rest.find(char::is_alphabetic).unwrap_or(rest.len()));
        let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_alphabetic()).unwrap_or(tail.len()));
        seconds += match (number.trim().parse::<f64>(), parse_time_unit(unit)) {
            (Ok(number), Ok(unit)) if number >= 0.0 => number * unit,
            _ => f64::NAN,
        };
        rest = tail;
    }
    if !(1e-9..=1e12).contains(&seconds) {
        refuse!("{text:?} is no duration: use a positive number with a unit, such as 500ms, 30s, 2h or 1h30m");
    }
    Ok(seconds)
}

/// Keys compare the bits of numbers, so -0 must become 0.
pub fn without_negative_zero(value: f64) -> f64 {
    value + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_have_several_spellings() {
        for text in ["100000", "1e5", "100k", "100_000", "0.1M", " 100K "] {
            assert_eq!(parse_count(text).unwrap(), 100_000, "{text}");
        }
        for text in ["", "-1", "1.5", "nan", "inf", "1e30", "k", "1e-9"] {
            assert!(parse_count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_and_durations() {
        assert_eq!(parse_number("1/16").unwrap(), 0.0625);
        assert_eq!(parse_number("95%").unwrap(), 0.95);
        assert!(parse_number("1/0").is_err());
        assert_eq!(parse_duration("1h30m").unwrap(), 5400.0);
        assert_eq!(parse_duration("1.5 Days").unwrap(), 129_600.0);
        for text in ["", "2", "0s", "-1h", "h", "2 fortnights"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
