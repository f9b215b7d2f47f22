//! Finds the layout of a trace: from the user's flags, from the header, or from the content.

use super::layout::{End, Kind, Layout, Moment, is_open};
use super::source::Source;
use super::times::{doubtful_date, is_clock, is_date, is_time};
use crate::error::Result;
use crate::input::Step;
use crate::input::delimiter::is_number;
use crate::input::header::{Column, has_word, heads_an_index, is_one_of, listed};
use crate::input::rows::{Row, is_counter};
use crate::input::topology::ends_named_in;
use crate::input::words::{Meaning, Words};
use crate::units::format::quoted;
use std::collections::BTreeSet;

const TIME_HEADS: &[&str] = &["time", "timestamp", "t", "ts", "date", "datetime", "timems", "times", "seconds"];
const EVENT_HEADS: &[&str] = &["event", "action", "type", "eventtype", "state", "status", "op", "operation"];
const NODE_HEADS: &[&str] =
    &["node", "nodeid", "nodename", "host", "hostname", "peer", "peerid", "machine", "machineid", "instance"];
#[rustfmt::skip]
const NODE_WORDS: &[&str] = &[
    "node", "host", "peer", "machine", "instance", "server", "device", "router", "sensor", "client", "user", "vm",
    "ip", "address",
];
#[rustfmt::skip]
const STARTS: &[&str] = &[
    "start", "starttime", "started", "begin", "from", "since", "first", "join", "joined", "up", "online", "connect",
    "connected", "login", "arrival",
];
#[rustfmt::skip]
const ENDS: &[&str] = &[
    "end", "endtime", "ended", "stop", "stoptime", "to", "until", "last", "finish", "leave", "left", "down",
    "offline", "disconnect", "disconnected", "logout", "departure",
];
/// Weaker words for a start and an end, which count only as a pair.
const CREATIONS: &[&str] = &["creation", "created", "insert", "inserted", "install", "installed"];
const DELETIONS: &[&str] = &["deletion", "deleted", "terminated", "remove", "removed"];
const OUTAGES: &[&str] = &["fault", "outage", "failure", "down", "downtime", "offline", "incident"];
const WAY_OUT: &str =
    "Name the columns with --trace-columns time=A,event=B,node=C or node=A,start=B,end=C, by heading or by number";

/// The opening rows, column by column.
struct Columns<'a> {
    header: Option<&'a Row>,
    rows: &'a [Row],
    words: &'a Words,
    /// The columns that hold anything, or have a heading.
    all: Vec<usize>,
}

impl<'a> Columns<'a> {
    fn new(source: &'a Source<'_>, words: &'a Words) -> Self {
        let (header, rows) = (source.header.as_ref(), source.head.as_slice());
        // Rows of other events may have more fields.
        let has_event = |row: &&Row| row.fields().any(|field| !is_time(field) && words.meaning(field).is_some());
        let telling: Vec<&Row> = if rows.iter().any(|row| has_event(&row)) {
            rows.iter().filter(has_event).collect()
        } else {
            rows.iter().collect()
        };
        let width = telling.iter().copied().chain(header).map(Row::width).max().unwrap_or(0).min(256);
        let is_used = |&column: &usize| telling.iter().copied().chain(header).any(|row| !row.field(column).is_empty());
        Self { header, rows, words, all: (0..width).filter(is_used).collect() }
    }

