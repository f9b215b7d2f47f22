//! Reads rows of fields from delimited text, whatever the delimiter.

use super::delimiter::{self, Delimited, LONGEST_ROW, TableKind, data_lines, is_comment, is_number};
use super::{OPENING_ROWS, Text};
use crate::error::Result;
use csv_core::ReadFieldResult;
use std::borrow::Cow;
use std::cell::OnceCell;

/// The trimmed fields of a row, without the empty ones at its end.
#[derive(Debug, Clone, Default)]
pub struct Row {
    /// The row's offset in the text.
    pub offset: usize,
    joined: String,
    field_ends: Vec<usize>,
}

impl Row {
    pub fn of(offset: usize, fields: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut row = Self { offset, ..Self::default() };
        for field in fields {
            row.joined.push_str(field.as_ref().trim());
            row.field_ends.push(row.joined.len());
        }
        row
    }

    /// Returns this row with an empty field in front.
    pub fn with_empty_first_field(&self) -> Self {
        Self::of(self.offset, std::iter::once("").chain(self.fields()))
    }

    pub fn len(&self) -> usize {
        self.field_ends.len()
    }

    /// The field at `index`. It is empty past the row's end.
    pub fn field(&self, index: usize) -> &str {
        let start = index.checked_sub(1).and_then(|before| self.field_ends.get(before)).copied().unwrap_or(0);
        self.field_ends.get(index).map_or("", |&end| &self.joined[start..end])
    }

    pub fn fields(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.field(index))
    }

    /// Joins a date and a time of day that a space has split.
    pub fn join_timestamp(&mut self) {
        let is_split =
            |&index: &usize| self.field(index).matches(['-', '/']).count() == 2 && self.field(index + 1).contains(':');
        if let Some(date) =
            (0..self.len()).find(is_split).filter(|&date| self.field(date).starts_with(|c: char| c.is_ascii_digit()))
        {
            self.joined.insert(self.field_ends.remove(date), 'T');
            self.field_ends[date..].iter_mut().for_each(|end| *end += 1);
        }
    }

    /// The number of fields before a comment, or before NetworkX's attributes.
    pub fn width(&self) -> usize {
        let starts_comment_or_attributes = |field: &str| field.starts_with(['{', '#', '%']) || field.starts_with("//");
        self.fields()
            .enumerate()
            .position(|(index, field)| index > 1 && starts_comment_or_attributes(field))
            .unwrap_or(self.len())
    }

    /// Whether a third field is neither a weight, nor attributes, nor a comment.
    pub fn has_stray_words(&self) -> bool {
        self.len() > 2 && !is_number(self.field(2)) && !self.field(2).starts_with(['{', '#', '%', '/'])
    }
}

/// Whether `column` counts up by one from row to row.
pub fn is_counter(rows: &[Row], column: usize) -> bool {
    let number = |row: &Row| row.field(column).parse::<u32>().ok().map(u64::from);
    rows.len() > 1
        && rows.windows(2).all(|pair| number(&pair[0]).is_some_and(|first| Some(first + 1) == number(&pair[1])))
}

/// The first `COUNT` columns that some row of `opening` fills.
pub fn filled_columns<const COUNT: usize>(opening: &[Row]) -> [usize; COUNT] {
    let width = opening.iter().map(Row::len).max().unwrap_or(0);
    let mut filled = (0..).filter(|&column| column >= width || opening.iter().any(|row| !row.field(column).is_empty()));
    std::array::from_fn(|_| filled.next().unwrap_or(0))
}

/// A delimited text, with its opening rows at hand.
pub struct Table<'a> {
    pub text: &'a Text,
    content: Cow<'a, str>,
    delimiter: u8,
    pub opening: Vec<Row>,
    row_count: OnceCell<usize>,
}

impl<'a> Table<'a> {
    pub fn of_links(text: &'a Text) -> Result<Self> {
        Self::new(text, TableKind::Links)
    }

    pub fn of_trace(text: &'a Text) -> Result<Self> {
        Self::new(text, TableKind::Trace)
    }

    fn new(text: &'a Text, kind: TableKind) -> Result<Self> {
        let Delimited { delimiter, content } = delimiter::detect(&text.content, kind);
        let table = Self { text, content, delimiter, opening: Vec::new(), row_count: OnceCell::new() };
        let (mut rows, mut opening, mut row) = (table.rows_at(0), Vec::new(), Row::default());
        while opening.len() < OPENING_ROWS && rows.read(&mut row)? {
            opening.push(row.clone());
        }
        Ok(Self { opening, ..table })
    }

