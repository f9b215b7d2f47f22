//! A user's graph, from a file in any of the formats.

use super::{Text, edge_list, gml, graphml, matrix_market, quoted};
use crate::error::{Result, refuse};
use crate::graph::Csr;
use crate::scenario::Topology;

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
                    .map(|(count, what)| crate::units::format::counted(count, what)),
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
        Ok(Self { file: text.file.clone(), graph, names: draft.names.0, root, depth, highest_degree, account })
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
