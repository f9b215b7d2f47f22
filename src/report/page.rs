//! The report's page, which has no script and loads nothing from elsewhere.

use super::sections::Section;
use crate::output::grids::{self, Grid, Overview};
use crate::output::wording::Wording;
use crate::output::{caveats, legend, prose};
use crate::results::Results;
use html_escape::{encode_double_quoted_attribute as attribute, encode_text as text};
use std::io::{Result, Write};

const HEAD: &str = r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<link rel="icon" href="data:,">
<title>churnsim report</title>
"#;

fn table(out: &mut dyn Write, grid: &Grid) -> Result<()> {
    writeln!(out, "<div class=\"scroll\"><table>")?;
    let names: Vec<String> = grid[0].iter().map(|name| format!("<th>{}</th>", text(name))).collect();
    writeln!(out, "<tr class=\"names\">{}</tr>", names.concat())?;
    for row in &grid[1..] {
        // On a narrow screen a row becomes a card, in which each cell shows its own name.
        let cell =
            |(name, cell): (&String, &String)| format!("<td data-name=\"{}\">{}</td>", attribute(name), text(cell));
        writeln!(out, "<tr>{}</tr>", grid[0].iter().zip(row).map(cell).collect::<Vec<String>>().concat())?;
    }
    writeln!(out, "</table></div>")
}

pub fn write(out: &mut dyn Write, results: &Results, sections: &[(Section, Vec<String>)]) -> Result<()> {
    let manifest = &results.manifest;
    writeln!(out, "{HEAD}<style>\n{}</style>\n</head>\n<body>", include_str!("style.css"))?;
    let wording = Wording::of_all(&manifest.points);
    let task = if wording.is_of_count() { "count".to_owned() } else { wording.fill("know the [true size]") };
    writeln!(
        out,
        "<h1>How well does the root {task}?</h1>\n<p class=\"answer\">{}</p>",
        text(&prose::answer(results))
    )?;
    for caveat in caveats::of(results) {
        writeln!(out, "<p class=\"caveat\">{}</p>", text(&caveat))?;
    }
    // Each topic has a table of its own, since all columns together would not fit a screen.
    let overview = Overview::of(results);
    for (topic, figures) in overview.topics.iter().filter(|(_, figures)| !figures[0].is_empty()) {
        writeln!(out, "<h3>{topic}</h3>")?;
        let is_empty = |row: &Vec<String>| row.iter().all(String::is_empty);
        let rows = grids::side_by_side([&overview.names, figures]).into_iter().zip(figures);
        table(out, &rows.filter(|(_, figures)| !is_empty(figures)).map(|(row, _)| row).collect())?;
    }
    let detector = prose::free_detector(&manifest.points).map(str::to_owned);
    let setting = [format!("Network: {}.", prose::network(manifest)), prose::provenance(manifest) + "."];
    writeln!(out, "<ul class=\"aside\">")?;
    for explanation in legend::of(results).into_iter().chain(detector).chain(setting) {
        writeln!(out, "<li>{}</li>", text(&explanation))?;
    }
    writeln!(out, "</ul>")?;
    if results.is_paper() {
        writeln!(out, "<h2>The paper's Table 1</h2>\n<p>{}</p>", grids::PAPER_LEGEND)?;
        table(out, &grids::paper_comparison(results))?;
    }
    for (section, pictures) in sections {
        let partial = if section.is_partial {
            " The grid is too large to draw whole; the CSV files hold every point."
        } else {
            ""
        };
        let (title, explanation) = (wording.fill(section.title), wording.fill(section.explanation));
        let width = if pictures.len() == 1 { "narrow" } else { "wide" };
        writeln!(
            out,
            "<section class=\"{width}\">\n<h2>{title}</h2>\n<p>{explanation}{partial}</p>\n<div class=\"figures\">"
        )?;
        for (figure, svg) in section.figures.iter().zip(pictures) {
            let (name, description) = (&figure.name, format!("{title}: {}", figure.title));
            writeln!(
                out,
                "<figure id=\"{name}\" aria-label=\"{}\">\n{svg}<figcaption>figures/{name}.svg</figcaption></figure>",
                attribute(&description)
            )?;
        }
        writeln!(out, "</div>\n</section>")?;
    }
    let command = prose::shell_line(std::iter::once("churnsim").chain(manifest.command.iter().map(String::as_str)));
    let commit = manifest.commit.as_ref().map_or(String::new(), |commit| format!(", commit {}", text(commit)));
    writeln!(out, "<h2>Reproduce it</h2>\n<p>With churnsim {}{commit}:</p>", text(&manifest.program_version))?;
    writeln!(out, "<pre>{} --out results</pre>\n</body>\n</html>", text(&command))
}
