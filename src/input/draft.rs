//! A graph while it is read.

use super::names::Names;
use super::{MOST_ROWS, quoted};
use crate::error::{Result, refuse};

/// A graph as its file gives it. Errors are causes, to which the reader adds the line.
#[derive(Default)]
pub struct Draft {
    pub names: Names,
    /// Second names, by which `--root` can pick a node.
    pub labels: Vec<(u32, String)>,
    pub links: Vec<[u32; 2]>,
    pub loops: usize,
    pub directed: bool,
    pub weighted: bool,
    pub skipped_rows: usize,
    /// For formats that declare nodes: whether each one is, and else where it was first used.
    pub undeclared: Vec<Option<usize>>,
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

    pub fn root(&self, path: &str, asked: Option<&str>) -> Result<u32> {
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
