//! The options after a protocol's name, and what their defaults may depend on.

use crate::error::{Error, Result, refuse};
use crate::scenario::{Clock, Messaging, Point, limits};
use crate::units::parse::parse_number;
use std::ops::RangeInclusive;

/// The options of one protocol at one parameter point. See [`Protocol::configure`](crate::Protocol::configure).
///
/// An option that is given and never read is refused, with the names of those that were.
#[derive(Debug)]
pub struct Options {
    protocol: &'static str,
    given: Vec<(String, String)>,
    read: Vec<(&'static str, f64)>,
    point: Point,
    messaging: Messaging,
    depth: f64,
}

impl Options {
    /// `text` is what follows the name, as in `k=64:epoch=15`.
    pub(crate) fn new(
        protocol: &'static str,
        text: &str,
        point: &Point,
        messaging: Messaging,
        depth: f64,
    ) -> Result<Self> {
        let mut given: Vec<(String, String)> = Vec::new();
        for option in text.split(':').filter(|_| !text.is_empty()) {
            match option.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
                Some((name, _)) if given.iter().any(|other| other.0 == name) => {
                    refuse!("--protocol {protocol}: {name} is given twice")
                }
                Some((name, value)) => given.push((name.to_owned(), value.to_owned())),
                None => refuse!(
                    "--protocol {protocol}: write the option {option:?} as NAME=VALUE, as in extrema:k=64:epoch=15"
                ),
            }
        }
        Ok(Self { protocol, given, read: Vec::new(), point: *point, messaging, depth })
    }

    /// Every option that was read, with its value.
    pub(crate) fn finish(self) -> Result<String> {
        if let Some((unknown, _)) = self.given.iter().find(|(name, _)| self.read.iter().all(|other| other.0 != name)) {
            let names: Vec<&str> = self.read.iter().map(|option| option.0).collect();
            let way_out =
                if names.is_empty() { "it takes none".to_owned() } else { format!("use {}", names.join(", ")) };
            refuse!("--protocol {} has no option {unknown:?}: {way_out}", self.protocol);
        }
        Ok(self.read.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<String>>().join(":"))
    }

    /// The option `name`, or else `default`.
    ///
    /// # Errors
    /// For a value that is no number, or outside `range`.
    pub fn number(
        &mut self,
        name: &'static str,
        default: f64,
        range: RangeInclusive<f64>,
    ) -> std::result::Result<f64, Error> {
        let subject = format!("--protocol {}: {name}", self.protocol);
        let value = match self.given.iter().find(|option| option.0.eq_ignore_ascii_case(name)) {
            Some((_, text)) => parse_number(text).map_err(|cause| Error::input(format!("{subject}: {cause}")))?,
            None => default,
        };
        limits::within(&subject, value, range)?;
        self.read.push((name, value));
        Ok(value)
    }

    /// The option `name`, or else `default`.
    ///
    /// # Errors
    /// For a value that is no whole number, or outside `range`.
    pub fn whole(
        &mut self,
        name: &'static str,
        default: u32,
        range: RangeInclusive<u32>,
    ) -> std::result::Result<u32, Error> {
        match self.number(name, default.into(), f64::from(*range.start())..=f64::from(*range.end()))? {
            value if value.fract() == 0.0 => Ok(value as u32),
            value => refuse!("--protocol {}: {name} is {value}: use a whole number", self.protocol),
        }
    }

    /// The expected number of nodes. It serves to choose defaults, as whoever deploys a protocol would.
    pub fn nodes(&self) -> u64 {
        self.point.nodes
    }

    /// The mean degree.
    pub fn degree(&self) -> f64 {
        self.point.degree
    }

    /// About how many hops lie between the root and the furthest node.
    pub fn depth(&self) -> f64 {
        self.depth
    }

    /// The nodes' kind of clock.
    pub fn clock(&self) -> Clock {
        self.messaging.clock
    }

    /// The chance that a message is lost, on average over the links.
    pub fn loss(&self) -> f64 {
        self.messaging.loss
    }

    /// How many cycles a node runs while a message is under way, on average over the links and the jitter.
    pub fn delay_in_cycles(&self) -> f64 {
        self.messaging.delay * self.point.ratio
    }
}
