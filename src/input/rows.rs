//! Rows of fields from delimited text, whatever the delimiter.

use super::Text;
use crate::error::Result;
use csv_core::ReadFieldResult;
use std::borrow::Cow;

/// Rows looked at to find the delimiter, the titles and the header.
pub const HEAD_ROWS: usize = 200;
const LONGEST_ROW: usize = 1 << 20;

/// The trimmed fields of a row, without the empty ones at its end.
#[derive(Debug, Clone, Default)]
pub struct Row {
    /// Where it begins in the text.
    pub offset: usize,
    joined: String,
    ends: Vec<usize>,
}

impl Row {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Empty past the row's end.
    pub fn field(&self, index: usize) -> &str {
        let start = index.checked_sub(1).and_then(|before| self.ends.get(before)).copied().unwrap_or(0);
        self.ends.get(index).map_or("", |&end| &self.joined[start..end])
    }

    pub fn fields(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.field(index))
    }

    /// Joins a date and a time of day that a space has split.
    pub fn join_timestamp(&mut self) {
        let is_split =
            |&index: &usize| self.field(index).matches('-').count() == 2 && self.field(index + 1).contains(':');
        if let Some(date) =
            (0..self.len()).find(is_split).filter(|&date| self.field(date).starts_with(|c: char| c.is_ascii_digit()))
        {
            self.joined.insert(self.ends.remove(date), 'T');
            self.ends[date..].iter_mut().for_each(|end| *end += 1);
        }
    }

    /// The column headed by one of `names`, ignoring case, punctuation and a unit in brackets.
    pub fn column_named(&self, names: &[&str]) -> Option<usize> {
        self.fields().position(|field| {
            let name = field.split(['(', '[']).next().unwrap_or_default();
            names.contains(&name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "").as_str())
        })
    }
}

/// The first `COUNT` columns that some row of `head` fills.
pub fn filled_columns<const COUNT: usize>(head: &[Row]) -> [usize; COUNT] {
    let width = head.iter().map(Row::len).max().unwrap_or(0);
    let mut filled = (0..).filter(|&column| column >= width || head.iter().any(|row| !row.field(column).is_empty()));
    std::array::from_fn(|_| filled.next().unwrap_or(0))
}

/// Whether `field` is a number, with a decimal point or comma.
pub fn is_number(field: &str) -> bool {
    field.bytes().any(|byte| byte.is_ascii_digit()) && field.replace(',', ".").parse::<f64>().is_ok()
}

fn is_comment(line: &str) -> bool {
    // A spreadsheet's failed cell is a mistake in the data, and must not pass for a comment.
    let is_failed_cell =
        || ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!"].iter().any(|cell| line.starts_with(cell));
    (line.starts_with(['#', '%']) && !is_failed_cell()) || line.starts_with("//") || line.starts_with("sep=")
}

/// Whether the commas of `line` belong to extra columns, as in `1 2 0,5`.
fn has_spaced_columns(line: &str) -> bool {
    let words: Vec<&str> = line.split(',').next().unwrap_or_default().split_whitespace().take(4).collect();
    let digit_follows = line.split_once(',').is_some_and(|(_, rest)| rest.starts_with(|c: char| c.is_ascii_digit()));
    match words[..] {
        [a, b, c, ..] => (is_number(a) && is_number(b)) || (is_number(c) && digit_follows) || c.starts_with(['{', '#']),
        _ => false,
    }
}

/// The first delimiter that gives at least half of the opening lines their `columns`.
fn find_delimiter(content: &str, columns: usize) -> u8 {
    let lines = content.lines().map(str::trim).filter(|line| !line.is_empty() && !is_comment(line));
    let unquoted = |line: &str| line.split('"').step_by(2).collect::<Vec<&str>>().join("_");
    let lines: Vec<String> = lines.take(HEAD_ROWS).filter(|line| line.len() <= LONGEST_ROW).map(unquoted).collect();
    let splits = |line: &str, delimiter: char| {
        line.matches(delimiter).count() + 1 >= columns
            && match delimiter {
                ',' => !has_spaced_columns(line),
                // KONECT puts a space between the ends and a tab before the weight.
                '\t' => !line
                    .split('\t')
                    .next()
                    .is_some_and(|first| first.contains(' ') && first.split_whitespace().all(is_number)),
                _ => true,
            }
    };
    let fitting = |&delimiter: &char| 2 * lines.iter().filter(|line| splits(line, delimiter)).count() >= lines.len();
    ['\t', ';', ',', '|'].into_iter().find(fitting).unwrap_or(' ') as u8
}

pub struct Rows<'a> {
    text: &'a Text,
    content: Cow<'a, str>,
    delimiter: u8,
    parser: csv_core::Reader,
    buffer: Vec<u8>,
    /// Where the next row is looked for.
    pub offset: usize,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a Text, columns: usize) -> Self {
        let mut delimiter = find_delimiter(&text.content, columns);
        // Tabs matter only where names hold spaces; otherwise any white space separates.
        if delimiter == b'\t'
            && !text.content.lines().any(|line| line.contains('\t') && line.trim().contains(' ') && !is_comment(line))
        {
            delimiter = b' ';
        }
        let content = match delimiter {
            b' ' if text.content.contains('\t') => Cow::Owned(text.content.replace('\t', " ")),
            _ => Cow::Borrowed(text.content.as_str()),
        };
        let parser = csv_core::ReaderBuilder::new().delimiter(delimiter).build();
        Self { text, content, delimiter, parser, buffer: vec![0; LONGEST_ROW], offset: 0 }
    }

    pub fn is_space_separated(&self) -> bool {
        self.delimiter == b' '
    }

    /// Semicolons are what spreadsheets use where the comma marks decimals.
    pub fn is_semicolon_separated(&self) -> bool {
        self.delimiter == b';'
    }

    /// The opening rows. Reading goes on after them, unless `offset` is set back.
    pub fn head(&mut self) -> Result<Vec<Row>> {
        let (mut head, mut row) = (Vec::new(), Row::default());
        while head.len() < HEAD_ROWS && self.read(&mut row)? {
            head.push(row.clone());
        }
        Ok(head)
    }

    /// Reads the next row that is neither a comment nor empty. Returns false at the end.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        row.ends.clear();
        while row.ends.is_empty() {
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
            row.ends.push(row.joined.len());
            filled = if field.trim().is_empty() { filled } else { row.ends.len() };
        }
        row.ends.truncate(filled);
        Ok(())
    }
}
