//! `churnsim slurm`: a job array of shards, and a job that merges them.

mod cluster;
mod needs;
mod script;

use super::args::SlurmArgs;
use super::console::{Console, print, say};
use crate::error::{Error, Result, refuse};
use crate::output::prose::shell_line;
use crate::results::Manifest;
use crate::scenario::{Engine, Shard};
use crate::store;
use crate::study::PreparedStudy;
use crate::study::settings::{AnySetting, Settings, group};
use crate::study::{grid, network, prepare};
use cluster::submit;
use script::Script;
use std::path::{Path, PathBuf};

fn absolute(path: &Path) -> Result<PathBuf> {
    match std::path::absolute(path) {
        Ok(path) if path.to_str().is_some() => Ok(path),
        _ => refuse!("the path {path:?} cannot be written into a script: use a plain, non-empty one"),
    }
}

/// The GPUs of each task, as their type with its colon and their count. `--gpus 0` is none.
fn gpus(args: &SlurmArgs) -> Result<Option<(&str, u32)>> {
    let Some(gpus) = &args.gpus else { return Ok(None) };
    let (kind, count) = gpus.split_at(gpus.rfind(':').map_or(0, |colon| colon + 1));
    match count.parse() {
        Ok(count) => Ok((count > 0).then_some((kind, count))),
        Err(_) => refuse!("--gpus {gpus:?} is no count: write it as in 1 or a100:2"),
    }
}

fn check_array_size(shards: u32) -> Result<()> {
    const USUAL: u32 = 1001;
    match cluster::max_array_size() {
        Some(size) if shards >= size => {
            refuse!(
                "--shards is {shards}, and this cluster's MaxArraySize of {size} allows {} at most: lower it",
                size.saturating_sub(1)
            )
        }
        None if shards >= USUAL => {
            say(&format!("warning: {shards} shards need a MaxArraySize above that, and Slurm's default is {USUAL}"))
        }
        _ => {}
    }
    Ok(())
}

/// `--gpus` as a value of `--gres`, which unlike Slurm's own `--gpus` works with every `SelectType`.
fn as_gres(gpus: &str) -> String {
    gpus.split(',').map(|gpus| format!("gpu:{gpus}")).collect::<Vec<String>>().join(",")
}

/// Fixes the settings, so that every task runs the same study wherever it starts and whatever its node has.
fn pinned(mut settings: Settings, args: &SlurmArgs) -> Result<Settings> {
    if settings.shard.is_given() || settings.replica.is_given() {
        refuse!("`slurm` makes the shards itself: remove `shard` and `replica` from the experiment file");
    }
    if settings.engine.get() == Engine::Auto {
        settings.engine.given =
            Some(if gpus(args)?.is_some() || settings.device.is_given() || settings.protocol_files.is_given() {
                Engine::Gpu
            } else {
                Engine::Cpu
            });
    }
    if settings.device.given.is_none() && gpus(args)?.is_some_and(|(_, count)| count > 1) {
        settings.device.set("all".to_owned());
    }
    let files = settings.protocol_files.given.iter_mut().flatten();
    for path in [&mut settings.topology.given, &mut settings.trace.given].into_iter().flatten().chain(files) {
        *path = absolute(path)?;
    }
    Ok(settings)
}

/// Prepares the study of the first task.
fn first_shard(settings: &Settings, shards: u32) -> Result<PreparedStudy> {
    let mut settings = settings.clone();
    settings.shard.set(Shard { index: 1, count: shards });
    let network = network::read(&settings, &Console::default())?;
    let points = grid::points(&settings, &network)?;
    let prepared = prepare::for_any_machine(&settings, network, points)?;
    if prepared.manifest.engine.uses_gpu() {
        prepared.check_fit(&[])?;
    }
    Ok(prepared)
}

/// Refuses at once what every task would refuse after its wait in the queue.
fn check(shard: &Manifest, folder: &Path) -> Result<()> {
    let first = folder.join("shards").join("1");
    if let Some(stored) = store::read_manifest(&first)? {
        store::refuse_conflict(&first, shard, &stored)?;
    }
    match store::read_manifest(folder)? {
        Some(stored) => store::refuse_conflict(folder, &Manifest { shard: None, ..shard.clone() }, &stored),
        None => store::refuse_results_in(folder),
    }
}

/// Makes a script with the options that both jobs have.
fn new_script(args: &SlurmArgs, name: &str, log: &str, command: String) -> Result<Script> {
    let mut script = Script::new(name, log, command);
    script.set("account", args.account.as_ref())?;
    script.set("time", args.time.as_ref())?;
    if args.gpus.is_some() {
        script.hide_gpu_variables();
    }
    Ok(script)
}

