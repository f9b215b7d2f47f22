//! Readers for users' topologies and churn traces. `docs/files.md` states formats and limits.

mod delimiter;
mod header;
mod json;
mod names;
mod rows;
#[cfg(test)]
mod tests;
mod text;
pub mod topology;
pub mod trace;
mod words;

pub use text::Text;

/// The most nodes in a topology, or names in a trace.
const MOST_NODES: usize = 50_000_000;
/// The most links in a topology, or rows in a trace.
const MOST_ROWS: usize = 100_000_000;
const LONGEST_NAME: usize = 4096;
const DEEPEST_NESTING: usize = 64;
/// This many opening rows are examined to find the delimiter, the titles, the header and the columns.
const HEAD_ROWS: usize = 200;
/// The most rows that may stand above the data.
const MOST_TITLES: usize = 20;

/// A step of reading. Its error is a cause, to which the caller adds the file and the line.
type Step<T = ()> = std::result::Result<T, String>;

/// Whether a mark between `whole` and `digits` further digits must be a decimal mark, and cannot separate thousands.
fn is_decimal_mark(whole: &str, digits: usize) -> bool {
    digits != 3 || whole.len() > 3 || whole.starts_with('0')
}

fn doubtful_mark(number: &str) -> String {
    let number = crate::units::format::quoted(number);
    format!(
        "the mark in {number} may set off decimals or thousands. Write it without a separator, or with one more decimal"
    )
}
