//! What the words and codes of an event column mean.

use crate::error::{Result, refuse};
use crate::input::header::words;
use std::collections::HashMap;

#[rustfmt::skip]
const JOIN_WORDS: &[&str] = &[
    "join", "joined", "rejoin", "add", "added", "up", "online", "connect", "connected", "reconnect", "faultend",
    "outageend", "failureend", "sessionstart", "arrive", "arrival", "recover", "recovered", "recovery", "repair",
    "repaired", "restored", "available", "alive", "login", "boot",
];
#[rustfmt::skip]
const LEAVE_WORDS: &[&str] = &[
    "leave", "left", "remove", "removed", "down", "fail", "failed", "failure", "offline", "disconnect",
    "disconnected", "faultstart", "outagestart", "failurestart", "sessionend", "depart", "departure", "crash",
    "crashed", "unavailable", "dead", "logout", "shutdown",
];

const CUT_WORDS: &[&str] = &["cut", "linkdown"];
const MEND_WORDS: &[&str] = &["mend", "linkup"];

/// It is none of the usual words, because only the root can restart.
pub const RESTART_WORD: &str = "restart";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Join,
    Leave,
    Cut,
    Mend,
    Restart,
    /// The row only sets the node's value.
    Value,
    /// The user has said that such rows do not matter.
    Skip,
}

impl Meaning {
    pub fn is_about_links(self) -> bool {
        matches!(self, Self::Cut | Self::Mend)
    }
}

/// The user's words, which take precedence over the usual ones.
pub struct Words(HashMap<String, Meaning>);

pub fn usual(field: &str) -> Option<Meaning> {
    let look_up = |word: &str| {
        let is_among = |known: &[&str]| known.iter().any(|other| other.eq_ignore_ascii_case(word));
        [
            (JOIN_WORDS, Meaning::Join),
            (LEAVE_WORDS, Meaning::Leave),
            (CUT_WORDS, Meaning::Cut),
            (MEND_WORDS, Meaning::Mend),
        ]
        .into_iter()
        .find(|(known, _)| is_among(known))
        .map(|(_, meaning)| meaning)
    };
    look_up(field).or_else(|| {
        let plain = words(field).concat();
        look_up(["node", "host", "peer"].iter().find_map(|subject| plain.strip_prefix(subject)).unwrap_or(&plain))
    })
}

impl Words {
    /// Reads a `mapping` such as `1=join,0=leave,2=skip`.
    pub fn new(mapping: Option<&str>) -> Result<Self> {
        let pair = |text: &str| {
            let (word, meaning) = text.rsplit_once('=').unwrap_or_default();
            let named = |name: &str, named: Meaning| meaning.trim().eq_ignore_ascii_case(name).then_some(named);
            let special = named("skip", Meaning::Skip)
                .or(named(RESTART_WORD, Meaning::Restart))
                .or(named("value", Meaning::Value));
            match usual(meaning.trim()).or(special) {
                Some(meaning) => Ok((word.trim().to_lowercase(), meaning)),
                None => refuse!(
                    "--trace-events {text:?} is not WORD=MEANING, where the meaning is join, leave, cut, mend, restart, value or skip, as in 1=join,0=leave,2=skip"
                ),
            }
        };
        mapping.into_iter().flat_map(|mapping| mapping.split(',')).map(pair).collect::<Result<_>>().map(Self)
    }

    /// Adds a format's own code, unless the user has given it a meaning.
    pub fn assume(&mut self, code: &str, meaning: Meaning) {
        self.0.entry(code.to_owned()).or_insert(meaning);
    }

    pub fn is_restart(&self, field: &str) -> bool {
        self.meaning(field).map_or(field.eq_ignore_ascii_case(RESTART_WORD), |meaning| meaning == Meaning::Restart)
    }

    pub fn meaning(&self, field: &str) -> Option<Meaning> {
        // A spreadsheet or pandas may have made a code a decimal.
        let code = field.strip_suffix(".0").unwrap_or(field);
        self.0.get(&field.to_lowercase()).or_else(|| self.0.get(code)).copied().or_else(|| usual(field))
    }
}
