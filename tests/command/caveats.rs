//! A result without grounds says so, and advice can be followed.

use crate::*;

const RING: &str = "a,b\nb,c\nc,d\nd,a\n";

/// Standard output and standard error together.
fn all_output(dir: &TestDir, line: &str) -> String {
    let (out, error) = dir.run(line);
    (out + &error).split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn a_run_that_saw_few_failures_says_so() {
    let dir = TestDir::new();
    dir.write("ring.csv", RING);
    let study = "run --nodes 30 --lifetime 7d --period 1min --clock periodic --replicas 16";
    let short = all_output(&dir, &format!("{study} --duration 10min"));
    assert!(short.contains("saw too little") && short.contains("only about 0.4"), "{short}");
    assert!(!all_output(&dir, &format!("{study} --duration 2d")).contains("saw too little"));
    let never_fails = "run --topology ring.csv --availability 1 --ratio 100 --duration 0.1";
    assert!(!all_output(&dir, never_fails).contains("saw too little"));
}

#[test]
fn a_shock_that_strikes_nobody_is_no_recovery() {
    let dir = TestDir::new();
    dir.write("ring.csv", RING);
    let study = "run --topology ring.csv --availability 0.999 --ratio 1000 --duration 0.1";
    // It spares three nodes with a chance of 0.9 each.
    let mild = all_output(&dir, &format!("{study} --shock fail:10%"));
    assert!(mild.contains("hits no node in up to 72.9%") && mild.contains("no recovery to measure"), "{mild}");
    assert!(!all_output(&dir, &format!("{study} --shock fail:90%")).contains("hits no node"));
}

#[test]
fn a_plan_for_a_dense_network_is_simulated() {
    let dir = TestDir::new();
    let (out, error) = dir.run("plan --lifetime 1h --accuracy 0.9 --nodes 5 --format csv");
    assert!(error.contains("the theory does not hold"), "{error}");
    let plan = rows(&out).remove(0);
    let miss = |ratio: &str| {
        let check = dir.rows(&format!("run --nodes 5 --ratio {ratio} --replicas 200 --seed 77")).remove(0);
        let half_widths = [(&check, "accuracy"), (&plan, "simulated_accuracy")]
            .map(|(row, column)| number(row, &format!("{column}_hi")) - number(row, column));
        (number(&check, "accuracy") - 0.9).abs() / (half_widths[0].hypot(half_widths[1]) / 1.96)
    };
    assert!(miss(&plan["ratio"]) < 4.0, "{plan:?}");
    assert!(miss(&plan["token_ratio"]) > 4.0, "the theory's plan must fail");
    assert!(!dir.run("plan --lifetime 1h --accuracy 0.9 --nodes 100").1.contains("does not hold"));
}

#[test]
fn plan_prints_no_check_that_run_refuses() {
    let (dir, line) = (TestDir::new(), "plan --lifetime 1h --accuracy 0.9 --nodes 1e9");
    let out = all_output(&dir, line);
    assert!(out.contains("No simulation can check it") && !out.contains("churnsim run"), "{out}");
    assert!(!out.contains("--verify") && dir.rows(line)[0]["command"].is_empty());
}

#[test]
fn a_long_study_is_told_what_makes_it_long() {
    let dir = TestDir::new();
    let note_for = |flags: &str| {
        let mut command = dir.command(&format!("run --nodes 1000 --ratio 1000 --clock periodic --threads 1 {flags}"));
        let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
        let mut lines = std::io::BufRead::lines(std::io::BufReader::new(child.stderr.take().unwrap()));
        let note = lines.next().unwrap().unwrap();
        child.kill().and_then(|()| child.wait()).unwrap();
        note
    };
    let note = note_for("--protocol push-sum --duration 1 --warmup 30000");
    assert!(note.contains("Most of that is the warm-up") && !note.contains("--duration"), "{note}");
    let note = note_for("--protocol push-sum --duration 30000");
    let (_, advice) = note.split_once("With --duration ").expect(&note);
    assert!(advice.split(' ').next().unwrap().parse::<f64>().unwrap() < 30000.0, "{note}");
}
