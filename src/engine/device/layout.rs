//! What the buffers of every model have in common.

use crate::statistics::{BUCKETS, HIGHER_BUCKET, INFINITE_BUCKET, LevelCount, Sample};

/// Declares a struct of 32-bit words, and lists its fields for the test against naga's layout.
macro_rules! shared_struct {
    ($name:ident { $($field:ident $(: $length:literal)?),* $(,)? }) => {
        #[repr(C)]
        #[derive(Debug, Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        pub struct $name { $(pub $field: shared_struct!(@type $($length)?)),* }

        impl Default for $name {
            fn default() -> Self {
                bytemuck::Zeroable::zeroed()
            }
        }

        #[cfg(test)]
        impl $name {
            pub const FIELDS: &[(&str, usize)] = &[$((stringify!($field), std::mem::offset_of!($name, $field))),*];
        }
    };
    (@type) => { u32 };
    (@type $length:literal) => { [u32; $length] };
}

pub(crate) use shared_struct;

/// Declares constants in WGSL.
macro_rules! declare {
    ($($name:ident),*) => { [$(format!("const {} = {}u;\n", stringify!($name), $name)),*].concat() };
}
pub(crate) use declare;

/// Joins files of `shaders`.
macro_rules! shader {
    ($($name:literal),*) => {
        concat!($(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/shaders/", $name, ".wgsl"))),*)
    };
}
pub(crate) use shader;

// `shaders/device/submission.wgsl` says what each field holds.
shared_struct!(SubmissionParams { rounds, number, sentinel, opaque_zero, passes });

/// A binding can begin at any multiple of this many bytes.
pub const TASK_ALIGNMENT: u64 = 256;
pub const MOST_TASK_BYTES: u64 = 512;
pub const MOST_STATUS_BYTES: u64 = 128;
pub const WORD_BYTES: u64 = 4;

/// Every kernel of both models has these bindings, with these numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Binding {
    /// The uniform [`SubmissionParams`].
    Submission = 0,
    Tasks = 1,
    /// The words that the host sends for new segments.
    Feed = 2,
    /// Numbers that never change. The message model has none.
    Constants = 3,
    /// The nodes' states. The message model has all its records of four words here, and calls it `vectors`.
    Nodes = 4,
    Statuses = 5,
    Results = 6,
    /// The links, and whatever is copied from the feed. The message model has all its records of two words here, and
    /// calls it `pairs`.
    Graph = 7,
    /// The atomic `words` of the message model. The register model has none here.
    Atomics = 8,
}

impl Binding {
    pub const ALL: [Self; 9] = [
        Self::Submission,
        Self::Tasks,
        Self::Feed,
        Self::Constants,
        Self::Nodes,
        Self::Statuses,
        Self::Results,
        Self::Graph,
        Self::Atomics,
    ];
}

/// The starting networks that are drawn and sent together have at most this many words.
pub const STARTING_WORDS: u64 = 1 << 21;

/// The size of each buffer of a buffer set, in words. [`Binding`] says what they hold.
#[derive(Debug, Clone, Copy, Default)]
pub struct BufferSizes {
    pub replicas: u64,
    pub nodes: u64,
    pub graph: u64,
    pub atomics: u64,
    pub results: u64,
    steady_feeds: u64,
    pub first_feeds: u64,
    largest_first_feed: u64,
}

impl BufferSizes {
    /// The size of the feed buffer. First segments are far larger than the rest, so large replicas start a few at a
    /// time.
    pub fn feed(self) -> u64 {
        self.steady_feeds.max(self.largest_first_feed).max(self.first_feeds.min(STARTING_WORDS))
    }

    pub fn largest_bytes(self) -> u64 {
        WORD_BYTES * self.nodes.max(self.graph).max(self.atomics).max(self.feed()).max(self.results)
    }

    /// A buffer that is read back counts twice, because it is copied into a second one for that.
    pub fn total_bytes(self) -> u64 {
        let bytes_per_replica = 2 * MOST_TASK_BYTES + 2 * MOST_STATUS_BYTES;
        WORD_BYTES * (self.nodes + self.graph + self.atomics + self.feed() + 2 * self.results)
            + self.replicas * bytes_per_replica
    }

    /// Adds a replica, and returns its index. The host sends it up to `first_feed` words in its first segment, and up
    /// to `steady_feed` in each later one.
    pub fn add_replica(&mut self, first_feed: u64, steady_feed: u64) -> u32 {
        self.steady_feeds += steady_feed;
        self.first_feeds += first_feed;
        self.largest_first_feed = self.largest_first_feed.max(first_feed);
        reserve_words(&mut self.replicas, 1)
    }
}

/// Takes `words` more words of a buffer of which `used` are taken, and returns where they begin.
pub fn reserve_words(used: &mut u64, words: u64) -> u32 {
    std::mem::replace(used, *used + words) as u32
}

/// The same for a buffer of vectors that have `width` words each. Returns the index of the first.
pub fn reserve_elements(used: &mut u64, elements: u64, width: u32) -> u32 {
    reserve_words(used, elements * u64::from(width)) / width
}

// A sample has these words for each bucket of levels. The sum of the aggregates takes two.
const POPULATION: usize = 0;
const UNSTABLE: usize = 1;
const AGGREGATE_LOW: usize = 2;
const AGGREGATE_HIGH: usize = 3;
const BUCKET_WORDS: usize = 4;
pub const SAMPLE_WORDS: usize = BUCKET_WORDS * BUCKETS;

/// The WGSL constants for the words of a sample.
pub fn sample_constants() -> String {
    declare!(POPULATION, UNSTABLE, AGGREGATE_LOW, AGGREGATE_HIGH, BUCKET_WORDS, SAMPLE_WORDS)
        + &declare!(HIGHER_BUCKET, INFINITE_BUCKET)
}

/// Reads the sample that a kernel has written at the start of `results`.
pub fn sample_from(results: &[u32]) -> Sample {
    let levels = std::array::from_fn(|bucket| {
        let word = |index: usize| u64::from(results[BUCKET_WORDS * bucket + index]);
        let aggregate = word(AGGREGATE_HIGH) << u32::BITS | word(AGGREGATE_LOW);
        LevelCount { population: word(POPULATION), unstable: word(UNSTABLE), aggregate }
    });
    Sample { levels }
}

/// Reads 64-bit sums. Kernels have no such integers, so they write each as two words, the low one first.
pub fn wide_sums<const COUNT: usize>(words: &[u32]) -> [u64; COUNT] {
    std::array::from_fn(|index| u64::from(words[2 * index + 1]) << u32::BITS | u64::from(words[2 * index]))
}
