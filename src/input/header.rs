//! The words of a header, and the columns that users name by them.

use super::LineResult;
use super::rows::Row;
use crate::units::format::quoted;

/// The words of a column's name, in lower case and without a unit in brackets:
/// `node1_pubKey (hex)` is node, 1, pub and key.
pub fn words(name: &str) -> Vec<String> {
    let (mut words, mut before): (Vec<String>, char) = (Vec::new(), ' ');
    for character in name.split(['(', '[']).next().unwrap_or_default().chars() {
        let begins = !before.is_alphanumeric()
            || before.is_numeric() != character.is_numeric()
            || (before.is_lowercase() && character.is_uppercase());
        match words.last_mut() {
            _ if !character.is_alphanumeric() => {}
            Some(word) if !begins => word.extend(character.to_lowercase()),
            _ => words.push(character.to_lowercase().collect()),
        }
        before = character;
    }
    words
}

/// Whether `name` is one of `known`, whatever its case and punctuation.
pub fn is_one_of(name: &str, known: &[&str]) -> bool {
    known.contains(&words(name).concat().as_str())
}

pub fn has_word(name: &str, known: &[&str]) -> bool {
    words(name).iter().any(|word| known.contains(&word.as_str()))
}

/// Whether this heads the row numbers that pandas, R and spreadsheets write.
pub fn is_index_heading(name: &str) -> bool {
    is_one_of(name, &["", "unnamed0", "index", "idx", "row", "rownum", "rowid", "no", "nr", "seq", "line", "x"])
}

/// A column as given on the command line: its number from 1, or its name.
#[derive(Debug, Clone, Copy)]
pub struct Column<'a>(pub &'a str);

impl Column<'_> {
    pub fn number(self) -> Option<usize> {
        self.0.trim().parse::<usize>().ok()?.checked_sub(1)
    }

    pub fn named_in(self, header: &Row) -> Option<usize> {
        let name = self.0.trim();
        let alike = |field: &str| !words(name).is_empty() && words(field).concat() == words(name).concat();
        header.fields().position(|field| field == name).or_else(|| header.fields().position(alike))
    }

    /// Its index in rows of `width` fields.
    pub fn find(self, header: Option<&Row>, width: usize) -> LineResult<usize> {
        match (self.number(), header) {
            (Some(index), _) if index < width => Ok(index),
            (Some(index), _) => Err(format!("there is no column {}: rows have {width} fields", index + 1)),
            (None, Some(header)) => self
                .named_in(header)
                .ok_or_else(|| format!("there is no column {}: the header has {}", quoted(self.0), listed(header))),
            (None, None) => Err(format!("no header names a column {}: give its number, from 1", quoted(self.0))),
        }
    }
}

pub fn listed(header: &Row) -> String {
    header.fields().take(12).map(quoted).collect::<Vec<String>>().join(", ")
}

/// Names a column for the user: by its heading, or else by its number.
pub fn describe(header: Option<&Row>, column: usize) -> String {
    match header.map(|header| header.field(column)).filter(|name| !name.is_empty()) {
        Some(name) => quoted(name),
        None => (column + 1).to_string(),
    }
}
