//! Finds the delimiter of a text, and the lines that hold no data.

use super::OPENING_ROWS;
use std::borrow::Cow;
use std::collections::HashSet;

pub const LONGEST_ROW: usize = 1 << 20;
const ARROWS: [&str; 8] = ["<-->", "<->", "-->", "<=>", "->", "=>", "→", " -- "];

/// Whether `field` is empty, or a usual word for no value.
pub fn is_missing(field: &str) -> bool {
    ["", "null", "na", "n/a", "nan", "none", "-"].iter().any(|word| word.eq_ignore_ascii_case(field))
}

/// Whether `field` is a number, with a decimal point or comma.
pub fn is_number(field: &str) -> bool {
    field.bytes().any(|byte| byte.is_ascii_digit()) && field.replace(',', ".").parse::<f64>().is_ok()
}

pub fn is_comment(line: &str) -> bool {
    // A spreadsheet's failed cell is a mistake in the data, and must not pass for a comment.
    let is_failed_cell =
        || ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!"].iter().any(|cell| line.starts_with(cell));
    (line.starts_with(['#', '%']) && !is_failed_cell()) || line.starts_with("//") || line.starts_with("sep=")
}

/// The lines that are neither blank nor comments.
pub fn data_lines(content: &str) -> impl Iterator<Item = &str> {
    content.lines().filter(|line| !line.trim().is_empty() && !is_comment(line.trim_start()))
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

/// The first delimiter that gives at least half of `lines` their `columns`.
fn first_fitting_delimiter(lines: &[String], columns: usize) -> char {
    let is_spaced_numbers = |field: &str| field.trim().contains(' ') && field.split_whitespace().all(is_number);
    let splits = |line: &str, delimiter: char| {
        line.matches(delimiter).count() + 1 >= columns
            && match delimiter {
                ',' => !has_spaced_columns(line),
                // KONECT mixes spaces and tabs between its numbers.
                '\t' => !line.split('\t').take(2).any(is_spaced_numbers),
                _ => true,
            }
    };
    let fitting =
        |&delimiter: &char| 2 * lines.iter().filter(|line| splits(line.trim(), delimiter)).count() >= lines.len();
    ['\t', ';', ',', '|'].into_iter().find(fitting).unwrap_or(' ')
}

/// How many names appear in both of the first two columns, as the nodes of an edge list do.
fn shared_names(lines: &[String], separates: impl Fn(char) -> bool + Copy) -> usize {
    let column = |index: usize| -> HashSet<&str> {
        lines
            .iter()
            .filter_map(|line| line.split(separates).map(str::trim).filter(|field| !field.is_empty()).nth(index))
            .collect()
    };
    column(0).intersection(&column(1)).count()
}

/// Whether `delimiter` lies inside names that white space separates, as in `Paris,+France Rome,+Italy 2`.
fn spaces_fit_better(lines: &[String], delimiter: char) -> bool {
    let is_weighted_link = |line: &String| match line.split_whitespace().collect::<Vec<&str>>()[..] {
        [a, b, weight] => {
            [a, b].iter().all(|name| name.trim_end_matches(',').contains(',')) && weight.parse::<f64>().is_ok()
        }
        _ => false,
    };
    let has_quotes = lines.iter().any(|line| line.contains('"'));
    let [by_delimiter, by_spaces] = [shared_names(lines, |c| c == delimiter), shared_names(lines, char::is_whitespace)];
    // After `a, b` the comma would stay on the name.
    let dangles = |line: &String| line.split_whitespace().next().is_some_and(|first| first.ends_with(delimiter));
    !has_quotes
        && !lines.iter().any(dangles)
        && (by_spaces > by_delimiter || (by_delimiter == 0 && lines.iter().all(is_weighted_link)))
}

/// The arrow that stands between the two names of most `lines`.
fn arrow(lines: &[String]) -> Option<&'static str> {
    let joins_names = |line: &str, arrow: &str| {
        line.split_once(arrow).is_some_and(|(left, right)| {
            let stands_apart =
                arrow.starts_with(' ') || left.ends_with([' ', '\t']) || !right.trim().contains([' ', '\t']);
            stands_apart && !left.contains([',', ';', '|']) && !left.trim().contains('\t')
        })
    };
    ARROWS.into_iter().find(|arrow| 2 * lines.iter().filter(|line| joins_names(line, arrow)).count() > lines.len())
}

