//! A table of results, and the list of columns that declares it.

/// One value of a table: a number, text, a truth value or nothing.
pub type Cell = serde_json::Value;

/// A header, and its rows. Rows are made as they are written, since there may be millions.
pub struct Table<'a> {
    pub header: Vec<String>,
    pub rows: Box<dyn Iterator<Item = Vec<Cell>> + 'a>,
}

struct Column<'a, Row> {
    name: String,
    cell: Box<dyn Fn(&Row) -> Cell + 'a>,
}

/// The columns of a table in their order. Each has its name, and the function that gives its cell in a row.
///
/// Users' scripts read columns by their position too. So a released column never moves: append new ones.
pub struct Columns<'a, Row>(Vec<Column<'a, Row>>);

impl<'a, Row: 'a> Columns<'a, Row> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Appends a column. A value of `None` leaves its cell empty.
    pub fn column<Value: Into<Cell>>(self, name: &str, value: impl Fn(&Row) -> Value + 'a) -> Self {
        self.boxed_column(name, Box::new(move |row| value(row).into()))
    }

    /// This is apart from [`Self::column`] so that it is compiled once for each table, and not for each column.
    #[inline(never)]
    fn boxed_column(mut self, name: &str, cell: Box<dyn Fn(&Row) -> Cell + 'a>) -> Self {
        self.0.push(Column { name: name.to_owned(), cell });
        self
    }

    /// Appends columns that several tables share. `part` gives what they read of a row.
    pub fn include<Part: 'a>(mut self, shared: Columns<'a, Part>, part: impl Fn(&Row) -> &Part + Copy + 'a) -> Self {
        for Column { name, cell } in shared.0 {
            self = self.boxed_column(&name, Box::new(move |row| cell(part(row))));
        }
        self
    }

    pub fn into_table(self, rows: impl IntoIterator<Item = Row> + 'a) -> Table<'a> {
        let header = self.0.iter().map(|column| column.name.clone()).collect();
        let cells = move |row: Row| self.0.iter().map(|column| (column.cell)(&row)).collect();
        Table { header, rows: Box::new(rows.into_iter().map(cells)) }
    }
}
