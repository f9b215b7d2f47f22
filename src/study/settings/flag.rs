//! The declaration of a setting, and the traits by which one of any type is read, checked and written.

use super::value::{Span, Value};
use crate::error::{Result, refuse};
use crate::scenario::limits;
use std::ops::RangeInclusive;

/// The groups of settings, of which each subcommand takes some. Each group is one bit.
pub mod group {
    pub const SIZE: u32 = 1;
    pub const SPEED: u32 = 1 << 1;
    pub const NETWORK: u32 = 1 << 2;
    pub const SAMPLING: u32 = 1 << 3;
    pub const ENGINE: u32 = 1 << 4;
    pub const PART: u32 = 1 << 5;
    pub const FOLDER: u32 = 1 << 6;
    pub const FORMAT: u32 = 1 << 7;
    pub const LIFETIME: u32 = 1 << 8;
    pub const MESSAGES: u32 = 1 << 9;
    pub const TOLERANCE: u32 = 1 << 10;
    pub const SHOCK: u32 = 1 << 11;
    pub const CASES: u32 = 1 << 12;
}

#[derive(Debug, Clone)]
pub struct Flag {
    /// The flag without its dashes, and the key in an experiment file.
    pub name: &'static str,
    /// What stands for the value in the help. A switch has none.
    pub placeholder: &'static str,
    pub group: u32,
    pub help: &'static str,
    /// The default, as a user would type it.
    pub default: Option<&'static str>,
    pub range: Option<RangeInclusive<f64>>,
    /// Whether it belongs in the command that reproduces a run.
    pub decides_results: bool,
}

impl Flag {
    pub const fn new(name: &'static str, placeholder: &'static str, group: u32) -> Self {
        Self { name, placeholder, group, help: "", default: None, range: None, decides_results: true }
    }

    pub const fn default(self, text: &'static str) -> Self {
        Self { default: Some(text), ..self }
    }

    pub const fn within(self, range: RangeInclusive<f64>) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Marks a setting on which no result depends.
    pub const fn incidental(self) -> Self {
        Self { decides_results: false, ..self }
    }

    pub const fn explained(self, help: &'static str) -> Self {
        Self { help, ..self }
    }
}

#[derive(Clone)]
pub struct Setting<T> {
    flag: &'static Flag,
    pub given: Option<T>,
}

impl<T: Value> Setting<T> {
    pub fn new(flag: &'static Flag) -> Self {
        Self { flag, given: None }
    }

    pub fn set(&mut self, value: T) {
        self.given = Some(value);
    }

    /// The given value or the default. Call it only for settings that declare a default.
    pub fn get(&self) -> T {
        let default = || T::parse(self.flag.default?).ok();
        self.given.clone().or_else(default).expect("the setting declares a valid default")
    }
}

impl<T: std::fmt::Debug> std::fmt::Debug for Setting<T> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.given.fmt(out)
    }
}

/// A setting of any type.
pub trait AnySetting {
    fn flag(&self) -> &'static Flag;
    fn is_given(&self) -> bool;
    fn read(&mut self, text: &str) -> Result<()>;
    /// The given value, as text that reads back.
    fn text(&self) -> Option<String>;
    fn clear(&mut self);
    /// The given value or the default, as the values of a condition.
    fn spans(&self) -> Vec<Span>;
    fn check(&self) -> Result<()>;
    /// The words that a shell can offer.
    fn words(&self) -> &'static [&'static str];
}

impl<T: Value> AnySetting for Setting<T> {
    fn flag(&self) -> &'static Flag {
        self.flag
    }

    fn is_given(&self) -> bool {
        self.given.is_some()
    }

    fn read(&mut self, text: &str) -> Result<()> {
        T::parse(text).map(|value| self.set(value))
    }

    fn text(&self) -> Option<String> {
        self.given.as_ref().map(T::text)
    }

    fn clear(&mut self) {
        self.given = None;
    }

    fn spans(&self) -> Vec<Span> {
        self.get().spans()
    }

    fn check(&self) -> Result<()> {
        let Some(value) = &self.given else { return Ok(()) };
        let name = format!("--{}{}", self.flag.name, T::UNIT);
        if value.is_empty_list() {
            refuse!("{name} is an empty list: give at least one value");
        }
        if let Some(range) = &self.flag.range {
            value.numbers().into_iter().try_for_each(|number| limits::within(&name, number, range.clone()))?;
        }
        value.check()
    }

    fn words(&self) -> &'static [&'static str] {
        T::WORDS
    }
}