/// Each task asks for what the user said, and with GPUs, for the cores and the memory to feed them.
fn array_script(
    settings: &Settings,
    args: &SlurmArgs,
    prepared: &PreparedStudy,
    [program, folder]: &[String; 2],
) -> Result<Script> {
    let words =
        settings.arguments(|flag| flag.decides_results || (flag.group == group::ENGINE && flag.name != "threads"));
    let (shards, words) = (args.shards, shell_line(words));
    let command = format!(
        "# A requeued task resumes from its folder.\n\
         exec {program} run {words} \\\n  --threads \"${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}\" --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --out {folder}/shards/\"$SLURM_ARRAY_TASK_ID\""
    );
    let gpus = gpus(args)?;
    let needs = gpus.map(|(_, count)| needs::of_gpu_task(prepared, count, args.partition.as_deref())).transpose()?;
    let mut script = new_script(args, "shard", "shard-%a", command)?;
    script.set("array", Some(format!("1-{shards}")))?;
    script.set("partition", args.partition.as_ref())?;
    script.set("gres", args.gpus.as_deref().filter(|_| gpus.is_some()).map(as_gres))?;
    script.set("mem", args.mem.clone().or_else(|| needs.as_ref()?.memory.clone()))?;
    script.set("cpus-per-task", settings.threads.given.or(needs.map(|needs| needs.cores)))?;
    Ok(script)
}

/// Merging needs no GPU, and a GPU partition may refuse a job without one. So the merge job goes
/// elsewhere if it can, and else asks for one.
fn merge_script(args: &SlurmArgs, prepared: &PreparedStudy, [program, folder]: &[String; 2]) -> Result<Script> {
    let gpus = gpus(args)?.filter(|_| args.merge_partition.is_none() && args.partition.is_some());
    let (partition, gres) = match gpus {
        Some((kind, _)) if cluster::lacks_other_default_partition(args.partition.as_deref()) => {
            (args.partition.as_deref(), Some(as_gres(&format!("{kind}1"))))
        }
        Some(_) => (None, None),
        None => (args.merge_partition.as_deref().or(args.partition.as_deref()), None),
    };
    let command = format!("exec {program} merge {folder}/shards/* --out {folder}");
    let mut script = new_script(args, "merge", "merge", command)?;
    script.set("partition", partition)?;
    script.set("gres", gres)?;
    script.set("mem", needs::memory_to_merge(prepared, partition))?;
    Ok(script)
}

pub fn run(args: &SlurmArgs) -> Result<()> {
    let settings = args.flags.settings(args.file.as_deref())?;
    let folder = absolute(super::required_out(&settings)?)?;
    let settings = pinned(settings, args)?;
    check_array_size(args.shards)?;
    let prepared = first_shard(&settings, args.shards)?;
    check(&prepared.manifest, &folder)?;
    let program = std::env::current_exe()
        .map_err(|cause| Error::failed(format!("cannot find this program's own path: {cause}")))?;
    let paths = [&program, &folder].map(|path| shell_line([path.to_string_lossy()]));
    let (array, merge) = (array_script(&settings, args, &prepared, &paths)?, merge_script(args, &prepared, &paths)?);
    gpus(args)?.into_iter().for_each(|gpus| needs::warn(&prepared, args.shards, gpus));
    if args.print {
        return print(|out| {
            writeln!(out, "# shards.sbatch\n{}", array.text())?;
            write!(out, "# merge.sbatch, submitted with --dependency=afterok:<the array's job>\n{}", merge.text())
        });
    }
    let [array_path, merge_path] = store::SLURM_SCRIPTS.map(|name| folder.join(name));
    let jobs = array_path.parent().unwrap_or(&folder);
    store::create_folder(jobs)?;
    for (path, script) in [(&array_path, &array), (&merge_path, &merge)] {
        store::write_whole(path, |out| out.write_all(script.text().as_bytes()))?;
    }
    let array = submit(&array_path, &array, &[])?;
    let merge = submit(&merge_path, &merge, &[&format!("--dependency=afterok:{array}"), "--kill-on-invalid-dep=yes"])
        .map_err(|error| {
        Error::failed(format!("{error}. The job array {array} is submitted: merge its shards yourself when it ends"))
    })?;
    print(|out| {
        writeln!(out, "Submitted the job array {array} ({} shards) and the merge job {merge}.", args.shards)?;
        writeln!(out, "Logs go to {}, and results to {}.", jobs.display(), folder.display())
    })
}
