//! Seeded commands give the tables in `tests/fixtures/pinned`: every header in its order, and every cell.
//!
//! A fixture lists commands, each with its tables:
//!
//! ```text
//! $ run --nodes 30 --out o
//! > o/summary.csv
//! nodes,degree,...
//! ```
//!
//! The name `-` stands for standard output, and the cell `*` for one that depends on the machine.
//! After appending a column or a command, run these tests with `CHURNSIM_EXTEND_PINS=1`. That adds the new cells to
//! the fixtures, and still fails if an old one has moved or changed.

use crate::*;

const STANDARD_OUTPUT: &str = "-";
const ANY_CELL: &str = "*";
/// Student's quantile and the theories may differ in their last digits between systems.
const ROUNDING: f64 = 1e-9;

type Cells = Vec<Vec<String>>;

fn parse(csv: &str) -> Cells {
    let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(csv.as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

fn to_csv(cells: &Cells) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    cells.iter().for_each(|row| writer.write_record(row).unwrap());
    String::from_utf8(writer.into_inner().unwrap()).unwrap()
}

fn is_same_cell(pinned: &str, found: &str) -> bool {
    match (pinned.parse::<f64>(), found.parse::<f64>()) {
        _ if pinned == found || pinned == ANY_CELL => true,
        (Ok(pinned), Ok(found)) => pinned != found && (pinned - found).abs() <= ROUNDING * pinned.abs(),
        _ => false,
    }
}

/// Describes the first way in which `found` is not `pinned` with columns appended.
fn first_difference(pinned: &str, found: &str) -> Option<String> {
    let (pinned, found) = (parse(pinned), parse(found));
    if pinned.len() != found.len() {
        return Some(format!("{} lines became {}", pinned.len(), found.len()));
    }
    for (line, (pinned_row, found_row)) in pinned.iter().zip(&found).enumerate() {
        for (column, pinned_cell) in pinned_row.iter().enumerate() {
            let found_cell = found_row.get(column);
            if !found_cell.is_some_and(|cell| is_same_cell(pinned_cell, cell)) {
                let name = &pinned[0][column];
                return Some(format!("line {}, column {name}: {pinned_cell:?} became {found_cell:?}", line + 1));
            }
        }
    }
    None
}

/// Returns `pinned` with the columns that only `found` has. A table that is still empty becomes `found`.
fn extended(pinned: &str, found: &str) -> String {
    let (pinned, mut cells) = (parse(pinned), parse(found));
    for (row, pinned_row) in cells.iter_mut().zip(pinned) {
        row.splice(..pinned_row.len(), pinned_row);
    }
    to_csv(&cells)
}

/// Runs the commands of a fixture. Returns the folder of the last.
pub fn check_fixture(name: &str) -> TestDir {
    let path = in_repository("tests/fixtures/pinned").join(name);
    let fixture = std::fs::read_to_string(&path).unwrap();
    let may_extend = std::env::var_os("CHURNSIM_EXTEND_PINS").is_some();
    let mut rewritten = String::new();
    let mut last_dir = None;
    for entry in format!("\n{fixture}").split("\n$ ").skip(1) {
        let mut parts = entry.split("\n> ");
        let command = parts.next().unwrap();
        let dir = TestDir::new();
        dir.write("g.txt", "a b\nb c\nc a\nc d\nd e\n");
        dir.write("t.csv", "0,up,a\n0,up,b\n1,up,c\n2,down,a\n3,up,d\n9,down,b\n");
        let (standard_output, _) = dir.run(command);
        rewritten += &format!("$ {command}\n");
        for table in parts {
            let (file, pinned) = table.split_once('\n').unwrap_or((table, ""));
            let found = if file == STANDARD_OUTPUT { standard_output.clone() } else { dir.read(file) };
            let is_new = may_extend && pinned.is_empty();
            if let Some(difference) = first_difference(pinned, &found).filter(|_| !is_new) {
                panic!("`{command}`, {file}: {difference}");
            }
            let has_all_columns = parse(pinned).first().map(Vec::len) == parse(&found).first().map(Vec::len);
            assert!(
                has_all_columns || may_extend,
                "`{command}`, {file}: pin its new columns with CHURNSIM_EXTEND_PINS=1"
            );
            rewritten += &format!("> {file}\n{}", extended(pinned, &found));
        }
        last_dir = Some(dir);
    }
    if may_extend {
        std::fs::write(path, rewritten).unwrap();
    }
    last_dir.expect("a fixture lists a command")
}

#[test]
fn the_register_model_is_pinned() {
    check_fixture("paper-model.txt");
}

#[test]
fn the_message_model_is_pinned() {
    check_fixture("message-model.txt");
}

#[test]
fn the_gpu_engines_are_pinned() {
    if !skips_gpu() {
        check_fixture("gpu.txt");
    }
}

#[test]
fn the_other_tables_are_pinned() {
    check_fixture("other-tables.txt");
}

#[test]
fn a_column_that_moves_and_a_cell_that_changes_are_found() {
    let pinned = "size,shock,seconds\n3.5,,*\n";
    assert_eq!(first_difference(pinned, "size,shock,seconds,new\n3.5000000000001,,9,1\n"), None);
    for wrong in [
        "size,read_at,shock,seconds\n3.5,,,9\n",
        "size,shock\n3.5,\n",
        "size,shock,seconds\n3.5001,,9\n",
        "size,shock,seconds\n3.50,,9\n",
        "size,shock,seconds\n3.5,0,9\n",
        "size,shock,seconds\n",
    ] {
        assert!(first_difference(pinned, wrong).is_some(), "{wrong}");
    }
}