    fn name(&self, column: usize) -> &str {
        self.header.map_or("", |header| header.field(column))
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.field(column)).filter(|field| !is_open(field))
    }

    fn distinct(&self, column: usize) -> BTreeSet<&str> {
        self.values(column).collect()
    }

    /// Whether half of the column's values or more are `such`. The rest are mistakes, which the reader names.
    fn mostly(&self, column: usize, such: impl Fn(&str) -> bool) -> bool {
        let count = self.values(column).filter(|field| such(field)).count();
        count > 0 && 2 * count >= self.values(column).count()
    }

    fn holds_times(&self, column: usize) -> bool {
        self.mostly(column, is_time)
    }

    fn is_index(&self, column: usize) -> bool {
        self.header.is_some()
            && (heads_an_index(self.name(column))
                || (has_word(self.name(column), &["id"]) && is_counter(self.rows, column)))
    }

    fn first(&self, such: impl Fn(usize) -> bool) -> Option<usize> {
        self.all.iter().copied().find(|&column| such(column))
    }

    /// A date goes with the nearest time of day, and the other way round.
    fn moment(&self, column: usize) -> Moment {
        let nearest = |such: fn(&str) -> bool, wanted: usize| {
            self.all
                .iter()
                .copied()
                .filter(|&other| self.mostly(other, such))
                .min_by_key(|other| other.abs_diff(wanted))
        };
        match (self.mostly(column, is_date), self.mostly(column, is_clock)) {
            (true, _) => Moment { column, clock_column: nearest(is_clock, column + 1) },
            (_, true) => {
                nearest(is_date, column.saturating_sub(1)).map_or(Moment { column, clock_column: None }, |day| Moment {
                    column: day,
                    clock_column: Some(column),
                })
            }
            _ => Moment { column, clock_column: None },
        }
    }

    fn event(&self) -> Option<usize> {
        let known = |column: usize| self.values(column).filter(|field| self.words.meaning(field).is_some()).count();
        let headed = self.first(|column| is_one_of(self.name(column), EVENT_HEADS) && known(column) > 0);
        let fullest =
            self.all.iter().copied().filter(|&column| known(column) > 0).rev().max_by_key(|&column| known(column));
        headed.or(fullest)
    }

    /// The node's column among those not `taken`, and whether it is a guess.
    fn node(&self, taken: &[Option<usize>]) -> Step<(usize, bool)> {
        let free: Vec<usize> = self.all.iter().copied().filter(|&column| !taken.contains(&Some(column))).collect();
        let headed = |such: &dyn Fn(&str) -> bool| {
            free.iter().copied().filter(|&column| such(self.name(column))).collect::<Vec<usize>>()
        };
        let is_attribute =
            |name: &str| has_word(name, &["type", "group", "class", "kind", "count", "region", "zone", "pool"]);
        let by_word = headed(&|name| has_word(name, NODE_WORDS) && !is_attribute(name));
        let by_name = headed(&|name| is_one_of(name, &["name", "id"]));
        let unindexed: Vec<usize> = free.iter().copied().filter(|&column| !self.is_index(column)).collect();
        match (&headed(&|name| is_one_of(name, NODE_HEADS))[..], &by_word[..], &by_name[..], &unindexed[..]) {
            (&[node, ..], ..) | (_, &[node], ..) | (.., &[node]) => Ok((node, false)),
            (_, [], &[node, ..], _) if !self.is_index(node) => Ok((node, false)),
            (.., &[node, ..]) if self.header.is_none() => Ok((node, true)),
            (.., []) => Err("a row needs a time, an event and a node, or a node, a start and an end, separated as in the other rows".into()),
            _ => Err(format!("it is not clear which column holds the node. {WAY_OUT}")),
        }
    }

    fn events(&self, event: usize) -> Step<Layout> {
        let may_be = |column: usize| column != event && !self.is_index(column);
        let is_moment = |column: usize| may_be(column) && (self.holds_times(column) || self.mostly(column, is_clock));
        let headed = self
            .first(|column| may_be(column) && is_one_of(self.name(column), TIME_HEADS))
            .or_else(|| self.first(|column| is_moment(column) && has_word(self.name(column), TIME_HEADS)));
        let is_node = |column: usize| has_word(self.name(column), NODE_WORDS) || has_word(self.name(column), &["id"]);
        let timed: Vec<usize> =
            self.all.iter().copied().filter(|&column| is_moment(column) && !is_node(column)).collect();
        let is_plain = self.header.is_none() && self.all[0] != event;
        let time = match (headed, &timed[..]) {
            (Some(time), _) | (None, &[time]) => time,
            (None, &[first, _, ..])
                if self.all.len() > 3
                    && self.rows.len() > 2
                    && is_counter(self.rows, first)
                    && self.rises(timed[1..].iter().copied()) =>
            {
                return Err(format!("the first column may number the rows, or hold the times. {WAY_OUT}"));
            }
            (None, &[first, ..]) if is_plain || self.all.len() == 3 || self.moment(first).clock_column.is_some() => {
                first
            }
            (None, []) if is_plain => self.all[0],
            _ => return Err(format!("it is not clear which column holds the time. {WAY_OUT}")),
        };
        let time = self.moment(time);
        let is_headed = |name: &str| self.first(|column| is_one_of(self.name(column), &[name])).is_some();
        let is_whole = self.mostly(time.column, |field| field.contains(':'));
        if is_headed("date")
            && is_headed("time")
            && time.clock_column.is_none()
            && !is_whole
            && is_one_of(self.name(time.column), &["date"])
        {
            return Err(format!(
                "the date and the time do not add up to a timestamp such as 2024-03-01 12:00:00. {WAY_OUT}"
            ));
        }
        let (node, is_guess) = self.node(&[Some(time.column), time.clock_column, Some(event)])?;
        let is_other_time = |column: usize| {
            is_moment(column)
                && ![Some(time.column), time.clock_column].contains(&Some(column))
                && has_word(self.name(column), TIME_HEADS)
        };
        if self.first(is_other_time).is_some() && self.distinct(node).len() == self.rows.len() {
            return Err("each node has one row with two times, so these may be sessions and no events. Give their columns to --trace-columns, as node=NAME,start=NAME,end=NAME".into());
        }
        Ok(Layout { is_guess, ..Layout::of(node, Kind::Events { time, event }) })
    }

    /// Whether one of `columns` rises as times do.
    fn rises(&self, mut columns: impl Iterator<Item = usize>) -> bool {
        columns.any(|column| {
            let numbers: Vec<Option<f64>> = self.values(column).map(|field| field.parse().ok()).collect();
            numbers.is_sorted() && self.distinct(column).len() > 1
        })
    }

    /// Spans whose start and end the header names.
    fn headed_spans(&self) -> Step<Option<Layout>> {
        let may_be = |column: usize| self.holds_times(column) || self.values(column).next().is_none();
        // In `down_start` and `down_end`, the last word decides.
        let headed = |known: &[&str], others: &[&str]| {
            self.first(|column| {
                let words = crate::input::header::words(self.name(column));
                let last =
                    words.iter().rev().find(|word| known.contains(&word.as_str()) || others.contains(&word.as_str()));
                may_be(column)
                    && last.is_some_and(|word| known.contains(&word.as_str()))
                    && !has_word(self.name(column), &["reason"])
            })
        };
        let duration = self.first(|column| {
            self.holds_times(column) && has_word(self.name(column), &["duration", "length", "uptime", "downtime"])
        });
        let life = headed(CREATIONS, &[]).zip(headed(DELETIONS, &[]));
        let (start, end) = match (headed(STARTS, ENDS), headed(ENDS, STARTS), duration, life) {
            (Some(start), Some(end), ..) => (start, End::At(self.moment(end))),
            (Some(start), None, Some(duration), _) => (start, End::After(duration)),
            (.., Some((start, end))) => (start, End::At(self.moment(end))),
            _ => return Ok(None),
        };
        let (start, end, are_outages) = match end {
            // The columns `down,up` list the times in which a node is down.
            End::At(Moment { column: down, .. }) if down < start && has_word(self.name(down), OUTAGES) => {
                (down, End::At(self.moment(start)), true)
            }
            End::After(duration) => {
                (start, end, [start, duration].iter().any(|&column| has_word(self.name(column), OUTAGES)))
            }
            _ => (start, end, has_word(self.name(start), OUTAGES)),
        };
        let start = self.moment(start);
        let is_state = |column: usize| {
            is_one_of(self.name(column), EVENT_HEADS)
                && self.mostly(column, |field| self.words.meaning(field).is_some())
        };
        let state = self.first(is_state);
        if let Some(unknown) =
            self.first(|column| is_one_of(self.name(column), &["state", "status"])).filter(|_| state.is_none())
        {
            return Err(self.unknown_codes(unknown));
        }
        let Moment { column: end_day, clock_column: end_clock } = match end {
            End::At(moment) => moment,
            End::After(duration) => Moment { column: duration, clock_column: None },
        };
        let (node, _) =
            self.node(&[Some(start.column), start.clock_column, Some(end_day), end_clock, state, duration])?;
        Ok(Some(Layout::of(node, Kind::Spans { start, end, state, are_outages })))
    }

    /// Whether three columns read as sessions and as nothing else.
    fn are_sessions(&self, [node, start, end]: [usize; 3]) -> bool {
        let number = |row: &Row, column: usize| row.field(column).replace(',', ".").parse::<f64>().ok();
        let is_ordered = |row: &Row| number(row, start).zip(number(row, end)).is_none_or(|(start, end)| start <= end);
        let is_no_code = !self.holds_times(node) || (self.distinct(start).len() > 3 && self.distinct(end).len() > 3);
        self.holds_times(start) && self.holds_times(end) && self.rows.iter().all(is_ordered) && is_no_code
    }

    fn sessions(&self, [node, start, end]: [usize; 3]) -> Layout {
        Layout::of(
            node,
            Kind::Spans { start: self.moment(start), end: End::At(self.moment(end)), state: None, are_outages: false },
        )
    }

    fn unknown_codes(&self, column: usize) -> String {
        let found: Vec<String> = self.distinct(column).into_iter().take(4).map(quoted).collect();
        let found = if found.is_empty() { vec!["an empty cell".to_owned()] } else { found };
        format!(
            "{} is no event that is known. Say what each means, as in --trace-events 0=join,1=leave,2=skip",
            found.join(" or ")
        )
    }

    /// Whether `column` rises as the times of contacts do. The nodes of sessions may rise too, but each
    /// has one session after another, and they recur or leave no gaps.
    fn times_contacts(&self, column: usize, [a, b]: [usize; 2]) -> bool {
        let numbers = |row: &Row| [column, a, b].map(|column| row.field(column).parse::<f64>().unwrap_or(f64::NAN));
        let recur = self.distinct(column).len() < self.rows.len();
        let are_sessions = self.rows.windows(2).all(|pair| {
            let ([node, _, end], [next, start, _]) = (numbers(&pair[0]), numbers(&pair[1]));
            if next == node { start >= end } else { recur || next == node + 1.0 }
        });
        column != a && column != b && self.rises([column].into_iter()) && self.holds_times(column) && !are_sessions
    }

    /// Whether two columns draw on the same names, as the ends of links do.
    fn are_ends(&self, ends @ [a, b]: [usize; 2], named: Option<[usize; 2]>) -> bool {
        let (ones, others) = (self.distinct(a), self.distinct(b));
        let (shared, all) = (ones.intersection(&others).count(), ones.union(&others).count());
        let is_node = |column: usize| {
            has_word(self.name(column), NODE_WORDS) || has_word(self.name(column), &["neighbor", "neighbour"])
        };
        let are_times = self.holds_times(a) && [STARTS, TIME_HEADS].iter().any(|known| has_word(self.name(a), known));
        let has_own_node = self.first(|column| is_one_of(self.name(column), NODE_HEADS)).is_some();
        let is_likely = match self.header {
            Some(_) => (is_node(a) && is_node(b)) || (named == Some(ends) && !are_times && !has_own_node),
            None => {
                all <= self.rows.len()
                    && (!self.holds_times(a) || self.first(|time| self.times_contacts(time, ends)).is_some())
            }
        };
        shared >= 2.max(ones.len().min(others.len()) / 3)
            && is_likely
            && self.rows.iter().all(|row| row.field(a) != row.field(b))
    }

    fn by_evidence(&self) -> Step<Layout> {
        let (named, few) =
            (self.header.and_then(|header| ends_named_in(header).ok()?), &self.all[..self.all.len().min(16)]);
        if few.iter().any(|&a| few.iter().any(|&b| a < b && self.are_ends([a, b], named))) {
            return Err("these rows name two nodes each, as contacts (time, i, j) and link events do. Only nodes come and go in a \
                        trace, and links are not replayed. If the rows are about one node, name their columns with --trace-columns".into());
        }
        if let Some(layout) = self.headed_spans()? {
            return Ok(layout);
        }
        match (self.event(), self.first(|column| is_one_of(self.name(column), EVENT_HEADS)), &self.all[..]) {
            (Some(event), ..) => self.events(event),
            (None, Some(coded), _) => Err(self.unknown_codes(coded)),
            (None, None, &[node, start, end]) if self.are_sessions([node, start, end]) => {
                Ok(self.sessions([node, start, end]))
            }
            _ => Err(format!(
                "these rows are neither events (time, join or leave, node) nor sessions (node, start, end){}, and contacts between \
                 nodes are not replayed. {WAY_OUT}, and other events as in --trace-events 0=join,1=leave",
                self.header.map(|header| format!("; the header has {}", listed(header))).unwrap_or_default()
            )),
        }
    }

    /// The layout that the user gave. `spec` is `ROLE=COLUMN,...`, or the three columns of events or of sessions in
    /// their usual order.
    fn as_told(&self, spec: &str) -> Step<Layout> {
        const ROLES: [&str; 8] = ["time", "event", "node", "start", "end", "duration", "down", "up"];
        let width = self.rows.iter().chain(self.header).map(Row::len).max().unwrap_or(0);
        let column = |name: &str| Column(name).find(self.header, width);
        let moment = |name: &str| match name.split_once('+').filter(|_| column(name).is_err()) {
            Some((day, clock)) => Ok(Moment { column: column(day)?, clock_column: Some(column(clock)?) }),
            None => column(name).map(|column| self.moment(column)),
        };
        let parts: Vec<&str> = spec.split(',').collect();
        if let (&[a, b, c], false) = (&parts[..], spec.contains('=')) {
            let (first, [second, third]) = (moment(a)?, [moment(b)?.column, moment(c)?.column]);
            let is_event = self.mostly(second, |field| self.words.meaning(field).is_some());
            let is_headed_start = has_word(self.name(second), STARTS);
            return Ok(match !is_event && (is_headed_start || self.are_sessions([first.column, second, third])) {
                true => self.sessions([first.column, second, third]),
                false => Layout::of(third, Kind::Events { time: first, event: second }),
            });
        }
        let usage = || {
            format!(
                "--trace-columns {spec:?} needs time, event and node, or node, start and end or duration, or node, down and up. {WAY_OUT}"
            )
        };
        let mut given = [None; ROLES.len()];
        for (role, name) in parts.iter().map(|part| part.split_once('=').unwrap_or_default()) {
            let index = ROLES.iter().position(|known| known.eq_ignore_ascii_case(role.trim())).ok_or_else(usage)?;
            given[index] = Some(moment(name)?);
        }
        let [time, event, node, start, end, duration, down, up] = given;
        let (state, end) = (
            event.map(|event| event.column),
            end.map(End::At).or(duration.map(|duration| End::After(duration.column))),
        );
        let kind = match (time, state, start.zip(end), down.zip(up.map(End::At).or(end))) {
            (Some(time), Some(event), None, None) => Kind::Events { time, event },
            (None, _, Some((start, end)), None) => Kind::Spans { start, end, state, are_outages: false },
            (None, _, None, Some((start, end))) => Kind::Spans { start, end, state, are_outages: true },
            _ => return Err(usage()),
        };
        Ok(Layout::of(node.ok_or_else(usage)?.column, kind))
    }
}

