//! A study with every default resolved and every limit checked. Nothing has run or been written.

use super::{Listener, Study};
use crate::engine::gpu::adapters::{self, Adapter};
use crate::engine::gpu::{self, Fleet, Method};
use crate::engine::{Engine, Rebuild, Runner, memory};
use crate::error::{Result, refuse};
use crate::output::numbers::bytes;
use crate::scenario::{Network, Point, limits};
use crate::store::{FORMAT_VERSION, Manifest};
use std::path::PathBuf;

const REPLICAS: u64 = 32;
const MAX_REPLICAS: u64 = 10_000;
const SEED: u64 = 1;
pub const SWEEP_FRACTION: f64 = 1.0 / 16.0;

pub struct Plan {
    pub manifest: Manifest,
    pub network: Network,
    pub out: Option<PathBuf>,
    /// Whether the one replica asked for keeps every sample.
    pub whole_series: bool,
    adapters: Vec<Adapter>,
}

pub fn all_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub fn processor_name() -> String {
    let system = sysinfo::System::new_with_specifics(
        sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing()),
    );
    system.cpus().first().map(|cpu| cpu.brand().trim()).filter(|name| !name.is_empty()).unwrap_or("CPU").to_owned()
}

/// Whether `auto` takes the GPU. The rule is fixed, so that a command always means the same run.
fn suits_gpu(hardware: bool, replicas: u64, fits: impl FnOnce() -> bool) -> bool {
    hardware && replicas >= gpu::REPLICAS_TO_FILL && fits()
}

impl Plan {
    pub fn new(study: &Study, listener: &dyn Listener) -> Result<Self> {
        let network = study.network(listener)?;
        let points = study.grid(&network)?.into_iter().map(|key| study.point(&network, key)).collect::<Result<_>>()?;
        Self::of_points(study, network, points, listener)
    }

    /// Plans `points` in place of the study's own grid.
    pub fn of_points(study: &Study, network: Network, points: Vec<Point>, listener: &dyn Listener) -> Result<Self> {
        let mut plan = Self::anywhere(study, network, points)?;
        plan.choose_engine(study, listener)?;
        plan.fit_memory(memory::available_bytes(), listener)?;
        let Manifest { seed, engine, replicas, sweep_fraction, .. } = plan.manifest;
        let resolved = Study {
            seed: Some(seed),
            engine: Some(engine),
            replicas: Some(replicas.into()),
            sweep_fraction,
            ..study.clone()
        };
        plan.manifest.command.extend(resolved.arguments());
        Ok(plan)
    }

