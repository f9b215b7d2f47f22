//! Estimates how long a study will take. Its costliest points are timed, and the others follow in proportion.

use super::timing::{Speed, TimeBudget, time_engine};
use super::{PreparedStudy, cost};
use crate::engine::Runner;
use crate::error::Result;
use crate::scenario::{Device, Engine, Point, Swing};
use crate::sorting::sort_by_number;

const MOST_TIMED_POINTS: usize = 3;
const TIME_BUDGET: TimeBudget = TimeBudget { seconds: 0.2, most_seconds: 0.6 };
/// A cycle of a large network's messages can take a tenth of a second.
const TIME_BUDGET_WITH_MESSAGES: TimeBudget = TimeBudget { seconds: 0.3, most_seconds: 2.5 };
/// Larger networks take the CPU engines long to start, and no longer per node than their cost says.
const MOST_NODES_ON_CPU: u64 = 100_000;
/// This is more than a unit of cost takes on any likely processor.
const MOST_SECONDS_PER_COST: f64 = 1e-6;
/// The most replicas that are timed, which are two full batches.
const MOST_REPLICAS: usize = 16_384;

/// A point takes its speed from the timed one of the nearest size. Any of its own protocol is nearer than this.
const OTHER_PROTOCOL_DISTANCE: f64 = 100.0;

#[derive(Debug, Clone, Copy)]
pub struct Forecast {
    pub point: Point,
    pub replicas: usize,
    /// How many replicas run side by side, those of other points of its size included.
    pub at_once: usize,
    pub host_bytes: u64,
    pub device_bytes: u64,
    pub seconds: f64,
}

fn protocol_of(point: &Point) -> Option<&'static str> {
    point.messaging.map(|messaging| messaging.name())
}

/// A bound on the time that the study takes `engine`, without timing anything.
pub fn most_seconds(prepared: &PreparedStudy, engine: Engine) -> f64 {
    let points = prepared.manifest.points.iter().enumerate();
    let cost: f64 =
        points.map(|(index, point)| prepared.replicas_of(index) as f64 * cost::per_replica(engine, point)).sum();
    let is_emulated = engine.uses_gpu() && !prepared.manifest.adapters.iter().any(Device::is_hardware);
    let threads = prepared.manifest.threads.min(prepared.replicas_where(|_| true)).max(1);
    cost * MOST_SECONDS_PER_COST * if is_emulated { 20.0 } else { 1.0 } / threads as f64
}

/// The costliest point of each of the kinds that cost most.
fn points_to_time(prepared: &PreparedStudy) -> Vec<Point> {
    let cost = |point: &Point| cost::per_replica(prepared.manifest.engine, point);
    let mut points = prepared.manifest.points.clone();
    sort_by_number(&mut points, |point| -cost(point));
    let most = if prepared.manifest.uses_messages() { 2 * MOST_TIMED_POINTS } else { MOST_TIMED_POINTS };
    let (least, mut kinds) = (cost(&points[0]) / 20.0, std::collections::HashSet::new());
    points
        .into_iter()
        .filter(|point| cost(point) >= least && kinds.insert((point.nodes, protocol_of(point))))
        .take(most)
        .collect()
}

/// The number of replicas with which `point` is timed on a GPU. It is as many as the study has of its size.
fn batch_size_for(prepared: &PreparedStudy, point: &Point) -> usize {
    prepared.replicas_where(|other| other.nodes == point.nodes).min(MOST_REPLICAS)
}

struct Timing {
    /// The study's point.
    point: Point,
    /// The point that was timed for it, which may be smaller.
    timed: Point,
    speed: Speed,
}

/// Times `point` as the study would run it.
fn time(prepared: &PreparedStudy, runner: &Runner, point: Point) -> Result<Timing> {
    let on_threads = prepared.replicas_where(|_| true).min(prepared.manifest.threads);
    let (timed, replicas) = match runner {
        Runner::PaperGpu(_) | Runner::MessagesGpu(_) => (point, batch_size_for(prepared, &point)),
        _ if prepared.network.digest().is_some() => (point, on_threads),
        // The few replicas that are timed would each see one phase of a swing, and not its mean.
        _ => (Point { nodes: point.nodes.min(MOST_NODES_ON_CPU), swing: Swing::NONE, ..point }, on_threads),
    };
    let time_budget = if point.messaging.is_some() { TIME_BUDGET_WITH_MESSAGES } else { TIME_BUDGET };
    let speed = time_engine(runner, prepared.network_of(&point), &timed, replicas.max(1) as u32, time_budget)?;
    Ok(Timing { point, timed, speed })
}

pub fn of_points(prepared: &PreparedStudy) -> Result<Vec<Forecast>> {
    let runner = prepared.open_engine()?;
    let mut timings = Vec::new();
    for point in points_to_time(prepared) {
        timings.push(time(prepared, runner.of_point(&point), point)?);
    }
    let preparing: f64 = timings.iter().map(|timing| timing.speed.preparing_seconds).sum();
    let forecast_point = |(index, &point): (usize, &Point)| {
        let engine = prepared.manifest.engine_of(&point);
        let distance = |other: Point| {
            (other.nodes as f64 / point.nodes as f64).ln().abs()
                + if protocol_of(&other) == protocol_of(&point) { 0.0 } else { OTHER_PROTOCOL_DISTANCE }
        };
        let nearest = timings.iter().min_by(|a, b| distance(a.point).total_cmp(&distance(b.point)));
        let &Timing { timed, speed, .. } = nearest.expect("a study has points");
        let seconds_per_cost =
            timed.nodes as f64 / speed.node_lifetimes_per_second / cost::per_lifetime(engine, &timed);
        let (replicas, at_once) = (prepared.replicas_of(index), speed.at_once.max(1));
        let growth =
            cost::per_lifetime(engine, &point) / cost::per_lifetime(engine, &Point { nodes: timed.nodes, ..point });
        let starts = replicas as f64 / at_once as f64 * growth;
        let seconds = replicas as f64 * seconds_per_cost * cost::per_replica(engine, &point)
            + starts * speed.startup_seconds
            + preparing / prepared.manifest.points.len() as f64;
        let host_bytes =
            if engine.uses_gpu() { prepared.gpu_host_bytes(&point)? } else { prepared.replica_bytes(&point)? }
                * replicas.min(at_once) as u64;
        Ok(Forecast {
            point,
            replicas,
            at_once,
            host_bytes,
            device_bytes: speed.gpu.map_or(0, |gpu| gpu.device_bytes),
            seconds,
        })
    };
    prepared.manifest.points.iter().enumerate().map(forecast_point).collect()
}
