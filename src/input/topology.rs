//! A user's graph, from a file in any of the formats.

use super::names::Names;
use super::{InputFile, MOST_ROWS, Text, edge_list, gml, graphml, matrix_market, quoted};
use crate::csr::Csr;
use crate::error::{Result, refuse};

/// A graph as its file gives it. Errors are causes, to which the reader adds the line.
#[derive(Default)]
pub struct Draft {
    pub names: Names,
    /// Second names, by which `--root` can pick a node.
    pub labels: Vec<(u32, String)>,
    links: Vec<[u32; 2]>,
    loops: usize,
    pub directed: bool,
    pub weighted: bool,
    pub skipped_rows: usize,
    /// For formats that declare nodes: whether each one is, and else where it was first used.
    undeclared: Vec<Option<usize>>,
}

type Step = std::result::Result<(), String>;

impl Draft {
    pub fn link(&mut self, a: u32, b: u32) -> Step {
        if self.links.len() + self.loops >= MOST_ROWS {
            return Err(format!("there are more links than the limit of {MOST_ROWS}"));
        }
        if a == b {
            self.loops += 1
        } else {
            self.links.push([a, b])
        }
        Ok(())
    }

    pub fn link_names(&mut self, a: &str, b: &str) -> Step {
        let ends = (self.names.number(a)?, self.names.number(b)?);
        self.link(ends.0, ends.1)
    }

    /// Links two nodes that the file must declare, before or after `offset`.
    pub fn link_declared(&mut self, a: &str, b: &str, offset: usize) -> Step {
        self.link_names(a, b)?;
        self.undeclared.resize(self.names.0.len(), Some(offset));
        Ok(())
    }

    pub fn declare(&mut self, name: &str) -> std::result::Result<u32, String> {
        let node = self.names.number(name)?;
        self.undeclared.resize(self.names.0.len(), Some(0));
        match self.undeclared[node as usize].take() {
            Some(_) => Ok(node),
            None => Err(format!("the node {} is declared twice. Give each node its own id", quoted(name))),
        }
    }

    fn root(&self, path: &str, asked: Option<&str>) -> Result<u32> {
        let Some(name) = asked else { return Ok(0) };
        let labelled: Vec<u32> = self.labels.iter().filter(|(_, label)| label == name).map(|&(node, _)| node).collect();
        match (self.names.find(name), &labelled[..]) {
            (Some(node), _) | (None, &[node]) => Ok(node),
            (None, []) => refuse!(
                "{path} has no node {} for --root. Its first node is {}",
                quoted(name),
                quoted(&self.names.0[0])
            ),
            (None, several) => {
                refuse!("{} nodes of {path} have the label {}: give --root an id instead", several.len(), quoted(name))
            }
        }
    }
}

#[derive(Debug)]
pub struct Topology {
    pub file: InputFile,
    pub graph: Csr,
    pub names: Names,
    pub root: u32,
    /// The deepest level, with every node up.
    pub depth: u32,
    pub highest_degree: u32,
    /// One line on what was read and dropped.
    pub account: String,
}

impl Topology {
    pub fn parse(text: &Text, root: Option<&str>) -> Result<Self> {
        let (format, mut draft) =
            if text.content.trim_start().get(..14).is_some_and(|head| head.eq_ignore_ascii_case("%%MatrixMarket")) {
                ("Matrix Market", matrix_market::read(text)?)
            } else if graphml::recognises(text) {
                ("GraphML", graphml::read(text)?)
            } else if gml::recognises(text) {
                ("GML", gml::read(text)?)
            } else {
                ("edge list", edge_list::read(text)?)
            };
        let (path, nodes) = (&text.file.path, draft.names.0.len());
        if let Some((node, offset)) =
            draft.undeclared.iter().enumerate().find_map(|(node, used)| Some((node, (*used)?)))
        {
            let name = quoted(&draft.names.0[node]);
            return Err(text.error_at(
                offset,
                format!("a link names the node {name}, which is not declared. Add the node or fix the link"),
            ));
        }
        if nodes == 0 {
            refuse!(
                "{path} holds no nodes: give an edge list with two names on each line, or Matrix Market, GML or GraphML"
            );
        }
        let root = draft.root(path, root)?;
        let listed = draft.links.len();
        let graph = without_doubles(nodes, std::mem::take(&mut draft.links));
        let mut levels = vec![0; nodes];
        let reached = graph.walk(root, |node, from| {
            levels[node as usize] = levels[from as usize] + 1;
            true
        });
        let counted = [
            (draft.loops, "loop"),
            (listed - graph.links(), "doubled link"),
            (draft.skipped_rows, "title or header row"),
        ];
        let dropped: Vec<String> = [(draft.directed, "direction"), (draft.weighted, "weights and attributes")]
            .into_iter()
            .filter(|&(found, _)| found)
            .map(|(_, what)| what.to_owned())
            .chain(
                counted
                    .into_iter()
                    .filter(|&(count, _)| count > 0)
                    .map(|(count, what)| crate::output::numbers::counted(count, what)),
            )
            .collect();
        let account = format!(
            "{path} ({format}): {nodes} nodes and {} undirected links; the root {} reaches {reached}; dropped {}{}{}",
            graph.links(),
            quoted(&draft.names.0[root as usize]),
            if dropped.is_empty() { "nothing".to_owned() } else { dropped.join(", ") },
            text.encoding_remark(),
            draft.names.lookalike_remark(),
        );
        let (depth, highest_degree) = (levels.into_iter().max().unwrap_or(0), graph.longest_row());
        Ok(Self { file: text.file.clone(), graph, names: draft.names, root, depth, highest_degree, account })
    }

    pub fn mean_degree(&self) -> f64 {
        2.0 * self.graph.links() as f64 / self.graph.vertices() as f64
    }

    pub fn root_name(&self) -> &str {
        &self.names.0[self.root as usize]
    }
}

/// Each link once, in linear time. Rows come out sorted, so the order of a file's links does not matter.
fn without_doubles(nodes: usize, mut links: Vec<[u32; 2]>) -> Csr {
    let mut graph = Csr::from_links(nodes, &links);
    for pass in 0..2 {
        // The first pass orders links by their higher end; the second, keeping that, by their lower.
        links.clear();
        let mut last_seen_from = vec![u32::MAX; nodes];
        for node in 0..nodes as u32 {
            let fresh = |&&other: &&u32| {
                (other < node) == (pass == 0) && std::mem::replace(&mut last_seen_from[other as usize], node) != node
            };
            links.extend(graph.row(node).iter().filter(fresh).map(|&other| [node, other]));
        }
        graph.rebuild(nodes, &links);
    }
    graph
}
