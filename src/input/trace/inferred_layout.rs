//! Finds the layout of a trace from its header, or else from its content.

use super::columns::{COLUMNS_ADVICE, Columns, MACHINE_WORDS, NODE_HEADINGS, STARTS, TIME_HEADINGS};
use super::layout::{End, Kind, Layout, OTHER_HEADINGS, TimeColumns};
use super::times::is_time_of_day;
use crate::input::LineResult;
use crate::input::header::{has_word, is_one_of, listed};
use crate::input::rows::{Row, is_counter};
use crate::input::topology::ends_named_in;
use crate::input::words::Meaning;
use crate::units::format::quoted;

const EVENT_HEADINGS: &[&str] = &["event", "action", "type", "eventtype", "state", "status", "op", "operation"];
/// A heading with one of these words names a property of a node, as `host_type` does.
const PROPERTIES: &[&str] = &["type", "group", "class", "kind", "count", "region", "zone", "pool"];
#[rustfmt::skip]
const ENDS: &[&str] = &[
    "end", "endtime", "ended", "stop", "stoptime", "to", "until", "last", "finish", "leave", "left", "down",
    "offline", "disconnect", "disconnected", "logout", "departure",
];
/// Weaker words for a start and an end, which count only as a pair.
const CREATIONS: &[&str] = &["creation", "created", "insert", "inserted", "install", "installed"];
const DELETIONS: &[&str] = &["deletion", "deleted", "terminated", "remove", "removed"];
const OUTAGES: &[&str] = &["fault", "outage", "failure", "down", "downtime", "offline", "incident"];

struct NodeColumn {
    column: usize,
    /// See [`Layout::is_guess`].
    is_guess: bool,
}

