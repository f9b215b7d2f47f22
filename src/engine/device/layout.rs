//! What the buffers of every model have in common.

use crate::statistics::{LevelCount, Sample};

/// Declares a struct of 32-bit words, and lists its fields for the test against naga's layout.
macro_rules! shared_struct {
    ($name:ident { $($field:ident $(: $length:literal)?),* $(,)? }) => {
        #[repr(C)]
        #[derive(Debug, Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
        pub struct $name { $(pub $field: shared_struct!(@type $($length)?)),* }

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

// `shaders/device/dispatch.wgsl` says what each field holds.
shared_struct!(SubmissionParams { rounds, submission_number, sentinel, padding });

/// The size of a task. A binding can begin at any multiple of it.
pub const TASK_BYTES: u64 = 256;
const MOST_STATUS_BYTES: u64 = 96;

/// The starting networks that are drawn and sent together have at most this many words.
pub const STARTING_WORDS: u64 = 1 << 21;

/// The size of each buffer of a buffer set, in words.
#[derive(Debug, Clone, Copy, Default)]
pub struct BufferSizes {
    pub replicas: u64,
    pub nodes: u64,
    pub graph: u64,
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
        4 * self.nodes.max(self.graph).max(self.feed()).max(self.results)
    }

    /// A buffer that is read back counts twice, because it is copied into a second one for that.
    pub fn total_bytes(self) -> u64 {
        let bytes_per_replica = 2 * TASK_BYTES + 2 * MOST_STATUS_BYTES;
        4 * (self.nodes + self.graph + self.feed() + 2 * self.results) + self.replicas * bytes_per_replica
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

/// Reads the output of the tally kernel, which has four words for each level.
pub fn sample_from(tally: &[u32]) -> Sample {
    let levels = std::array::from_fn(|bucket| {
        let [population, unstable, low, high] = std::array::from_fn(|word| u64::from(tally[4 * bucket + word]));
        LevelCount { population, unstable, aggregate: high << 32 | low }
    });
    Sample { levels }
}

/// Reads 64-bit sums. Kernels have no such integers, so they write each as two words, the low one first.
pub fn wide_sums<const COUNT: usize>(words: &[u32]) -> [u64; COUNT] {
    std::array::from_fn(|index| u64::from(words[2 * index + 1]) << u32::BITS | u64::from(words[2 * index]))
}
