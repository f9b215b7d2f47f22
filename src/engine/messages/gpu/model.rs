//! The message model, as the machinery of a device sees it.

use super::layout::{EVENT_WORDS, GROUP, NEW_EPOCH, ONE_BY_ONE, Status, Task};
use super::outcome::Outcome;
use super::program::{Configured, Program};
use super::room::{Room, check_conditions};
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
    Open,
    Play,
}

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
    /// Whether one lane does all the work, which is the sequential order beyond doubt.
    pub one_by_one: bool,
}

impl device::Task for Task {
    fn seat(&self) -> usize {
        self.seat as usize
    }

    fn results_at(&self) -> usize {
        self.results_at as usize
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
        room.check(network, point, way_out)?;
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

    /// A point that is refused gets no room, and its error when it is seated.
    fn allot(&self, job: &Job<'_>, words: &mut Words) -> Task {
        let room = self.setup(job.network, job.point).map(|setup| setup.room).unwrap_or_default();
        Task { actions: ONE_BY_ONE * u32::from(self.one_by_one), ..room.allot(words) }
    }

    /// The links, the churn, and an epoch's events as they are drawn and as they are packed.
    fn seat_bytes(&self, job: &Job<'_>) -> u64 {
        let Ok(setup) = self.setup(job.network, job.point) else { return 0 };
        let per_link = if setup.messaging.has_heartbeats() { 200 } else { 80 };
        80 * setup.room.slots
            + per_link * setup.room.links
            + 14 * setup.room.feed_words()
            + churn_bytes(job.network, job.point)
            + 16_384
    }

    fn seat<'a>(&self, job: Job<'a>, regions: Task) -> Result<Seat<'a>> {
        Ok(Seat::new(job, self.setup(job.network, job.point)?, regions))
    }

    /// Lanes keep their events between dispatches, so a batch keeps its width. Up to these, most lanes have work.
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
        [vec![Stage::Open], vec![Stage::Play; submission.dispatches as usize]].concat()
    }

    fn works_in_rounds(stage: Stage) -> bool {
        stage == Stage::Play
    }

    fn most_rounds(task: &Task) -> u32 {
        task.most_rounds
    }

    fn items(stage: Stage, task: &Task) -> u64 {
        let is_copied = stage == Stage::Open && task.actions & NEW_EPOCH != 0;
        u64::from(task.events + task.readings) * u64::from(is_copied) + 1
    }

    fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
        let most = tasks.iter().map(|task| Self::items(stage, task)).max().unwrap_or(1);
        (most * EVENT_WORDS as u64).div_ceil(256 * u64::from(GROUP)) as u32
    }

    fn relevant(stage: Stage, shape: Shape) -> Shape {
        if stage == Stage::Play { shape } else { Shape { kind: "", lanes: 0, hubs: false } }
    }

    /// A program was checked when it was read.
    fn source(&self, stage: Stage, shape: Shape) -> String {
        match stage {
            Stage::Open => Program::opening(),
            Stage::Play => self.program(shape.kind).and_then(|program| program.kernel(shape.lanes)).unwrap_or_default(),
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
