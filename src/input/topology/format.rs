//! The formats of topologies, and the signatures by which a file declares its own.

use super::{gml, graphml};
use crate::error::{Error, Result, refuse};
use crate::input::delimiter::data_lines;
use crate::input::{MOST_TITLES, OPENING_ROWS, Text};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Edges,
    Adjacency,
    Multiline,
    Positions,
    Matrix,
    MatrixMarket,
    Gml,
    GraphMl,
    NodeLink,
    Pajek,
    Brite,
    Inet,
    Dimacs,
    Metis,
    Sif,
    Rocketfuel,
}

/// Each format with its name for `--topology-format`, and its title.
const FORMATS: [(Format, &str, &str); 16] = [
    (Format::Edges, "edges", "edge list"),
    (Format::Adjacency, "adjacency", "adjacency list"),
    (Format::Multiline, "multiline", "multi-line adjacency list"),
    (Format::Positions, "positions", "coordinates"),
    (Format::Matrix, "matrix", "adjacency matrix"),
    (Format::MatrixMarket, "matrix-market", "Matrix Market"),
    (Format::Gml, "gml", "GML"),
    (Format::GraphMl, "graphml", "GraphML"),
    (Format::NodeLink, "json", "node-link JSON"),
    (Format::Pajek, "pajek", "Pajek"),
    (Format::Brite, "brite", "BRITE"),
    (Format::Inet, "inet", "Inet"),
    (Format::Dimacs, "dimacs", "DIMACS"),
    (Format::Metis, "metis", "METIS"),
    (Format::Sif, "sif", "SIF"),
    (Format::Rocketfuel, "cch", "Rocketfuel .cch"),
];

impl Format {
    pub fn title(self) -> &'static str {
        FORMATS.iter().find(|&&(format, ..)| format == self).map_or("", |&(.., title)| title)
    }

    /// Whether its links can have a loss and a delay of their own.
    pub fn has_attributes(self) -> bool {
        matches!(self, Self::Edges | Self::Matrix | Self::MatrixMarket | Self::Gml | Self::GraphMl | Self::NodeLink)
    }
}

impl std::str::FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match FORMATS.iter().find(|(_, name, _)| name.eq_ignore_ascii_case(text.trim())) {
            Some(&(format, ..)) => Ok(format),
            None => refuse!("unknown --topology-format {text:?}: use {}", FORMATS.map(|(_, name, _)| name).join(", ")),
        }
    }
}

/// A format that is known and not read, with the way to convert it. `lines` are in lower case.
fn unsupported_format(lines: &[String]) -> Option<(&'static str, &'static str)> {
    const BY_GEPHI: &str = "Open it in Gephi and export it as GraphML";
    let first = lines.first()?;
    let opens_dot = |(index, line): (usize, &String)| {
        let keyword = line.trim_start_matches("strict").trim_start().split([' ', '{', '\t', '"']).next();
        let has_brace = line.contains('{') || lines.get(index + 1).is_some_and(|next| next.starts_with('{'));
        matches!(keyword, Some("graph" | "digraph"))
            && has_brace
            && !line.split('{').next().unwrap_or_default().contains('[')
            && !line.contains("{'")
            && !line.ends_with(" {}")
    };
    if lines.iter().enumerate().any(opens_dot) {
        Some(("Graphviz DOT", "Convert it with Graphviz: gv2gml FILE -o graph.gml"))
    } else if first.starts_with('<') && lines.iter().any(|line| line.contains("<gexf")) {
        Some(("GEXF", BY_GEPHI))
    } else if first.starts_with("nodedef>") {
        Some(("GUESS GDF", BY_GEPHI))
    } else if first.starts_with("(tlp") {
        Some(("Tulip TLP", BY_GEPHI))
    } else if first.starts_with("*node data") {
        Some(("Netdraw VNA", BY_GEPHI))
    } else if first == "dl" || (first.starts_with("dl ") && first.contains('=')) {
        Some(("UCINET DL", BY_GEPHI))
    } else if lines.iter().any(|line| line.starts_with("$node_(") || line.starts_with("$ns_ ")) {
        Some(("an ns-2 scenario", "Nodes do not move here, so write their links or their coordinates as a table"))
    } else {
        None
    }
}

/// The format that a file declares, if it is more than a plain table.
pub fn by_signature(text: &Text) -> Result<Option<Format>> {
    let opening = |line: &str| line.trim().chars().take(400).collect::<String>().to_lowercase();
    let lines: Vec<String> = data_lines(&text.content).take(OPENING_ROWS).map(opening).collect();
    if let Some((name, advice)) = unsupported_format(&lines) {
        refuse!("{} is {name}, which is not read. {advice}", text.file.path);
    }
    let first = lines.first().map_or("", String::as_str);
    let banner = opening(text.content.trim_start().lines().next().unwrap_or_default());
    let is_problem = |line: &String| {
        let words: Vec<&str> = line.split_whitespace().collect();
        matches!(words[..], ["p", _, nodes, links] if nodes.parse::<u64>().is_ok() && links.parse::<u64>().is_ok())
    };
    let is_router = |line: &String| {
        line.split_whitespace().nth(1).is_some_and(|place| place.starts_with('@')) && line.contains("->")
    };
    let path = text.file.path.to_lowercase();
    let signatures = [
        (
            Format::MatrixMarket,
            banner.starts_with('%') && banner.trim_start_matches(['%', ' ']).starts_with("matrixmarket"),
        ),
        (Format::NodeLink, text.is_json()),
        (Format::GraphMl, graphml::recognises(text)),
        (Format::Gml, gml::recognises(text)),
        (Format::Pajek, lines.iter().take(MOST_TITLES).any(|line| line.starts_with("*vertices"))),
        (Format::Brite, first.starts_with("topology:") && first.contains("nodes")),
        (Format::Dimacs, lines.iter().find(|line| !line.starts_with('c')).is_some_and(is_problem)),
        (Format::Rocketfuel, lines.iter().find(|line| !line.starts_with('-')).is_some_and(is_router)),
        (Format::Sif, path.trim_end_matches(".gz").ends_with(".sif")),
    ];
    Ok(signatures.into_iter().find(|&(_, found)| found).map(|(format, _)| format))
}
