//! `churnsim slurm`: a job array of shards, and a job that merges them.

use super::args::SlurmArgs;
use super::console::{Console, print};
use crate::error::{Error, Result, refuse};
use crate::output::prose::shell_line;
use crate::results::Manifest;
use crate::scenario::{Engine, Shard};
use crate::store;
use crate::study::Plan;
use crate::study::settings::{AnySetting, Settings, group};
use std::path::{Path, PathBuf};
use std::process::Command;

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

/// The study as every task must run it, wherever it starts and whatever its node has.
fn pinned(mut settings: Settings, args: &SlurmArgs) -> Result<Settings> {
    if settings.shard.is_given() || settings.replica.is_given() {
        refuse!("`slurm` makes the shards itself: remove `shard` and `replica` from the experiment file");
    }
    if settings.engine.get() == Engine::Auto {
        settings.engine.given =
            Some(if args.gpus.is_some() || settings.device.is_given() { Engine::Gpu } else { Engine::Cpu });
    }
    if settings.device.given.is_none() && args.gpus.as_ref().is_some_and(|gpus| gpus.rsplit(':').next() != Some("1")) {
        settings.device.set("all".to_owned());
    }
    for path in [&mut settings.topology.given, &mut settings.trace.given].into_iter().flatten() {
        *path = absolute(path)?;
    }
    Ok(settings)
}

/// Refuses here and now what every task would refuse after its wait in the queue.
fn check(settings: &Settings, shards: u32, folder: &Path) -> Result<()> {
    let mut settings = settings.clone();
    settings.shard.set(Shard { index: 1, count: shards });
    let network = settings.network(&Console::default())?;
    let points = settings.points(&network)?;
    let shard = Plan::anywhere(&settings, network, points)?.manifest;
    let first = folder.join("shards").join("1");
    if let Some(stored) = store::read_manifest(&first)? {
        store::refuse_conflict(&first, &shard, &stored)?;
    }
    match store::read_manifest(folder)? {
        Some(stored) => store::refuse_conflict(folder, &Manifest { shard: None, ..shard }, &stored),
        None => store::refuse_results_in(folder),
    }
}

/// The array's script and the merge job's.
fn scripts(settings: &Settings, args: &SlurmArgs, folder: &Path) -> Result<[String; 2]> {
    let program = std::env::current_exe()
        .map_err(|cause| Error::failed(format!("cannot find this program's own path: {cause}")))?;
    let [program, folder] = [&program, folder].map(|path| shell_line([path.to_string_lossy()]));
    let common = directive("partition", args.partition.as_ref())?
        + &directive("account", args.account.as_ref())?
        + &directive("time", args.time.as_ref())?;
    let resources = directive("gpus", args.gpus.as_ref())?
        + &directive("mem", args.mem.as_ref())?
        + &directive("cpus-per-task", settings.threads.given.map(|threads| threads.to_string()).as_ref())?;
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
        format!("{}\nexec {program} merge {folder}/shards/* --out {folder}\n", head("merge", "merge")),
    ])
}

/// Submits from `folder`, where the logs then go. Returns the job's number.
fn submit(folder: &Path, arguments: &[&str]) -> Result<String> {
    let fail = |cause: String| {
        Error::failed(format!("sbatch {cause}. The scripts are in {}; --print only shows them", folder.display()))
    };
    let output = Command::new("sbatch").arg("--parsable").args(arguments).current_dir(folder).output();
    let output = output.map_err(|cause| fail(format!("cannot be run ({cause}): use a login node of the cluster")))?;
    // The last line is the number, with the cluster's name after a semicolon on some sites.
    match String::from_utf8_lossy(&output.stdout)
        .lines()
        .last()
        .and_then(|line| line.split(';').next()?.trim().parse::<u64>().ok())
    {
        Some(job) if output.status.success() => Ok(job.to_string()),
        _ => Err(fail(format!(
            "refused {}: {}",
            arguments[arguments.len() - 1],
            String::from_utf8_lossy(&output.stderr).trim()
        ))),
    }
}

pub fn run(args: &SlurmArgs) -> Result<()> {
    let settings = args.flags.settings(args.file.as_deref())?;
    let folder = absolute(super::required_out(&settings)?)?;
    let settings = pinned(settings, args)?;
    check(&settings, args.shards, &folder)?;
    let [array, merge] = scripts(&settings, args, &folder)?;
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
