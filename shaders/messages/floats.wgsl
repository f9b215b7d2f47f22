// Takes floats apart and puts them together, with integers only. No float may be negative.

// A float is its mantissa times 2 to the power of its exponent less 150. Subnormal floats count as 0.
fn mantissa_of(value: f32) -> u32 {
    return select((bitcast<u32>(value) & 0x7FFFFFu) | 0x800000u, 0u, exponent_of(value) == 0);
}

fn exponent_of(value: f32) -> i32 {
    return i32((bitcast<u32>(value) >> 23u) & 0xFFu);
}

// The float nearest to `whole` times 2 to the `power`, from 0 to about 1e38.
fn float_of(whole: u32, power: i32) -> f32 {
    let shift = countLeadingZeros(whole | 1u);
    let exponent = power - i32(shift) + 158;
    let rounded = (((whole << shift) >> 7u) + 1u) >> 1u;
    return bitcast<f32>(select((u32(clamp(exponent, 1, 253) - 1) << 23u) + rounded, 0u, whole == 0u || exponent < 1));
}

// Returns the quotient and the remainder of `rest` times 2 to the `bits`, over a mantissa. GPUs divide integers slowly,
// so a float guesses the quotient, which has 16 bits, to within 1.
fn divide_step(rest: u32, divisor: u32, bits: u32) -> vec2<u32> {
    let guess = u32(f32(rest) / f32(divisor) * f32(1u << bits));
    let remainder = bitcast<i32>((rest << bits) - guess * divisor);
    let correction = i32(remainder >= i32(divisor)) - i32(remainder < 0);
    return bitcast<vec2<u32>>(vec2(i32(guess) + correction, remainder - correction * i32(divisor)));
}

fn add_term(sum: u32, square: u32, odd: u32) -> u32 {
    return 0x80000000u / odd + high_product(vec4(sum), square).x;
}

// Returns atanh(s) / s with 31 bits after the point. The `square` of s has 32 bits after the point.
fn atanh_series(square: u32) -> u32 {
    let tail = add_term(add_term(add_term(add_term(0x80000000u / 15u, square, 13u), square, 11u), square, 9u), square, 7u);
    return add_term(add_term(add_term(tail, square, 5u), square, 3u), square, 1u);
}
