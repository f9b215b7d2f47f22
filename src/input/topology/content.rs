//! Finds the ends of an edge list where no header names them. They are the first two columns, unless their content
//! speaks against that.

use super::draft::{EDGE_LIST_ADVICE, is_measurement};
use crate::error::Result;
use crate::input::delimiter::is_number;
use crate::input::header::{has_word, is_index_heading, is_one_of};
use crate::input::rows::{Row, Table, filled_columns, is_counter};
use std::collections::HashSet;

pub fn values(rows: &[Row], column: usize) -> HashSet<&str> {
    rows.iter().map(|row| row.field(column)).collect()
}

/// Whether any name of the whole file stands in both columns.
fn share_a_name(table: &Table<'_>, first: usize, ends: [usize; 2]) -> Result<bool> {
    let (mut seen, mut rows, mut row) = ([HashSet::new(), HashSet::new()], table.rows_from(first), Row::default());
    while rows.read(&mut row)? {
        let [a, b] = ends.map(|end| row.field(end).to_owned());
        if a == b || seen[0].contains(&b) || seen[1].contains(&a) {
            return Ok(true);
        }
        seen[0].insert(a);
        seen[1].insert(b);
    }
    Ok(false)
}

/// The opening rows, and each column's different values.
struct Content<'a> {
    rows: &'a [Row],
    columns: Vec<HashSet<&'a str>>,
}

impl<'a> Content<'a> {
    fn of(rows: &'a [Row]) -> Self {
        let width = rows.iter().map(Row::width).min().unwrap_or(0).min(16);
        Self { rows, columns: (0..width).map(|column| values(rows, column)).collect() }
    }

    fn alike_pairs(&self) -> impl Iterator<Item = [usize; 2]> {
        let width = self.columns.len();
        (0..width).flat_map(move |x| (x + 1..width).map(move |y| [x, y])).filter(|&pair| self.are_alike(pair))
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.columns[column].iter().all(|field| is_number(field))
    }

    /// Whether two columns draw on the same names, as the ends of links do.
    fn are_alike(&self, [x, y]: [usize; 2]) -> bool {
        let shared = self.columns[x].intersection(&self.columns[y]).count();
        if !self.is_numeric(x) && !self.is_numeric(y) {
            return shared >= 1;
        }
        // Small weights could be taken for nodes too, but they span another range and often equal the node beside them.
        let highest = |column: usize| self.columns[column].iter().filter_map(|field| field.parse::<u64>().ok()).max();
        let [one, other] = [x, y].map(|column| highest(column).unwrap_or(0));
        let loops = self.rows.iter().filter(|row| row.field(x) == row.field(y)).count();
        let fewer = self.columns[x].len().min(self.columns[y].len());
        let share_a_quarter = shared >= 2 && fewer >= 3 && 4 * shared >= fewer;
        let have_similar_maxima = one.max(other) / 2 <= one.min(other);
        let have_few_loops = loops <= self.rows.len() / 20;
        share_a_quarter && have_similar_maxima && have_few_loops
    }

    /// Whether `a` may number the links whose ends are in the next two columns. In a path, `b` counts too.
    fn numbers_links(&self, [a, b, c]: [usize; 3]) -> bool {
        let has_many_numbers =
            self.columns[c].len() >= 20 && self.columns[c].iter().all(|field| field.parse::<u32>().is_ok());
        self.rows.len() > 3
            && is_counter(self.rows, a)
            && !is_counter(&self.rows[..self.rows.len() - 1], b)
            && (self.are_alike([b, c]) || (has_many_numbers && self.is_numeric(b) && self.columns[b].len() > 1))
    }

    /// Whether `a` is beyond doubt an id of the link.
    fn is_id(&self, [a, b, c]: [usize; 3], heading: Option<&str>) -> bool {
        let stands_apart = self.are_alike([b, c]) && !self.are_alike([a, b]);
        let is_headed_so = heading.is_some_and(|name| {
            is_index_heading(name)
                || has_word(name, &["edge", "link", "channel"])
                || (is_one_of(name, &["id"]) && stands_apart)
        });
        let is_number_before_names = self.is_numeric(a) && !self.is_numeric(b) && !self.is_numeric(c) && stands_apart;
        self.columns[a].len() == self.rows.len() && (is_headed_so || is_number_before_names)
    }

    /// Whether `b` reads as a kind of link, an event or a matrix's cell.
    fn has_no_node_in_middle(&self, [a, b, c]: [usize; 3]) -> bool {
        let is_relation = self.columns[b].len() == 1
            && (self.is_numeric(a) != self.is_numeric(b) || !self.is_numeric(c))
            && 2 * self.columns[c].len() > self.rows.len();
        let is_event = self.is_numeric(a) && !self.is_numeric(b) && !self.is_numeric(c);
        let is_cell =
            !self.is_numeric(a) && self.columns.len() > 4 && self.columns[b].iter().any(|field| is_number(field));
        is_relation || is_event || is_cell
    }
}

/// The two columns that share the most names, unless one of them only numbers the rows.
pub fn likeliest_ends(rows: &[Row]) -> Option<[usize; 2]> {
    let content = Content::of(rows);
    let shared = |[x, y]: [usize; 2]| content.columns[x].intersection(&content.columns[y]).count();
    content.alike_pairs().min_by_key(|&pair| (is_counter(rows, pair[0]), std::cmp::Reverse(shared(pair))))
}

/// Finds the columns of the ends by their content. The links begin at the `first` of the opening rows.
pub fn by_content(table: &Table<'_>, first: usize, header: Option<&Row>) -> Result<[usize; 2]> {
    let rows = &table.opening[first..];
    let three @ [a, b, c] = filled_columns(rows);
    let content = Content::of(rows);
    let width = content.columns.len();
    let heading = header.map(|header| header.field(a));
    if width <= c && heading == Some("") && is_counter(rows, a) {
        return Err(table.text.error_at(rows[0].offset, "beside the row numbers, a link needs two node names"));
    }
    // Before NetworkX's attributes there are two names and nothing else, which the reader checks.
    if width <= c || rows.len() < 2 || rows[0].field(width).starts_with('{') {
        return Ok([a, b]);
    }
    let has_constant_middle = content.columns[b].len() == 1;
    if has_constant_middle && !rows[0].field(b).contains(char::is_alphanumeric) {
        return Ok([a, c]);
    } else if content.is_id(three, heading) {
        return Ok([b, c]);
    }
    let has_other_pair = content.alike_pairs().any(|pair| pair != [a, b]);
    let has_measured_middle = content.columns[b].iter().any(|field| is_measurement(field));
    // Each row of a file of movements begins with the time 0, and a place.
    let is_movement = has_measured_middle && content.columns[a].len() == 1;
    let has_other_reading = has_other_pair || has_measured_middle || content.has_no_node_in_middle(three);
    let is_doubtful = content.numbers_links(three)
        || is_movement
        || (has_constant_middle && content.are_alike([a, c]))
        || (has_other_reading && !share_a_name(table, first, [a, b])?);
    if !is_doubtful {
        return Ok([a, b]);
    }
    let cause = "the first two columns do not look like the two ends of a link. Movements and contacts in time are \
                 not replayed, and coordinates need columns headed `x` and `y`";
    Err(table.text.error_at(rows[0].offset, format!("{cause}. {EDGE_LIST_ADVICE}")))
}
