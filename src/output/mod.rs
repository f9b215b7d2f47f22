//! Results as tables and as text.

pub mod caveats;
mod cold_start;
pub mod csv;
pub mod events;
pub mod formatter;
pub mod grids;
pub mod json;
pub mod legend;
pub mod partitions;
pub mod prose;
pub mod shocks;
mod still;
mod table;
pub mod tables;
pub mod terminal;
pub mod wording;

use crate::units::keyword::keywords;
pub use table::{Cell, Columns, Table};

/// What goes to standard output.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

keywords!(Format, "format", { Table: "table", Csv: "csv", Json: "json" });
