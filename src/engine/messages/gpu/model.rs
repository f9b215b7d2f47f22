//! The message model, as the machinery of a device sees it.

use super::layout::*;
use super::limits::{check_conditions, check_sizes};
use super::outcome::Outcome;
use super::program::{Configured, Program};
use super::room::Room;
use super::seat::Seat;
use crate::engine::device::gpu::{Failure, Gpu};
use crate::engine::device::{self, Choices, Model, Shape, Submission, adapters::Adapter, layout::Words, width::Tuner};
use crate::engine::memory::churn_bytes;
use crate::error::{Result, refuse};
use crate::protocol::Options;
use crate::scenario::{Job, Label, Messaging, Network, Point, PointKey};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    /// A step of `open.wgsl`.
    Open(u32),
    Play,
}

impl Stage {
    pub fn openings() -> impl Iterator<Item = Self> {
        (0..OPENING_STEPS).map(Self::Open)
    }

    /// What the threads of a step share out.
    pub fn items(self, task: &Task) -> u32 {
        match self {
            _ if task.actions & NEW_EPOCH == 0 => 0,
            Self::Open(0) => task.joins + task.releases + LOG_AT as u32,
            Self::Open(2) => task.joins + task.marks,
            Self::Open(3) => task.slots * ROW_PARTS * u32::from(task.heartbeat != 0),
            _ => task.slots,
        }
    }
}

const MOST_ROUNDS: u32 = 256;

/// What all replicas of a point share.
pub struct Setup {
    pub program: Arc<Program>,
    pub messaging: Messaging,
    pub protocol: Configured,
    pub room: Room,
    /// The end of an error, for a protocol that the CPU runs too.
    pub way_out: &'static str,
}

/// The point, and what else of the network its room depends on.
type SetupKey = (PointKey, [u64; 3]);

pub struct Kernels {
    programs: Vec<Arc<Program>>,
    choices: Choices,
    setups: Mutex<HashMap<SetupKey, Arc<Setup>>>,
    /// Whether each round runs only the earliest event, which is the sequential order beyond doubt.
    pub one_by_one: bool,
}

impl device::Task for Task {
    fn seat(&self) -> usize {
        self.seat as usize
    }

    fn results_at(&self) -> usize {
        self.results_at as usize
    }

    /// Readings are needed after the next epochs have overwritten the feed.
    fn copy(&self) -> Option<[u32; 3]> {
        let before = self.targets + JOIN_WORDS as u32 * self.joins + MARK_WORDS as u32 * self.marks + self.releases;
        let words = READING_WORDS as u32 * self.readings;
        (self.actions & NEW_EPOCH != 0 && words > 0).then_some([self.feed_at + before, self.readings_at, words])
    }
}

impl Kernels {
    pub fn new(programs: Vec<Arc<Program>>, choices: Choices) -> Self {
        Self { programs, choices, setups: Mutex::default(), one_by_one: false }
    }

    /// The same protocols, with nothing chosen or worked out.
    pub(super) fn afresh(&self) -> Self {
        Self::new(self.programs.clone(), Choices::default())
    }

    fn program(&self, name: &str) -> Result<&Arc<Program>> {
        let names: Vec<&str> = self.programs.iter().map(|program| program.name).collect();
        let Some(program) = self.programs.iter().find(|program| program.name == name) else {
            refuse!(
                "the protocol {name} runs on the CPU only, and the GPU runs {}: give it a study of its own with --engine cpu",
                names.join(", ")
            )
        };
        Ok(program)
    }

    /// Refuses a point that stays on the CPU.
    pub(super) fn setup(&self, network: &Network, point: &Point) -> Result<Arc<Setup>> {
        let peaks = [network.peak_size(point), network.peak_links(point), network.depth(point.nodes, point.degree)];
        let (key, messaging) = ((point.key(), peaks.map(f64::to_bits)), point.messaging.unwrap_or_default());
        if let Some(known) = self.setups.lock().unwrap_or_else(PoisonError::into_inner).get(&key) {
            return Ok(Arc::clone(known));
        }
        let program = Arc::clone(self.program(messaging.name())?);
        let has_twin = Program::built_in().iter().any(|built_in| Arc::ptr_eq(built_in, &program));
        let way_out = if has_twin { ", or use --engine cpu" } else { "" };
        check_conditions(network, point, messaging, way_out)?;
        let resolved = Messaging { protocol: Label::new(&messaging.in_full()), ..messaging };
        let protocol = program.configure(Options::new(network, point, resolved)?)?;
        let room = Room::new(network, point, messaging, &protocol);
        check_sizes(&room, network, point, way_out)?;
        let setup = Arc::new(Setup { program, messaging, protocol, room, way_out });
        self.setups.lock().unwrap_or_else(PoisonError::into_inner).insert(key, Arc::clone(&setup));
        Ok(setup)
    }

