//! Reads the joins and departures that a file records, in its own order and without repairing them.

use super::layout::{End, Kind, Layout, is_open};
use super::source::Source;
use super::times::Times;
use crate::error::Result;
use crate::input::delimiter::is_number;
use crate::input::rows::Row;
use crate::input::words::{Meaning, Words};
use crate::input::{HEAD_ROWS, MOST_ROWS, Step, Text};
use crate::units::format::quoted;
use std::collections::HashSet;

#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub seconds: f64,
    pub member: u32,
    pub comes: bool,
    pub offset: u32,
}

/// A time up or down. An open one begins or ends at infinity.
struct Span {
    times: [f64; 2],
    member: u32,
    is_up: bool,
    offset: u32,
}

#[derive(Default)]
pub struct Record {
    pub entries: Vec<Entry>,
    /// A description of the format and the columns, for the user.
    pub title: String,
    /// The rows of events, or the spans, that the user has not asked to skip.
    pub rows: usize,
    pub are_spans: bool,
    pub is_guess: bool,
    /// The rows of unknown events: how many, where the first is, and the first few words.
    pub unknown: usize,
    pub first_unknown: usize,
    pub unknown_words: Vec<String>,
    /// The earliest and the latest time of all.
    pub extent: Option<[f64; 2]>,
    spans: Vec<Span>,
}

impl Record {
    fn count_row(&mut self, times: [f64; 2]) -> Step {
        for time in times.into_iter().filter(|time| time.is_finite()) {
            let [first, last] = self.extent.unwrap_or([time; 2]);
            self.extent = Some([first.min(time), last.max(time)]);
        }
        self.rows += 1;
        if self.rows > MOST_ROWS { Err(format!("there are more rows than the limit of {MOST_ROWS}")) } else { Ok(()) }
    }

    fn add_span(&mut self, span: Span) -> Step {
        if span.times[1] < span.times[0] {
            return Err("this ends before it starts. Fix the row, or name the columns with --trace-columns".into());
        }
        self.count_row(span.times).map(|()| self.spans.push(span))
    }

    fn skip_unknown(&mut self, word: &str, offset: usize) -> Step {
        if self.unknown == 0 {
            self.first_unknown = offset;
        }
        self.unknown += 1;
        if self.unknown_words.len() < 4 && !self.unknown_words.contains(&quoted(word)) {
            self.unknown_words.push(quoted(word));
        }
        self.count_row([f64::NAN; 2])
    }

    /// Where a file lists times up, a node is down in between, and its times down add nothing.
    fn finish(mut self, text: &Text, times: &Times) -> Result<Self> {
        if let Some((offset, cause)) = times.ambiguity() {
            return Err(text.error_at(offset, cause));
        }
        let mut ever_up: HashSet<u32> = self.spans.iter().filter(|span| span.is_up).map(|span| span.member).collect();
        let lists_sessions = !ever_up.is_empty();
        // Times that are small beside the trace's length count from its beginning.
        let has_open_start = self.spans.iter().any(|span| span.times[0].is_infinite());
        let is_small = |[first, last]: &&mut [f64; 2]| has_open_start && (0.0..=last / 2.0).contains(first);
        self.extent.iter_mut().filter(is_small).for_each(|extent| extent[0] = 0.0);
        self.are_spans = !self.spans.is_empty();
        self.spans.sort_by(|a, b| a.times[0].total_cmp(&b.times[0]).then(a.times[1].total_cmp(&b.times[1])));
        for Span { times: [start, end], member, is_up, offset } in std::mem::take(&mut self.spans) {
            let entry = |seconds: f64, comes: bool| Entry { seconds, member, comes, offset };
            if is_up || !lists_sessions {
                self.entries.extend([entry(start, is_up), entry(end, !is_up)]);
            } else if ever_up.insert(member) {
                self.entries.push(entry(f64::NEG_INFINITY, false));
            }
        }
        Ok(self)
    }
}

