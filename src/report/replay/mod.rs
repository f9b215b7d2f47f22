//! The page of `--replay`: one replica's events, and the scripts of `page/` that play them.

mod recording;

pub use recording::Recording;
use std::io::{Result, Write};

pub const MOST_NODES: f64 = 2000.0;
pub const MOST_LINKS: f64 = 20_000.0;
/// The most bytes of a whole page, without and with an end that the user chose.
pub const USUAL_BYTES: usize = 10_000_000;
pub const MOST_BYTES: usize = 50_000_000;

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/style.css");
/// The page's scripts. Each needs only those before it.
const SCRIPTS: [&str; 12] = [
    include_str!("page/text.js"),
    include_str!("page/member.js"),
    include_str!("page/world.js"),
    include_str!("page/forest.js"),
    include_str!("page/tree-layout.js"),
    include_str!("page/network-layout.js"),
    include_str!("page/labels.js"),
    include_str!("page/picture.js"),
    include_str!("page/chart.js"),
    include_str!("page/story.js"),
    include_str!("page/panels.js"),
    include_str!("page/main.js"),
];

/// The bytes of a page without its events, with an allowance for its heading.
fn fixed_bytes() -> usize {
    PAGE.len() + STYLE.len() + SCRIPTS.iter().map(|script| script.len()).sum::<usize>() + 100_000
}

/// Writes JSON in which no text can end the element that holds it.
fn embedded(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default().replace('<', "\\u003c")
}

fn write_page(out: &mut dyn Write, data: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    write!(out, "{PAGE}<style>\n{STYLE}</style>\n<script id=\"data\" type=\"application/json\">")?;
    data(out)?;
    writeln!(out, "</script>")?;
    SCRIPTS.iter().try_for_each(|script| writeln!(out, "<script>\n{script}</script>"))
}
