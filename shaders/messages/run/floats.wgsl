// Takes floats apart and puts them together, with integers only. No float may be negative.

const FRACTION_BITS = 23u;
// A mantissa has this bit above those of the fraction, which a float does not store.
const LEADING_ONE = 1u << FRACTION_BITS;
const EXPONENT_BIAS = 127;
// A float is its mantissa times 2 to the power of its exponent less this.
const MANTISSA_BIAS = EXPONENT_BIAS + i32(FRACTION_BITS);
const HIGHEST_EXPONENT = 253;
// A word has this many bits to spare beside a mantissa.
const SPARE_BITS = 8u;

// Subnormal floats count as 0.
fn mantissa_of(value: f32) -> u32 {
    return select((bitcast<u32>(value) & (LEADING_ONE - 1u)) | LEADING_ONE, 0u, exponent_of(value) == 0);
}

fn exponent_of(value: f32) -> i32 {
    return i32((bitcast<u32>(value) >> FRACTION_BITS) & 0xFFu);
}

// The float nearest to `whole` times 2 to the `power`, from 0 to about 1e38.
fn float_of(whole: u32, power: i32) -> f32 {
    let shift = countLeadingZeros(whole | 1u);
    let exponent = power - i32(shift) + i32(SPARE_BITS) + MANTISSA_BIAS;
    let with_rounding_bit = (whole << shift) >> (SPARE_BITS - 1u);
    let mantissa = (with_rounding_bit + 1u) >> 1u;
    // The mantissa's leading 1 adds 1 to the exponent, or 2 if rounding has carried.
    let bits = (u32(clamp(exponent, 1, HIGHEST_EXPONENT) - 1) << FRACTION_BITS) + mantissa;
    return bitcast<f32>(select(bits, 0u, whole == 0u || exponent < 1));
}

struct Division {
    quotient: u32,
    remainder: u32,
}

// Divides `rest` times 2 to the `bits` by a mantissa. GPUs divide integers slowly, so a float guesses the quotient,
// which has 16 bits, to within 1.
fn divide_step(rest: u32, divisor: u32, bits: u32) -> Division {
    let guess = u32(f32(rest) / f32(divisor) * f32(1u << bits));
    let remainder = bitcast<i32>((rest << bits) - guess * divisor);
    let correction = i32(remainder >= i32(divisor)) - i32(remainder < 0);
    return Division(bitcast<u32>(i32(guess) + correction), bitcast<u32>(remainder - correction * i32(divisor)));
}

// This is 1 in the series below.
const SERIES_ONE = 1u << 31u;

// One step of Horner's rule, which adds the term 1 / `odd`.
fn add_term(sum: u32, square: u32, odd: u32) -> u32 {
    return SERIES_ONE / odd + high_product(vec4(sum), square).x;
}

// Returns atanh(s) / s with 31 bits after the point. The `square` of s has 32 bits after the point.
fn atanh_series(square: u32) -> u32 {
    let tail = add_term(add_term(add_term(add_term(SERIES_ONE / 15u, square, 13u), square, 11u), square, 9u), square, 7u);
    return add_term(add_term(add_term(tail, square, 5u), square, 3u), square, 1u);
}
