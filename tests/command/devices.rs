use crate::*;

fn on_hardware(dir: &TestDir, line: &str) -> (String, String) {
    finish(dir.command(line).envs([AS_HARDWARE]), 0)
}

#[test]
fn tuned_and_given_widths_and_a_budget_change_no_byte() {
    if skips_gpu() {
        return;
    }
    let (dir, line) = (TestDir::new(), "run --nodes 500 --replicas 8 --samples 12 --engine gpu --format csv");
    let expected = dir.run(line).0;
    for flags in ["", "--lanes 16 --gpu-memory 1M"] {
        assert_eq!(on_hardware(&dir, &format!("{line} {flags}")).0, expected, "{flags}");
    }
    dir.refuses(&format!("{line} --lanes 48"), "use 8, 16, 32");
    dir.refuses(&format!("{line} --gpu-memory 4"), "with a unit");
    dir.refuses(&format!("{line} --gpu-memory 1K"), "raise it");
}

#[test]
fn a_dry_run_shows_how_many_replicas_run_at_once() {
    if skips_gpu() {
        return;
    }
    let point = TestDir::new().rows("run --nodes 20k --replicas 500 --engine gpu --gpu-memory 30M --dry-run").remove(0);
    assert!((2.0..=7.0).contains(&number(&point, "at_once")) && number(&point, "device_bytes") <= f64::from(30 << 20));
}

#[test]
fn a_trial_seats_a_point_with_the_replicas_of_its_size() {
    if skips_gpu() {
        return;
    }
    let points = TestDir::new().rows("run --nodes 20,50,2000 --ratio 1,2 --replicas 3 --engine gpu --dry-run");
    assert_eq!(number(&points[5], "at_once"), 6.0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_mig_slice_is_named_as_the_cause() {
    let variables = [
        ("SLURM_JOB_ID", "7"),
        ("SLURM_GPUS", "1"),
        ("CUDA_VISIBLE_DEVICES", "MIG-12ab"),
        ("VK_ICD_FILENAMES", "none"),
    ];
    let error = finish(TestDir::new().command("run --engine gpu").envs(variables).env("WGPU_BACKEND", ""), 1).1;
    assert!(error.contains("MIG slice") && !error.contains("Install"), "{error}");
}

#[test]
fn auto_times_both_engines_for_a_long_study_only() {
    if skips_gpu() {
        return;
    }
    let dir = TestDir::new();
    let (out, error) = on_hardware(&dir, "run --nodes 300 --replicas 4 --samples 1e7 --dry-run");
    let engine = error.split_once("auto takes ").unwrap().1.split(':').next().unwrap();
    assert!(error.contains("on cpu, and") && out.contains(&format!("Engine {engine}")), "{error}");
    assert_eq!(on_hardware(&dir, "run --nodes 20 --replicas 300").1, "");
    let shard = on_hardware(&dir, "run --nodes 20 --replicas 300 --shard 1/2 --dry-run").0;
    assert!(shard.contains("Engine gpu"), "shards must not depend on a clock");
}

#[test]
#[ignore = "takes a minute; CI runs it"]
fn every_device_passes_its_check() {
    let dir = TestDir::new();
    let (devices, checks) = (dir.run("devices --format csv").0, dir.run("devices --check --format csv").0);
    assert!(devices.starts_with("number,name,kind,backend,driver\n"), "{devices}");
    assert!(checks.starts_with("number,name,kind,backend,driver,variant,passed,seconds,failure\n"), "{checks}");
    for device in rows(&devices) {
        let own: Vec<Row> = rows(&checks).into_iter().filter(|check| check["number"] == device["number"]).collect();
        assert!(own.iter().all(|check| check["passed"] == "true" && check["name"] == device["name"]), "{checks}");
        for variant in ["exact, 32 lanes", "sweep", "push-sum"] {
            assert!(own.iter().any(|check| check["variant"].starts_with(variant)), "{variant}: {checks}");
        }
    }
}
