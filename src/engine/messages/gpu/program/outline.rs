//! Splits a WGSL file into tokens and declarations. That is enough to rename, blank and guard parts of it, and keep
//! every line in its place.

use std::collections::BTreeSet;
use std::ops::Range;

/// A word, or one other character.
#[derive(Debug, Clone, Copy)]
pub struct Token<'a> {
    pub text: &'a str,
    pub offset: usize,
}

/// A declaration at the top of a file.
#[derive(Debug, Clone, Copy)]
pub struct Item<'a> {
    pub tokens: &'a [Token<'a>],
}

/// What is wrong with a file, and where.
#[derive(Debug)]
pub struct Mistake {
    pub offset: usize,
    pub cause: String,
}

impl Mistake {
    pub fn at(token: Token<'_>, cause: impl Into<String>) -> Self {
        Self { offset: token.offset, cause: cause.into() }
    }
}

/// The line of `text` that holds `offset`, counted from 1.
pub fn line_in(text: &str, offset: usize) -> usize {
    1 + text[..offset].matches('\n').count()
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The length of the comment that `text` begins with. Block comments nest.
fn comment_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        // WGSL ends a line at any of these.
        return Some(text.find(['\n', '\x0B', '\x0C', '\r', '\u{85}', '\u{2028}', '\u{2029}']).unwrap_or(text.len()));
    }
    let (bytes, mut depth, mut length) = (text.strip_prefix("/*")?.as_bytes(), 1, 0);
    while depth > 0 && length < bytes.len() {
        (depth, length) = match &bytes[length..] {
            [b'/', b'*', ..] => (depth + 1, length + 2),
            [b'*', b'/', ..] => (depth - 1, length + 2),
            _ => (depth, length + 1),
        };
    }
    Some(2 + length)
}

pub fn tokens(source: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut offset) = (Vec::new(), 0);
    while let Some(first) = source[offset..].chars().next() {
        let rest = &source[offset..];
        let word = rest.find(|character: char| !is_in_word(character)).unwrap_or(rest.len());
        let length = comment_length(rest).unwrap_or(word.max(first.len_utf8()));
        if comment_length(rest).is_none() && !first.is_whitespace() {
            tokens.push(Token { text: &rest[..length], offset });
        }
        offset += length;
    }
    tokens
}

pub fn items<'a>(tokens: &'a [Token<'a>]) -> Vec<Item<'a>> {
    let mut depth = 0;
    let ends_item = |token: &Token<'_>| {
        depth += i32::from(token.text == "{") - i32::from(token.text == "}");
        depth <= 0 && matches!(token.text, ";" | "}")
    };
    tokens.split_inclusive(ends_item).filter(|tokens| tokens[0].text != ";").map(|tokens| Item { tokens }).collect()
}

impl<'a> Item<'a> {
    pub fn keyword(self) -> &'a str {
        self.tokens[0].text
    }

    /// The type of an `override`, whose tokens are the keyword, the name, a colon and the type.
    pub fn declared_type(self) -> &'a str {
        self.tokens[3].text
    }

    /// This is empty for an item that declares no name.
    pub fn name(self) -> &'a str {
        let is_keyword =
            |token: &Token<'_>| matches!(token.text, "fn" | "struct" | "const" | "override" | "alias" | "var");
        let mut rest = self.tokens.iter().skip_while(|token| !is_keyword(token)).skip(1).map(|token| token.text);
        match rest.next() {
            Some("<") => rest.find(|&text| text == ">").and_then(|_| rest.next()).unwrap_or_default(),
            name => name.unwrap_or_default(),
        }
    }

    pub fn span(self) -> Range<usize> {
        let last = self.tokens[self.tokens.len() - 1];
        self.tokens[0].offset..last.offset + last.text.len()
    }

    /// The tokens that can name a declaration, unlike the members of a struct.
    pub fn references(self) -> impl Iterator<Item = Token<'a>> {
        let text = move |index: usize| self.tokens.get(index).map(|token| token.text);
        let is_member = move |index: usize| {
            text(index.wrapping_sub(1)) == Some(".") || (self.keyword() == "struct" && text(index + 1) == Some(":"))
        };
        (0..self.tokens.len()).filter(move |&index| !is_member(index)).map(move |index| self.tokens[index])
    }

    /// The names that the item calls, which are those before a `(`, except for its own.
    pub fn calls(self) -> impl Iterator<Item = Token<'a>> {
        let name = self.name();
        self.tokens.windows(2).filter(move |pair| pair[1].text == "(" && pair[0].text != name).map(|pair| pair[0])
    }

    /// The tokens that can name another declaration which is copied into this one. A function's other words
    /// are left out, since its variables may have the names of declarations.
    pub fn uses(self) -> Vec<Token<'a>> {
        if self.keyword() == "fn" { self.calls().collect() } else { self.references().collect() }
    }

    /// For each loop, the offset of its keyword, and the offset just inside its body.
    pub fn loops(self) -> impl Iterator<Item = (usize, usize)> {
        let keywords =
            self.tokens.iter().enumerate().filter(|(_, token)| matches!(token.text, "for" | "while" | "loop"));
        keywords.filter_map(move |(index, keyword)| {
            Some((keyword.offset, self.tokens[index..].iter().find(|token| token.text == "{")?.offset + 1))
        })
    }
}

/// Finds a call of one of `wanted` that the function `from` can reach.
pub fn reached<'a>(items: &[Item<'a>], from: &'a str, wanted: &[&str]) -> Option<Token<'a>> {
    let (mut seen, mut open) = (BTreeSet::from([from]), vec![from]);
    while let Some(name) = open.pop() {
        let bodies = items.iter().filter(|item| item.keyword() == "fn" && item.name() == name);
        for call in bodies.flat_map(|item| item.calls()) {
            if wanted.contains(&call.text) {
                return Some(call);
            }
            open.extend(seen.insert(call.text).then_some(call.text));
        }
    }
    None
}

/// Returns `source` with each range replaced, and every line in its place. The ranges must not overlap.
pub fn edited(source: &str, mut edits: Vec<(Range<usize>, String)>) -> String {
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let (mut text, mut done) = (String::new(), 0);
    for (range, replacement) in edits {
        text.extend([&source[done..range.start], &replacement]);
        text.extend(source[range.clone()].matches('\n'));
        done = range.end;
    }
    text + &source[done..] + "\n"
}
