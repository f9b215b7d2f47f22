//! A study with every default resolved and every limit checked. Nothing has run or been written.

use super::{
    Listener,
    settings::{AnySetting, Settings},
};
use crate::engine::gpu::adapters::{self, Adapter};
use crate::engine::gpu::{self, Fleet, Method};
use crate::engine::{Runner, memory};
use crate::error::{Result, refuse};
use crate::machine::{self, all_cores, processor_name};
use crate::results::{FORMAT_VERSION, Manifest};
use crate::scenario::{Engine, Network, Point, Rebuild, limits};
use crate::store;
use crate::units::format::bytes;
use std::path::PathBuf;

pub struct Plan {
    pub manifest: Manifest,
    pub network: Network,
    pub out: Option<PathBuf>,
    /// Whether the one replica asked for keeps every sample.
    pub whole_series: bool,
    adapters: Vec<Adapter>,
}

/// Whether `auto` takes the GPU. The rule is fixed, so that a command always means the same run.
fn suits_gpu(hardware: bool, replicas: u64, fits: impl FnOnce() -> bool) -> bool {
    hardware && replicas >= gpu::REPLICAS_TO_FILL && fits()
}

impl Plan {
    pub fn new(settings: &Settings, listener: &dyn Listener) -> Result<Self> {
        let network = settings.network(listener)?;
        let points = settings.points(&network)?;
        Self::of_points(settings, network, points, listener)
    }

    /// Plans `points` in place of the study's own grid.
    pub fn of_points(
        settings: &Settings,
        network: Network,
        points: Vec<Point>,
        listener: &dyn Listener,
    ) -> Result<Self> {
        let mut plan = Self::anywhere(settings, network, points)?;
        plan.choose_engine(settings, listener)?;
        plan.fit_memory(machine::available_bytes(), listener)?;
        let Manifest { seed, engine, replicas, sweep_fraction, .. } = plan.manifest;
        let mut resolved = settings.clone();
        resolved.seed.set(seed);
        resolved.engine.set(engine);
        resolved.replicas.set(replicas.into());
        resolved.sweep_fraction.given = sweep_fraction;
        plan.manifest.command.extend(resolved.arguments(|flag| flag.decides_results));
        Ok(plan)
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
            max_replicas: cap.map(|cap| cap as u32),
            shard: settings.shard.given,
            replica: settings.replica.given.map(|replica| replica as u32),
            network: settings.record_of(&network),
            points,
            threads: settings.threads.given.map_or_else(all_cores, |threads| threads as usize),
            ..Manifest::default()
        };
        Ok(Self { manifest, network, out: settings.out.given.clone(), whole_series: false, adapters: Vec::new() })
    }

    fn choose_engine(&mut self, settings: &Settings, listener: &dyn Listener) -> Result<()> {
        if self.manifest.engine == Engine::Auto {
            self.manifest.engine = self.automatic_engine(settings)?;
        }
        let engine = self.manifest.engine;
        let unused = [
            ("--device", settings.device.is_given() && !engine.uses_gpu()),
            ("--rebuild", settings.rebuild.is_given() && !engine.uses_gpu()),
            ("--sweep-fraction", settings.sweep_fraction.is_given() && engine != Engine::GpuSweep),
        ];
        for (flag, _) in unused.into_iter().filter(|&(_, unused)| unused) {
            listener.notice(&format!("{flag} has no effect on the {engine} engine"));
        }
        if !engine.uses_gpu() {
            self.manifest.device = processor_name();
            return Ok(());
        }
        self.adapters = adapters::choose(settings.device.given.as_deref())?;
        self.manifest.adapters = self.adapters.iter().map(|adapter| adapter.device.clone()).collect();
        self.manifest.device =
            self.adapters.iter().map(|adapter| adapter.device.name()).collect::<Vec<&str>>().join(" + ");
        let hardware = self.adapters.iter().any(|adapter| adapter.device.is_hardware());
        self.manifest.rebuild =
            Some(settings.rebuild.given.unwrap_or(if hardware { Rebuild::Device } else { Rebuild::Host }));
        self.check_fit(&self.adapters)
    }

    fn automatic_engine(&self, settings: &Settings) -> Result<Engine> {
        // A stored run keeps its engine, however it grows.
        let stored = self.out.as_deref().map(store::read_manifest).transpose()?.flatten();
        if let Some(stored) = stored.filter(|stored| stored.engine != Engine::GpuSweep) {
            return Ok(stored.engine);
        }
        if settings.device.is_given() {
            return Ok(Engine::Gpu);
        }
        let replicas = u64::from(self.manifest.replicas) * self.manifest.points.len() as u64;
        // Looking for adapters takes a moment, so it is spared where none could be taken.
        let found = match suits_gpu(true, replicas, || true).then(|| adapters::choose(None)) {
            Some(Err(error)) if error.kind() == crate::error::ErrorKind::Input => return Err(error),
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
        let mut plan = Plan::new(&Study::new().nodes([1_000_000]).threads(8).settings, &Silent).unwrap();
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
