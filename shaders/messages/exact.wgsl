// These functions give the same bits on every device, which the built-in arithmetic of f32 does not.

// These take floats that are not negative.

fn exact_from(whole: u32) -> f32 {
    return float_of(whole, 0);
}

fn exact_add(a: f32, b: f32) -> f32 {
    let larger = bitcast<f32>(max(bitcast<u32>(a), bitcast<u32>(b)));
    let smaller = bitcast<f32>(min(bitcast<u32>(a), bitcast<u32>(b)));
    let apart = u32(min(exponent_of(larger) - exponent_of(smaller), 31));
    return float_of((mantissa_of(larger) << 7u) + ((mantissa_of(smaller) << 7u) >> apart), exponent_of(larger) - 157);
}

fn exact_multiply(a: f32, b: f32) -> f32 {
    let product = high_product(vec4(mantissa_of(a) << 8u), mantissa_of(b) << 8u).x;
    return float_of(product, exponent_of(a) + exponent_of(b) - 284);
}

// Division by 0 gives 1e38.
fn exact_divide(a: f32, b: f32) -> f32 {
    let divisor = mantissa_of(b) | 0x800000u;
    let high = divide_step(mantissa_of(a), divisor, 15u);
    let low = divide_step(high.y, divisor, 16u);
    let quotient = (high.x << 16u) | low.x;
    return select(float_of(quotient, exponent_of(a) - exponent_of(b) - 31), 1e38, mantissa_of(b) == 0u);
}

// Returns ln(1 + x).
fn exact_log1p(x: f32) -> f32 {
    // Whole doublings come off first, so that the series for 2 atanh(s) has s below 1/3.
    let whole = exact_add(1.0, x);
    let doublings = u32(exponent_of(whole) - 127);
    let rest = select(float_of(mantissa_of(whole) - 0x800000u, -23), x, doublings == 0u);
    let s = exact_divide(rest, exact_add(2.0, rest));
    let series = float_of(atanh_series(u32(exact_multiply(s, s) * 4294967296.0)), -30);
    return exact_add(exact_multiply(exact_from(doublings), 0.6931472), exact_multiply(s, series));
}

// These take signed integers of 64 bits, with the low word first.

fn wide_add(a: vec2<u32>, b: vec2<u32>) -> vec2<u32> {
    return a + b + vec2(0u, u32(a.x > ~b.x));
}

fn wide_subtract(a: vec2<u32>, b: vec2<u32>) -> vec2<u32> {
    return a - b - vec2(0u, u32(a.x < b.x));
}

// This rounds towards 0. The `divisor` must be from 1 to 65,535.
fn wide_divide(a: vec2<u32>, divisor: u32) -> vec2<u32> {
    let is_negative = bitcast<i32>(a.y) < 0;
    let size = select(a, wide_subtract(vec2(0u), a), is_negative);
    let middle = ((size.y % divisor) << 16u) | (size.x >> 16u);
    let low = ((middle % divisor) << 16u) | (size.x & 0xFFFFu);
    let quotient = vec2(((middle / divisor) << 16u) | (low / divisor), size.y / divisor);
    return select(quotient, wide_subtract(vec2(0u), quotient), is_negative);
}

// A negative number gives 0.
fn exact_from_wide(a: vec2<u32>) -> f32 {
    return select(exact_add(float_of(a.y, 32), float_of(a.x, 0)), 0.0, bitcast<i32>(a.y) < 0);
}
