//! A user's graph, in three steps: `format` recognises the file, that format's reader makes a
//! draft of it, and `build` makes the network. What cannot be identified is refused.

mod adjacency;
mod build;
mod content;
mod draft;
mod edge_list;
mod ends;
mod first_row;
mod format;
mod generators;
mod gml;
mod graphml;
mod matrix;
mod matrix_market;
mod node_link;
mod pajek;
mod shape;

use super::Text;
use super::header::Column;
use super::rows::Table;
use crate::error::{Result, refuse};
use crate::scenario::Topology;
use format::Format;

/// What the user says of a file, as typed.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hints<'a> {
    pub format: Option<&'a str>,
    pub columns: Option<&'a str>,
    pub root: Option<&'a str>,
}

fn columns(text: &str) -> Result<[Column<'_>; 2]> {
    match text.split(',').map(str::trim).collect::<Vec<&str>>()[..] {
        [a, b] if a != b && !a.is_empty() && !b.is_empty() => Ok([Column(a), Column(b)]),
        _ => refuse!("--columns {text:?} must name two different columns, as in device_a,device_b or 1,3"),
    }
}

pub fn read(text: &Text, hints: Hints<'_>) -> Result<Topology> {
    let columns = hints.columns.map(columns).transpose()?;
    let format = match hints
        .format
        .map(str::parse)
        .transpose()?
        .map_or_else(|| format::by_marks(text), |named| Ok(Some(named)))?
    {
        Some(format) => format,
        None if columns.is_some() => Format::Edges,
        None => shape::identify(&Table::new(text, 2)?)?,
    };
    if columns.is_some() && !matches!(format, Format::Edges | Format::NodeLink) {
        refuse!("{} is {}, which has no columns to choose: drop --columns", text.file.path, format.title());
    }
    let draft = match format {
        Format::Edges => {
            let table = Table::new(text, 2)?;
            edge_list::read(&table, &ends::find(&table, columns, hints.format.is_some())?)
        }
        Format::Adjacency => adjacency::read(&Table::new(text, 2)?).map(|lists| lists.draft),
        Format::Matrix => matrix::read(&Table::new(text, 2)?),
        Format::MatrixMarket => matrix_market::read(text),
        Format::Gml => gml::read(text),
        Format::GraphMl => graphml::read(text),
        Format::NodeLink => node_link::read(text, columns),
        Format::Pajek => pajek::read(text),
        Format::Brite => generators::brite(text),
        Format::Inet => generators::inet(text),
        Format::Dimacs => generators::dimacs(text),
        Format::Metis => adjacency::metis(text),
        Format::Sif => adjacency::sif(text),
        Format::Rocketfuel => adjacency::rocketfuel(text),
    };
    build::topology(text, format, draft?, hints.root)
}
