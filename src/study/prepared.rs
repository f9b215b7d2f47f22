//! A study with every default resolved and every limit checked. Nothing has run or been written.

use super::narrow;
use super::settings::Settings;
use crate::engine::device::adapters::Adapter;
use crate::engine::device::{DeviceOptions, DevicePool, Model};
use crate::engine::{Runner, memory, messages, paper};
use crate::error::{Result, refuse};
use crate::results::Manifest;
use crate::scenario::{Engine, Job, Network, Point, Rebuild, SeriesLength, limits};
use crate::store::OutputFile;
use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

/// A replica's count over time takes 16 kB, and a report shows few. In a larger grid the report draws the samples
/// instead.
const MOST_POINTS_SHOWN: usize = 1000;

/// A request for `--events` or `--replay`.
#[derive(Debug, Clone)]
pub(super) struct Inspection {
    pub is_replay: bool,
    pub path: PathBuf,
    pub time_range: RangeInclusive<f64>,
}

#[derive(Clone)]
pub struct PreparedStudy {
    pub manifest: Manifest,
    /// The network of the first case.
    pub network: Network,
    /// The other networks, by the keys of their choices.
    pub(super) chosen_networks: HashMap<u64, Network>,
    pub out: Option<PathBuf>,
    /// Whether each replica keeps every sample, as `--series` needs.
    pub(super) whole_series: bool,
    pub(super) adapters: Vec<Adapter>,
    pub(super) settings: Settings,
    pub(super) inspections: Vec<Inspection>,
}

impl PreparedStudy {
    pub fn network_of(&self, point: &Point) -> &Network {
        self.chosen_networks.get(&point.choice.key()).unwrap_or(&self.network)
    }

    /// Has each replica keep every sample, or refuses if those are too many.
    pub fn keep_whole_series(&mut self) -> Result<()> {
        let rows_of = |(index, point): (usize, &Point)| {
            self.manifest.replica_indices(index).len() as f64 * f64::from(point.samples)
        };
        let rows: f64 = self.manifest.points.iter().enumerate().map(rows_of).sum();
        if rows > limits::SERIES_ROWS {
            refuse!(
                "--series could have {rows:.0e} rows, past the limit of {:e}: lower --samples, --replicas or --max-replicas, or add --replica",
                limits::SERIES_ROWS
            );
        }
        self.whole_series = true;
        Ok(())
    }

    pub(super) fn job(&self, point: usize, replica: u32) -> Job<'_> {
        let point = &self.manifest.points[point];
        let mut job = Job::new(self.network_of(point), point, self.manifest.seed, replica);
        job.tolerance = self.manifest.tolerance.unwrap_or(job.tolerance);
        job.is_shown = replica == self.manifest.replica.unwrap_or(0) && self.manifest.points.len() <= MOST_POINTS_SHOWN;
        if self.whole_series || self.network.trace().is_some() {
            job.series = SeriesLength::Whole;
        } else if replica == self.manifest.replica.unwrap_or(0) {
            job.series = SeriesLength::Opening;
        }
        job
    }

    /// The replicas that `point` is sure to get in this run. A precision may add more.
    pub(super) fn replicas_of(&self, point: usize) -> usize {
        self.manifest.replica_indices(point).len().min(self.manifest.replicas as usize)
    }

    /// The number of replicas of the points that are `alike`.
    pub fn replicas_where(&self, alike: impl Fn(&Point) -> bool) -> usize {
        let points = self.manifest.points.iter().enumerate();
        points.filter(|(_, point)| alike(point)).map(|(index, _)| self.replicas_of(index)).sum()
    }

    /// Reserves an output file. It may lie in the run's folder, so that folder is created first.
    pub fn reserve_output(&self, flag: &str, path: &Path) -> Result<OutputFile> {
        self.out.as_deref().map_or(Ok(()), crate::store::create_folder)?;
        OutputFile::reserve(flag, path)
    }

    pub(super) fn command_for_events(&self, job: &Job<'_>, time: f64) -> String {
        narrow::command_for_events(&self.settings, self.manifest.engine_of(job.point), job, time)
    }

    pub fn replica_bytes(&self, point: &Point) -> Result<u64> {
        let (engine, network) = (self.manifest.engine_of(point), self.network_of(point));
        let Some(messaging) = point.messaging else { return Ok(memory::replica_bytes(engine, network, point)) };
        Ok(memory::message_bytes(engine, network, point, &self.settings.registry.needs(network, point, messaging)?))
    }

    pub(super) fn paper_kernels(&self) -> paper::gpu::KernelOptions {
        paper::gpu::KernelOptions {
            sweep_fraction: self.manifest.sweep_fraction,
            rebuild: self.manifest.rebuild.unwrap_or(Rebuild::Device),
            device: self.device_options(),
        }
    }

    pub(super) fn device_options(&self) -> DeviceOptions {
        let Settings { lanes, gpu_memory, .. } = &self.settings;
        DeviceOptions { lanes: lanes.given.map(|lanes| lanes.0), memory: gpu_memory.given.map(|size| size.0) }
    }

    pub(super) fn message_model(&self) -> messages::gpu::MessageModel {
        messages::gpu::MessageModel::new(self.settings.registry.programs(), self.device_options())
    }

    /// Estimates the bytes that the host holds for each replica of `point` on a GPU.
    pub fn gpu_host_bytes(&self, point: &Point) -> Result<u64> {
        match point.messaging {
            Some(_) => self.message_model().host_bytes(&Job::new(self.network_of(point), point, 0, 0)),
            None => Ok(paper::gpu::host_bytes(self.paper_kernels(), self.network_of(point), point)),
        }
    }

    /// Refuses a point that the GPU engines do not run, or that one of `adapters` cannot hold.
    pub fn check_fit(&self, adapters: &[Adapter]) -> Result<()> {
        let model = self.message_model();
        self.manifest.points.iter().try_for_each(|point| match point.messaging {
            Some(_) if self.manifest.engine_of(point) != self.manifest.engine => Ok(()),
            Some(_) => model.check_fit(adapters, self.network_of(point), point),
            None => adapters.iter().try_for_each(|adapter| {
                paper::gpu::check_fit(adapter, self.network_of(point), point, self.paper_kernels())
            }),
        })
    }

    pub fn open_engine(&self) -> Result<Runner> {
        let threads = self.manifest.threads;
        let on_cpu = |engine: Engine| Runner::MessagesCpu { engine, threads, registry: self.settings.registry.clone() };
        Ok(match self.manifest.engine {
            Engine::Gpu if self.manifest.uses_messages() => {
                let gpu =
                    Runner::MessagesGpu(Box::new(DevicePool::open(&self.adapters, self.message_model(), threads)?));
                let left_to_cpu = self.manifest.protocols_left_to_cpu();
                if left_to_cpu.is_empty() {
                    return Ok(gpu);
                }
                Runner::Mixed { gpu: Box::new(gpu), cpu: Box::new(on_cpu(Engine::Cpu)), left_to_cpu }
            }
            engine if self.manifest.uses_messages() => on_cpu(engine),
            Engine::Reference => Runner::PaperReference { threads },
            Engine::Cpu | Engine::Auto => Runner::PaperCpu { threads },
            Engine::Gpu | Engine::GpuSweep => {
                Runner::PaperGpu(Box::new(DevicePool::open(&self.adapters, self.paper_kernels(), threads)?))
            }
        })
    }
}
