//! The one place where files become text: unpacked, decoded, with plain line ends.

use super::archive::Archive;
use super::delimiter::is_comment;
use crate::error::{Error, Result, refuse};
use crate::scenario::InputFile;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use sha2::{Digest, Sha256};
use std::io::Read;
use std::path::Path;

/// The largest file, both before and after unpacking.
const MOST_BYTES: u64 = 2 << 30;
/// The most that a file may grow by unpacking. Real graphs pack at most about 50-fold, but gzip can reach 1000-fold.
const MOST_EXPANSION: u64 = 200;
const ALWAYS_UNPACKED: u64 = 64 << 20;
const GZIP_SIGNATURE: &[u8] = b"\x1F\x8B";
/// Python writes these words into JSON, which has no such numbers.
const NON_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

pub struct Text {
    pub file: InputFile,
    pub content: String,
    /// The code page that was assumed, where the file names none and is not Unicode.
    pub assumed_encoding: Option<&'static str>,
}

impl Text {
    pub fn read(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |cause: std::io::Error| {
            Error::input(format!("cannot read {name}: {cause}. Check the path and its permissions"))
        };
        let file = std::fs::File::open(path).map_err(unreadable)?;
        let mut bytes = Vec::new();
        let too_long = file.metadata().map_err(unreadable)?.len() > MOST_BYTES;
        if too_long || file.take(MOST_BYTES + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > MOST_BYTES {
            refuse!("{name} is larger than the limit of 2 GiB: keep only the columns and rows that matter");
        }
        Self::from_bytes(name, bytes)
    }

    pub fn from_bytes(path: String, mut bytes: Vec<u8>) -> Result<Self> {
        let sha256 = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        if bytes.starts_with(GZIP_SIGNATURE) {
            bytes = unpack(&path, &bytes)?;
        }
        if let Some(Archive { kind, advice, .. }) = Archive::of(&bytes) {
            refuse!("{path} is {kind}, and only gzip is read directly: {advice}");
        }
        let (mut content, assumed_encoding) = decode(&path, bytes)?;
        if content.contains('\r') {
            content = content.replace("\r\n", "\n").replace('\r', "\n");
        }
        // Joined files have byte order marks in the middle, and DOS ended files with a control character.
        if content.contains('\u{FEFF}') {
            content = content.replace('\u{FEFF}', "");
        }
        content.truncate(content.trim_end_matches(['\u{1A}', '\n']).len());
        if has_json_title(&content) {
            content.replace_range(..1, "#");
        }
        let mut text = Self { file: InputFile { path, sha256 }, content, assumed_encoding };
        if text.is_json() && NON_FINITE.iter().any(|word| text.content.contains(word)) {
            text.content = quote_non_finite(&text.content);
        }
        match text.content.find('\0') {
            Some(at) => Err(text.error_at(at, "this is binary data, not text. Save the file as UTF-8 text")),
            None => Ok(text),
        }
    }

    pub(super) fn is_json(&self) -> bool {
        let mut marks = self.content.chars().filter(|mark| !mark.is_whitespace());
        matches!((marks.next(), marks.next()), (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']')))
    }

    /// Each line, trimmed, with its offset.
    pub(super) fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        self.content.lines().map(|line| (line.as_ptr().addr() - self.content.as_ptr().addr(), line.trim()))
    }

    /// The lines that are neither blank nor comments.
    pub(super) fn data_lines(&self) -> impl Iterator<Item = (usize, &str)> {
        self.lines().filter(|(_, line)| !line.is_empty() && !is_comment(line))
    }

    pub fn line_at(&self, offset: usize) -> usize {
        1 + self.content.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }

    /// An error about the line that holds the byte at `offset`.
    pub fn error_at(&self, offset: usize, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("{}, line {}: {cause}", self.file.path, self.line_at(offset)))
    }

    pub(super) fn encoding_remark(&self) -> String {
        self.assumed_encoding.map_or_else(String::new, |name| format!("; not UTF-8, so names were read as {name}"))
    }
}

