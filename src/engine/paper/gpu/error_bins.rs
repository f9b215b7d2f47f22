//! The bins into which the device sorts the error, with integers alone.
//!
//! Bin 0 is an error of 0. An error e below 1 goes by the leading bits of e / (1 − e), so that the bins get narrower
//! both towards 0 and towards 1. That number lies between 2^-b and 2^b, where sizes have b bits. An error from 1 on goes
//! by its own leading bits. So no bin is wider than 1/32 of its errors.

use super::layout::ERROR_BIN_BITS;

const BINS_PER_OCTAVE: u32 = 1 << ERROR_BIN_BITS;

/// The bin of the error `distance / size`, where `distance` is |count − size|. This is the twin of
/// `error_bin` in `measure.wgsl`.
pub fn bin_of(distance: u32, size: u32, size_bits: u32) -> usize {
    if distance == 0 {
        return 0;
    }
    // `octave_of_1` is the octave in which a quotient of 1 lies.
    let (divisor, octave_of_1) = if distance < size { (size - distance, size_bits) } else { (size, 2 * size_bits) };
    let shift = distance.leading_zeros();
    let quotient = (distance << shift) / divisor;
    let octave = octave_of_1 + quotient.ilog2() - shift;
    let step = (quotient >> (quotient.ilog2() - ERROR_BIN_BITS)) - BINS_PER_OCTAVE;
    (1 + octave * BINS_PER_OCTAVE + step) as usize
}

fn lower_end(bin: usize, size_bits: u32) -> f64 {
    let (octave, step) = ((bin as u32 - 1) / BINS_PER_OCTAVE, (bin as u32 - 1) % BINS_PER_OCTAVE);
    let number_from = |octave_of_1: u32| {
        (1.0 + f64::from(step) / f64::from(BINS_PER_OCTAVE)) * 2_f64.powi(octave as i32 - octave_of_1 as i32)
    };
    if octave < 2 * size_bits {
        let odds = number_from(size_bits);
        odds / (1.0 + odds)
    } else {
        number_from(2 * size_bits)
    }
}

/// The least and the greatest error of a `bin`.
pub fn ends(bin: usize, size_bits: u32) -> (f64, f64) {
    if bin == 0 { (0.0, 0.0) } else { (lower_end(bin, size_bits), lower_end(bin + 1, size_bits)) }
}

#[cfg(test)]
mod tests {
    use super::super::layout::error_bins;
    use super::*;

    #[test]
    fn every_error_lies_in_a_narrow_bin() {
        for size in [1_u32, 2, 7, 1000, 1023, (1 << 24) - 1] {
            let size_bits = size.ilog2() + 1;
            let near_size = (0..50).flat_map(|offset| [size.saturating_sub(offset), size + offset]);
            for distance in (0..1500).chain(near_size).chain((0..32).map(|shift| u32::MAX >> shift)) {
                let (bin, error) = (bin_of(distance, size, size_bits), f64::from(distance) / f64::from(size));
                let (low, high) = ends(bin, size_bits);
                assert!(bin < error_bins(size_bits) && low <= error && error <= high, "{distance} / {size}");
                assert!(high - low <= error / 32.0, "{distance} / {size}");
            }
        }
    }
}
