//! A study with every default resolved and every limit checked. Nothing has run or been written.

use super::Listener;
use super::inspection::Inspection;
use super::settings::Settings;
use crate::engine::device::adapters::Adapter;
use crate::engine::device::{DeviceOptions, DevicePool, Model};
use crate::engine::messages::gpu::Kernels;
use crate::engine::paper::gpu;
use crate::engine::{Runner, memory};
use crate::error::{Result, refuse};
use crate::machine::{self, all_cores};
use crate::results::{FORMAT_VERSION, Manifest};
use crate::scenario::{Engine, Job, Network, Point, Rebuild, limits};
use crate::units::format::bytes;
use std::path::PathBuf;

#[derive(Clone)]
pub struct PreparedStudy {
    pub manifest: Manifest,
    pub network: Network,
    pub out: Option<PathBuf>,
    /// Whether the one replica asked for keeps every sample.
    pub whole_series: bool,
    pub(super) adapters: Vec<Adapter>,
    pub(super) settings: Settings,
    pub(super) inspections: Vec<Inspection>,
}

impl PreparedStudy {
    pub fn new(settings: &Settings, listener: &dyn Listener) -> Result<Self> {
        let (network, mut settings) = (settings.network(listener)?, settings.clone());
        settings.read_protocol_files()?;
        settings.prepare_to_forget(&network, listener)?;
        let points = settings.points(&network)?;
        let mut prepared = Self::of_points(&settings, network, points, listener)?;
        prepared.inspections = prepared.wanted_inspections()?;
        // Whoever looks inside a replica is after the fault already.
        if prepared.inspections.is_empty() {
            prepared.manifest.behaviours = settings.audit(&prepared.manifest.points, listener)?;
        }
        Ok(prepared)
    }

    pub(super) fn command_for_events(&self, job: &Job<'_>, time: f64) -> String {
        self.settings.command_for_events(self.manifest.engine, job, time)
    }

    /// Plans `points` in place of the study's own grid.
    pub fn of_points(
        settings: &Settings,
        network: Network,
        points: Vec<Point>,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let mut prepared = Self::anywhere(settings, network, points)?;
        // Choosing may run trials, which must fit too.
        prepared.fit_memory(machine::available_bytes(), listener)?;
        prepared.choose_engine(settings, listener)?;
        prepared.fit_memory(machine::available_bytes(), listener)?;
        let Manifest { seed, engine, replicas, sweep_fraction, .. } = prepared.manifest;
        let mut resolved = settings.clone();
        resolved.seed.set(seed);
        resolved.engine.set(engine);
        resolved.replicas.set(replicas.into());
        resolved.sweep_fraction.given = sweep_fraction;
        prepared.manifest.command.extend(resolved.arguments(|flag| flag.decides_results));
        Ok(prepared)
    }