    /// The part of a plan that does not depend on this machine.
    pub fn anywhere(study: &Study, network: Network, points: Vec<Point>) -> Result<Self> {
        let precision = study.precision.filter(|_| study.replica.is_none());
        let fewest = if precision.is_some() { 2 } else { 1 };
        let replicas = study.replicas.unwrap_or(REPLICAS.min(study.max_replicas.unwrap_or(REPLICAS))).max(fewest);
        let cap = precision.map(|_| study.max_replicas.unwrap_or(MAX_REPLICAS.max(replicas)));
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
        let engine = study.engine.unwrap_or_default();
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            program_version: env!("CARGO_PKG_VERSION").to_owned(),
            command: vec!["run".to_owned()],
            seed: study.seed.unwrap_or(SEED),
            engine,
            sweep_fraction: (engine == Engine::GpuSweep).then(|| study.sweep_fraction.unwrap_or(SWEEP_FRACTION)),
            replicas: replicas as u32,
            precision,
            max_replicas: cap.map(|cap| cap as u32),
            shard: study.shard,
            replica: study.replica.map(|replica| replica as u32),
            network: study.record_of(&network),
            points,
            threads: study.threads.map_or_else(all_cores, |threads| threads as usize),
            ..Manifest::default()
        };
        Ok(Self { manifest, network, out: study.out.clone(), whole_series: false, adapters: Vec::new() })
    }

    fn choose_engine(&mut self, study: &Study, listener: &dyn Listener) -> Result<()> {
        if self.manifest.engine == Engine::Auto {
            self.manifest.engine = self.automatic_engine(study)?;
        }
        let engine = self.manifest.engine;
        let unused = [
            ("--device", study.device.is_some() && !engine.uses_gpu()),
            ("--rebuild", study.rebuild.is_some() && !engine.uses_gpu()),
            ("--sweep-fraction", study.sweep_fraction.is_some() && engine != Engine::GpuSweep),
        ];
        for (flag, _) in unused.into_iter().filter(|&(_, unused)| unused) {
            listener.notice(&format!("{flag} has no effect on the {engine} engine"));
        }
        if !engine.uses_gpu() {
            self.manifest.device = processor_name();
            return Ok(());
        }
        self.adapters = adapters::choose(study.device.as_deref())?;
        self.manifest.adapters = self.adapters.iter().map(|adapter| adapter.device.clone()).collect();
        self.manifest.device =
            self.adapters.iter().map(|adapter| adapter.device.name()).collect::<Vec<&str>>().join(" + ");
        let hardware = self.adapters.iter().any(|adapter| adapter.device.is_hardware());
        self.manifest.rebuild = Some(study.rebuild.unwrap_or(if hardware { Rebuild::Device } else { Rebuild::Host }));
        self.check_fit(&self.adapters)
    }

    fn automatic_engine(&self, study: &Study) -> Result<Engine> {
        // A stored run keeps its engine, however it grows.
        let stored = self.out.as_deref().map(Manifest::read).transpose()?.flatten();
        if let Some(stored) = stored.filter(|stored| stored.engine != Engine::GpuSweep) {
            return Ok(stored.engine);
        }
        if study.device.is_some() {
            return Ok(Engine::Gpu);
        }
        let replicas = u64::from(self.manifest.replicas) * self.manifest.points.len() as u64;
        // Looking for adapters takes a moment, so it is spared where none could be taken.
        let found = match suits_gpu(true, replicas, || true).then(|| adapters::choose(None)) {
            Some(Err(error)) if error.kind() == crate::ErrorKind::Input => return Err(error),
            found => found.and_then(Result::ok).unwrap_or_default(),
        };
        let hardware = found.iter().any(|adapter| adapter.device.is_hardware());
        Ok(if suits_gpu(hardware, replicas, || self.check_fit(&found).is_ok()) { Engine::Gpu } else { Engine::Cpu })
    }

    fn check_fit(&self, adapters: &[Adapter]) -> Result<()> {
        let fit = |adapter: &Adapter| {
            self.manifest
                .points
                .iter()
                .try_for_each(|point| gpu::check_fit(adapter, &self.network, point, self.method()))
        };
        adapters.iter().try_for_each(fit)
    }

    pub fn replica_bytes(&self, point: &Point) -> u64 {
        memory::replica_bytes(self.manifest.engine, &self.network, point)
    }

    /// Refuses a replica that cannot fit in memory, and runs no more at once than do.
    fn fit_memory(&mut self, available: u64, listener: &dyn Listener) -> Result<()> {
        let Some(largest) = self.manifest.points.iter().max_by_key(|point| self.replica_bytes(point)) else {
            return Ok(());
        };
        let needed = self.replica_bytes(largest);
        let fitting = usize::try_from(available / needed.max(1)).unwrap_or(usize::MAX);
        if fitting == 0 {
            refuse!(
                "one replica of {largest} needs about {} of memory, and {} is available: lower --nodes or --degree",
                bytes(needed),
                bytes(available)
            );
        }
        if fitting < self.manifest.threads {
            listener.notice(&format!("memory holds only {fitting} of the replicas at a time, so fewer threads run"));
            self.manifest.threads = fitting;
        }
        Ok(())
    }

    fn method(&self) -> Method {
        Method {
            sweep_fraction: self.manifest.sweep_fraction,
            rebuild: self.manifest.rebuild.unwrap_or(Rebuild::Device),
            lanes: None,
        }
    }

    pub fn open_engine(&self) -> Result<Runner> {
        let threads = self.manifest.threads;
        Ok(match self.manifest.engine {
            Engine::Reference => Runner::Reference { threads },
            Engine::Cpu | Engine::Auto => Runner::Cpu { threads },
            Engine::Gpu | Engine::GpuSweep => {
                Runner::Gpu(Box::new(Fleet::open(&self.adapters, self.method(), threads)?))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::study::{Plan, Silent, Study};

    #[test]
    fn scarce_memory_lowers_the_threads_and_then_refuses() {
        let mut plan = Plan::new(&Study::new().nodes([1_000_000]).threads(8), &Silent).unwrap();
        plan.fit_memory(500_000_000, &Silent).unwrap();
        assert_eq!(plan.manifest.threads, 3);
        let error = plan.fit_memory(100_000_000, &Silent).unwrap_err();
        assert!(error.to_string().contains("100 MB is available"), "{error}");
    }

    #[test]
    fn auto_takes_the_gpu_only_for_a_large_ensemble_that_fits_real_hardware() {
        assert!(super::suits_gpu(true, 256, || true));
        assert!(!super::suits_gpu(true, 255, || true));
        assert!(!super::suits_gpu(false, 100_000, || true));
        assert!(!super::suits_gpu(true, 100_000, || false));
    }
}
