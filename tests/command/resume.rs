use crate::*;
use rand::{RngExt, SeedableRng};
use std::process::{Child, Stdio};
use std::time::Duration;

const STUDY: &str = "run --nodes 150,200 --ratio 5 --samples 20 --engine cpu";

fn stored_bytes(dir: &TestDir) -> u64 {
    dir.path("o/replicas.bin").metadata().map_or(0, |file| file.len())
}

/// Starts a run into `o`, and returns once it has stored more, or has ended.
fn start(dir: &TestDir, line: &str) -> Child {
    let before = stored_bytes(dir).max(12);
    let mut child =
        dir.command(&format!("{line} --out o")).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while stored_bytes(dir) <= before && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

#[test]
fn kills_at_random_moments_change_no_byte() {
    let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    for line in [format!("{STUDY} --replicas 400"), format!("{STUDY} --precision 0.006")] {
        let dir = TestDir::new();
        let mut interrupted = 0;
        for signal in ["KILL", "TERM", "INT"].repeat(3) {
            let mut child = start(&dir, &line);
            std::thread::sleep(Duration::from_micros(rng.random_range(0..30_000)));
            if cfg!(unix) {
                Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
            } else {
                child.kill().unwrap();
            }
            interrupted += u32::from(!child.wait().unwrap().success());
        }
        assert!(interrupted > 0);
        assert!(dir.run(&format!("{line} --out o")).1.contains("resuming"));
        dir.run(&format!("{line} --out whole"));
        assert_eq!(dir.tables("o"), dir.tables("whole"));
        assert!(dir.computed("o") < dir.computed("whole"));
    }
}

#[test]
fn a_torn_or_damaged_log_loses_only_its_end() {
    let (dir, line) = (TestDir::new(), format!("{STUDY} --replicas 4 --out o"));
    dir.run(&line);
    let (tables, log) = (dir.tables("o"), std::fs::read(dir.path("o/replicas.bin")).unwrap());
    let mut flipped = log.clone();
    flipped[log.len() - 9] ^= 1;
    let padded = [&log[..], &[0; 4096]].concat();
    for (bytes, recomputed) in
        [(&log[..log.len() - 1], 1), (&flipped, 1), (&padded, 0), (&log[..17], 8), (&log[..5], 8)]
    {
        dir.write("o/replicas.bin", bytes);
        dir.run(&line);
        assert_eq!((dir.tables("o"), dir.computed("o")), (tables.clone(), recomputed));
    }
}

#[test]
#[cfg(unix)]
fn a_full_disk_is_an_error_and_the_run_carries_on_later() {
    let (dir, line) = (TestDir::new(), format!("{STUDY} --replicas 100"));
    // A limit on the size of files fails a write halfway, as a full disk does.
    let script = format!("trap '' XFSZ; ulimit -f 48; exec \"$0\" {line} --out o");
    let (_, error) = finish(Command::new("sh").args(["-c", &script, PROGRAM]).current_dir(dir.path(".")), 1);
    assert!(error.contains("replicas.bin") && error.contains("run the same command again"), "{error}");
    dir.refuses("report o", "unfinished");
    dir.run(&format!("{line} --out o"));
    dir.run(&format!("{line} --out whole"));
    assert_eq!(dir.tables("o"), dir.tables("whole"));
    assert!(dir.computed("o") < 200);
}

#[test]
fn a_larger_study_computes_only_what_is_missing() {
    let dir = TestDir::new();
    dir.run(&format!("{STUDY} --replicas 3 --out o"));
    let larger = format!("{STUDY} --replicas 5 --nodes 100,200,150");
    dir.run(&format!("{larger} --out o"));
    dir.run(&format!("{larger} --out whole"));
    assert_eq!((dir.tables("o"), dir.computed("o")), (dir.tables("whole"), 9));
}

#[test]
fn different_parameters_are_refused_and_change_nothing() {
    let dir = TestDir::new();
    dir.run(&format!("{STUDY} --replicas 3 --out o"));
    let before = dir.snapshot("o");
    for (flags, reason) in [
        ("--seed 2", "its --seed is 1, not 2"),
        ("--samples 21", "--samples"),
        ("--warmup 3", "--warmup"),
        ("--engine reference", "--engine"),
        ("--lifetimes weibull:0.6", "--lifetimes"),
        ("--nodes 150", "N=200, d=8, r=5, which would be left out"),
        ("--replicas 2", "can only rise"),
        ("--shard 1/2", "not shard 1/2"),
    ] {
        dir.refuses(&format!("{STUDY} --replicas 3 --out o {flags}"), reason);
    }
    assert_eq!(dir.snapshot("o"), before);
}

#[test]
fn a_second_process_is_refused() {
    let (dir, line) = (TestDir::new(), format!("{STUDY} --replicas 1e6"));
    let mut first = start(&dir, &line);
    let second = dir.command(&format!("{line} --out o")).output().unwrap();
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(second.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&second.stderr).contains("in use by another churnsim process"));
}
