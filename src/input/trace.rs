//! A recorded history of nodes that come and go.

use super::names::Names;
use super::rows::{Row, Rows, filled_columns};
use super::times::{Times, is_time};
use super::{MOST_ROWS, Text, quoted};
use crate::error::{Result, refuse};
use crate::scenario::{Topology, Trace, TraceEvent};
use crate::units::format::{counted, duration};

const TIME_HEADS: &[&str] = &["time", "timestamp", "t", "ts", "date", "datetime", "timems", "times", "seconds"];
const EVENT_HEADS: &[&str] = &["event", "action", "type", "eventtype", "state", "status", "op", "operation"];
const NODE_HEADS: &[&str] =
    &["node", "nodeid", "nodename", "host", "hostname", "peer", "peerid", "machine", "machineid", "instance"];

struct Entry {
    seconds: f64,
    member: u32,
    comes: bool,
    offset: u32,
}

fn comes(field: &str) -> Option<bool> {
    let is_one_of = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(field));
    is_one_of(&["join", "add", "up"])
        .then_some(true)
        .or_else(|| is_one_of(&["leave", "remove", "down", "fail"]).then_some(false))
}

/// The index of the first row of events, and its time, event and node columns.
fn find_layout(head: &[Row]) -> (usize, [usize; 3]) {
    let first = head.iter().position(|row| {
        row.len() >= 2 && row.fields().any(|field| comes(field).is_some()) && row.fields().any(is_time)
    });
    // A row that begins with a time is data with a mistake in it, not a title.
    let broken = head.iter().position(|row| row.len() >= 2 && is_time(row.field(0)));
    let worded = head.iter().position(|row| row.len() >= 3 && comes(row.field(1)).is_some());
    let first = [first, broken, worded].into_iter().flatten().min().unwrap_or(0);
    let named = |row: &Row| {
        let node = row.column_named(NODE_HEADS).or_else(|| row.column_named(&["name", "id"]));
        Some([row.column_named(TIME_HEADS)?, row.column_named(EVENT_HEADS)?, node?])
    };
    let [time, second, third] = filled_columns(&head[first..]);
    let columns = head[..first].last().and_then(named).unwrap_or_else(|| match head.get(first) {
        Some(row) if comes(row.field(second)).is_none() && comes(row.field(third)).is_some() => [time, third, second],
        _ => [time, second, third],
    });
    (first, columns)
}

fn read_entries(
    text: &Text,
    unit: Option<f64>,
    mut member: impl FnMut(&str) -> std::result::Result<u32, String>,
) -> Result<Vec<Entry>> {
    let mut rows = Rows::new(text, 3);
    let (spaced, mut head) = (rows.is_space_separated(), rows.head()?);
    head.iter_mut().filter(|_| spaced).for_each(Row::join_timestamp);
    let (first, columns) = find_layout(&head);
    rows.offset = head.get(first).map_or(rows.offset, |row| row.offset);
    let (mut entries, mut row, mut times) =
        (Vec::new(), Row::default(), Times::new(unit, rows.is_semicolon_separated()));
    while rows.read(&mut row)? {
        if spaced {
            row.join_timestamp();
        }
        let mut entry = || {
            if entries.len() == MOST_ROWS {
                return Err(format!("there are more rows than the limit of {MOST_ROWS}"));
            }
            if row.len() < 3 {
                return Err("a row needs a time, an event and a node, separated as in the other rows".to_owned());
            }
            if spaced && first == 0 && row.len() > 3 && !row.field(3).starts_with('#') {
                return Err(
                    "there are more than three fields. Quote names that hold spaces, or add a header".to_owned()
                );
            }
            let unknown = || {
                format!("{} is no event. Use join or leave, add or remove, up or down", quoted(row.field(columns[1])))
            };
            let comes = comes(row.field(columns[1])).ok_or_else(unknown)?;
            Ok(Entry {
                comes,
                seconds: times.seconds(row.field(columns[0]), row.offset)?,
                member: member(row.field(columns[2]))?,
                offset: row.offset as u32,
            })
        };
        let entry = entry().map_err(|cause: String| text.error_at(row.offset, cause))?;
        entries.push(entry);
    }
    times.ambiguity().map_or(Ok(entries), |(offset, cause)| Err(text.error_at(offset, cause)))
}