    /// The part of a plan that does not depend on this machine.
    pub fn anywhere(settings: &Settings, network: Network, points: Vec<Point>) -> Result<Self> {
        let precision = settings.precision.given.filter(|_| settings.replica.given.is_none());
        let fewest = if precision.is_some() { 2 } else { 1 };
        let replicas =
            settings.replicas.given.unwrap_or(settings.replicas.get().min(settings.max_replicas.get())).max(fewest);
        let cap = precision.map(|_| settings.max_replicas.given.unwrap_or(settings.max_replicas.get().max(replicas)));
        if cap.is_some_and(|cap| cap < replicas) {
            refuse!(
                "--max-replicas is below --replicas, which is the fewest that --precision takes: raise the one or lower the other"
            );
        }
        let events: f64 =
            points.iter().map(|point| point.node_lifetimes() * (point.ratio + 2.0) * replicas as f64).sum();
        if events > limits::EVENTS {
            refuse!(
                "the study has about {events:.0e} events, past the limit of {:e}: lower --nodes, --ratio, --samples or --replicas",
                limits::EVENTS
            );
        }
        let engine = settings.engine.get();
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            command: vec!["run".to_owned()],
            seed: settings.seed.get(),
            engine,
            sweep_fraction: (engine == Engine::GpuSweep).then(|| settings.sweep_fraction.get()),
            replicas: replicas as u32,
            precision,
            precision_of: settings.precision_of.get(),
            tolerance: Some(settings.tolerance.get()),
            duration: settings.given_time(&network, &settings.duration)?,
            max_replicas: cap.map(|cap| cap as u32),
            shard: settings.shard.given,
            replica: settings.replica.given.map(|replica| replica as u32),
            network: settings.record_of(&network),
            sources: settings.sources_of(&points),
            points,
            threads: settings.threads.given.map_or_else(all_cores, |threads| threads as usize),
            ..Manifest::default()
        };
        Ok(Self {
            manifest,
            network,
            out: settings.out.given.clone(),
            whole_series: false,
            adapters: Vec::new(),
            settings: settings.clone(),
            inspections: Vec::new(),
        })
    }

    /// Refuses a study that is past the limits, or too large for this machine, without preparing anything for it.
    pub fn check_limits(settings: &Settings, network: &Network) -> Result<()> {
        settings.check_ranges()?;
        let mut prepared = Self::anywhere(settings, network.clone(), settings.points(network)?)?;
        prepared.fit_memory(machine::available_bytes(), &super::Silent)
    }

    pub fn replica_bytes(&self, point: &Point) -> Result<u64> {
        let (engine, network) = (self.manifest.engine, &self.network);
        let Some(messaging) = point.messaging else { return Ok(memory::replica_bytes(engine, network, point)) };
        Ok(memory::message_bytes(engine, network, point, &self.settings.registry.needs(network, point, messaging)?))
    }

    /// Refuses a replica that cannot fit in memory, and runs no more at once than do.
    fn fit_memory(&mut self, available: u64, listener: &dyn Listener) -> Result<()> {
        let sizes = self.manifest.points.iter().map(|point| Ok((point, self.replica_bytes(point)?)));
        let sizes: Vec<(&Point, u64)> = sizes.collect::<Result<_>>()?;
        let Some((largest, needed)) = sizes.into_iter().max_by_key(|&(_, bytes)| bytes) else { return Ok(()) };
        let fitting = usize::try_from(available / needed.max(1)).unwrap_or(usize::MAX);
        if fitting == 0 {
            refuse!(
                "one replica of {largest} needs about {} of memory, and {} is available: lower --nodes or --degree{}",
                bytes(needed),
                bytes(available),
                if largest.messaging.is_some_and(|messaging| self.network.longest_flight(messaging) > 0.0) {
                    ", or the --delay or --jitter that keeps messages in flight"
                } else {
                    ""
                }
            );
        }
        if fitting < self.manifest.threads {
            listener.notice(&format!("memory holds only {fitting} of the replicas at a time, so fewer threads run"));
            self.manifest.threads = fitting;
        }
        Ok(())
    }

    pub(super) fn paper_kernels(&self) -> gpu::Kernels {
        gpu::Kernels {
            sweep_fraction: self.manifest.sweep_fraction,
            rebuild: self.manifest.rebuild.unwrap_or(Rebuild::Device),
            options: self.device_options(),
        }
    }

    pub(super) fn device_options(&self) -> DeviceOptions {
        let Settings { lanes, gpu_memory, .. } = &self.settings;
        DeviceOptions { lanes: lanes.given.map(|lanes| lanes.0), memory: gpu_memory.given.map(|size| size.0) }
    }

    pub(super) fn message_kernels(&self) -> Kernels {
        Kernels::new(self.settings.registry.programs(), self.device_options())
    }

    /// About the bytes that the host holds for each replica of `point` on a GPU.
    pub fn gpu_host_bytes(&self, point: &Point) -> Result<u64> {
        match point.messaging {
            Some(_) => self.message_kernels().host_bytes(&Job::new(&self.network, point, 0, 0)),
            None => Ok(gpu::host_bytes(self.paper_kernels(), &self.network, point)),
        }
    }

    /// Refuses a point that the GPU engines do not run, or that one of `adapters` cannot hold.
    pub fn check_fit(&self, adapters: &[Adapter]) -> Result<()> {
        let kernels = self.message_kernels();
        self.manifest.points.iter().try_for_each(|point| match point.messaging {
            Some(_) => kernels.check_fit(adapters, &self.network, point),
            None => adapters
                .iter()
                .try_for_each(|adapter| gpu::check_fit(adapter, &self.network, point, self.paper_kernels())),
        })
    }

    pub fn open_engine(&self) -> Result<Runner> {
        let threads = self.manifest.threads;
        Ok(match self.manifest.engine {
            Engine::Gpu if self.manifest.uses_messages() => {
                Runner::MessagesOnGpu(Box::new(DevicePool::open(&self.adapters, self.message_kernels(), threads)?))
            }
            engine if self.manifest.uses_messages() => {
                Runner::Messages { engine, threads, registry: self.settings.registry.clone() }
            }
            Engine::Reference => Runner::Reference { threads },
            Engine::Cpu | Engine::Auto => Runner::Cpu { threads },
            Engine::Gpu | Engine::GpuSweep => {
                Runner::Gpu(Box::new(DevicePool::open(&self.adapters, self.paper_kernels(), threads)?))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::study::{PreparedStudy, Silent, Study};

    #[test]
    fn scarce_memory_lowers_the_threads_and_then_refuses() {
        let mut prepared = PreparedStudy::new(&Study::new().nodes([1_000_000]).threads(8).settings, &Silent).unwrap();
        prepared.fit_memory(500_000_000, &Silent).unwrap();
        assert_eq!(prepared.manifest.threads, 3);
        let error = prepared.fit_memory(100_000_000, &Silent).unwrap_err();
        assert!(error.to_string().contains("100 MB is available"), "{error}");
    }
}