impl Columns<'_> {
    pub fn infer_layout(&self) -> LineResult<Layout> {
        if self.value.is_none() && !self.has_cuts() && self.are_contacts() {
            return Err("these rows name two nodes each, as contacts (time, i, j) and link events do. Contacts are not replayed, and \
                        the links of a --topology go down and up with the events cut and mend, as in --trace-events down=cut,up=mend. \
                        If the rows are about one node, name their columns with --trace-columns".into());
        }
        if let Some(layout) = self.headed_spans()? {
            return Ok(layout);
        }
        match (self.event(), self.first(|column| is_one_of(self.name(column), EVENT_HEADINGS)), &self.all[..]) {
            (Some(event), ..) => self.events(event),
            (None, Some(coded), _) => Err(self.unknown_codes(coded)),
            (None, None, &[node, start, end]) if self.are_sessions([node, start, end]) => {
                Ok(self.sessions([node, start, end]))
            }
            (None, None, &[_, _, ..]) if self.value.is_some() => self.measurements(),
            _ => Err(format!(
                "these rows are neither events (time, join or leave, node) nor sessions (node, start, end){}, and contacts between \
                 nodes are not replayed. {COLUMNS_ADVICE}, and other events as in --trace-events 1=join,0=leave. Rows of \
                 a time, a node and a value need --aggregate sum, mean or max, and the heading value or --trace-columns value=COLUMN",
                self.header.map(|header| format!("; the header has {}", listed(header))).unwrap_or_default()
            )),
        }
    }

    fn has_cuts(&self) -> bool {
        let is_about_links = |field: &str| self.words.meaning(field).is_some_and(Meaning::is_about_links);
        self.rows.iter().flat_map(Row::fields).any(is_about_links)
    }

    /// The columns of a link's two ends among those that are not `taken`, if the rows cut links and show which.
    fn link_ends(&self, taken: &[Option<usize>]) -> Option<[usize; 2]> {
        let free: Vec<usize> = self.all.iter().copied().filter(|&column| !taken.contains(&Some(column))).collect();
        let ends = match self.header {
            Some(header) => ends_named_in(header).ok()??,
            None => free.as_slice().try_into().ok()?,
        };
        (self.has_cuts() && ends.iter().all(|end| free.contains(end))).then_some(ends)
    }

    /// The column of a link's far end. The first row that needs it may lie beyond the opening ones.
    fn other(&self, node: usize) -> Option<usize> {
        match self.header {
            Some(_) => self.first(|column| column != node && is_one_of(self.name(column), OTHER_HEADINGS)),
            None => self.all.last().filter(|&&last| last == node).map(|last| last + 1),
        }
    }

    fn event(&self) -> Option<usize> {
        let known = |column: usize| self.values(column).filter(|field| self.words.meaning(field).is_some()).count();
        let headed = self.first(|column| is_one_of(self.name(column), EVENT_HEADINGS) && known(column) > 0);
        let with_most_events =
            self.all.iter().copied().filter(|&column| known(column) > 0).rev().max_by_key(|&column| known(column));
        headed.or(with_most_events)
    }

    /// The column of the node, among those that are not `taken`.
    fn node(&self, taken: &[Option<usize>]) -> LineResult<NodeColumn> {
        let free: Vec<usize> = self.all.iter().copied().filter(|&column| !taken.contains(&Some(column))).collect();
        let unindexed: Vec<usize> = free.iter().copied().filter(|&column| !self.is_index(column)).collect();
        if let Some(column) = self.certain_node(&free, &unindexed) {
            return Ok(NodeColumn { column, is_guess: false });
        }
        match unindexed.first() {
            Some(&column) if self.header.is_none() => Ok(NodeColumn { column, is_guess: true }),
            Some(_) => Err(format!("it is not clear which column holds the node. {COLUMNS_ADVICE}. If the rows are about links, add other=D for the far end")),
            None => Err("a row needs a time, an event and a node, or a node, a start and an end, separated as in the other rows".into()),
        }
    }

    /// Tries the signs of the node's column among the `free` ones, from the strongest to the weakest.
    fn certain_node(&self, free: &[usize], unindexed: &[usize]) -> Option<usize> {
        let headed = |known: &[&str]| free.iter().copied().find(|&column| is_one_of(self.name(column), known));
        let only = |columns: &[usize]| columns.first().copied().filter(|_| columns.len() == 1);
        let names_machine =
            |&column: &usize| has_word(self.name(column), MACHINE_WORDS) && !has_word(self.name(column), PROPERTIES);
        let by_word: Vec<usize> = free.iter().copied().filter(names_machine).collect();
        let by_name = headed(&["name", "id"]).filter(|&column| by_word.is_empty() && !self.is_index(column));
        headed(NODE_HEADINGS).or(only(&by_word)).or(only(unindexed)).or(by_name)
    }

    /// The column of the time, in rows whose `event` is known.
    fn event_time(&self, event: usize) -> LineResult<usize> {
        let may_be = |column: usize| column != event && !self.is_index(column);
        let may_hold_time = |column: usize| self.may_hold_event_time(column, event);
        let headed = self
            .first(|column| may_be(column) && is_one_of(self.name(column), TIME_HEADINGS))
            .or_else(|| self.first(|column| may_hold_time(column) && has_word(self.name(column), TIME_HEADINGS)));
        let is_node =
            |column: usize| has_word(self.name(column), MACHINE_WORDS) || has_word(self.name(column), &["id"]);
        let timed: Vec<usize> =
            self.all.iter().copied().filter(|&column| may_hold_time(column) && !is_node(column)).collect();
        let may_begin_with_time = self.header.is_none() && self.all[0] != event;
        Ok(match (headed, &timed[..]) {
            (Some(time), _) | (None, &[time]) => time,
            (None, &[first, _, ..])
                if self.all.len() > 3
                    && self.rows.len() > 2
                    && is_counter(self.rows, first)
                    && self.rises(timed[1..].iter().copied()) =>
            {
                return Err(format!("the first column may number the rows, or hold the times. {COLUMNS_ADVICE}"));
            }
            (None, &[first, ..])
                if may_begin_with_time
                    || self.all.len() == 3
                    || self.time_columns(first).time_of_day_column.is_some() =>
            {
                first
            }
            (None, []) if may_begin_with_time => self.all[0],
            _ => return Err(format!("it is not clear which column holds the time. {COLUMNS_ADVICE}")),
        })
    }

    fn may_hold_event_time(&self, column: usize, event: usize) -> bool {
        column != event && !self.is_index(column) && (self.holds_times(column) || self.mostly(column, is_time_of_day))
    }

    /// The layout of rows whose `event` is known.
    fn events(&self, event: usize) -> LineResult<Layout> {
        let time = self.time_columns(self.event_time(event)?);
        let is_headed = |name: &str| self.first(|column| is_one_of(self.name(column), &[name])).is_some();
        let has_time_of_day = self.mostly(time.column, |field| field.contains(':'));
        if is_headed("date")
            && is_headed("time")
            && time.time_of_day_column.is_none()
            && !has_time_of_day
            && is_one_of(self.name(time.column), &["date"])
        {
            return Err(format!(
                "the date and the time do not add up to a timestamp such as 2024-03-01 12:00:00. {COLUMNS_ADVICE}"
            ));
        }
        let taken = [Some(time.column), time.time_of_day_column, Some(event)];
        if let Some([node, other]) = self.link_ends(&taken) {
            return Ok(Layout { other: Some(other), ..Layout::of(node, Kind::Events { time, event: Some(event) }) });
        }
        let NodeColumn { column: node, is_guess } = self.node(&taken)?;
        let is_other_time = |column: usize| {
            self.may_hold_event_time(column, event)
                && ![Some(time.column), time.time_of_day_column].contains(&Some(column))
                && has_word(self.name(column), TIME_HEADINGS)
        };
        if self.first(is_other_time).is_some() && self.distinct(node).len() == self.rows.len() {
            return Err("each node has one row with two times, so these may be sessions and no events. Give their columns to --trace-columns, as node=NAME,start=NAME,end=NAME".into());
        }
        Ok(Layout { is_guess, other: self.other(node), ..Layout::of(node, Kind::Events { time, event: Some(event) }) })
    }

    /// The layout of rows that have a value, and no event.
    fn measurements(&self) -> LineResult<Layout> {
        let time = self.time_columns(self.event_time(self.value.unwrap_or_default())?);
        let NodeColumn { column: node, is_guess } = self.node(&[Some(time.column), time.time_of_day_column])?;
        Ok(Layout { is_guess, ..Layout::of(node, Kind::Events { time, event: None }) })
    }

    /// Spans whose start and end the header names.
    fn headed_spans(&self) -> LineResult<Option<Layout>> {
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
        let creation_and_deletion = headed(CREATIONS, &[]).zip(headed(DELETIONS, &[]));
        let (start, end) = match (headed(STARTS, ENDS), headed(ENDS, STARTS), duration, creation_and_deletion) {
            (Some(start), Some(end), ..) => (start, End::At(self.time_columns(end))),
            (Some(start), None, Some(duration), _) => (start, End::After(duration)),
            (.., Some((start, end))) => (start, End::At(self.time_columns(end))),
            _ => return Ok(None),
        };
        let (start, end, are_outages) = match end {
            // The columns `down,up` list the times in which a node is down.
            End::At(TimeColumns { column: down, .. }) if down < start && has_word(self.name(down), OUTAGES) => {
                (down, End::At(self.time_columns(start)), true)
            }
            End::After(duration) => {
                (start, end, [start, duration].iter().any(|&column| has_word(self.name(column), OUTAGES)))
            }
            _ => (start, end, has_word(self.name(start), OUTAGES)),
        };
        let start = self.time_columns(start);
        let is_state = |column: usize| {
            is_one_of(self.name(column), EVENT_HEADINGS)
                && self.mostly(column, |field| self.words.meaning(field).is_some())
        };
        let state = self.first(is_state);
        if let Some(unknown) =
            self.first(|column| is_one_of(self.name(column), &["state", "status"])).filter(|_| state.is_none())
        {
            return Err(self.unknown_codes(unknown));
        }
        let TimeColumns { column: end_day, time_of_day_column: end_time_of_day } = match end {
            End::At(time_columns) => time_columns,
            End::After(duration) => TimeColumns { column: duration, time_of_day_column: None },
        };
        let NodeColumn { column: node, .. } = self.node(&[
            Some(start.column),
            start.time_of_day_column,
            Some(end_day),
            end_time_of_day,
            state,
            duration,
        ])?;
        Ok(Some(Layout { other: self.other(node), ..Layout::of(node, Kind::Spans { start, end, state, are_outages }) }))
    }

    fn unknown_codes(&self, column: usize) -> String {
        let found: Vec<String> = self.distinct(column).into_iter().take(4).map(quoted).collect();
        let found = if found.is_empty() { vec!["an empty cell".to_owned()] } else { found };
        format!(
            "{} is no event that is known. Say what each means, as in --trace-events 1=join,0=leave,2=skip,3=cut,4=mend",
            found.join(" or ")
        )
    }
}