    fn rows_at(&self, offset: usize) -> Rows<'_> {
        let parser = csv_core::ReaderBuilder::new().delimiter(self.delimiter).build();
        let buffer = vec![0; LONGEST_ROW.min(self.content.len() + 1)];
        Rows { text: self.text, content: &self.content, delimiter: self.delimiter, parser, buffer, offset }
    }

    /// All rows from the `index`-th of the opening ones on.
    pub fn rows_from(&self, index: usize) -> Rows<'_> {
        self.rows_at(self.opening.get(index).map_or(self.content.len(), |row| row.offset))
    }

    pub fn row_count(&self) -> usize {
        let is_filled = |line: &&str| line.contains(|c: char| !c.is_whitespace() && c != char::from(self.delimiter));
        *self.row_count.get_or_init(|| match self.opening.len() {
            OPENING_ROWS => data_lines(&self.content).filter(is_filled).count().max(OPENING_ROWS),
            all => all,
        })
    }

    pub fn is_spaced(&self) -> bool {
        self.delimiter == b' '
    }

    /// Semicolons are what spreadsheets use where the comma marks decimals.
    pub fn is_semicolon_separated(&self) -> bool {
        self.delimiter == b';'
    }

    pub fn begins_with_quote(&self, row: &Row) -> bool {
        self.content[row.offset..].starts_with('"')
    }

    /// Whether `row` has `count` cells, with the empty ones at its end.
    pub fn has_cells(&self, row: &Row, count: usize) -> bool {
        let line = || self.content[row.offset..].lines().next().unwrap_or_default();
        row.len() >= count || (!self.is_spaced() && line().matches(char::from(self.delimiter)).count() + 1 >= count)
    }

    /// The first two words of the file, in lower case.
    pub fn banner(&self) -> String {
        let first = self.content.lines().next().unwrap_or_default();
        first.split_whitespace().take(2).collect::<Vec<&str>>().join(" ").to_lowercase()
    }

    /// The comment just above the first row, as a row.
    pub fn commented_header(&self) -> Option<Row> {
        let above = self.content[..self.opening.first()?.offset].trim_end();
        let line = above.lines().next_back().filter(|line| is_comment(line))?;
        let delimiter = Some(char::from(self.delimiter)).filter(|&mark| line.contains(mark)).unwrap_or(' ');
        let fields = line.trim_start_matches(['#', '%', '/']).split(delimiter).filter(|name| !name.trim().is_empty());
        Some(Row::of(above.len() - line.len(), fields))
    }
}

pub struct Rows<'a> {
    text: &'a Text,
    content: &'a str,
    delimiter: u8,
    parser: csv_core::Reader,
    buffer: Vec<u8>,
    /// Where the next row is looked for.
    offset: usize,
}

impl Rows<'_> {
    /// Reads the next row that is neither a comment nor empty. Returns false at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        row.field_ends.clear();
        while row.field_ends.is_empty() {
            let rest = &self.content[self.offset..];
            let line = rest.trim_start_matches(|c: char| c.is_whitespace() && (c != '\t' || self.delimiter != b'\t'));
            self.offset += rest.len() - line.len();
            if line.is_empty() {
                return Ok(false);
            } else if is_comment(line) {
                self.offset += line.find('\n').unwrap_or(line.len());
            } else {
                self.read_fields(row)?;
            }
        }
        let is_total = ["total", "totals", "sum"].iter().any(|word| word.eq_ignore_ascii_case(row.field(0)));
        if is_total
            && !self.content[row.offset..].starts_with('"')
            && self.content[self.offset..].trim_start().is_empty()
        {
            return Err(self
                .text
                .error_at(row.offset, "the last row looks like a sum. Remove it, or quote it if it is a name"));
        }
        Ok(true)
    }

    fn read_fields(&mut self, row: &mut Row) -> Result<()> {
        row.offset = self.offset;
        row.joined.clear();
        let (mut filled, mut ended) = (0, false);
        while !ended {
            let rest = self.content[self.offset..].trim_start_matches(' ');
            let (mut result, read, written) = self.parser.read_field(rest.as_bytes(), &mut self.buffer);
            if result == ReadFieldResult::InputEmpty {
                result = self.parser.read_field(&[], &mut self.buffer).0;
            }
            self.offset = self.content.len() - rest.len() + read;
            if result == ReadFieldResult::OutputFull || self.offset - row.offset > LONGEST_ROW {
                return Err(self
                    .text
                    .error_at(row.offset, "the row is longer than the limit of 1 MiB. Is a quote left open?"));
            }
            ended = result != ReadFieldResult::Field { record_end: false };
            if let Some(inside) = rest[..read].strip_prefix('"') {
                let inside = inside.trim_end_matches(|c: char| c.is_whitespace() || c == char::from(self.delimiter));
                if !inside.ends_with('"') || inside.matches('"').count() % 2 == 0 {
                    return Err(self.text.error_at(
                        row.offset,
                        "a quoted field does not end with its quote. Close it, and double any quote inside",
                    ));
                }
            }
            let field = String::from_utf8_lossy(&self.buffer[..written]);
            row.joined.push_str(field.trim());
            row.field_ends.push(row.joined.len());
            filled = if field.trim().is_empty() { filled } else { row.field_ends.len() };
        }
        row.field_ends.truncate(filled);
        Ok(())
    }
}
