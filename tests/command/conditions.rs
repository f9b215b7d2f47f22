use crate::*;

const REAL: &str = "run --nodes 100 --lifetime 1h --period 5s --clock periodic --duration 10min --replicas 8";
const SHOCKED: &str =
    "run --nodes 80 --ratio 100 --shock none,fail:30%,join:100% --duration 1 --replicas 8 --tolerance 10%";

#[test]
fn under_loss_the_shortest_timeout_ranks_last() {
    let dir = TestDir::new();
    let (out, _) = dir.run(&format!("{REAL} --loss 20% --heartbeat 5s --timeout 5s,10s,30s --out o"));
    let ranked: Vec<&str> = out.lines().skip_while(|line| !line.contains("rank")).skip(1).take(3).collect();
    assert!(ranked[0].contains("timeout 30 s") && ranked[2].contains("timeout 5 s") && !out.contains("free"), "{out}");
    for point in rows(&dir.read("o/summary.csv")) {
        let sent = (number(&point, "messages") + number(&point, "heartbeats")) / 3600.0;
        assert!(
            ranked.iter().any(|line| line.contains(&format!(" {sent:.2} ")) || line.contains(&format!(" {sent:.1} ")))
        );
    }
    assert!(dir.run(&format!("{REAL} --loss 20% --timeout 5s")).0.contains("detector is free"));
}

#[test]
fn a_duration_spreads_the_samples_after_a_short_warm_up() {
    let dir = TestDir::new();
    dir.run(&format!("{REAL} --timeout 1min --samples 11 --out o"));
    let point = &dir.manifest("o")["points"][0];
    let [interval, warmup] = ["interval", "warmup"].map(|key| 3600.0 * point[key].as_f64().unwrap());
    assert!((interval - 60.0).abs() < 1e-9 && (120.0..400.0).contains(&warmup), "{point}");
}

#[test]
fn a_long_study_says_so_first_and_its_way_out_is_shorter() {
    use std::io::BufRead;
    let (dir, line) =
        (TestDir::new(), "run --nodes 20k --lifetime 10h --period 1s --clock periodic --loss 1% --threads 2");
    let mut child = dir.command(line).stderr(std::process::Stdio::piped()).spawn().unwrap();
    let note = std::io::BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    let flags = note.split_once(". With ").and_then(|(_, rest)| rest.split_once(" it takes")).expect(&note).0;
    assert!(note.starts_with("note: this study will take") && flags.starts_with("--duration"), "{note}");
    assert!(number(&dir.rows(&format!("{line} {flags} --dry-run"))[0], "warmup") < 0.01);
}

#[test]
fn every_engine_reports_recovery_and_draws_it() {
    let dir = TestDir::new();
    for (index, flags) in
        engines().iter().map(|engine| format!("--engine {engine}")).chain(["--protocol gap".into()]).enumerate()
    {
        dir.run(&format!("{SHOCKED} {flags} --out {index}"));
        let points = rows(&dir.read(&format!("{index}/summary.csv")));
        assert!(points[0]["recovery"].is_empty() && points[1]["shock"] == "fail:0.3", "{flags}");
        assert!(points[1..].iter().all(|point| (0.005..0.3).contains(&number(point, "recovery"))), "{flags}");
        assert_eq!(dir.read(&format!("{index}/report.html")).matches("<figure id=\"shock-").count(), 2);
    }
    let never = dir.rows("run --nodes 200 --ratio 1 --shock fail:10% --duration 1").remove(0);
    assert_eq!((never["recovery"].as_str(), never["recovered"].as_str()), ("inf", "0"));
}

