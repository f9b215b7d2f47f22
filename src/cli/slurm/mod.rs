//! `churnsim slurm`: a job array of shards, and a job that merges them.

mod cluster;
mod needs;

use super::args::SlurmArgs;
use super::console::{Console, print, say};
use crate::error::{Error, Result, refuse};
use crate::output::prose::shell_line;
use crate::results::Manifest;
use crate::scenario::{Engine, Shard};
use crate::store;
use crate::study::Plan;
use crate::study::settings::{AnySetting, Settings, group};
use cluster::submit;
use std::path::{Path, PathBuf};

/// `#SBATCH` lines have no safe quoting, so their values must need none.
fn directive(name: &str, value: Option<&String>) -> Result<String> {
    match value {
        None => Ok(String::new()),
        Some(value)
            if !value.is_empty() && value.chars().all(|c| c.is_ascii_alphanumeric() || "-_.,:+/".contains(c)) =>
        {
            Ok(format!("#SBATCH --{name}={value}\n"))
        }
        Some(value) => {
            refuse!("--{name} {value:?} is nothing that Slurm takes: use letters, digits and - _ . , : + / only")
        }
    }
}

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

/// Merging needs no GPU, and a GPU partition may refuse a job without one. So the merge job goes
/// elsewhere if it can, and else asks for one.
fn merge_placement(args: &SlurmArgs) -> Result<String> {
    let partition = directive("partition", args.merge_partition.as_ref().or(args.partition.as_ref()))?;
    Ok(match gpus(args)?.filter(|_| args.merge_partition.is_none() && args.partition.is_some()) {
        Some((kind, _)) if cluster::has_no_default_but(args.partition.as_deref()) => {
            partition + &directive("gpus", Some(&format!("{kind}1")))?
        }
        Some(_) => String::new(),
        None => partition,
    })
}

/// The study as every task must run it, wherever it starts and whatever its node has.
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

/// The plan of the first task.
fn first_shard(settings: &Settings, shards: u32) -> Result<Plan> {
    let mut settings = settings.clone();
    settings.shard.set(Shard { index: 1, count: shards });
    let network = settings.network(&Console::default())?;
    let points = settings.points(&network)?;
    let plan = Plan::anywhere(&settings, network, points)?;
    if plan.manifest.engine.uses_gpu() {
        plan.check_fit(&[])?;
    }
    Ok(plan)
}

/// Refuses here and now what every task would refuse after its wait in the queue.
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

/// What each task asks for: what the user said, and with GPUs, the cores and memory to feed them.
fn resources(settings: &Settings, args: &SlurmArgs, plan: &Plan) -> Result<String> {
    let gpus = gpus(args)?;
    let needs = gpus.map(|(_, count)| needs::of(plan, count, args.partition.as_deref()));
    let cores = settings.threads.given.or(needs.as_ref().map(|needs| needs.cores));
    let memory = args.mem.clone().or_else(|| Some(format!("{}M", needs?.mebibytes?)));
    Ok(directive("partition", args.partition.as_ref())?
        + &directive("gpus", args.gpus.as_ref().filter(|_| gpus.is_some()))?
        + &directive("mem", memory.as_ref())?
        + &directive("cpus-per-task", cores.map(|cores| cores.to_string()).as_ref())?)
}

/// The array's script and the merge job's.
fn scripts(settings: &Settings, args: &SlurmArgs, resources: &str, folder: &Path) -> Result<[String; 2]> {
    let program = std::env::current_exe()
        .map_err(|cause| Error::failed(format!("cannot find this program's own path: {cause}")))?;
    let [program, folder] = [&program, folder].map(|path| shell_line([path.to_string_lossy()]));
    let common = directive("account", args.account.as_ref())? + &directive("time", args.time.as_ref())?;
    let words =
        settings.arguments(|flag| flag.decides_results || (flag.group == group::ENGINE && flag.name != "threads"));
    let (shards, words) = (args.shards, shell_line(words));
    let head = |name: &str, log: &str| {
        format!(
            "#!/bin/sh\n#SBATCH --job-name=churnsim-{name}\n#SBATCH --nodes=1\n#SBATCH --requeue\n#SBATCH --output={log}.log\n#SBATCH --open-mode=append\n{common}"
        )
    };
    Ok([
        format!(
            "{}#SBATCH --array=1-{shards}\n{resources}\n# A requeued task resumes from its folder.\n\
             exec {program} run {words} \\\n  --threads \"${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}\" --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --out {folder}/shards/\"$SLURM_ARRAY_TASK_ID\"\n",
            head("shard", "shard-%a")
        ),
        format!(
            "{}{}\nexec {program} merge {folder}/shards/* --out {folder}\n",
            head("merge", "merge"),
            merge_placement(args)?
        ),
    ])
}

pub fn run(args: &SlurmArgs) -> Result<()> {
    let settings = args.flags.settings(args.file.as_deref())?;
    let folder = absolute(super::required_out(&settings)?)?;
    let settings = pinned(settings, args)?;
    check_array_size(args.shards)?;
    let plan = first_shard(&settings, args.shards)?;
    check(&plan.manifest, &folder)?;
    let [array, merge] = scripts(&settings, args, &resources(&settings, args, &plan)?, &folder)?;
    gpus(args)?.into_iter().for_each(|gpus| needs::warn(&plan, args.shards, gpus));
    if args.print {
        return print(|out| {
            write!(
                out,
                "# shards.sbatch\n{array}\n# merge.sbatch, submitted with --dependency=afterok:<the array's job>\n{merge}"
            )
        });
    }
    let jobs = folder.join("slurm");
    store::create_folder(&jobs)?;
    for (name, script) in [("shards.sbatch", array), ("merge.sbatch", merge)] {
        store::write_whole(&jobs.join(name), |out| out.write_all(script.as_bytes()))?;
    }
    let array = submit(&jobs, &["shards.sbatch"])?;
    let merge = submit(&jobs, &[&format!("--dependency=afterok:{array}"), "--kill-on-invalid-dep=yes", "merge.sbatch"])
        .map_err(|error| {
            Error::failed(format!(
                "{error}. The job array {array} is submitted: merge its shards yourself when it ends"
            ))
        })?;
    print(|out| {
        writeln!(out, "Submitted the job array {array} ({} shards) and the merge job {merge}.", args.shards)?;
        writeln!(out, "Logs go to {}, and results to {}.", jobs.display(), folder.display())
    })
}
