// Floats that are not negative, taken apart and put together in integers.

// The number is this times 2 to the power of its exponent less 150. The smallest floats count as 0.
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
