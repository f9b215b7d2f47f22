//! Tables as CSV.

use super::{Cell, Table};
use crate::error::Result;
use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

/// Escapes a text that a spreadsheet would run as a formula, with an apostrophe.
pub fn as_text(text: &str) -> Cow<'_, str> {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}").into() } else { text.into() }
}

fn field(cell: Cell) -> String {
    match cell {
        Cell::Null => String::new(),
        Cell::String(text) => as_text(&text).into_owned(),
        other => {
            let text = other.to_string();
            text.strip_suffix(".0").map_or(text.clone(), str::to_owned)
        }
    }
}

/// Keeps the cause, so that a closed pipe is still known as one.
pub(super) fn as_io_error(error: csv::Error) -> std::io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => std::io::Error::other(format!("{other:?}")),
    }
}

pub fn write(out: &mut dyn Write, table: Table<'_>) -> std::io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(&table.header).map_err(as_io_error)?;
    for row in table.rows {
        writer.write_record(row.into_iter().map(field)).map_err(as_io_error)?;
    }
    writer.flush()
}

pub fn save(path: &Path, table: Table<'_>) -> Result<()> {
    crate::store::write_whole(path, |out| write(out, table))
}
