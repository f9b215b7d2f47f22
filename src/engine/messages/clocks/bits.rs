//! A set of small numbers, in which the next member is found at once, however few there are.

pub struct Bits {
    words: Vec<u64>,
    /// A bit for each word that has one.
    summary: Vec<u64>,
}

/// The first set bit from `index` on, within its word.
#[inline(always)]
fn next_in_word(words: &[u64], index: usize) -> Option<usize> {
    let bits = words.get(index / 64)? >> (index % 64);
    (bits != 0).then(|| index + bits.trailing_zeros() as usize)
}

impl Bits {
    pub fn new() -> Self {
        Self { words: Vec::new(), summary: Vec::new() }
    }

    /// Makes room for the numbers below `bound`.
    pub fn widen(&mut self, bound: usize) {
        self.words.resize(bound.div_ceil(64), 0);
        self.summary.resize(self.words.len().div_ceil(64), 0);
    }

    #[inline(always)]
    pub fn has(&self, index: usize) -> bool {
        self.words.get(index / 64).is_some_and(|word| word >> (index % 64) & 1 != 0)
    }

    #[inline(always)]
    pub fn insert(&mut self, index: usize) {
        self.words[index / 64] |= 1 << (index % 64);
        self.summary[index / 4096] |= 1 << (index / 64 % 64);
    }

    #[inline(always)]
    pub fn remove(&mut self, index: usize) {
        self.words[index / 64] &= !(1 << (index % 64));
        self.summary[index / 4096] &= !(u64::from(self.words[index / 64] == 0) << (index / 64 % 64));
    }

    /// The first member from `index` on.
    #[inline(always)]
    pub fn next(&self, index: usize) -> Option<usize> {
        next_in_word(&self.words, index).or_else(|| {
            let from = index / 64 + 1;
            let mut further = (from / 64 + 1..self.summary.len()).map(|index| next_in_word(&self.summary, 64 * index));
            let word = next_in_word(&self.summary, from).or_else(|| further.find_map(|word| word))?;
            next_in_word(&self.words, 64 * word)
        })
    }
}
