//! A protocol as a WGSL file. The built-in ones and a user's go the same way.

mod assembly;
mod bisection;
mod brackets;
mod expressions;
mod limits;
mod options;
mod outline;
mod validation;
mod warnings;

use crate::error::{Error, Result, refuse};
use assembly::{CALLBACKS, Record};
pub use options::Configured;
use outline::{Item, line_in};
use sha2::{Digest, Sha256};
use std::sync::{Arc, LazyLock};
use wgpu::naga;

const MOST_BYTES: usize = 64 << 10;
const SENDERS: [&str; 2] = ["send", "broadcast"];

#[derive(Debug)]
pub struct Program {
    pub name: &'static str,
    /// What errors call the file.
    path: String,
    pub source: String,
    /// Whether `link_up` sends.
    greets: bool,
    builds_tree: bool,
}

macro_rules! built_in {
    ($($name:literal),*) => {
        [$(($name, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/protocols/", $name, ".wgsl")))),*]
    };
}

static BUILT_IN: LazyLock<[Arc<Program>; 5]> = LazyLock::new(|| {
    built_in!("gap", "push-sum", "extrema", "sketch", "flow-updating")
        .map(|(name, source)| Arc::new(Program::unchecked(name, format!("{name}.wgsl"), source.to_owned())))
});

impl Program {
    pub fn built_in() -> &'static [Arc<Self>] {
        &*BUILT_IN
    }

    fn unchecked(name: &'static str, path: String, source: String) -> Self {
        let tokens = outline::tokens(&source);
        let items = outline::items(&tokens);
        let greets = outline::reached(&items, "link_up", &SENDERS).is_some();
        let builds_tree = items.iter().any(|item| item.name() == "place_in_tree");
        Self { name, path, greets, builds_tree, source }
    }

    /// Refuses a file that is no valid protocol, or that reaches past the interface.
    pub fn new(name: &'static str, path: String, source: String) -> Result<Self> {
        if source.len() > MOST_BYTES {
            refuse!("{path} is larger than the limit of {} KiB for a protocol", MOST_BYTES >> 10);
        }
        let program = Self::unchecked(name, path, source);
        let tokens = outline::tokens(&program.source);
        let items = outline::items(&tokens);
        brackets::check(&tokens)
            .and_then(|()| limits::check_text(&items))
            .map_err(|mistake| program.error_at(mistake.offset, &mistake.cause))?;
        program.check_outline(&items)?;
        program.validate()?;
        Ok(program)
    }

    /// Changes with any edit of the file.
    pub fn version(&self) -> u32 {
        Sha256::digest(&self.source).first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes))
    }

    fn with_items<T>(&self, work: impl FnOnce(&[Item<'_>]) -> T) -> T {
        work(&outline::items(&outline::tokens(&self.source)))
    }

    fn line_at(&self, offset: usize) -> usize {
        line_in(&self.source, offset)
    }

    /// `cause`, with the `line` of the file if it has that.
    pub fn at_line(&self, line: usize, cause: &str) -> String {
        match self.source.lines().nth(line.wrapping_sub(1)) {
            Some(text) => {
                let shown: String = text.trim().chars().filter(|character| !character.is_control()).take(120).collect();
                format!("{}, line {line}: {cause}\n    {shown}", self.path)
            }
            None => format!("{}: {cause}", self.path),
        }
    }

    fn error_at(&self, offset: usize, cause: &str) -> Error {
        Error::input(self.at_line(self.line_at(offset), cause))
    }

    fn check_outline(&self, items: &[Item<'_>]) -> Result<()> {
        let refuse_at = |offset: usize, cause: &str| Err(self.error_at(offset, cause));
        for item in items {
            let texts: Vec<&str> = item.tokens.iter().map(|token| token.text).collect();
            match texts[..] {
                ["override", _, ":", "u32" | "i32" | "f32" | "bool", "=", ..] => {}
                ["override", ..] => {
                    return refuse_at(
                        item.span().start,
                        "give an override a type (u32, i32, f32 or bool) and a default, as in `override k: u32 = 64;`",
                    );
                }
                ["struct" | "fn" | "const" | "const_assert" | "alias", ..] => {}
                _ => {
                    return refuse_at(
                        item.span().start,
                        "a protocol sees only its own node, so its file holds only struct, fn, const, override, alias and const_assert. Keep what a node remembers in `struct State`",
                    );
                }
            }
        }
        let is_shared = |text: &str| {
            text.ends_with("Barrier")
                || ["subgroup", "workgroup", "quadSwap", "quadBroadcast"].iter().any(|start| text.starts_with(start))
        };
        if let Some(token) = items.iter().flat_map(|item| item.references()).find(|token| is_shared(token.text)) {
            return refuse_at(
                token.offset,
                "a protocol sees only its own node, and cannot talk to other lanes: send a message",
            );
        }
        for quiet in ["start", "receive", "link_down", "place_in_tree"] {
            if let Some(token) = outline::reached(items, quiet, &SENDERS) {
                let cause = format!(
                    "`{quiet}` can send here, and on the GPU only `cycle` and `link_up` may. Note it in the state for the next cycle, or write the protocol in Rust"
                );
                return refuse_at(token.offset, &cause);
            }
        }
        let has = |keyword: &str, name: &str| items.iter().any(|item| (item.keyword(), item.name()) == (keyword, name));
        if let Some(token) = outline::reached(items, "link_up", &SENDERS).filter(|_| has("override", "TABLE_WORDS")) {
            return refuse_at(
                token.offset,
                "`link_up` can send here, but a table goes only with the messages of a cycle",
            );
        }
        match CALLBACKS.iter().find(|callback| callback.is_needed && !has("fn", callback.name)) {
            Some(missing) => refuse!("{} lacks a callback: add `{}`", self.path, missing.signature),
            None if !has("struct", "Message") => refuse!("{} lacks what it sends: add a `struct Message`", self.path),
            None => Ok(()),
        }
    }

    /// The words of a node's state, of a link's, and of a message.
    fn record_words(&self, module: &naga::Module) -> Result<[u32; 3]> {
        Ok(Record::all(self, module)?.map(|record| record.words.len() as u32))
    }
}
