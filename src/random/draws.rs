//! Random words and exponential waits for the hot loops, made in blocks so that they vectorise.

use crate::machine::Avx2;
use crate::random::Rng;
use rand::RngExt;

pub const BLOCK: usize = 256;
const STREAMS: usize = 4;

/// One random word, and the exponential wait that is made from it.
pub struct Draw {
    pub word: u64,
    pub wait: f32,
}

/// A block of random numbers. Without `WAITS`, only words are made.
pub struct Draws<const WAITS: bool = true> {
    /// The states of several xoshiro256++ generators, side by side.
    state: [[u64; STREAMS]; 4],
    pub words: [u64; BLOCK],
    /// Exponential waits with mean 1, made from the low half of each word. [`below`] uses the high half.
    pub waits: [f32; BLOCK],
    /// The index of the first unused word. Hot loops keep it in a register, and write it back afterwards.
    pub next: usize,
}

/// A uniform index. Its bias is below 2^-32 for any bound that fits 32 bits.
#[inline(always)]
pub fn below(bound: usize, word: u64) -> usize {
    ((u128::from(word) * bound as u128) >> 64) as usize
}

/// A uniform number from 0 up to 1. It rises with the word, as [`below`] does.
#[inline(always)]
pub fn uniform(word: u64) -> f64 {
    const BITS: u32 = f64::MANTISSA_DIGITS;
    (word >> (u64::BITS - BITS)) as i64 as f64 / (1u64 << BITS) as f64
}

/// Computes -ln u for a uniform u of 31 bits, to single precision. Plain arithmetic gives the same bits everywhere.
#[inline(always)]
fn exponential(word: u32) -> f32 {
    const FRACTION_BITS: u32 = f32::MANTISSA_DIGITS - 1;
    let scaled = ((word >> 1) as i32 as f32 + 0.5).to_bits();
    // The number is split so that the mantissa lies within a factor of the square root of 2 from 1.
    let exponent = scaled.wrapping_sub(std::f32::consts::FRAC_1_SQRT_2.to_bits()) as i32 >> FRACTION_BITS;
    let mantissa = f32::from_bits(scaled.wrapping_sub((exponent as u32) << FRACTION_BITS));
    // The logarithm of the mantissa is 2 atanh s, of whose series five terms are enough.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let square = s * s;
    let series = 2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0 + square * (2.0 / 9.0))));
    (31 - exponent) as f32 * std::f32::consts::LN_2 - s * series
}

impl<const WAITS: bool> Draws<WAITS> {
    pub fn new(rng: &mut Rng) -> Self {
        let state = std::array::from_fn(|_| std::array::from_fn(|_| rng.random()));
        Self { state, words: [0; BLOCK], waits: [0.0; BLOCK], next: BLOCK }
    }

    /// Makes a new block, and returns the index of its first word.
    #[inline(never)]
    pub fn refill(&mut self) -> usize {
        match Avx2::detect() {
            // SAFETY: the processor has AVX2.
            #[cfg(target_arch = "x86_64")]
            Some(_) => unsafe { self.refill_avx2() },
            _ => self.refill_plain(),
        }
        0
    }

    fn refill_plain(&mut self) {
        for stream in 0..STREAMS {
            let [mut a, mut b, mut c, mut d] = self.state.map(|words| words[stream]);
            for word in self.words.iter_mut().skip(stream).step_by(STREAMS) {
                *word = a.wrapping_add(d).rotate_left(23).wrapping_add(a);
                (c, d) = (c ^ a, d ^ b);
                (a, b, c, d) = (a ^ d, b ^ c, c ^ (b << 17), d.rotate_left(45));
            }
            self.state.iter_mut().zip([a, b, c, d]).for_each(|(words, word)| words[stream] = word);
        }
        self.derive_waits();
    }

    /// The compiler does not vectorise the plain form, which takes four times the instructions.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn refill_avx2(&mut self) {
        use std::arch::x86_64::{
            __m256i, _mm256_add_epi64 as add, _mm256_slli_epi64 as left, _mm256_srli_epi64 as right,
            _mm256_xor_si256 as xor,
        };
        let [mut a, mut b, mut c, mut d]: [__m256i; 4] = bytemuck::cast(self.state);
        for words in self.words.as_chunks_mut::<STREAMS>().0 {
            let sum = add(a, d);
            *words = bytemuck::cast(add(xor(left::<23>(sum), right::<41>(sum)), a));
            (c, d) = (xor(c, a), xor(d, b));
            (a, b, c, d) = (xor(a, d), xor(b, c), xor(c, left::<17>(b)), xor(left::<45>(d), right::<19>(d)));
        }
        self.state = bytemuck::cast([a, b, c, d]);
        self.derive_waits();
    }

    /// Computes the waits from the words. It has two loops, so that the second takes eight at a time.
    #[inline(always)]
    fn derive_waits(&mut self) {
        if WAITS {
            self.waits.iter_mut().zip(&self.words).for_each(|(slot, &word)| *slot = f32::from_bits(word as u32));
            self.waits.iter_mut().for_each(|slot| *slot = exponential(slot.to_bits()));
        }
    }

    /// Returns the next unused word and its wait.
    #[inline(always)]
    pub fn take(&mut self) -> Draw {
        let mut next = self.next;
        let draw = self.at(&mut next);
        self.next = next;
        draw
    }

    /// Returns the word and the wait at `*next`, and advances that index.
    #[inline(always)]
    pub fn at(&mut self, next: &mut usize) -> Draw {
        if *next >= BLOCK {
            *next = self.refill();
        }
        let index = *next % BLOCK;
        *next += 1;
        Draw { word: self.words[index], wait: self.waits[index] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn each_stream_is_xoshiro256_plus_plus() {
        let mut draws: Draws = Draws::new(&mut Rng::seed_from_u64(1));
        let seed = |stream: usize| draws.state.map(|words| words[stream].to_le_bytes()).concat().try_into().unwrap();
        let mut plain: [Rng; STREAMS] = std::array::from_fn(|stream| Rng::from_seed(seed(stream)));
        let mut next = draws.refill();
        for index in 0..3 * BLOCK {
            assert_eq!(draws.at(&mut next).word, plain[index % STREAMS].random::<u64>());
        }
    }

    #[test]
    #[cfg(target_arch = "x86_64")]
    fn vector_instructions_draw_the_same() {
        if crate::testing::avx2().is_none() {
            return;
        }
        let mut draws: Draws = Draws::new(&mut Rng::seed_from_u64(1));
        let mut plain: Draws = Draws { ..draws };
        plain.refill_plain();
        draws.refill();
        assert_eq!((plain.words, plain.waits, plain.state), (draws.words, draws.waits, draws.state));
    }

    #[test]
    fn waits_are_logarithms_to_single_precision() {
        for low in (0..=u32::MAX).step_by(65_521).chain([0, 1, 2, 3, u32::MAX]) {
            let (found, exact) = (f64::from(exponential(low)), -((f64::from(low >> 1) + 0.5) / 2f64.powi(31)).ln());
            assert!(found >= 0.0 && (found - exact).abs() < 2e-7 * exact.max(1.0), "{low}: {found}, not {exact}");
        }
    }
}
