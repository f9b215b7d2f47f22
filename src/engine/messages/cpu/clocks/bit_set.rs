//! A set of small numbers, in which the next member is found quickly however few there are.

const WORD_BITS: usize = u64::BITS as usize;

pub struct BitSet {
    words: Vec<u64>,
    /// This has a bit for each of the `words`, which is set if that word is not 0.
    summary: Vec<u64>,
}

/// The first set bit from `index` on, if the same word has one.
#[inline(always)]
fn next_in_word(words: &[u64], index: usize) -> Option<usize> {
    let bits = words.get(index / WORD_BITS)? >> (index % WORD_BITS);
    (bits != 0).then(|| index + bits.trailing_zeros() as usize)
}

impl BitSet {
    pub fn new() -> Self {
        Self { words: Vec::new(), summary: Vec::new() }
    }

    /// Lets the set hold the numbers below `bound`.
    pub fn grow(&mut self, bound: usize) {
        self.words.resize(bound.div_ceil(WORD_BITS), 0);
        self.summary.resize(self.words.len().div_ceil(WORD_BITS), 0);
    }

    #[inline(always)]
    pub fn contains(&self, index: usize) -> bool {
        self.words.get(index / WORD_BITS).is_some_and(|word| word >> (index % WORD_BITS) & 1 != 0)
    }

    #[inline(always)]
    pub fn insert(&mut self, index: usize) {
        let word = index / WORD_BITS;
        self.words[word] |= 1 << (index % WORD_BITS);
        self.summary[word / WORD_BITS] |= 1 << (word % WORD_BITS);
    }

    #[inline(always)]
    pub fn remove(&mut self, index: usize) {
        let word = index / WORD_BITS;
        self.words[word] &= !(1 << (index % WORD_BITS));
        let is_word_empty = self.words[word] == 0;
        self.summary[word / WORD_BITS] &= !(u64::from(is_word_empty) << (word % WORD_BITS));
    }

    /// The first member from `index` on.
    #[inline(always)]
    pub fn next(&self, index: usize) -> Option<usize> {
        next_in_word(&self.words, index).or_else(|| {
            let next_word = index / WORD_BITS + 1;
            let mut later_summaries = next_word / WORD_BITS + 1..self.summary.len();
            let word = next_in_word(&self.summary, next_word)
                .or_else(|| later_summaries.find_map(|summary| next_in_word(&self.summary, WORD_BITS * summary)))?;
            next_in_word(&self.words, WORD_BITS * word)
        })
    }
}
