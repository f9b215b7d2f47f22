//! Turns the times that settings give, in lifetimes or with a unit, into lifetimes and back.

use super::{AnySetting, Setting, Settings, Span};
use crate::error::{Result, refuse};
use crate::scenario::Network;
use crate::scenario::limits::within;
use crate::units::format::{duration, short};
use crate::units::parse::without_negative_zero;

impl Settings {
    /// The seconds in a mean lifetime, if the study has a unit of time.
    pub fn lifetime_seconds(&self, network: &Network) -> Option<f64> {
        network.trace().map(|trace| trace.lifetime_seconds).or(self.lifetime.given.map(|lifetime| lifetime.0))
    }

    /// Writes `lifetimes` as a flag takes them, in the study's unit of time if it has one.
    pub fn as_typed(&self, network: &Network, lifetimes: f64) -> String {
        self.lifetime_seconds(network)
            .map_or(short(lifetimes), |lifetime| duration(lifetimes * lifetime).replace(' ', ""))
    }

    /// Converts `span`, which `setting` gave, into lifetimes, and checks it against that setting's range.
    pub fn in_lifetimes(&self, network: &Network, setting: &dyn AnySetting, span: Span) -> Result<f64> {
        let flag = setting.flag();
        match (span, self.lifetime_seconds(network)) {
            (Span::Lifetimes(lifetimes), _) => Ok(without_negative_zero(lifetimes)),
            (Span::Seconds(seconds), Some(lifetime)) => {
                let check = |range| within(&format!("--{} in lifetimes", flag.name), seconds / lifetime, range);
                flag.range.clone().map_or(Ok(()), check).map(|()| seconds / lifetime)
            }
            (Span::Seconds(_), None) => {
                refuse!(
                    "--{} has a unit, so it needs a --lifetime or a --trace. A plain number is in lifetimes",
                    flag.name
                )
            }
        }
    }

    /// The time of `setting` in lifetimes, if it is given.
    pub fn given_time(&self, network: &Network, setting: &Setting<Span>) -> Result<Option<f64>> {
        setting.given.map(|span| self.in_lifetimes(network, setting, span)).transpose()
    }
}
