//! `churnsim slurm`, with scripts in the place of Slurm's commands.

use crate::*;

#[test]
fn slurm_scripts_pass_resources_through_and_refuse_what_they_cannot_quote() {
    let dir = TestDir::new();
    dir.write("s.toml", "nodes = 100");
    let (scripts, _) =
        dir.run("slurm s.toml --shards 8 --out o --partition gpu --gpus a100:2 --time 1-00:00:00 --print");
    for part in [
        "--array=1-8",
        "--partition=gpu",
        "--gres=gpu:a100:2",
        "--time=1-00:00:00",
        "--requeue",
        "--engine gpu --device all",
        " merge ",
    ] {
        assert!(scripts.contains(part), "{part}: {scripts}");
    }
    assert!(!dir.path("o").exists());
    dir.refuses("slurm s.toml --shards 2 --out o --print --partition 'a\nreboot'", "nothing that Slurm takes");
    dir.refuses("slurm s.toml --shards 2 --out o --print --precision 0.1", "no shard can do");
    assert!(finish(dir.command("slurm s.toml --shards 2 --out o").env("PATH", ""), 1).1.contains("login node"));
}

#[test]
#[cfg(unix)]
fn names_stay_text_in_slurm_scripts() {
    let dir = TestDir::new();
    dir.write("it's $(touch a).csv", "$(touch b),`touch c`\n");
    let line = r#"slurm --topology "it's \$(touch a).csv" --root '`touch c`' --replicas 2 --shards 1 --out 'o; touch d' --print"#;
    let (scripts, _) = dir.run(line);
    for script in scripts.split("#!/bin/sh").skip(1) {
        finish(Command::new("sh").args(["-c", script]).env("SLURM_ARRAY_TASK_ID", "1").current_dir(dir.path(".")), 0);
    }
    assert_eq!(rows(&dir.tables("o; touch d")[0])[0]["root"], "`touch c`");
    assert_eq!(dir.snapshot(".").len(), 1);
}

#[cfg(unix)]
fn install(dir: &TestDir, name: &str, script: &str) {
    use std::os::unix::fs::PermissionsExt;
    let path = format!("bin/{name}");
    dir.write(&path, format!("#!/bin/sh\n{script}\n"));
    std::fs::set_permissions(dir.path(&path), std::fs::Permissions::from_mode(0o755)).unwrap();
}

#[cfg(unix)]
fn with_scontrol(dir: &TestDir, line: &str, says: &str, status: i32) -> (String, String) {
    install(dir, "scontrol", &format!("echo '{says}'"));
    finish(dir.command(line).env("PATH", dir.path("bin")), status)
}

#[test]
#[cfg(unix)]
fn the_users_flags_beat_the_variables_of_sbatch() {
    let dir = TestDir::new();
    install(&dir, "sbatch", "echo \"$* [$SBATCH_MEM_PER_CPU$SBATCH_GPUS] $SBATCH_QOS\" >>calls; echo 7");
    let mut command = dir.command("slurm --shards 2 --out o --partition short --account lab --time 10 --gpus 1");
    let variables = [("SBATCH_PARTITION", "long"), ("SBATCH_MEM_PER_CPU", "1G"), ("SBATCH_GPUS", "4")];
    finish(command.env("PATH", dir.path("bin")).envs(variables).env("SBATCH_QOS", "low"), 0);

    let calls = dir.read("o/slurm/calls");
    let (array, merge) = calls.trim_end().split_once('\n').unwrap();
    assert!(array.contains("--partition=short") && array.contains("--gres=gpu:1"), "{array}");
    for call in [array, merge] {
        assert!(["--account=lab", "--time=10", "--mem="].iter().all(|option| call.contains(option)), "{call}");
        assert!(call.ends_with("[] low"), "only the variables that clash are hidden: {call}");
    }
}

#[test]
#[cfg(unix)]
fn jobs_leave_out_what_slurm_keeps_for_itself() {
    let node = "NodeName=a CPUEfctv=3 CPUTot=4 RealMemory=1000 MemSpecLimit=200 Partitions=gpu";
    let scripts =
        with_scontrol(&TestDir::new(), "slurm --shards 2 --out o --print --partition gpu --gpus 1", node, 0).0;
    let (array, merge) = scripts.split_once("# merge.sbatch").unwrap();
    assert!(array.contains("--cpus-per-task=3\n") && array.contains("--mem=800M"), "{array}");
    assert!(merge.contains("--mem=800M"), "{merge}");
}

