//! Counts the accesses to storage that a message takes, for `bench`.

use super::accesses::AccessesPerMessage;
use super::model::lanes_on_hardware;
use super::segment_length::SegmentLength;
use super::setups::MessageModel;
use crate::engine::device::checks::outcomes;
use crate::engine::device::{DevicePool, KernelVariant, Model};
use crate::error::Result;
use crate::scenario::{Job, Network, Point, Shock};

/// A larger network would take a software device too long.
const MOST_NODES: u64 = 10_000;

/// Runs one replica of `point` on as many lanes as hardware takes, and counts its second segment after the founding.
/// Returns `None` if the network is too large, or no message is sent.
pub fn count_accesses(
    pool: &DevicePool<MessageModel>,
    network: &Network,
    point: &Point,
) -> Result<Option<AccessesPerMessage>> {
    if point.nodes > MOST_NODES {
        return Ok(None);
    }
    let length = SegmentLength::new(network, point, point.messaging.unwrap_or_default()).lifetimes;
    let point = Point { warmup: length, interval: length, samples: 2, shock: Shock::None, ..*point };
    let job = Job::new(network, &point, 0, 0);
    let mut model = pool.model.afresh();
    model.counts_accesses = true;
    let gpu = pool.first_gpu();
    let lanes = pool.model.options().lanes.unwrap_or(lanes_on_hardware(point.nodes)).min(gpu.most_lanes);
    let variant = KernelVariant { kind: model.kind(&job), lanes, hubs: false };
    let outcome = &outcomes(&gpu, &pool.threads, &model, variant, &[job])?[0];
    Ok(outcome.accesses.per_message(outcome.messages))
}