/// Whether tabs and spaces only align the columns: each row has as many words, and no cell has two.
fn is_padded(lines: &[String]) -> bool {
    let rows: Vec<&String> = lines.iter().filter(|line| line.contains('\t')).collect();
    let is_even = |count: fn(&str) -> usize| rows.windows(2).all(|pair| count(pair[0]) == count(pair[1]));
    let cells = || rows.iter().flat_map(|row| row.split('\t'));
    is_even(|row| row.split_whitespace().count())
        && !cells().any(|cell| cell.trim().contains(' '))
        && cells().any(|cell| cell.starts_with("  ") || cell.ends_with("  "))
}

/// What the rows of a table are expected to hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableKind {
    Links,
    Trace,
}

impl TableKind {
    fn fewest_columns(self) -> usize {
        match self {
            Self::Links => 2,
            Self::Trace => 3,
        }
    }
}

/// A text in which every separator has been turned into one delimiter. Its offsets are those of the original.
pub struct Delimited<'a> {
    pub delimiter: u8,
    pub content: Cow<'a, str>,
}

/// Turns the arrows of `content`, and its other separators, into one delimiter. `lines` are its opening rows.
fn without_arrows(content: &str, lines: &[String], arrow: &str) -> Delimited<'static> {
    let names_hold_spaces =
        lines.iter().any(|line| line.split_once(arrow).is_some_and(|(left, _)| left.trim().contains(' ')));
    let delimiter = if names_hold_spaces { "\t" } else { " " };
    let gap = format!("{delimiter:<0$}", arrow.len());
    let content = (content.replace('\t', " ").replace(arrow, &gap) + "\n").replace(";\n", " \n");
    Delimited { delimiter: delimiter.as_bytes()[0], content: Cow::Owned(content.replace(',', delimiter)) }
}

/// Tabs matter only where names hold spaces or cells are empty. Otherwise any white space separates.
fn tabs_matter(content: &str, lines: &[String]) -> bool {
    let tabs = |line: &String| line.matches('\t').count();
    let has_empty_cells = lines.iter().any(|line| line.contains("\t\t") || line.starts_with('\t'))
        && lines.iter().all(|line| tabs(line) == tabs(&lines[0]));
    has_empty_cells || data_lines(content).any(|line| line.contains('\t') && line.trim().contains(' '))
}

pub fn detect(content: &str, kind: TableKind) -> Delimited<'_> {
    let unquoted = |line: &str| line.split('"').step_by(2).collect::<Vec<&str>>().join("\"");
    let lines: Vec<String> =
        data_lines(content).take(OPENING_ROWS).filter(|line| line.len() <= LONGEST_ROW).map(unquoted).collect();
    if let Some(arrow) = arrow(&lines).filter(|_| kind == TableKind::Links) {
        return without_arrows(content, &lines, arrow);
    }
    let delimiter = first_fitting_delimiter(&lines, kind.fewest_columns());
    let splits_at_white_space = delimiter == ' '
        || (delimiter == '\t' && (!tabs_matter(content, &lines) || is_padded(&lines)))
        || (kind == TableKind::Links && spaces_fit_better(&lines, delimiter));
    if !splits_at_white_space {
        return Delimited { delimiter: delimiter as u8, content: Cow::Borrowed(content) };
    }
    let content = if content.contains('\t') { Cow::Owned(content.replace('\t', " ")) } else { Cow::Borrowed(content) };
    Delimited { delimiter: b' ', content }
}
