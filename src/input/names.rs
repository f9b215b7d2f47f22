//! The names of nodes. Any text is one, and only equal text is the same node.

use super::{LONGEST_NAME, LineResult, MOST_NODES};
use crate::graph::Names;
use crate::units::format::quoted;
use std::collections::HashMap;
use unicode_normalization::UnicodeNormalization;

/// Names, numbered in the order in which they first appear.
#[derive(Debug, Default)]
pub struct NameTable(Names);

impl NameTable {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn name(&self, node: u32) -> &str {
        &self.0[node as usize]
    }

    pub fn into_names(self) -> Names {
        self.0
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.0.get_index_of(name).map(|index| index as u32)
    }

    pub fn number(&mut self, name: &str) -> LineResult<u32> {
        match self.find(name) {
            Some(number) => Ok(number),
            None if name.is_empty() => Err("a node has no name. Fill it in or remove the row".into()),
            None if name.len() > LONGEST_NAME => {
                Err(format!("a name is longer than the limit of {LONGEST_NAME} bytes"))
            }
            None if self.0.len() >= MOST_NODES => Err(format!("there are more nodes than the limit of {MOST_NODES}")),
            None => Ok(self.0.insert_full(name.into()).0 as u32),
        }
    }

    /// A warning if two names differ only in case, spacing, Unicode form or a final stop.
    pub fn lookalike_remark(&self) -> String {
        let mut seen: HashMap<String, &str, foldhash::fast::RandomState> = HashMap::default();
        let mut worded = self.0.iter().filter(|name| !name.bytes().all(|byte| byte.is_ascii_digit()));
        let pair = worded.find_map(|name| {
            let plain = name.nfkc().collect::<String>().to_lowercase();
            let plain = plain.trim_end_matches('.').split_whitespace().collect::<Vec<&str>>().join(" ");
            seen.insert(plain, name).map(|other| [quoted(other), quoted(name)])
        });
        pair.map_or_else(String::new, |[a, b]| format!("; warning: {a} and {b} look alike, but are two nodes"))
    }
}