/// Whether one line of JSON stands above a table, as in a k7 file. It then counts as a comment.
fn has_json_title(content: &str) -> bool {
    let Some((title, rest)) = content.split_once('\n').filter(|_| content.starts_with('{')) else { return false };
    let is_row = |line: &str| line.contains([',', ';', '\t']) && !line.trim_start().starts_with(['{', '[']);
    rest.trim_start().lines().take(2).all(is_row)
        && !rest.trim().is_empty()
        && serde_json::from_str::<serde::de::IgnoredAny>(title).is_ok()
}

/// Makes a string of each [`NON_FINITE`] word that is not in one, so that the JSON is valid.
fn quote_non_finite(json: &str) -> String {
    let (mut quoted, mut rest) = (String::with_capacity(json.len()), json);
    let (mut in_string, mut is_escaped) = (false, false);
    while let Some(character) = rest.chars().next() {
        if let Some(word) = NON_FINITE.iter().find(|word| !in_string && rest.starts_with(**word)) {
            quoted.extend(["\"", word, "\""]);
            rest = &rest[word.len()..];
        } else {
            in_string ^= character == '"' && !is_escaped;
            is_escaped = character == '\\' && !is_escaped;
            quoted.push(character);
            rest = &rest[character.len_utf8()..];
        }
    }
    quoted
}

fn unpack(path: &str, packed: &[u8]) -> Result<Vec<u8>> {
    let limit = (MOST_EXPANSION * packed.len() as u64).clamp(ALWAYS_UNPACKED, MOST_BYTES);
    let mut bytes = Vec::new();
    if let Err(cause) = flate2::read::MultiGzDecoder::new(packed).take(limit + 1).read_to_end(&mut bytes) {
        refuse!("{path} is a damaged gzip file ({cause}): fetch or pack it again");
    }
    if bytes.len() as u64 > limit {
        refuse!(
            "{path} unpacks to more than the limit (2 GiB, or {MOST_EXPANSION} times its size): unpack it and check what it holds"
        );
    }
    Ok(bytes)
}

fn decode(path: &str, bytes: Vec<u8>) -> Result<(String, Option<&'static str>)> {
    let utf32 = bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF");
    if utf32 {
        refuse!("{path} is UTF-32: save it as UTF-8");
    }
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes));
    let (encoding, assumed, bytes) = match marked.filter(|&encoding| encoding != UTF_8) {
        Some(encoding) => (encoding, false, bytes),
        None => match String::from_utf8(bytes) {
            Ok(content) => return Ok((content, None)),
            Err(invalid) => {
                let declared = marked.or_else(|| declared_in_xml(invalid.as_bytes()));
                (declared.unwrap_or(WINDOWS_1252), declared.is_none(), invalid.into_bytes())
            }
        },
    };
    let (content, damaged) = encoding.decode_with_bom_removal(&bytes);
    if damaged {
        let line = content.split('\u{FFFD}').next().unwrap_or_default().matches('\n').count() + 1;
        refuse!("{path}, line {line}: the text is not valid {}. Save the file as UTF-8", encoding.name());
    }
    Ok((content.into_owned(), assumed.then(|| encoding.name())))
}

/// Recognises UTF-16 without a byte order mark. Its digits, separators and line ends have a zero byte, which no other
/// text has.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let opening = &bytes[..bytes.len().min(4096)];
    let zeros = |first: usize| opening.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > opening.len() / 16 && odd > 4 * even => Some(UTF_16LE),
        (even, odd) if even > opening.len() / 16 && even > 4 * odd => Some(UTF_16BE),
        _ => None,
    }
}

fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let opening = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]).to_lowercase();
    let declaration = opening.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // These bytes are not UTF-8, so a declaration of UTF-8 is one that an editor left behind.
    Encoding::for_label(label.as_bytes()).filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8)
}