impl Trace {
    /// Members are the vertices of `topology`, or else the trace's names, plus a root unless
    /// `root` is one of them.
    pub fn parse(text: &Text, unit: Option<f64>, topology: Option<&Topology>, root: Option<&str>) -> Result<Self> {
        let path = &text.file.path;
        let mut own_names = Names::default();
        let mut entries = read_entries(text, unit, |name| match topology {
            Some(topology) => topology
                .names
                .get_index_of(name)
                .map(|index| index as u32)
                .ok_or_else(|| format!("{} has no node {}", topology.file.path, quoted(name))),
            None => own_names.number(name),
        })?;
        let names = topology.map_or(&own_names.0, |topology| &topology.names);
        let root = match (topology, root) {
            (Some(topology), _) => topology.root,
            (None, None) => names.len() as u32,
            (None, Some(name)) => match own_names.find(name) {
                Some(member) => member,
                None => {
                    refuse!("{path} has no node {} for --root. Without --root, an extra node is the root", quoted(name))
                }
            },
        };
        let rows = entries.len();
        let was_sorted = entries.is_sorted_by(|a, b| a.seconds <= b.seconds);
        entries.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        let (began, ended) =
            entries.first().zip(entries.last()).map_or((0.0, 0.0), |(first, last)| (first.seconds, last.seconds));
        if ended - began < 1e-9 {
            refuse!("{path} spans no time: it needs rows of time, event and node, at two different times at least");
        }
        entries.retain(|entry| entry.member != root);

        // On a topology a node is up from the start, unless the first thing it does is to come.
        let mut is_up = vec![topology.is_some(); names.len().max(root as usize + 1)];
        if topology.is_some() {
            entries.iter().rev().for_each(|entry| is_up[entry.member as usize] = !entry.comes);
        }
        check_alternation(text, names, &entries, is_up.clone())?;
        let (opening, later) = entries.split_at(entries.partition_point(|entry| entry.seconds == began));
        opening.iter().for_each(|entry| is_up[entry.member as usize] = entry.comes);
        let others = (0..is_up.len() as u32).filter(|&member| member != root && is_up[member as usize]);
        let present: Vec<u32> = std::iter::once(root).chain(others).collect();

        let (mut size, mut peak_size, mut now, mut time_up) = (present.len() as u32, present.len() as u32, began, 0.0);
        for entry in later {
            time_up += f64::from(size - 1) * (entry.seconds - std::mem::replace(&mut now, entry.seconds));
            size = if entry.comes { size + 1 } else { size - 1 };
            peak_size = peak_size.max(size);
        }
        time_up += f64::from(size - 1) * (ended - now);
        let departures = entries.iter().filter(|entry| !entry.comes).count();
        let lifetime_seconds =
            if departures > 0 && time_up > 0.0 { time_up / departures as f64 } else { ended - began };
        let account = format!(
            "{path} (trace): {} and {} over {}; mean lifetime {}{}{}{}{}",
            counted(entries.len() - departures, "join"),
            counted(departures, "departure"),
            duration(ended - began),
            duration(lifetime_seconds),
            if was_sorted { "" } else { "; rows were sorted by time" },
            if rows > entries.len() { "; the root's rows were dropped, as it never fails" } else { "" },
            text.encoding_remark(),
            own_names.lookalike_remark(),
        );
        let event =
            |entry: &Entry| TraceEvent { time: (entry.seconds - began) / lifetime_seconds, member: entry.member };
        Ok(Self {
            file: text.file.clone(),
            present,
            events: later.iter().map(event).collect(),
            lifetime_seconds,
            duration: (ended - began) / lifetime_seconds,
            mean_size: 1.0 + time_up / (ended - began),
            peak_size,
            account,
        })
    }
}

fn check_alternation(text: &Text, names: &crate::graph::Names, entries: &[Entry], mut is_up: Vec<bool>) -> Result<()> {
    for entry in entries {
        if std::mem::replace(&mut is_up[entry.member as usize], entry.comes) == entry.comes {
            let what = if entry.comes { "joins while it is up" } else { "leaves while it is not up" };
            let name = quoted(&names[entry.member as usize]);
            return Err(text.error_at(
                entry.offset as usize,
                format!("the node {name} {what}. Add the missing event or remove this row"),
            ));
        }
    }
    Ok(())
}
