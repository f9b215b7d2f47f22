//! Reads a recorded history of nodes that come and go. `source` gives rows, `columns` finds their layout, `entries`
//! reads them, `repair` makes each node's entries alternate, and `build` makes the trace.

mod build;
mod columns;
mod entries;
mod layout;
mod repair;
mod source;
mod times;

use super::Text;
use super::names::Names;
use super::words::Words;
use crate::error::Result;
use crate::scenario::{Topology, Trace};
use crate::units::format::quoted;

/// What the user says of a file, as typed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hints<'a> {
    /// The seconds in the unit of plain numbers.
    pub unit: Option<f64>,
    pub columns: Option<&'a str>,
    pub events: Option<&'a str>,
    pub root: Option<&'a str>,
}

/// Members are the vertices of `topology`, or else the trace's names, plus a root unless the hints
/// name one of them.
pub fn read(text: &Text, hints: Hints<'_>, topology: Option<&Topology>) -> Result<Trace> {
    let mut names = Names::default();
    let member = |name: &str| match topology {
        Some(topology) => match topology.names.get_index_of(name) {
            Some(member) => Ok(member as u32),
            None => Err(format!("{} has no node {}", topology.file.path, quoted(name))),
        },
        None => names.number(name),
    };
    let mut words = Words::new(hints.events)?;
    let record = if hints.columns.is_none() && entries::is_avt(text) {
        entries::of_avt(text, hints.unit, member)?
    } else {
        let source = source::Source::open(text, &words, hints.columns)?;
        let layout = columns::find(&source, &mut words, hints.columns)?;
        entries::of_rows(&source, &layout, &words, hints.unit, member)?
    };
    build::trace(text, record, names, topology, hints.root)
}
