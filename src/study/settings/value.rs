//! Reads and writes the types that settings have.

use crate::error::{Result, refuse};
use crate::scenario::{Lifetimes, Outages, Shard, Shock, Swing};
use crate::units::keyword::Keyword;
use crate::units::parse::{parse_bytes, parse_count, parse_duration, parse_number, parse_time_unit};
use std::path::PathBuf;
use std::{fmt::Display, str::FromStr};

pub trait Value: Clone {
    const WORDS: &'static [&'static str] = &[];
    /// The unit that follows the flag's name where its range is stated.
    const UNIT: &'static str = "";

    fn parse(text: &str) -> Result<Self>;
    fn text(&self) -> String;

    /// The numbers that the flag's range applies to.
    fn numbers(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The value as a list of a condition's values.
    fn spans(&self) -> Vec<Span> {
        self.numbers().into_iter().map(Span::Lifetimes).collect()
    }

    fn is_empty_list(&self) -> bool {
        false
    }

    /// Refuses what no text would give, but a program can.
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

impl Value for u64 {
    fn parse(text: &str) -> Result<Self> {
        parse_count(text)
    }

    fn text(&self) -> String {
        self.to_string()
    }

    fn numbers(&self) -> Vec<f64> {
        vec![*self as f64]
    }
}

impl Value for f64 {
    fn parse(text: &str) -> Result<Self> {
        parse_number(text)
    }

    fn text(&self) -> String {
        self.to_string()
    }

    fn numbers(&self) -> Vec<f64> {
        vec![*self]
    }
}

/// A duration. Where `IS_UNIT`, a bare `ms` or `hours` is one too.
#[derive(Debug, Clone, Copy)]
pub struct Seconds<const IS_UNIT: bool = false>(pub f64);

impl<const IS_UNIT: bool> Value for Seconds<IS_UNIT> {
    const UNIT: &'static str = " in seconds";

    fn parse(text: &str) -> Result<Self> {
        parse_duration(text).or_else(|error| if IS_UNIT { parse_time_unit(text) } else { Err(error) }).map(Self)
    }

    fn text(&self) -> String {
        format!("{}s", self.0)
    }

    fn numbers(&self) -> Vec<f64> {
        vec![self.0]
    }
}

/// A time that is a plain number of lifetimes, or has a unit.
#[derive(Debug, Clone, Copy)]
pub enum Span {
    Lifetimes(f64),
    Seconds(f64),
}

impl Value for Span {
    fn parse(text: &str) -> Result<Self> {
        let (number, unit) = text.trim().split_at(text.trim().trim_end_matches(char::is_alphabetic).len());
        match (parse_number(number), parse_time_unit(unit)) {
            (Ok(0.0), Ok(_)) => Ok(Self::Lifetimes(0.0)),
            _ if text.trim().eq_ignore_ascii_case("auto") => {
                refuse!("only `churnsim plan` takes auto, as its one --heartbeat. It then finds the timeout too")
            }
            // Here `5m` is minutes, not millions.
            _ if unit.is_empty() => parse_number(text).map(Self::Lifetimes),
            _ if parse_time_unit(unit).is_err() && parse_count(text).is_ok() => parse_number(text).map(Self::Lifetimes),
            _ => parse_duration(text).map(Self::Seconds),
        }
    }

    fn text(&self) -> String {
        match *self {
            Self::Lifetimes(lifetimes) => lifetimes.text(),
            Self::Seconds(seconds) => Seconds::<false>(seconds).text(),
        }
    }

    /// Seconds are checked once the lifetime is known.
    fn numbers(&self) -> Vec<f64> {
        if let Self::Lifetimes(lifetimes) = *self { vec![lifetimes] } else { Vec::new() }
    }

    fn spans(&self) -> Vec<Span> {
        vec![*self]
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Bytes(pub u64);

impl Value for Bytes {
    fn parse(text: &str) -> Result<Self> {
        parse_bytes(text).map(Self)
    }

    fn text(&self) -> String {
        format!("{}B", self.0)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Lanes(pub u32);

impl Value for Lanes {
    const WORDS: &'static [&'static str] = &["8", "16", "32", "64", "128", "256"];

    fn parse(text: &str) -> Result<Self> {
        match text.trim().parse() {
            Ok(lanes) if Self::WORDS.contains(&text.trim()) => Ok(Self(lanes)),
            _ => refuse!("{text:?} is no number of lanes: use {}", Self::WORDS.join(", ")),
        }
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn check(&self) -> Result<()> {
        Self::parse(&self.text()).map(drop)
    }
}

impl<T: Value> Value for Vec<T> {
    const WORDS: &'static [&'static str] = T::WORDS;
    const UNIT: &'static str = T::UNIT;

    fn parse(text: &str) -> Result<Self> {
        // `1,000` would otherwise be the two points 1 and 0.
        let is_thousands = |item: &str| item.len() == 3 && item.starts_with('0') && item.parse::<u16>().is_ok();
        if text.split(',').skip(1).any(is_thousands) {
            refuse!("commas separate the values of a list, so {text:?} is not one number: write 1000, 1_000 or 1k");
        }
        text.split(',').map(T::parse).collect()
    }

    fn text(&self) -> String {
        self.iter().map(T::text).collect::<Vec<String>>().join(",")
    }

    fn numbers(&self) -> Vec<f64> {
        self.iter().flat_map(T::numbers).collect()
    }

    fn spans(&self) -> Vec<Span> {
        self.iter().flat_map(T::spans).collect()
    }

    fn is_empty_list(&self) -> bool {
        self.is_empty()
    }

    fn check(&self) -> Result<()> {
        self.iter().try_for_each(T::check)
    }
}

impl Value for String {
    fn parse(text: &str) -> Result<Self> {
        Ok(text.into())
    }

    fn text(&self) -> String {
        self.clone()
    }
}

impl Value for PathBuf {
    fn parse(text: &str) -> Result<Self> {
        Ok(text.into())
    }

    fn text(&self) -> String {
        self.display().to_string()
    }
}

impl Value for bool {
    fn parse(text: &str) -> Result<Self> {
        text.parse().or_else(|_| refuse!("{text:?} is neither true nor false"))
    }

    fn text(&self) -> String {
        self.to_string()
    }
}

/// A type that reads and writes itself.
pub trait Spelled: Clone + Display + FromStr<Err = crate::error::Error> {
    const WORDS: &'static [&'static str] = &[];
}

impl<T: Spelled> Value for T {
    const WORDS: &'static [&'static str] = <T as Spelled>::WORDS;

    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }

    fn text(&self) -> String {
        self.to_string()
    }

    fn check(&self) -> Result<()> {
        Self::parse(&self.text()).map(drop)
    }
}

impl Spelled for Lifetimes {}

impl Spelled for Shard {}

impl Spelled for Shock {}

impl Spelled for Swing {}

impl Spelled for Outages {}

impl<T: Keyword + Display + FromStr<Err = crate::error::Error>> Spelled for T {
    const WORDS: &'static [&'static str] = T::KEYWORDS;
}