    /// Refuses a point that stays on the CPU, or whose replicas one of `adapters` cannot hold.
    pub fn check_fit(&self, adapters: &[Adapter], network: &Network, point: &Point) -> Result<()> {
        let mut words = Words::default();
        self.setup(network, point)?.room.allot(&mut words);
        adapters.iter().try_for_each(|adapter| device::check_room(adapter, point, words, self.choices))
    }
}

impl Model for Kernels {
    type Task = Task;
    type Status = Status;
    type Stage = Stage;
    type Seat<'a> = Seat<'a>;
    type Outcome = Outcome;

    fn choices(&self) -> Choices {
        self.choices
    }

    fn kind(&self, job: &Job<'_>) -> &'static str {
        job.point.messaging.unwrap_or_default().name()
    }

    fn table(&self) -> &[u32] {
        &[0]
    }

    fn allot(&self, job: &Job<'_>, words: &mut Words) -> Result<Task> {
        let room = self.setup(job.network, job.point)?.room;
        Ok(Task { actions: ONE_BY_ONE * u32::from(self.one_by_one), ..room.allot(words) })
    }

    /// The slots, the churn, and an epoch's events as they are drawn and as they are packed.
    fn seat_bytes(&self, job: &Job<'_>) -> Result<u64> {
        let room = self.setup(job.network, job.point)?.room;
        Ok(40 * room.slots + 24 * room.usual_feed + churn_bytes(job.network, job.point) + 16_384)
    }

    fn seat<'a>(&self, job: Job<'a>, regions: Task) -> Result<Seat<'a>> {
        Ok(Seat::new(job, self.setup(job.network, job.point)?, regions))
    }

    /// Up to these widths most lanes have work. Trying others would cost a compilation each.
    fn tuner(&self, gpu: &Gpu, nodes: u64) -> Tuner {
        let lanes = match nodes {
            _ if !gpu.description.is_hardware() => 8,
            0..500 => 32,
            500..5_000 => 64,
            5_000..20_000 => 128,
            _ => 256,
        };
        Tuner::fixed(gpu.most_lanes.min(lanes))
    }

    fn stages(submission: &Submission<Self>) -> Vec<Stage> {
        let is_needed =
            |&stage: &Stage| stage == Stage::Open(0) || submission.all_tasks().any(|task| stage.items(task) > 0);
        let openings = Stage::openings().filter(is_needed);
        openings.chain(std::iter::repeat_n(Stage::Play, submission.dispatches as usize)).collect()
    }

    fn works_in_rounds(stage: Stage) -> bool {
        stage == Stage::Play
    }

    fn most_rounds(task: &Task, lanes: u32) -> u32 {
        (LANE_PASSES / task.usual_passes.saturating_mul(LEAST_ROUND.div_ceil(lanes))).clamp(2, MOST_ROUNDS)
    }

    /// Each item of a step passes over a row.
    fn items(stage: Stage, task: &Task) -> u64 {
        1 + u64::from(stage.items(task)) * u64::from(task.link_room) * 2 / u64::from(task.slots.max(1))
    }

    fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
        let most = tasks.iter().map(|task| stage.items(task)).max().filter(|_| stage != Stage::Play);
        most.unwrap_or(0).div_ceil(4 * GROUP).clamp(1, u16::MAX.into())
    }

    fn relevant(stage: Stage, shape: Shape) -> Shape {
        if stage == Stage::Play { shape } else { Shape { kind: "", lanes: 0, hubs: false } }
    }

    fn source(&self, stage: Stage, shape: Shape) -> Result<String> {
        match stage {
            Stage::Open(step) => Ok(Program::opening(step)),
            Stage::Play => self.program(shape.kind)?.kernel(shape.lanes),
        }
    }

    fn vouch(
        &self,
        gpu: &Gpu,
        pool: &rayon::ThreadPool,
        shape: Shape,
        job: &Job<'_>,
    ) -> std::result::Result<(), Failure> {
        super::check::vouch(self, gpu, pool, shape, job.point.messaging.unwrap_or_default())
    }
}
