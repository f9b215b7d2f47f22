//! Reads Pajek's `.net`, which has numbered vertices and then sections of links. Nodes are named from 1.

use super::attributes::WEIGHT;
use super::draft::{Draft, value, whole};
use crate::error::Result;
use crate::input::{LineResult, Text};
use crate::units::format::quoted;

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Preamble,
    Vertices,
    Links,
    Lists,
    /// A matrix, with the number of its next row.
    Matrix(u64),
    /// A partition or a vector of a project file.
    Other,
}

fn open(name: &str, count: Option<&str>, before: Section, draft: &mut Draft, text: &Text) -> LineResult<Section> {
    draft.directed |= name.starts_with("*arcs");
    Ok(match (name, before) {
        ("*vertices", Section::Preamble) => {
            *draft = Draft::numbered(whole(count.unwrap_or_default())?, text)?;
            Section::Vertices
        }
        ("*network", Section::Preamble) | ("*vertices", Section::Other) => before,
        ("*network" | "*vertices", _) => return Err("a second network begins. Keep one network in a file".into()),
        ("*edges" | "*arcs", _) => Section::Links,
        ("*edgeslist" | "*arcslist", _) => Section::Lists,
        ("*matrix", _) => Section::Matrix(1),
        ("*partition" | "*vector" | "*permutation" | "*cluster", _) => Section::Other,
        _ => return Err(format!("the section {} is not read. Remove it", quoted(name))),
    })
}

fn read_line(line: &str, section: &mut Section, draft: &mut Draft, text: &Text) -> LineResult {
    let mut words = line.split_whitespace();
    let first = words.next().unwrap_or_default();
    match *section {
        _ if first.starts_with('*') => *section = open(&first.to_lowercase(), words.next(), *section, draft, text)?,
        Section::Preamble | Section::Other => {}
        Section::Vertices => {
            let rest = line[first.len()..].trim_start();
            let label = rest.strip_prefix('"').map_or_else(|| words.next(), |quoted| quoted.split('"').next());
            let node = draft.node_numbered(whole(first)?)?;
            draft.labels.extend(label.map(|label| (node, label.to_owned())));
        }
        Section::Links => {
            draft.link_numbers(whole(first)?, whole(words.next().unwrap_or_default())?)?;
            let weight = words.next().unwrap_or_default();
            draft.weighted |= !weight.is_empty();
            draft.note_weight(WEIGHT, weight);
        }
        Section::Lists => {
            words.try_for_each(|other| draft.link_numbers(whole(first)?, whole(other.trim_start_matches('-'))?))?
        }
        Section::Matrix(row) => {
            if line.split_whitespace().count() != draft.names.len() {
                return Err("a row of the matrix needs a number for every vertex".into());
            }
            for (column, field) in (1..).zip(line.split_whitespace()) {
                if value(field).ok_or_else(|| format!("{} is no number", quoted(field)))? != 0.0 {
                    draft.link_numbers(row, column)?;
                }
            }
            *section = Section::Matrix(row + 1);
        }
    }
    Ok(())
}

pub fn read(text: &Text) -> Result<Draft> {
    let (mut draft, mut section) = (Draft::default(), Section::Preamble);
    for (offset, line) in text.data_lines() {
        read_line(line, &mut section, &mut draft, text).map_err(|cause| text.error_at(offset, cause))?;
    }
    Ok(draft)
}
