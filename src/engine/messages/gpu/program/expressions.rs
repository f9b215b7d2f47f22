//! Limits on the depth of an expression, which naga follows by recursion.

use super::outline::{Item, Mistake, Token};

/// A stack of 2 MiB overflows between 2,000 and 4,000 operators.
const MOST_OPERATORS: usize = 1000;
/// naga's parser gives up at 200, with an "internal error".
const MOST_NESTED_BRACKETS: usize = 150;

/// A `(`, a `[`, or the `<` of a type such as `array<u32, 4>`.
struct OpenBracket {
    is_of_type: bool,
    operators_before: usize,
    /// The operators before the bracket, and those of its longest argument so far.
    most_operators: usize,
}

/// Whether a `<` after `word` opens a list of arguments, and is no comparison.
fn takes_types(word: &str) -> bool {
    let without_sizes = word.replace(['2', '3', '4'], "#");
    ["array", "atomic", "bitcast", "ptr", "vec#", "mat#x#"].contains(&without_sizes.as_str())
}

/// Whether `token` begins an operator. The second half of `&&` does not, nor does the point of a number.
fn begins_operator(previous: Token<'_>, token: Token<'_>) -> bool {
    match token.text {
        "&" | "|" | "<" | ">" => previous.text != token.text,
        "." => !previous.text.starts_with(|first: char| first.is_ascii_digit()),
        other => ["+", "-", "*", "/", "%", "^", "!", "~"].contains(&other),
    }
}

/// The brackets of `item` must be balanced.
pub fn check(item: Item<'_>) -> Result<(), Mistake> {
    let (mut open, mut operators): (Vec<OpenBracket>, usize) = (Vec::new(), 0);
    for pair in item.tokens.windows(2) {
        let (previous, token) = (pair[0], pair[1]);
        let opens_type = token.text == "<" && takes_types(previous.text);
        let closes_type = token.text == ">" && open.last().is_some_and(|bracket| bracket.is_of_type);
        if opens_type || matches!(token.text, "(" | "[") {
            // A call and an index nest as an operator does.
            operators += 1;
            open.push(OpenBracket { is_of_type: opens_type, operators_before: operators, most_operators: operators });
        } else if closes_type || matches!(token.text, ")" | "]") {
            operators = operators.max(open.pop().map_or(0, |bracket| bracket.most_operators));
        } else if let (",", Some(bracket)) = (token.text, open.last_mut()) {
            bracket.most_operators = bracket.most_operators.max(operators);
            operators = bracket.operators_before;
        } else if matches!(token.text, "," | ";" | "{" | "}") {
            operators = 0;
        } else if begins_operator(previous, token) {
            operators += 1;
        }
        let exceeded = if operators > MOST_OPERATORS {
            format!("{MOST_OPERATORS} operators")
        } else if open.len() > MOST_NESTED_BRACKETS {
            format!("{MOST_NESTED_BRACKETS} nested brackets")
        } else {
            continue;
        };
        return Err(Mistake::at(token, format!("this expression has more than the limit of {exceeded}: split it")));
    }
    Ok(())
}