pub fn find(source: &Source<'_>, words: &mut Words, spec: Option<&str>) -> Result<Layout> {
    // The Failure Trace Archive codes a time up as 1 and a time down as 0, and counts in seconds.
    let heads = |name: &str| source.header.iter().flat_map(Row::fields).any(|field| is_one_of(field, &[name]));
    let is_archive = ["eventtype", "eventstarttime", "componentid"].into_iter().all(heads);
    if is_archive {
        words.assume("1", Meaning::Comes);
        words.assume("0", Meaning::Goes);
    }
    let columns = Columns::new(source, words);
    let layout = match spec {
        _ if source.head.is_empty() => Err("there are no rows, so the trace spans no time".to_owned()),
        Some(spec) => columns.as_told(spec),
        None => columns.by_evidence(),
    };
    let offset = source.header.iter().chain(&source.head).next().map_or(0, |row| row.offset);
    let layout = layout.map_err(|cause| {
        // Dates that cannot be read hide which columns hold the times, so they are the first thing to mend.
        let date = source.head.iter().find_map(|row| Some((row.offset, row.fields().find_map(doubtful_date)?)));
        let has_timestamps = source.head.iter().flat_map(Row::fields).any(|field| is_time(field) && !is_number(field));
        let (offset, cause) = date.filter(|_| !has_timestamps).unwrap_or((offset, cause));
        source.text.error_at(offset, cause)
    })?;
    Ok(Layout { unit: is_archive.then_some(1.0), ..layout })
}