#[test]
#[cfg(unix)]
fn slurm_jobs_suit_the_cluster() {
    let dir = TestDir::new();
    let two = "PartitionName=gpu Default=NO\nPartitionName=short Default=YES";
    let scripts = |flags: &str, says: &str| {
        let text = with_scontrol(&dir, &format!("slurm --shards 2 --out o --print --partition gpu {flags}"), says, 0).0;
        let (array, merge) = text.split_once("# merge.sbatch").unwrap();
        (array.to_owned(), merge.to_owned())
    };
    let (array, merge) = scripts("--gpus 0", two);
    assert!(array.contains("--engine cpu") && !array.contains("--gres") && merge.contains("--partition=gpu"));
    assert!(!scripts("--gpus 1", two).1.contains("--partition"));
    assert!(scripts("--gpus 1 --merge-partition long", two).1.contains("--partition=long"));
    assert!(
        scripts("--gpus a100:2", "PartitionName=gpu Default=YES")
            .1
            .contains("--partition=gpu\n#SBATCH --gres=gpu:a100:1")
    );
    let asks = |flags: &str, says: &str| scripts(flags, says).0;
    assert!(asks("--gpus 2", two).contains("--cpus-per-task=8") && !asks("--gpus 0", two).contains("--mem"));
    assert!(asks("--gpus 1 --nodes 100k --replicas 512", two).contains("--mem=3"), "a few GB");
    assert!(asks("--gpus 1 --mem 9G --threads 3", two).contains("--mem=9G\n#SBATCH --cpus-per-task=3"));
    let small = asks("--gpus 1", "NodeName=a CPUTot=2 RealMemory=1 Partitions=gpu NodeName=b CPUTot=64 Partitions=big");
    assert!(small.contains("--cpus-per-task=2") && !small.contains("--mem"), "{small}");
    let warnings = |flags: &str| with_scontrol(&dir, &format!("slurm --out o --print {flags}"), two, 0).1;
    assert!(warnings("--shards 16 --gpus 1 --replicas 512").contains("gets 32 replicas"));
    assert!(warnings("--shards 16 --gpus 1 --replicas 512").contains("Use --shards 2"));
    assert_eq!(warnings("--shards 2 --gpus 1 --replicas 512"), "");
    assert!(warnings("--shards 2 --gpus 1g.10gb:1 --replicas 512").contains("MIG"));
    let refusal = with_scontrol(&dir, "slurm --shards 50 --out o", "MaxArraySize            = 50", 2).1;
    assert!(refusal.contains("allows 49 at most"), "{refusal}");
    assert!(finish(dir.command("slurm --shards 1001 --out o --print").env("PATH", ""), 0).1.contains("MaxArraySize"));
}

#[test]
fn a_job_keeps_to_what_it_was_granted() {
    let dir = TestDir::new();
    let in_job = |line: &str, variables: &[(&str, &str)], status| {
        finish(dir.command(line).env("SLURM_JOB_ID", "7").envs(variables.iter().copied()), status).1
    };
    assert!(in_job("run --nodes 1e7", &[("SLURM_MEM_PER_NODE", "100")], 2).contains("105 MB is available"));
    if skips_gpu() || dir.rows("devices")[0]["kind"] == "hardware" {
        return;
    }
    let line = "run --nodes 20 --replicas 2 --samples 2 --engine gpu";
    assert!(in_job(line, &[("SLURM_JOB_GPUS", "0")], 1).contains("a software device"));
    assert!(in_job(&format!("{line} --device all"), &[("SLURM_GPUS", "a100:2")], 1).contains("a software device"));
    in_job(&format!("{line} --device 0"), &[("SLURM_JOB_GPUS", "0")], 0);
    assert!(in_job(line, &[AS_HARDWARE], 1).contains("is granted"));
    in_job(line, &[AS_HARDWARE, ("SLURM_JOB_GPUS", "0")], 0);
}
