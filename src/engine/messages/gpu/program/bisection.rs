//! Finds the statement that causes an error, by compiling the file with fewer and fewer of its statements.
//! naga's own place is often missing or far off, since it keeps none for the use of a variable.

use super::outline::{self, Item, Token};
use std::ops::Range;

/// The tokens after which a function can be cut off: each ends a statement, or opens or closes a block.
fn cuts<'a>(function: Item<'a>) -> impl Iterator<Item = Token<'a>> {
    // The `;` in the head of a `for` ends no statement.
    let mut open_parentheses = 0;
    function.tokens.iter().copied().filter(move |token| {
        open_parentheses += i32::from(token.text == "(") - i32::from(token.text == ")");
        open_parentheses == 0 && matches!(token.text, ";" | "{" | "}")
    })
}

/// The text to append to `kept`, the first tokens of a function, to make it a valid function.
fn ending(kept: &[Token<'_>]) -> String {
    let head = kept.iter().map(|token| token.text).take_while(|&text| text != "{").collect::<String>();
    let end_of_function = head.split_once("->").map_or("}".to_owned(), |(_, result)| format!("return {result}(); }}"));
    // For each open block, the outermost first, this holds the text that closes it.
    let (mut closings, mut next_closing) = (Vec::new(), end_of_function.as_str());
    for token in kept {
        match token.text {
            "switch" => next_closing = "default {} }",
            "default" => closings.last_mut().into_iter().for_each(|closing| *closing = "}"),
            "{" => closings.push(std::mem::replace(&mut next_closing, "}")),
            "}" => _ = closings.pop(),
            _ => {}
        }
    }
    closings.into_iter().rev().collect()
}

/// Returns `text` without those statements of `functions` that come after the token `last`.
fn cut_off(text: &str, functions: &[Item<'_>], last: Token<'_>) -> String {
    let edit = |function: &Item<'_>| {
        let cut = cuts(*function).find(|cut| cut.offset >= last.offset)?;
        let kept = &function.tokens[..function.tokens.partition_point(|token| token.offset <= cut.offset)];
        Some((cut.offset + 1..function.span().end, ending(kept)))
    };
    outline::edited(text, functions.iter().filter_map(edit).collect())
}

/// The offsets of the first statement of `functions` that causes the error. Returns `None` if no single statement does.
pub fn faulty_statement(text: &str, functions: &[Item<'_>], has_error: impl Fn(&str) -> bool) -> Option<Range<usize>> {
    let cuts: Vec<Token<'_>> = functions.iter().flat_map(|&function| cuts(function)).collect();
    let first_faulty = cuts.partition_point(|&cut| !has_error(&cut_off(text, functions, cut)));
    let (before, end) = (cuts.get(first_faulty.checked_sub(1)?)?, cuts.get(first_faulty)?);
    let start = functions.iter().flat_map(|function| function.tokens).find(|token| token.offset > before.offset)?;
    // An error that comes with a `}` is about what its block lacks, such as a `default`.
    (start.text != "}").then_some(start.offset..end.offset)
}
