//! An output never destroys an input, and may be a pipe.

use crate::*;
use std::process::Stdio;

const OUTPUTS: [&str; 3] = ["--events", "--replay", "--series"];
const REPLICA: &str = "--clock periodic --ratio 5 --duration 1 --replica 0";

#[test]
fn no_output_overwrites_any_input() {
    let dir = TestDir::new();
    dir.write("net.csv", "a,b\nb,c\n");
    dir.write("trace.csv", "time,node,event\n0,a,join\n1,b,join\n5,a,leave\n9,b,leave\n");
    dir.write("study.toml", "nodes = 20\n");
    dir.write("mine.wgsl", std::fs::read(in_repository("examples/spread.wgsl")).unwrap());
    let before = dir.snapshot(".");
    let inputs =
        [("--topology", "net.csv"), ("--trace", "trace.csv"), ("", "study.toml"), ("--protocol-file", "mine.wgsl")];
    for (flag, file) in inputs {
        for output in OUTPUTS {
            dir.refuses(&format!("run {flag} {file} {REPLICA} {output} {file}"), "name the same file");
        }
    }
    dir.refuses(&format!("run --nodes 20 {REPLICA} --events new.csv --series ./new.csv"), "name the same file");
    assert_eq!(dir.snapshot("."), before);
}

#[test]
#[cfg(unix)]
fn a_file_is_recognised_however_it_is_spelled() {
    let dir = TestDir::new();
    dir.write("data/net.csv", "a,b\nb,c\n");
    std::os::unix::fs::symlink("data/net.csv", dir.path("symbolic.csv")).unwrap();
    std::os::unix::fs::symlink("data", dir.path("folder")).unwrap();
    std::fs::hard_link(dir.path("data/net.csv"), dir.path("hard.csv")).unwrap();
    let absolute = dir.path("data/net.csv").display().to_string();
    for spelling in ["./data/net.csv", "data/../data/net.csv", "symbolic.csv", "folder/net.csv", "hard.csv", &absolute]
    {
        dir.refuses(&format!("run --topology data/net.csv {REPLICA} --series '{spelling}'"), "name the same file");
    }
    assert_eq!(dir.read("data/net.csv"), "a,b\nb,c\n");
    std::os::unix::fs::symlink("loop/../loop", dir.path("loop")).unwrap();
    dir.refuses(&format!("run --topology data/net.csv {REPLICA} --series loop"), "cannot write loop");
    dir.run(&format!("run --topology data/net.csv {REPLICA} --series net.csv"));
    assert!(dir.read("net.csv").contains("estimate"));
}

#[test]
fn the_folder_of_a_run_overwrites_no_input() {
    let dir = TestDir::new();
    dir.write("o/summary.csv", "a,b\nb,c\n");
    dir.refuses("run --topology o/summary.csv --out o", "could overwrite --topology");
    dir.refuses("slurm --topology o/summary.csv --shards 2 --out o", "could overwrite --topology");
    assert_eq!(dir.read("o/summary.csv"), "a,b\nb,c\n");
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_is_no_failure() {
    let dir = TestDir::new();
    for output in OUTPUTS {
        // Each output is larger than a pipe's buffer, so the program is still writing when the reader leaves.
        let mut command = dir.command(&format!("run --nodes 100 {REPLICA} --samples 5000 {output} /dev/stdout"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        std::io::Read::read_exact(&mut child.stdout.take().unwrap(), &mut [0; 10]).unwrap();
        let ended = child.wait_with_output().unwrap();
        assert!(ended.status.success(), "{output}: {}", String::from_utf8_lossy(&ended.stderr));
    }
}
