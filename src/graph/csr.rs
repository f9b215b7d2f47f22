//! An undirected graph in compressed sparse rows.

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Csr {
    /// Row `v` is `columns[offsets[v]..offsets[v + 1]]`.
    pub offsets: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Csr {
    pub fn from_links(vertices: usize, links: &[[u32; 2]]) -> Self {
        let mut csr = Self::default();
        csr.rebuild(vertices, links);
        csr
    }

    /// Replaces the links, by a counting sort into the storage that it already has. Each row lists its neighbours in
    /// the reverse of the order of `links`.
    pub fn rebuild(&mut self, vertices: usize, links: &[[u32; 2]]) {
        self.offsets.clear();
        self.offsets.resize(vertices + 1, 0);
        for &end in links.as_flattened() {
            self.offsets[end as usize] += 1;
        }
        let mut total = 0;
        for offset in &mut self.offsets {
            total += *offset;
            *offset = total;
        }
        self.columns.resize(2 * links.len(), 0);
        for &[a, b] in links {
            for (from, to) in [(a, b), (b, a)] {
                self.offsets[from as usize] -= 1;
                self.columns[self.offsets[from as usize] as usize] = to;
            }
        }
    }

    pub fn vertices(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn links(&self) -> usize {
        self.columns.len() / 2
    }

    pub fn row(&self, vertex: u32) -> &[u32] {
        &self.columns[self.offsets[vertex as usize] as usize..self.offsets[vertex as usize + 1] as usize]
    }

    pub fn longest_row(&self) -> u32 {
        self.offsets.windows(2).map(|row| row[1] - row[0]).max().unwrap_or(0)
    }

    /// Searches breadth first. `enter(vertex, from)` is asked once for each vertex that is met, and says whether the
    /// search goes through it. Returns how many vertices it entered, `root` included.
    pub fn walk(&self, root: u32, mut enter: impl FnMut(u32, u32) -> bool) -> usize {
        let mut seen = vec![false; self.vertices()];
        seen[root as usize] = true;
        let mut queue = vec![root];
        let mut next = 0;
        while let Some(&from) = queue.get(next) {
            next += 1;
            for &vertex in self.row(from) {
                if !std::mem::replace(&mut seen[vertex as usize], true) && enter(vertex, from) {
                    queue.push(vertex);
                }
            }
        }
        queue.len()
    }
}
