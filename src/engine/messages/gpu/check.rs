//! Checks a device against itself. A kernel whose lanes run side by side must give the same bits as when it runs one
//! event at a time.

use super::outcome::Outcome;
use super::program::Program;
use super::setups::MessageModel;
use crate::engine::device::checks::{CheckResult, check_once, outcomes};
use crate::engine::device::gpu::{Failure, Gpu, limits_for};
use crate::engine::device::{DeviceOptions, KernelVariant, adapters::Adapter};
use crate::error::{Error, Result};
use crate::scenario::{Clock, Job, Label, Messaging, Network, Outages, Point, ReadAt, Shock};

/// Under these conditions everything happens that can happen to a link.
pub const ROUGH: Messaging = Messaging {
    protocol: Label(""),
    options: Label(""),
    version: 1,
    clock: Clock::Periodic,
    loss: 0.2,
    delay: 0.03,
    timeout: 0.1,
    heartbeat: 0.05,
    jitter: 0.0,
    read_at: ReadAt::Everywhere,
    outages: Outages::NONE,
};

pub const fn brief(nodes: u64, degree: f64, ratio: f64, lifetimes: f64, messaging: Messaging) -> Point {
    Point { messaging: Some(messaging), ..Point::sampled(nodes, degree, ratio, 2, lifetimes / 2.0, lifetimes / 2.0) }
}

/// Runs `jobs` in both ways. Returns their outcomes if they are the same.
fn compare(
    model: &MessageModel,
    gpu: &Gpu,
    threads: &rayon::ThreadPool,
    variant: KernelVariant,
    jobs: &[Job<'_>],
) -> std::result::Result<Vec<Outcome>, Failure> {
    let run = |one_by_one: bool| {
        let mut model = model.afresh();
        model.one_by_one = one_by_one;
        outcomes(gpu, threads, &model, variant, jobs)
    };
    let (together, alone) = (run(false)?, run(true)?);
    match jobs.iter().zip(together.iter().zip(&alone)).find(|(_, (together, alone))| together != alone) {
        Some((job, _)) => Err(gpu
            .wrong_result_error(format!(
                "its kernel ({}) differs from its sequential run at {}",
                variant_name(variant),
                job.point
            ))
            .into()),
        None => Ok(together),
    }
}

fn variant_name(variant: KernelVariant) -> String {
    format!("{}, {} lanes", variant.kind, variant.lanes)
}

/// Checks a variant, with the protocol and the options of `messaging`, unless this device has passed with it before.
pub(super) fn check_variant(
    model: &MessageModel,
    gpu: &Gpu,
    threads: &rayon::ThreadPool,
    variant: KernelVariant,
    messaging: Messaging,
) -> std::result::Result<(), Failure> {
    check_once(gpu, variant_name(variant), || {
        let Messaging { protocol, options, .. } = messaging;
        // A delay can hide events that run a little out of order, so one replica has none.
        let at = |delay: f64| {
            brief(2 * u64::from(variant.lanes).max(16), 4.0, 20.0, 0.5, Messaging { protocol, options, delay, ..ROUGH })
        };
        let points = [ROUGH.delay, 0.0].map(at);
        compare(model, gpu, threads, variant, &points.each_ref().map(|point| Job::new(&Network::PAPER, point, 0, 0)))
            .map(drop)
            .map_err(explain_network)
    })
}

/// An error of the check names a point that the user never asked for, so this explains where it comes from.
fn explain_network(failure: Failure) -> Failure {
    let Failure::Fatal(error) = failure else { return failure };
    Failure::Fatal(Error::failed(format!(
        "{error}\nThat network is not your study's. It belongs to the device check, which runs each protocol on a small \
         random network with churn, loss, delay and heartbeats, to see whether the GPU computes correctly. So a \
         protocol must also run there, where nodes have any number of links and ids grow without bound"
    )))
}

/// The hard cases are networks that are tiny, dense, without links or hit by a shock, and cycles that are rare or much
/// shorter than the delay.
fn hard_points(name: &'static str) -> Vec<Point> {
    let options = Label(if matches!(name, "gap" | "flow-updating") { "" } else { "epoch=4" });
    let rough = Messaging { protocol: Label(name), options, ..ROUGH };
    let plain = Messaging { loss: 0.0, delay: 0.0, timeout: 0.0, heartbeat: 0.0, read_at: ReadAt::Root, ..rough };
    vec![
        brief(1, 1.0, 5.0, 12.0, plain),
        brief(12, 30.0, 5.0, 1.5, rough),
        brief(40, 0.0, 5.0, 1.0, rough),
        brief(20, 3.0, 0.2, 8.0, rough),
        brief(20, 3.0, 30.0, 0.8, Messaging { delay: 0.2, ..plain }),
        Point { shock: Shock::Fail(0.9), ..brief(40, 4.0, 9.0, 1.0, rough) },
        Point { shock: Shock::Join(3.0), ..brief(15, 4.0, 9.0, 1.0, plain) },
    ]
}

/// The known answers. Each is a digest of all states in the hard cases, which every device must give.
const DIGESTS: [(&str, u32); 5] = [
    ("push-sum", 0x34a6_7088),
    ("gap", 0x66b2_ea2b),
    ("extrema", 0x6440_ac1c),
    ("sketch", 0xaa86_1619),
    ("flow-updating", 0x0e5c_2a47),
];

/// The hard cases of the built-in protocol of `variant` must give their known answer, side by side and one by one.
pub(super) fn check_known_answer(
    gpu: &Gpu,
    threads: &rayon::ThreadPool,
    variant: KernelVariant,
) -> std::result::Result<(), Failure> {
    let (model, points) =
        (MessageModel::new(Program::built_in().to_vec(), DeviceOptions::default()), hard_points(variant.kind));
    let jobs: Vec<Job<'_>> = points.iter().map(|point| Job::new(&Network::PAPER, point, 5, 0)).collect();
    check_variant(&model, gpu, threads, variant, points[0].messaging.unwrap_or(ROUGH))?;
    let outcomes = compare(&model, gpu, threads, variant, &jobs)?;
    let digest = outcomes.iter().fold(0, |all: u32, outcome| all.rotate_left(7) ^ outcome.digest);
    if DIGESTS.contains(&(variant.kind, digest)) {
        return Ok(());
    }
    Err(gpu
        .wrong_result_error(format!(
            "its kernel ({}) gives the digest {digest:#010x}, and other devices another",
            variant_name(variant)
        ))
        .into())
}

/// Checks the known answers of the built-in protocols, on the numbers of lanes that runs on `adapter` use.
pub fn thoroughly(adapter: &Adapter) -> Result<Vec<CheckResult>> {
    let gpu = Gpu::open(adapter, limits_for(adapter))?;
    let threads = rayon::ThreadPoolBuilder::new().build().map_err(crate::engine::threads::no_threads)?;
    // A software device can take minutes for all of them.
    let (known, tuned_lanes): (&[(&str, u32)], &[u32]) =
        if adapter.device.is_hardware() { (&DIGESTS, &[64, 256]) } else { (&DIGESTS[..1], &[8]) };
    let variants = known
        .iter()
        .flat_map(|&(kind, _)| tuned_lanes.iter().map(move |&lanes| KernelVariant { kind, lanes, hubs: false }));
    let check =
        |variant: KernelVariant| CheckResult::of(variant_name(variant), || check_known_answer(&gpu, &threads, variant));
    Ok(variants.filter(|variant| variant.lanes <= gpu.most_lanes).map(check).collect())
}
