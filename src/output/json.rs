//! Tables as JSON.

use super::Table;
use serde_json::{Value, json};
use std::io::Write;

const FORMAT_VERSION: u32 = 1;

/// Makes an array with an object for each row.
pub fn rows(table: Table<'_>) -> Value {
    let Table { header, rows } = table;
    rows.map(|row| header.iter().cloned().zip(row).collect::<Value>()).collect()
}

/// Writes the object `body`, headed by the format's and the program's version.
pub fn write(out: &mut dyn Write, body: Value) -> std::io::Result<()> {
    let mut document = json!({ "format_version": FORMAT_VERSION, "program_version": env!("CARGO_PKG_VERSION") });
    if let (Value::Object(document), Value::Object(body)) = (&mut document, body) {
        document.extend(body);
    }
    writeln!(out, "{document:#}")
}
