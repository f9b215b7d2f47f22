//! Recognises a file of contacts, or of link events with other words than a trace's. Its rows name two nodes each.

use super::columns::{Columns, MACHINE_WORDS, NODE_HEADINGS, STARTS, TIME_HEADINGS};
use crate::input::header::{has_word, is_one_of};
use crate::input::rows::Row;
use crate::input::topology::ends_named_in;

/// Only the pairs among this many columns are tried.
const MOST_COLUMNS: usize = 16;

impl Columns<'_> {
    pub fn are_contacts(&self) -> bool {
        let named = self.header.and_then(|header| ends_named_in(header).ok()?);
        let columns = &self.all[..self.all.len().min(MOST_COLUMNS)];
        columns.iter().any(|&a| columns.iter().any(|&b| a < b && self.are_ends([a, b], named)))
    }

    /// Whether `column` rises as the times of contacts do. The nodes of sessions may rise too, but each
    /// has one session after another, and they recur or leave no gaps.
    fn holds_contact_times(&self, column: usize, [a, b]: [usize; 2]) -> bool {
        let numbers = |row: &Row| [column, a, b].map(|column| row.field(column).parse::<f64>().unwrap_or(f64::NAN));
        let recur = self.distinct(column).len() < self.rows.len();
        let are_sessions = self.rows.windows(2).all(|pair| {
            let ([node, _, end], [next, start, _]) = (numbers(&pair[0]), numbers(&pair[1]));
            if next == node { start >= end } else { recur || next == node + 1.0 }
        });
        column != a && column != b && self.rises([column].into_iter()) && self.holds_times(column) && !are_sessions
    }

    /// Whether two columns draw on the same names, as the ends of links do.
    fn are_ends(&self, ends @ [a, b]: [usize; 2], named: Option<[usize; 2]>) -> bool {
        let (ones, others) = (self.distinct(a), self.distinct(b));
        let (shared, all) = (ones.intersection(&others).count(), ones.union(&others).count());
        let is_node = |column: usize| {
            has_word(self.name(column), MACHINE_WORDS) || has_word(self.name(column), &["neighbor", "neighbour"])
        };
        let are_times =
            self.holds_times(a) && [STARTS, TIME_HEADINGS].iter().any(|known| has_word(self.name(a), known));
        let has_own_node = self.first(|column| is_one_of(self.name(column), NODE_HEADINGS)).is_some();
        let is_likely = match self.header {
            Some(_) => (is_node(a) && is_node(b)) || (named == Some(ends) && !are_times && !has_own_node),
            None => {
                all <= self.rows.len()
                    && (!self.holds_times(a) || self.first(|time| self.holds_contact_times(time, ends)).is_some())
            }
        };
        let share_a_third = shared >= 2.max(ones.len().min(others.len()) / 3);
        share_a_third && is_likely && self.rows.iter().all(|row| row.field(a) != row.field(b))
    }
}