#[test]
fn shards_and_extensions_give_the_same_bytes() {
    let (dir, line) = (TestDir::new(), format!("{SHOCKED} --heartbeat 0.01 --timeout 0.02 --loss 0.1 --jitter 0,0.01"));
    dir.run(&format!("{line} --threads 1 --out whole"));
    (1..=3).for_each(|shard| _ = dir.run(&format!("{line} --shard {shard}/3 --out s{shard}")));
    dir.run("merge s1 s2 s3 --out merged");
    dir.run(&format!("{line} --shock fail:0.3 --replicas 2 --out grown"));
    dir.run(&format!("{line} --out grown"));
    assert_eq!(dir.computed("grown"), 44);
    for folder in ["merged", "grown"] {
        assert_eq!(dir.tables(folder), dir.tables("whole"));
        assert!(
            dir.snapshot(&format!("{folder}/figures")).into_values().eq(dir.snapshot("whole/figures").into_values())
        );
    }
}

#[test]
fn a_plan_counts_heartbeats_and_its_check_has_them() {
    let dir = TestDir::new();
    let question =
        "plan --nodes 60 --lifetime 1h --accuracy 0.9 --protocol gap --heartbeat 10s --timeout 30s --duration 1h";
    let plan = dir.rows(question).remove(0);
    let [sent, beats] = ["messages", "heartbeats"].map(|kind| number(&plan, &format!("{kind}_per_node_per_second")));
    assert!((0.7..0.9).contains(&beats) && sent > beats && plan["command"].contains("--heartbeat 10s"), "{plan:?}");
}

#[test]
fn a_run_with_links_of_their_own_is_not_mixed_with_another() {
    let (dir, line) = (TestDir::new(), "run --topology g.csv --lifetime 1h --period 1min --replicas 2");
    dir.write("g.csv", "src,dst,pdr,per,latency_ms\na,b,0.9,0.2,30\nb,c,0.8,0.3,40\n");
    dir.run(&format!("{line} --link-delivery pdr --link-delay latency_ms --out o"));
    dir.refuses(&format!("{line} --link-loss per --link-delay latency_ms --out o"), "other columns, attributes");
    dir.refuses(&format!("{line} --link-loss per --link-delivery pdr"), "drop one");
    dir.refuses("run --topology g.csv --link-delay latency_ms", "--lifetime");
}

#[test]
fn conditions_that_contradict_each_other_are_refused() {
    let dir = TestDir::new();
    dir.write("t.csv", "0,join,a\n0,join,b\n250,join,c\n550,leave,a\n");
    dir.write("g.csv", "src,dst,loss\na,b,7\n");
    for (flags, message) in [
        ("--heartbeat 0.1 --timeout 0.05", "--timeout"),
        ("--heartbeat 0.1", "--timeout"),
        ("--heartbeat 1e-12 --timeout 1", "--heartbeat"),
        ("--jitter -1", "--jitter"),
        ("--heartbeat 0.1 --timeout 0.3 --engine gpu", "on periodic clocks only"),
        ("--shock fail:30% --trace t.csv --time-unit s --period 1s", "trace"),
        ("--shock join:1 --topology g.csv", "topology"),
        ("--shock fail:130%", "from 0 to 1"),
        ("--shock quake", "fail:SHARE"),
        ("--topology g.csv --link-loss loss", "no share"),
        ("--link-loss loss", "--topology"),
        ("--duration 10min", "needs a --lifetime"),
        ("--duration 0", "--duration"),
        ("--duration 1 --interval 0.1 --samples 5", "--duration"),
    ] {
        dir.refuses(&format!("run {flags}"), message);
    }
}

#[test]
fn echo_keeps_counting_over_one_lossy_link() {
    let dir = TestDir::new();
    dir.write("pair.csv", "a,b\n");
    let network = "--topology pair.csv --availability 1 --lifetime 7d --loss 10% --delay 5ms";
    let rows =
        dir.rows(&format!("run {network} --protocol echo --clock periodic --period 1s --duration 1d --replicas 8"));
    // By default a link fails all tries in at most 1 of 10,000 waves. A link that stayed down would give 0.5.
    assert!(number(&rows[0], "error") < 1e-4, "{rows:?}");
}
