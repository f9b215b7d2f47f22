//! Twin of `sample.wgsl`.

use super::state::SegmentState;
use crate::engine::device::threefry::scramble;
use crate::protocol::is_unstable;
use crate::statistics::Sample;

/// Returns the sample, and a digest of every live register.
pub fn count(state: &SegmentState<'_>) -> (Sample, u32) {
    let sample = Sample::of(state.registers, |node| is_unstable(node, state.rows.row(node), state.registers));
    let live = (0..).zip(state.registers.iter()).filter(|(_, own)| own.is_live());
    let digests = live.map(|(node, own)| {
        [own.level, own.parent, own.aggregate]
            .into_iter()
            .fold(scramble(node), |sum, word| scramble(sum.wrapping_add(word)))
    });
    (sample, digests.fold(0, u32::wrapping_add))
}
