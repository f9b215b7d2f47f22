//! Chooses the engine and the devices on which a study runs.

use super::forecast;
use super::settings::AnySetting;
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

pub fn choose_engine(prepared: &mut PreparedStudy, listener: &dyn Listener) -> Result<()> {
    let engine = match prepared.manifest.engine {
        Engine::Auto => automatic_engine(prepared, listener)?,
        named => named,
    };
    if let Some(name) = prepared.manifest.sources.keys().next().filter(|_| !engine.uses_gpu()) {
        refuse!(
            "the protocol {name} is a shader, which the {engine} engine cannot run: use --engine gpu, which a software device runs too"
        );
    } else if engine.uses_gpu() {
        // What no device could run is refused before any is looked for.
        prepared.check_fit(&[])?;
    }
    warn_of_unused_flags(prepared, engine, listener);
    let adapters =
        if engine.uses_gpu() { adapters::choose(prepared.settings.device.given.as_deref())? } else { Vec::new() };
    assign(prepared, engine, adapters)
}

fn warn_of_unused_flags(prepared: &PreparedStudy, engine: Engine, listener: &dyn Listener) {
    let settings = &prepared.settings;
    let flags = [
        (&settings.device as &dyn AnySetting, engine.uses_gpu()),
        (&settings.rebuild, engine.uses_gpu() && !prepared.manifest.uses_messages()),
        (&settings.lanes, engine.uses_gpu()),
        (&settings.gpu_memory, engine.uses_gpu()),
        (&settings.sweep_fraction, engine == Engine::GpuSweep),
    ];
    for (setting, _) in flags.into_iter().filter(|&(setting, is_used)| setting.is_given() && !is_used) {
        listener.notice(&format!("--{} has no effect on the {engine} engine", setting.flag().name));
    }
}

/// Puts the study on `engine`, or refuses what its devices cannot hold.
fn assign(prepared: &mut PreparedStudy, engine: Engine, adapters: Vec<Adapter>) -> Result<()> {
    let names: Vec<&str> = adapters.iter().map(|adapter| adapter.device.name()).collect();
    let usual =
        if adapters.iter().any(|adapter| adapter.device.is_hardware()) { Rebuild::Device } else { Rebuild::Host };
    prepared.manifest.engine = engine;
    prepared.manifest.device = if engine.uses_gpu() { names.join(" + ") } else { processor_name() };
    prepared.manifest.adapters = adapters.iter().map(|adapter| adapter.device.clone()).collect();
    prepared.manifest.rebuild = (engine.uses_gpu() && !prepared.manifest.uses_messages())
        .then(|| prepared.settings.rebuild.given.unwrap_or(usual));
    prepared.adapters = adapters;
    if engine.uses_gpu() { prepared.check_fit(&prepared.adapters) } else { Ok(()) }
}

fn on_engine(prepared: &PreparedStudy, engine: Engine, adapters: Vec<Adapter>) -> Result<PreparedStudy> {
    let mut copy = prepared.clone();
    assign(&mut copy, engine, adapters).map(|()| copy)
}

fn seconds(prepared: &PreparedStudy) -> Result<f64> {
    Ok(forecast::of_points(prepared)?.iter().map(|forecast| forecast.seconds).sum())
}

fn automatic_engine(prepared: &PreparedStudy, listener: &dyn Listener) -> Result<Engine> {
    let (manifest, settings) = (&prepared.manifest, &prepared.settings);
    // A stored run keeps its engine, however it grows.
    let stored = prepared.out.as_deref().map(store::read_manifest).transpose()?.flatten();
    if let Some(stored) =
        stored.filter(|stored| stored.engine != Engine::GpuSweep && stored.uses_messages() == manifest.uses_messages())
    {
        return Ok(stored.engine);
    }
    if settings.device.is_given() || !manifest.sources.is_empty() {
        return Ok(Engine::Gpu);
    } else if manifest.uses_messages()
        && (settings.events.is_given() || settings.replay.is_given() || prepared.check_fit(&[]).is_err())
    {
        return Ok(Engine::Cpu);
    }
    // Parts of one study must agree wherever they run, so their engine is never chosen by timing.
    let is_part = manifest.shard.is_some() || manifest.replica.is_some();
    let may_pay = match is_part {
        // In the message model a GPU is often the slower, so it is never chosen without a trial.
        true => !manifest.uses_messages() && manifest.replicas as usize * manifest.points.len() >= REPLICAS_TO_FILL,
        false => forecast::most_seconds(prepared, Engine::Cpu) >= SECONDS_WORTH_A_TRIAL,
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
    match is_hardware.then(|| on_engine(prepared, Engine::Gpu, found)) {
        Some(Ok(_)) if is_part => Ok(Engine::Gpu),
        Some(Ok(on_gpu)) => faster(&on_engine(prepared, Engine::Cpu, Vec::new())?, &on_gpu, listener),
        Some(Err(error)) => {
            listener.notice(&format!("auto takes cpu: {error}"));
            Ok(Engine::Cpu)
        }
        None => Ok(Engine::Cpu),
    }
}

fn faster(on_cpu: &PreparedStudy, on_gpu: &PreparedStudy, listener: &dyn Listener) -> Result<Engine> {
    let cpu_seconds = seconds(on_cpu)?;
    if cpu_seconds < SECONDS_WORTH_A_TRIAL {
        return Ok(Engine::Cpu);
    }
    let (engine, reason) = match seconds(on_gpu) {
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
