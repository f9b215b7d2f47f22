//! A replica's events in the compact form that `page/world.js` reads.

use super::{embedded, fixed_bytes, write_page};
use crate::engine::events::{EventKind, LoggedEvent};
use crate::output::events::EventWriter;
use crate::output::{formatter::UnitFormatter, prose};
use crate::results::Manifest;
use crate::scenario::Network;
use crate::units::format::significant;
use indexmap::IndexSet;
use std::collections::HashMap;
use std::fmt::Write as _;
use std::io::{Result, Write};
use std::ops::RangeInclusive;

/// Times are whole ticks, of this share of a cycle or of a lifetime, whichever is shorter.
const TICK: f64 = 1e-6;

/// `KIND` in `page/world.js` has the same numbers.
#[derive(Clone, Copy)]
enum RowKind {
    Join = 0,
    Fail = 1,
    LinkUp = 2,
    LinkDown = 3,
    State = 4,
    Count = 5,
    Note = 6,
    Cut = 7,
    Mend = 8,
    Value = 9,
    Truth = 10,
}

#[derive(Clone, Copy)]
struct Neighbour {
    id: u64,
    life: usize,
}

/// A recording may get events from before its time range. From this *lead-in* the page learns which nodes the first
/// aggregates hold.
pub struct Recording<'a> {
    manifest: &'a Manifest,
    network: &'a Network,
    from: f64,
    until: f64,
    tick: f64,
    /// The time of the last row since `from`. It is negative in the lead-in.
    ticks: i64,
    /// A node that comes back is a new *life*. This maps each id to its latest life.
    lives: HashMap<u64, usize>,
    /// For each life, the far end of each of its links.
    links: Vec<Vec<Neighbour>>,
    texts: IndexSet<String>,
    /// The rows, as JSON arrays between commas. Each has the ticks since the last row, the kind, the life, and the
    /// cells of its kind.
    rows: String,
    /// The result of [`topology_json`].
    topology: String,
    /// The bytes that are left for the rows.
    bytes_for_rows: usize,
}

/// The name of each node of a topology with the numbers of its neighbours, or `null`. The page draws these nodes even
/// while they are down.
fn topology_json(network: &Network) -> String {
    embedded(&network.topology().map(|topology| {
        let node = |(number, name)| serde_json::json!({ "name": name, "neighbours": topology.graph.row(number) });
        (0..).zip(&topology.names).map(node).collect::<Vec<_>>()
    }))
}

impl<'a> Recording<'a> {
    /// Begins a recording whose page is to stay under `bytes`.
    pub fn new(manifest: &'a Manifest, network: &'a Network, time_range: RangeInclusive<f64>, bytes: usize) -> Self {
        let (from, until) = time_range.into_inner();
        let tick = TICK / manifest.points[0].ratio.max(1.0);
        let topology = topology_json(network);
        let bytes_for_rows = bytes.saturating_sub(fixed_bytes() + topology.len());
        let (lives, links, texts, rows) = Default::default();
        Self { manifest, network, from, until, tick, ticks: 0, lives, links, texts, rows, topology, bytes_for_rows }
    }

    fn text(&mut self, text: &str) -> usize {
        self.texts.get_index_of(text).unwrap_or_else(|| {
            self.bytes_for_rows = self.bytes_for_rows.saturating_sub(embedded(&text).len() + 1);
            self.texts.insert_full(text.to_owned()).0
        })
    }

