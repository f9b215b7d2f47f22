//! Reads what generators and benchmarks write, with the counts first: BRITE, Inet and DIMACS.

use super::draft::{Draft, whole};
use crate::error::Result;
use crate::input::{LineResult, Text};

/// Calls `read` with the words of each line.
fn each_line(text: &Text, mut read: impl FnMut(&[&str], usize) -> LineResult) -> Result<()> {
    text.data_lines().try_for_each(|(offset, line)| {
        let words: Vec<&str> = line.split_whitespace().take(8).collect();
        read(&words, offset).map_err(|cause| text.error_at(offset, cause))
    })
}

fn checked(text: &Text, draft: Draft, links: Option<u64>) -> Result<Draft> {
    let links = links.ok_or_else(|| "the number of links is missing. Is the file complete?".to_owned());
    links.and_then(|links| draft.check_count(links, "links")).map_err(|cause| text.error_at(0, cause))?;
    Ok(draft)
}

/// BRITE has a section of nodes, and one of links that each begin with their own id.
pub fn brite(text: &Text) -> Result<Draft> {
    let (mut draft, mut in_nodes, mut links) = (Draft { weighted: true, ..Draft::default() }, false, None);
    each_line(text, |words, offset| {
        let opens = |section: &str| words[0].to_lowercase().starts_with(section);
        match (words, links) {
            _ if opens("nodes:") => in_nodes = true,
            _ if opens("edges:") => links = Some(whole(words.concat().trim_matches(|c: char| !c.is_ascii_digit()))?),
            ([_, a, b, ..], Some(_)) => draft.link_declared(a, b, offset)?,
            (_, Some(_)) => return Err("a link needs its id and its two ends".into()),
            (_, None) if in_nodes => drop(draft.declare(words[0])?),
            (_, None) => {}
        }
        Ok(())
    })?;
    checked(text, draft, links)
}

/// Inet has the counts, a row for each node, and a row for each link.
pub fn inet(text: &Text) -> Result<Draft> {
    let (mut draft, mut counts): (Draft, Option<[u64; 2]>) = (Draft { weighted: true, ..Draft::default() }, None);
    each_line(text, |words, offset| match (words, counts) {
        ([nodes, links], None) => {
            counts = Some([whole(nodes)?, whole(links)?]);
            Ok(())
        }
        (_, None) => Err("Inet begins with the numbers of nodes and links".into()),
        (_, Some([nodes, _])) if (draft.names.len() as u64) < nodes => draft.declare(words[0]).map(drop),
        ([a, b, ..], _) => draft.link_declared(a, b, offset),
        _ => Err("a link needs its two ends".into()),
    })?;
    checked(text, draft, counts.map(|[_, links]| links))
}

/// DIMACS has `p KIND NODES LINKS`, and then `e A B` or `a A B`, counted from 1.
pub fn dimacs(text: &Text) -> Result<Draft> {
    let (mut draft, mut announced) = (Draft::default(), None);
    each_line(text, |words, _| {
        match (words[0].to_lowercase().as_str(), &words[1..], announced) {
            ("p", [_, nodes, links], None) => {
                (draft, announced) = (Draft::numbered(whole(nodes)?, text)?, Some(whole(links)?))
            }
            (kind @ ("e" | "a"), [a, b, more @ ..], Some(_)) => {
                draft.link_numbers(whole(a)?, whole(b)?)?;
                draft.directed |= kind == "a";
                draft.weighted |= !more.is_empty();
            }
            ("n" | "v" | "d" | "x", ..) => {}
            (comment, ..) if comment.starts_with('c') => {}
            _ => return Err("DIMACS has one `p` line, and then links that begin with `e` or `a`".into()),
        }
        Ok(())
    })?;
    // Some files count each link in both directions, and list it once.
    let listed = draft.listed() as u64;
    checked(text, draft, announced.map(|links| if links == 2 * listed { listed } else { links }))
}
