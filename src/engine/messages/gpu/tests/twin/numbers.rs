//! The arithmetic of `exact.wgsl`, on integers as wide as it needs.

const LEADING_ONE: u32 = 1 << 23;

fn exponent(value: f32) -> i32 {
    (value.to_bits() >> 23 & 0xFF) as i32
}

fn mantissa(value: f32) -> u64 {
    if exponent(value) == 0 { 0 } else { u64::from(value.to_bits() & (LEADING_ONE - 1) | LEADING_ONE) }
}

/// The float nearest to `whole` times 2 to the `power`, with halves rounded up.
fn float(whole: u64, power: i32) -> f32 {
    let Some(top_bit) = whole.checked_ilog2() else { return 0.0 };
    let exponent = power + top_bit as i32 + 127;
    let rounded = ((whole << 24 >> top_bit) as u32).div_ceil(2);
    if exponent < 1 { 0.0 } else { f32::from_bits(((exponent.min(253) as u32 - 1) << 23) + rounded) }
}

pub fn from(whole: u32) -> f32 {
    float(whole.into(), 0)
}

pub fn add(a: f32, b: f32) -> f32 {
    let (larger, smaller) = (a.max(b), a.min(b));
    let apart = (exponent(larger) - exponent(smaller)).min(31);
    float((mantissa(larger) << 7) + (mantissa(smaller) << 7 >> apart), exponent(larger) - 157)
}

pub fn multiply(a: f32, b: f32) -> f32 {
    float((mantissa(a) * mantissa(b)) >> 16, exponent(a) + exponent(b) - 284)
}

pub fn divide(a: f32, b: f32) -> f32 {
    (mantissa(a) << 31)
        .checked_div(mantissa(b))
        .map_or(1e38, |quotient| float(quotient, exponent(a) - exponent(b) - 31))
}

pub fn log1p(x: f32) -> f32 {
    let whole = add(1.0, x);
    let doublings = (exponent(whole) - 127) as u32;
    let rest = if doublings == 0 { x } else { float(mantissa(whole) - u64::from(LEADING_ONE), -23) };
    let s = divide(rest, add(2.0, rest));
    let square = (multiply(s, s) * 2f32.powi(32)) as u64;
    let series = [15, 13, 11, 9, 7, 5, 3, 1].into_iter().fold(0, |sum, odd| (1 << 31) / odd + ((sum * square) >> 32));
    add(multiply(from(doublings), std::f32::consts::LN_2), multiply(s, float(series, -30)))
}

pub fn from_wide(wide: i64) -> f32 {
    u64::try_from(wide).map_or(0.0, |wide| add(float(wide >> 32, 32), float(wide & 0xFFFF_FFFF, 0)))
}
