//! One replica's events as CSV, written as they happen.

use super::csv::{as_io_error, as_text};
use crate::churn::TrueSize;
use crate::engine::events::{EventKind, LoggedEvent};
use crate::scenario::Network;
use serde::Serialize;
use std::borrow::Cow;
use std::fs::File;

/// This many rows take about 2 GB.
const MOST_ROWS: usize = 30_000_000;

/// Writes the events of a replica to a file or a page.
pub trait EventWriter {
    /// Returns false once it can take no more.
    fn take(&mut self, event: LoggedEvent<'_>) -> bool;
    /// Saves what it can, as the process may soon be ended.
    fn flush(&mut self) {}
}

/// One row of the file. Released columns never change, and new ones go last.
#[derive(Serialize)]
struct Row<'a> {
    time: f64,
    seconds: Option<f64>,
    event: EventKind,
    node: Cow<'a, str>,
    other: Option<Cow<'a, str>>,
    message: Option<u32>,
    value: Option<f64>,
    level: Option<f64>,
    size: u32,
    text: Cow<'a, str>,
}

pub struct EventFile<'a> {
    writer: csv::Writer<&'a mut File>,
    network: &'a Network,
    lifetime_seconds: Option<f64>,
    size: TrueSize,
    rows: usize,
    failure: Option<std::io::Error>,
}

impl<'a> EventFile<'a> {
    pub fn new(file: &'a mut File, network: &'a Network, lifetime_seconds: Option<f64>) -> Self {
        let writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(file);
        Self { writer, network, lifetime_seconds, size: TrueSize::default(), rows: 0, failure: None }
    }

    /// Returns the number of rows.
    pub fn finish(mut self) -> std::io::Result<usize> {
        self.flush();
        self.failure.map_or(Ok(self.rows), Err)
    }
}

impl EventWriter for EventFile<'_> {
    fn take(&mut self, LoggedEvent { time, kind, node, other, message, value, level, text }: LoggedEvent<'_>) -> bool {
        if matches!(kind, EventKind::Join | EventKind::Fail) {
            self.size.change(kind == EventKind::Join);
        }
        let (node, other) = (self.network.name_of(node), other.map(|id| self.network.name_of(id)));
        let row = Row {
            time,
            seconds: self.lifetime_seconds.map(|unit| unit * time),
            event: kind,
            node: as_text(&node),
            other: other.as_deref().map(as_text),
            message,
            value,
            level,
            size: self.size.nodes(),
            text: as_text(text),
        };
        self.failure = self.writer.serialize(row).err().map(as_io_error);
        self.rows += 1;
        self.failure.is_none() && self.rows < MOST_ROWS
    }

    fn flush(&mut self) {
        self.failure = self.failure.take().or(self.writer.flush().err());
    }
}
