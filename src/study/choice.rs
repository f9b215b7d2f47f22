//! Which engine a plan runs on, and on which devices.

use super::settings::{AnySetting, Settings};
use super::{Listener, PreparedStudy};
use crate::engine::device::REPLICAS_TO_FILL;
use crate::engine::device::adapters::{self, Adapter};

use crate::error::{ErrorKind, Result, refuse};
use crate::machine::processor_name;
use crate::scenario::{Engine, Rebuild};
use crate::store;
use crate::units::format::duration;

/// A study that takes `cpu` less than this is not worth opening a GPU for.
const SECONDS_WORTH_A_TRIAL: f64 = 5.0;

impl PreparedStudy {
    pub(super) fn choose_engine(&mut self, settings: &Settings, listener: &dyn Listener) -> Result<()> {
        let engine = match self.manifest.engine {
            Engine::Auto => self.automatic_engine(settings, listener)?,
            named => named,
        };
        if let Some(name) = self.manifest.sources.keys().next().filter(|_| !engine.uses_gpu()) {
            refuse!(
                "the protocol {name} is a shader, which the {engine} engine cannot run: use --engine gpu, which a software device runs too"
            );
        } else if engine.uses_gpu() {
            // Before any device is looked for.
            self.check_fit(&[])?;
        }
        let unused = [
            (&settings.device as &dyn AnySetting, engine.uses_gpu()),
            (&settings.rebuild, engine.uses_gpu() && !self.manifest.uses_messages()),
            (&settings.lanes, engine.uses_gpu()),
            (&settings.gpu_memory, engine.uses_gpu()),
            (&settings.sweep_fraction, engine == Engine::GpuSweep),
        ];
        for (setting, _) in unused.into_iter().filter(|&(setting, is_used)| setting.is_given() && !is_used) {
            listener.notice(&format!("--{} has no effect on the {engine} engine", setting.flag().name));
        }
        let adapters = if engine.uses_gpu() { adapters::choose(settings.device.given.as_deref())? } else { Vec::new() };
        self.assign(engine, adapters, settings)
    }

    /// Puts the plan on `engine`, or refuses what its devices cannot hold.
    fn assign(&mut self, engine: Engine, adapters: Vec<Adapter>, settings: &Settings) -> Result<()> {
        let names: Vec<&str> = adapters.iter().map(|adapter| adapter.device.name()).collect();
        let usual =
            if adapters.iter().any(|adapter| adapter.device.is_hardware()) { Rebuild::Device } else { Rebuild::Host };
        self.manifest.engine = engine;
        self.manifest.device = if engine.uses_gpu() { names.join(" + ") } else { processor_name() };
        self.manifest.adapters = adapters.iter().map(|adapter| adapter.device.clone()).collect();
        self.manifest.rebuild =
            (engine.uses_gpu() && !self.manifest.uses_messages()).then(|| settings.rebuild.given.unwrap_or(usual));
        self.adapters = adapters;
        if engine.uses_gpu() { self.check_fit(&self.adapters) } else { Ok(()) }
    }

    fn on(&self, engine: Engine, adapters: Vec<Adapter>, settings: &Settings) -> Result<Self> {
        let mut prepared = self.clone();
        prepared.assign(engine, adapters, settings).map(|()| prepared)
    }

    fn seconds(&self) -> Result<f64> {
        Ok(self.forecast()?.iter().map(|forecast| forecast.seconds).sum())
    }

    fn automatic_engine(&self, settings: &Settings, listener: &dyn Listener) -> Result<Engine> {
        let manifest = &self.manifest;
        // A stored run keeps its engine, however it grows.
        let stored = self.out.as_deref().map(store::read_manifest).transpose()?.flatten();
        if let Some(stored) = stored
            .filter(|stored| stored.engine != Engine::GpuSweep && stored.uses_messages() == manifest.uses_messages())
        {
            return Ok(stored.engine);
        }
        if settings.device.is_given() || !manifest.sources.is_empty() {
            return Ok(Engine::Gpu);
        } else if manifest.uses_messages()
            && (settings.events.is_given() || settings.replay.is_given() || self.check_fit(&[]).is_err())
        {
            return Ok(Engine::Cpu);
        }
        // Parts of one study must agree wherever they run, so no clock decides for them.
        let is_part = manifest.shard.is_some() || manifest.replica.is_some();
        let may_pay = match is_part {
            // With messages, a GPU is too often the slower to be taken untimed.
            true => !manifest.uses_messages() && manifest.replicas as usize * manifest.points.len() >= REPLICAS_TO_FILL,
            false => self.most_seconds(Engine::Cpu) >= SECONDS_WORTH_A_TRIAL,
        };
        // Looking for adapters takes a moment, so it is spared where none would be taken.
        let found = match may_pay.then(|| adapters::choose(None)) {
            Some(Err(error)) if error.kind() == ErrorKind::Input => return Err(error),
            Some(Err(error)) if adapters::job_asked_for_gpus() => {
                listener.notice(&format!("auto takes cpu: {error}"));
                Vec::new()
            }
            found => found.and_then(Result::ok).unwrap_or_default(),
        };
        let is_hardware = found.iter().any(|adapter| adapter.device.is_hardware());
        match is_hardware.then(|| self.on(Engine::Gpu, found, settings)) {
            Some(Ok(_)) if is_part => Ok(Engine::Gpu),
            Some(Ok(on_gpu)) => faster(&self.on(Engine::Cpu, Vec::new(), settings)?, &on_gpu, listener),
            Some(Err(error)) => {
                listener.notice(&format!("auto takes cpu: {error}"));
                Ok(Engine::Cpu)
            }
            None => Ok(Engine::Cpu),
        }
    }
}

fn faster(on_cpu: &PreparedStudy, on_gpu: &PreparedStudy, listener: &dyn Listener) -> Result<Engine> {
    let cpu_seconds = on_cpu.seconds()?;
    if cpu_seconds < SECONDS_WORTH_A_TRIAL {
        return Ok(Engine::Cpu);
    }
    let (engine, reason) = match on_gpu.seconds() {
        Ok(gpu_seconds) => (
            if gpu_seconds < cpu_seconds { Engine::Gpu } else { Engine::Cpu },
            format!(
                "about {} on cpu, and {} on {}",
                duration(cpu_seconds),
                duration(gpu_seconds),
                on_gpu.manifest.device
            ),
        ),
        Err(error) => (Engine::Cpu, error.to_string()),
    };
    listener.notice(&format!("auto takes {engine}: {reason}. To repeat these results, add --engine {engine}"));
    Ok(engine)
}
