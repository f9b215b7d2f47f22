//! Results as tables and text. One file for each format.

pub mod caveats;
pub mod csv;
pub mod events;
pub mod grids;
pub mod json;
pub mod prose;
pub mod tables;
pub mod terminal;
pub mod terms;

use crate::error::{Error, Result, refuse};
use crate::scenario::Point;

/// What goes to standard output.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().to_lowercase().as_str() {
            "table" => Ok(Self::Table),
            "csv" => Ok(Self::Csv),
            "json" => Ok(Self::Json),
            _ => refuse!("unknown format {text:?}: use table, csv or json"),
        }
    }
}

impl std::fmt::Display for Format {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// One value of a table: a number, text, a truth value or nothing.
pub type Cell = serde_json::Value;

/// Rows are made as they are written, since there may be millions.
pub struct Table<'a> {
    pub columns: Vec<&'static str>,
    pub rows: Box<dyn Iterator<Item = Vec<Cell>> + 'a>,
}

impl<'a> Table<'a> {
    /// `columns` is a header line: names between commas.
    pub fn new(columns: &'static str, rows: impl IntoIterator<Item = Vec<Cell>> + 'a) -> Self {
        Self { columns: columns.split(',').collect(), rows: Box::new(rows.into_iter()) }
    }

    /// Names further columns, whose cells end each row.
    pub fn and(mut self, columns: &'static str) -> Self {
        self.columns.extend(columns.split(','));
        self
    }

    /// Names the cells of [`tables::variant`].
    pub fn and_variant(mut self) -> Self {
        self = self.and("protocol,protocol_options");
        self.columns.extend(Point::sampled(1, 0.0, 1.0, 1, 1.0, 0.0).conditions().map(|(name, _)| name));
        self
    }
}

/// A row of cells from values of any kind. `None` is an empty cell.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::output::Cell::from($value)),*] };
}
pub(crate) use row;
