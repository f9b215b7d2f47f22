//! Finds a bracket without its partner. A compiler reads on past one, and then complains of something else.

use super::outline::{Mistake, Token};

/// These begin a declaration, and never stand inside another.
const TOP_LEVEL_KEYWORDS: [&str; 4] = ["fn", "struct", "override", "alias"];

fn partner_of(opening: &str) -> Option<&'static str> {
    match opening {
        "(" => Some(")"),
        "[" => Some("]"),
        "{" => Some("}"),
        _ => None,
    }
}

/// `open` holds the brackets that should have been closed by now, the outermost first.
fn check_all_closed(open: &[Token<'_>]) -> Result<(), Mistake> {
    match open {
        [] => Ok(()),
        // Each `}` after the missing one has closed the wrong block, so only the declaration is known.
        [outermost, ..] if open.iter().all(|bracket| bracket.text == "{") => {
            Err(Mistake::at(*outermost, "a `}` is missing in the declaration that begins here"))
        }
        [.., innermost] => {
            let partner = partner_of(innermost.text).unwrap_or_default();
            Err(Mistake::at(*innermost, format!("a `{partner}` is missing after the `{}` here", innermost.text)))
        }
    }
}

pub fn check(tokens: &[Token<'_>]) -> Result<(), Mistake> {
    let mut open: Vec<Token<'_>> = Vec::new();
    for &token in tokens {
        let awaited = open.last().and_then(|bracket| partner_of(bracket.text));
        let is_in_expression = matches!(awaited, Some(")" | "]"));
        match token.text {
            closing if awaited == Some(closing) => _ = open.pop(),
            "{" | "}" if is_in_expression => check_all_closed(&open)?,
            "(" | "[" | "{" => open.push(token),
            "}" => {
                return Err(Mistake::at(
                    token,
                    "this `}` closes nothing: above it, a `{` is missing or there is an extra `}`",
                ));
            }
            ")" | "]" => {
                let cause = match awaited.filter(|_| is_in_expression) {
                    Some(partner) => format!("expected `{partner}`, found `{}`", token.text),
                    None => format!("this `{}` closes nothing", token.text),
                };
                return Err(Mistake::at(token, cause));
            }
            keyword if TOP_LEVEL_KEYWORDS.contains(&keyword) => check_all_closed(&open)?,
            _ => {}
        }
    }
    check_all_closed(&open)
}
