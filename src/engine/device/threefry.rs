//! Twin of `shaders/device/threefry.wgsl`.

/// Threefry-4x32 with 13 rounds (Salmon, Moraes, Dror and Shaw, 2011).
#[inline]
pub fn threefry(counter: [u32; 4], key: [u32; 4]) -> [u32; 4] {
    const ROTATIONS: [[u32; 2]; 8] = [[10, 26], [11, 21], [13, 27], [23, 5], [6, 20], [17, 11], [25, 10], [18, 20]];
    let keys = [key[0], key[1], key[2], key[3], 0x1BD1_1BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]];
    let inject = |x: [u32; 4], step: usize| {
        let word = |index: usize| x[index].wrapping_add(keys[(step + index) % 5]);
        [word(0), word(1), word(2), word(3).wrapping_add(step as u32)]
    };
    let mix = |x: [u32; 4], round: usize| {
        let (a, b) = (x[0].wrapping_add(x[1]), x[2].wrapping_add(x[3]));
        let [by_a, by_b] = ROTATIONS[round % 8];
        [a, x[3].rotate_left(by_b) ^ b, b, x[1].rotate_left(by_a) ^ a]
    };
    let four = |x: [u32; 4], step: usize| {
        mix(mix(mix(mix(inject(x, step), 4 * step), 4 * step + 1), 4 * step + 2), 4 * step + 3)
    };
    let x = mix(inject(four(four(four(counter, 0), 1), 2), 3), 12);
    [x[0], x[3], x[2], x[1]]
}

pub fn scramble(word: u32) -> u32 {
    let x = (word ^ (word >> 16)).wrapping_mul(0x85EB_CA6B);
    let x = (x ^ (x >> 13)).wrapping_mul(0xC2B2_AE35);
    x ^ (x >> 16)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answers are from `tests/kat_vectors` of Random123 (D. E. Shaw Research), lines `threefry4x32 13`.
    #[test]
    fn threefry_gives_the_published_answers() {
        assert_eq!(threefry([0; 4], [0; 4]), [0x531c7e4f, 0x39491ee5, 0x2c855a92, 0x3d6abf9a]);
        assert_eq!(threefry([u32::MAX; 4], [u32::MAX; 4]), [0xc4189358, 0x1c9cc83a, 0xd5881c67, 0x6a0a89e0]);
        assert_eq!(
            threefry(
                [0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344],
                [0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89]
            ),
            [0x4aa71d8f, 0x734738c2, 0x431fc6a8, 0xae6debf1]
        );
    }
}
