//! Reads JSON one level at a time, so that memory stays in proportion to the text and errors have a line.

use super::Text;
use super::rows::Row;
use crate::error::Result;
use indexmap::IndexMap;
use serde_json::value::RawValue;

/// A value that has not been parsed yet.
#[derive(Clone, Copy)]
pub struct Json<'a> {
    raw: &'a RawValue,
    content: &'a str,
}

/// The values of a file: one, or one on each line.
pub fn values(text: &Text) -> Result<Vec<Json<'_>>> {
    let stream = serde_json::Deserializer::from_str(&text.content).into_iter::<&RawValue>();
    let damaged = |cause: serde_json::Error| {
        let offset = text.content.split_inclusive('\n').take(cause.line().saturating_sub(1)).map(str::len).sum();
        text.error_at(offset, format!("this is not valid JSON ({cause}). Is the file complete?"))
    };
    stream.map(|raw| raw.map(|raw| Json { raw, content: &text.content }).map_err(damaged)).collect()
}

impl<'a> Json<'a> {
    pub fn offset(self) -> usize {
        self.raw.get().as_ptr().addr() - self.content.as_ptr().addr()
    }

    pub fn items(self) -> Option<Vec<Self>> {
        let items: Vec<&RawValue> = serde_json::from_str(self.raw.get()).ok()?;
        Some(items.into_iter().map(|raw| Self { raw, ..self }).collect())
    }

    pub fn members(self) -> Option<IndexMap<String, Self>> {
        let members: IndexMap<String, &'a RawValue> = serde_json::from_str(self.raw.get()).ok()?;
        Some(members.into_iter().map(|(key, raw)| (key, Self { raw, ..self })).collect())
    }

    /// A string's content, nothing for null, and anything else as it is written, without white space.
    pub fn text(self) -> String {
        match serde_json::from_str::<Option<String>>(self.raw.get()) {
            Ok(text) => text.unwrap_or_default(),
            Err(_) => self.raw.get().split_whitespace().collect(),
        }
    }

    /// An object's members. Cytoscape keeps them one level down.
    fn fields(self) -> Option<IndexMap<String, Self>> {
        let mut members = self.members()?;
        for (key, value) in members.get("data").and_then(|data| data.members()).unwrap_or_default() {
            members.entry(key).or_insert(value);
        }
        Some(members)
    }

    /// An object as a row under `keys`; a list, or a lone value, as it stands.
    pub fn row(self, keys: &Row) -> Row {
        match (self.fields(), self.items()) {
            (Some(fields), _) => Row::of(
                self.offset(),
                keys.fields().map(|key| fields.get(key).map(|value| value.text()).unwrap_or_default()),
            ),
            (None, items) => Row::of(self.offset(), items.unwrap_or(vec![self]).into_iter().map(Self::text)),
        }
    }
}

/// The keys of the opening records, as a header.
pub fn keys(records: &[Json<'_>]) -> Row {
    /// This limit keeps the work for each record bounded.
    const MOST_KEYS: usize = 256;
    let fields = records.iter().take(super::OPENING_ROWS).filter_map(|record| record.fields());
    let keys: indexmap::IndexSet<String> = fields.flat_map(IndexMap::into_keys).collect();
    Row::of(records.first().map_or(0, |first| first.offset()), keys.into_iter().take(MOST_KEYS))
}
