//! Chooses the engine and the devices on which a study runs.

use super::forecast;
use super::settings::AnySetting;
use super::{Listener, PreparedStudy};
use crate::engine::device::REPLICAS_TO_FILL;
use crate::engine::device::adapters::{self, Adapter};

use crate::error::{ErrorKind, Result, refuse};
use crate::machine::processor_name;
use crate::results::Manifest;
use crate::scenario::{Engine, Rebuild};
use crate::store;
use crate::units::format::duration;

/// A study that takes `cpu` less than this is not worth opening a GPU for.
const SECONDS_WORTH_TIMING: f64 = 5.0;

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
        prepared.manifest.engine = engine;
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

/// A stored run keeps its engine, however it grows.
fn stored_engine(prepared: &PreparedStudy) -> Result<Option<Engine>> {
    let stored = prepared.out.as_deref().map(store::read_manifest).transpose()?.flatten();
    let is_same_model = |stored: &Manifest| stored.uses_messages() == prepared.manifest.uses_messages();
    Ok(stored.filter(is_same_model).map(|stored| stored.engine).filter(|&engine| engine != Engine::GpuSweep))
}

/// The engine that the study's settings leave no choice about.
fn forced_engine(prepared: &PreparedStudy) -> Option<Engine> {
    let (manifest, settings) = (&prepared.manifest, &prepared.settings);
    if settings.device.is_given() || !manifest.sources.is_empty() {
        return Some(Engine::Gpu);
    }
    let is_inspected = settings.events.is_given() || settings.replay.is_given();
    (manifest.uses_messages() && (is_inspected || prepared.check_fit(&[]).is_err())).then_some(Engine::Cpu)
}

/// The adapters that `auto` may take. Having none is no error.
fn usable_adapters(listener: &dyn Listener) -> Result<Vec<Adapter>> {
    match adapters::choose(None) {
        Err(error) if error.kind() == ErrorKind::Input => Err(error),
        Err(error) if adapters::job_asked_for_gpus() => {
            listener.notice(&format!("auto takes cpu: {error}"));
            Ok(Vec::new())
        }
        found => Ok(found.unwrap_or_default()),
    }
}

fn automatic_engine(prepared: &PreparedStudy, listener: &dyn Listener) -> Result<Engine> {
    if let Some(engine) = stored_engine(prepared)?.or_else(|| forced_engine(prepared)) {
        return Ok(engine);
    }
    let manifest = &prepared.manifest;
    // Parts of one study must agree wherever they run, so their engine is never chosen by timing.
    let is_part = manifest.shard.is_some() || manifest.replica.is_some();
    let gpu_may_be_faster = match is_part {
        // In the message model a GPU is often the slower, so it is never chosen without being timed.
        true => !manifest.uses_messages() && manifest.replicas as usize * manifest.points.len() >= REPLICAS_TO_FILL,
        false => forecast::most_seconds(prepared, Engine::Cpu) >= SECONDS_WORTH_TIMING,
    };
    // Looking for adapters takes a moment, so it is skipped where no GPU would be chosen.
    let adapters = if gpu_may_be_faster { usable_adapters(listener)? } else { Vec::new() };
    if !adapters.iter().any(|adapter| adapter.device.is_hardware()) {
        return Ok(Engine::Cpu);
    }
    match on_engine(prepared, Engine::Gpu, adapters) {
        Ok(_) if is_part => Ok(Engine::Gpu),
        Ok(on_gpu) => faster(&on_engine(prepared, Engine::Cpu, Vec::new())?, &on_gpu, listener),
        Err(error) => {
            listener.notice(&format!("auto takes cpu: {error}"));
            Ok(Engine::Cpu)
        }
    }
}

fn faster(on_cpu: &PreparedStudy, on_gpu: &PreparedStudy, listener: &dyn Listener) -> Result<Engine> {
    let cpu_seconds = seconds(on_cpu)?;
    if cpu_seconds < SECONDS_WORTH_TIMING {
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