pub fn of_rows(
    source: &Source<'_>,
    layout: &Layout,
    words: &Words,
    unit: Option<f64>,
    mut member: impl FnMut(&str) -> Step<u32>,
) -> Result<Record> {
    let mut record =
        Record { title: layout.describe(source.header.as_ref()), is_guess: layout.is_guess, ..Record::default() };
    let mut times = Times::new(unit.or(layout.unit), source.point_may_group());
    let opening_width = source.head.iter().map(Row::width).min().unwrap_or(0);
    let is_bare = source.is_spaced() && source.header.is_none();
    source.each_row(|row| {
        let (state, usual) = match layout.kind {
            Kind::Events { event, .. } => (Some(event), Meaning::Skip),
            Kind::Spans { state, are_outages, .. } => (state, if are_outages { Meaning::Goes } else { Meaning::Comes }),
        };
        let (word, name, offset) = (state.map(|column| row.field(column)), row.field(layout.node), row.offset as u32);
        let comes = match word.map_or(Some(usual), |word| words.meaning(word)) {
            Some(Meaning::Skip) => return Ok(()),
            None if word != Some("") => return record.skip_unknown(word.unwrap_or_default(), row.offset),
            Some(meaning) if !name.is_empty() => meaning == Meaning::Comes,
            _ => return Err("a row needs a time, an event and a node, separated as in the other rows".to_owned()),
        };
        if is_bare && (row.width() > opening_width || layout.is_guess) {
            return Err(
                "there are more than three fields. Quote names that hold spaces, add a header, or use --trace-columns"
                    .to_owned(),
            );
        }
        match layout.kind {
            Kind::Events { time, .. } => {
                let seconds = times.seconds(&time.of(row), row.offset)?;
                record.entries.push(Entry { seconds, member: member(name)?, comes, offset });
                record.count_row([seconds; 2])
            }
            Kind::Spans { start, end, .. } => {
                let has_start = !is_open(&start.of(row)) || matches!(end, End::After(_)) || !source.lines_up(row);
                let start = if has_start { times.seconds(&start.of(row), row.offset)? } else { f64::NEG_INFINITY };
                let end = match end {
                    End::At(end) if !is_open(&end.of(row)) => times.seconds(&end.of(row), row.offset)?,
                    End::After(column) if !is_open(row.field(column)) => {
                        start + times.duration(row.field(column), row.offset)?
                    }
                    _ => f64::INFINITY,
                };
                record.add_span(Span { times: [start, end], member: member(name)?, is_up: comes, offset })
            }
        }
    })?;
    record.finish(source.text, &times)
}

/// A row of `.avt`: a node, its number of sessions, and each one's start and end.
fn avt_row(line: &str) -> Option<(&str, Vec<&str>)> {
    let mut fields = line.split(|c: char| c.is_whitespace() || c == '"').filter(|field| !field.is_empty());
    let (name, count) = (fields.next()?, fields.next()?.parse::<usize>().ok()?);
    let times: Vec<&str> = fields.collect();
    (Some(times.len()) == count.checked_mul(2) && times.iter().all(|time| is_number(time))).then_some((name, times))
}

pub fn is_avt(text: &Text) -> bool {
    let rows: Vec<Option<usize>> =
        text.data_lines().take(HEAD_ROWS).map(|(_, line)| avt_row(line).map(|row| row.1.len())).collect();
    let is_named_so = text.file.path.to_lowercase().trim_end_matches(".gz").ends_with(".avt");
    rows.iter().any(|times| *times > Some(0)) && (is_named_so || rows.iter().all(Option::is_some))
}

/// Times are in seconds, unless the user says otherwise.
pub fn of_avt(text: &Text, unit: Option<f64>, mut member: impl FnMut(&str) -> Step<u32>) -> Result<Record> {
    let mut record = Record { title: "sessions, a row for each node".to_owned(), ..Record::default() };
    let mut times = Times::new(unit.or(Some(1.0)), false);
    for (offset, line) in text.data_lines() {
        let mut add = || {
            let (name, fields) =
                avt_row(line).ok_or("a row needs a node, its number of sessions, and a start and an end for each")?;
            let (member, at) = (member(name)?, offset as u32);
            if fields.is_empty() {
                record.spans.push(Span { times: [0.0; 2], member, is_up: false, offset: at });
            }
            fields.as_chunks().0.iter().try_for_each(|[start, end]| {
                let times = [times.seconds(start, offset)?, times.seconds(end, offset)?];
                record.add_span(Span { times, member, is_up: true, offset: at })
            })
        };
        add().map_err(|cause| text.error_at(offset, cause))?;
    }
    record.finish(text, &times)
}
