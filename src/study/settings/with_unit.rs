//! A swing, outages or a shock as a setting holds it: its time may have a unit.

use super::value::{Span, Spelled, Value};
use crate::error::Result;
use crate::scenario::HasTime;

#[derive(Debug, Clone, Copy)]
pub struct WithUnit<T> {
    value: T,
    /// Otherwise the time of `value` is in lifetimes.
    is_in_seconds: bool,
}

impl<T: HasTime> WithUnit<T> {
    pub fn in_lifetimes(value: T) -> Self {
        Self { value, is_in_seconds: false }
    }

    pub fn in_seconds(mut value: T) -> Self {
        Self { is_in_seconds: value.time_mut().is_some(), value }
    }

    /// The value, whose time may be in either unit.
    pub fn as_given(self) -> T {
        self.value
    }

    /// The value, with its time converted by `to_lifetimes`.
    pub fn converted(mut self, to_lifetimes: impl Fn(Span) -> Result<f64>) -> Result<T> {
        if let Some(time) = self.value.time_mut() {
            *time = to_lifetimes(if self.is_in_seconds { Span::Seconds(*time) } else { Span::Lifetimes(*time) })?;
        }
        Ok(self.value)
    }
}

impl<T: HasTime + Spelled> Value for WithUnit<T> {
    fn parse(text: &str) -> Result<Self> {
        // The time is the last part, and a share or the word `restart` stands before it. `T` reads it once it is a plain number, and any
        // error quotes the text as it was typed.
        let takes_time =
            |head: &str| head.contains(|c: char| c.is_ascii_digit()) || head.trim().eq_ignore_ascii_case("restart");
        match text.rsplit_once(':').map(|(head, time)| (head, Span::parse(time))) {
            Some((head, Ok(Span::Seconds(seconds)))) if takes_time(head) => {
                format!("{head}:{seconds}").parse().or_else(|_| text.parse()).map(Self::in_seconds)
            }
            Some((head, Ok(Span::Lifetimes(0.0)))) => format!("{head}:0").parse().map(Self::in_lifetimes),
            _ => text.parse().map(Self::in_lifetimes),
        }
    }

    fn text(&self) -> String {
        format!("{}{}", self.value, if self.is_in_seconds { "s" } else { "" })
    }

    fn check(&self) -> Result<()> {
        Self::parse(&self.text()).map(drop)
    }
}
