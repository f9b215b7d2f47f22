//! Systems `x A = b` whose matrix is diagonally dominant, so that elimination needs no pivoting.
//! Plain loops give the same bits on every processor, which tuned kernels would not.

/// The factors of A's transpose, row by row.
pub struct Factors {
    size: usize,
    entries: Vec<f64>,
}

#[inline(always)]
fn subtract(row: &mut [f64], factor: f64, other: &[f64]) {
    row.iter_mut().zip(other).for_each(|(entry, other)| *entry -= factor * other);
}

impl Factors {
    /// Factors the matrix A, whose entries `entry(from, to)` gives.
    pub fn new(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut entries = Vec::with_capacity(size * size);
        (0..size).for_each(|to| entries.extend((0..size).map(|from| entry(from, to))));
        for pivot in 0..size {
            let (above, below) = entries.split_at_mut((pivot + 1) * size);
            let own = &above[pivot * size..];
            for row in below.chunks_exact_mut(size) {
                row[pivot] /= own[pivot];
                let factor = row[pivot];
                subtract(&mut row[pivot + 1..], factor, &own[pivot + 1..]);
            }
        }
        Self { size, entries }
    }

    /// Solves in place.
    pub fn solve_one(&self, side: &mut [f64]) {
        let less = |start: f64, factors: &[f64], known: &[f64]| {
            factors.iter().zip(known).fold(start, |sum, (factor, known)| sum - factor * known)
        };
        for (index, factors) in self.entries.chunks_exact(self.size).enumerate() {
            side[index] = less(side[index], factors, &side[..index]);
        }
        for (index, factors) in self.entries.chunks_exact(self.size).enumerate().rev() {
            side[index] = less(side[index], &factors[index + 1..], &side[index + 1..]) / factors[index];
        }
    }

    /// Solves in place for several `b` at once. `sides` holds their first entries, then their second, and so on.
    pub fn solve(&self, sides: &mut [f64]) {
        let count = sides.len() / self.size;
        for (index, factors) in self.entries.chunks_exact(self.size).enumerate() {
            let (done, rest) = sides.split_at_mut(index * count);
            done.chunks_exact(count)
                .zip(factors)
                .for_each(|(other, &factor)| subtract(&mut rest[..count], factor, other));
        }
        for (index, factors) in self.entries.chunks_exact(self.size).enumerate().rev() {
            let (own, done) = sides[index * count..].split_at_mut(count);
            done.chunks_exact(count)
                .zip(&factors[index + 1..])
                .for_each(|(other, &factor)| subtract(own, factor, other));
            own.iter_mut().for_each(|entry| *entry /= factors[index]);
        }
    }
}
