use crate::*;

#[test]
fn bad_parameters_are_refused_by_name() {
    let dir = TestDir::new();
    for (flags, message) in [
        ("--nodes 0", "--nodes is 0"),
        ("--nodes -5", "--nodes: \"-5\" is no count"),
        ("--nodes 1e12", "to 1e8"),
        ("--nodes 1,000", "commas separate"),
        ("--nodes 1e8 --degree 5000", "limit of 1e9 links"),
        ("--degree -1", "--degree is -1"),
        ("--degree nan", "--degree"),
        ("--ratio 0", "--ratio is 0"),
        ("--ratio inf", "--ratio"),
        ("--ratio 1,,2", "--ratio"),
        ("--replicas 0", "--replicas"),
        ("--samples 0", "--samples"),
        ("--interval 0", "--interval"),
        ("--warmup -1", "--warmup"),
        ("--threads 0", "--threads"),
        ("--samples 1e7 --interval 1e6 --ratio 1e6", "past the limit"),
        ("--engine turbo", "use auto, gpu"),
        ("--engine gpu-sweep --sweep-fraction 2", "--sweep-fraction"),
        ("--format xml", "table, csv or json"),
        ("--lifetimes pareto:1", "no finite mean"),
        ("--attach fixed --degree 2.5", "whole --degree"),
        ("--availability 0.5", "needs a --topology"),
        ("--topology missing.txt", "cannot read missing.txt"),
        ("--shard 0/2 --out o", "no shard"),
        ("--shard 1/2 --precision 0.1 --out o", "no shard can do"),
        ("--replica 0 --series no/such/s.csv", "cannot write"),
    ] {
        dir.refuses(&format!("run {flags}"), message);
    }
    assert!(dir.snapshot(".").is_empty());
}

#[test]
fn an_unwritable_or_foreign_folder_is_refused_before_the_run() {
    let dir = TestDir::new();
    dir.write("file", "");
    dir.write("theirs/summary.csv", "mine");
    dir.refuses("run --samples 1e7 --out file/o", "cannot create the folder");
    dir.refuses("run --samples 1e7 --out theirs", "already holds summary.csv");
    dir.refuses("solve --out theirs", "already holds summary.csv");
    assert_eq!(dir.snapshot("theirs").into_values().collect::<Vec<_>>(), [b"mine"]);
}

#[test]
fn unknown_devices_and_back_ends_are_named() {
    if skips_gpu() {
        return;
    }
    let dir = TestDir::new();
    dir.refuses("run --engine gpu --device nonesuch", "matches no device");
    dir.refuses("run --engine gpu --nodes 5e7", "use --engine cpu");
    for variable in ["WGPU_ADAPTER_NAME", "WGPU_BACKEND"] {
        assert!(finish(dir.command("run --engine gpu").env(variable, "nonesuch"), 2).1.contains(variable));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn without_a_driver_gpu_fails_and_auto_takes_the_cpu() {
    let dir = TestDir::new();
    let run =
        |line, status| finish(dir.command(line).env("VK_ICD_FILENAMES", "none").env("VK_DRIVER_FILES", "none"), status);
    assert!(run("run --engine gpu", 1).1.contains("mesa-vulkan-drivers"));
    assert!(run("devices", 0).1.contains("mesa-vulkan-drivers"));
    assert!(run("run --nodes 10 --replicas 300", 0).0.contains("Engine cpu"));
}