    /// Returns the kind of the event's row, and the cells that follow the life. It is `None` for events that a
    /// replay leaves out.
    fn cells(&mut self, life: usize, event: LoggedEvent<'_>) -> Option<(RowKind, String)> {
        let (links, other) = (&mut self.links[life], event.other);
        let number = |value: Option<f64>| value.map_or("null".to_owned(), |value| significant(value, 6));
        Some(match event.kind {
            EventKind::Join => (RowKind::Join, format!(",{}", self.text(&self.network.name_of(event.node)))),
            EventKind::Fail => (RowKind::Fail, String::new()),
            EventKind::LinkUp => {
                // A neighbour that failed before the recording began has no life in it.
                let far = other.and_then(|id| Some(Neighbour { id, life: *self.lives.get(&id)? }))?;
                links.push(far);
                (RowKind::LinkUp, format!(",{}", far.life))
            }
            EventKind::LinkDown => (
                RowKind::LinkDown,
                format!(",{}", links.remove(links.iter().position(|far| Some(far.id) == other)?).life),
            ),
            EventKind::State => {
                const NO_PARENT: i64 = -1;
                const INFINITE_LEVEL: &str = "-1";
                let parent = links.iter().rfind(|far| Some(far.id) == other).map_or(NO_PARENT, |far| far.life as i64);
                let level = event
                    .level
                    .map(|level| if level.is_finite() { number(Some(level)) } else { INFINITE_LEVEL.into() });
                let (aggregate, level) = (number(event.value), level.unwrap_or(number(None)));
                (RowKind::State, format!(",{parent},{aggregate},{level},{}", self.text(event.text)))
            }
            EventKind::Cut => (RowKind::Cut, format!(",{}", self.lives.get(&other?)?)),
            EventKind::Mend => (RowKind::Mend, format!(",{}", self.lives.get(&other?)?)),
            EventKind::Count => (RowKind::Count, format!(",{}", number(event.value))),
            EventKind::Value => (RowKind::Value, format!(",{}", number(event.value))),
            EventKind::Truth => (RowKind::Truth, format!(",{}", number(event.value))),
            EventKind::Note => (RowKind::Note, format!(",{}", self.text(event.text))),
            EventKind::Restart => (RowKind::Note, format!(",{}", self.text("restarts"))),
            EventKind::Panic => (RowKind::Note, format!(",{}", self.text(&format!("panics: {}", event.text)))),
            _ => return None,
        })
    }

    /// Returns when the replay ends: at the end of its time range, or if it `is_cut`, with its last row.
    pub fn end(&mut self, is_cut: bool) -> f64 {
        self.until = if is_cut { self.from + self.ticks.max(0) as f64 * self.tick } else { self.until };
        self.until
    }

    pub fn write(&self, out: &mut dyn Write) -> Result<()> {
        let (manifest, point) = (self.manifest, &self.manifest.points[0]);
        let replica = manifest.replica.unwrap_or(0);
        let formatter = UnitFormatter::new(manifest.network.lifetime_seconds, &manifest.points);
        let about = serde_json::json!({
            "title": format!("Replica {replica} of {}", formatter.point(point)),
            "setting": format!("Network: {}. {}.", prose::network(manifest), prose::provenance(manifest)),
            "from": self.from,
            "until": self.until,
            "tick": self.tick,
            "ratio": point.ratio,
            "delay": point.messaging.map_or(0.0, |own| self.network.on_average(own).delay),
            "lifetimeSeconds": manifest.network.lifetime_seconds,
            "tolerance": manifest.tolerance,
            "aggregate": (!point.aggregate().is_count()).then(|| point.aggregate().noun()),
            "isAgainstReachable": !point.against.is_live(),
            "hasNames": self.network.topology().is_some() || self.network.trace().is_some(),
        });
        let (about, texts, rows) = (embedded(&about), embedded(&self.texts), self.rows.trim_end_matches(','));
        let topology = &self.topology;
        write_page(out, |out| {
            write!(out, r#"{{"about":{about},"topology":{topology},"texts":{texts},"rows":[{rows}]}}"#)
        })
    }
}

impl EventWriter for Recording<'_> {
    fn take(&mut self, event: LoggedEvent<'_>) -> bool {
        if event.kind == EventKind::Join {
            self.lives.insert(event.node, self.links.len());
            self.links.push(Vec::new());
        }
        let Some(&life) = self.lives.get(&event.node) else { return true };
        if let Some((kind, cells)) = self.cells(life, event) {
            let ticks = ((event.time - self.from) / self.tick).floor() as i64;
            let ticks = if self.rows.is_empty() { ticks } else { ticks.max(self.ticks) };
            let waited = ticks - std::mem::replace(&mut self.ticks, ticks);
            _ = write!(self.rows, "[{waited},{},{life}{cells}],", kind as u8);
        }
        if event.time < self.from {
            // The lead-in is given up if it is of no use, or would leave too little room for the replay itself.
            let lacks_aggregate = event.kind == EventKind::State && event.value.is_none();
            return !lacks_aggregate && self.rows.len() < self.bytes_for_rows / 2;
        }
        self.rows.len() < self.bytes_for_rows
    }
}
