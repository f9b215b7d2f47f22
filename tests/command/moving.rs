//! Swings, outages, splits, and incidents in a trace.

use crate::*;
use churnsim::{Outages, Shock, Study, Swing};
use std::time::Duration;

const DIAMOND: &str = "source,target\nR,A\nR,B\nA,C\nB,C\nC,D\n";
const SCRIPTED: &str = "run --topology g.csv --trace t.csv --time-unit s --period 1s --clock periodic";

fn with_script(topology: &str, rows: &str) -> TestDir {
    let dir = TestDir::new();
    dir.write("g.csv", topology);
    dir.write("t.csv", format!("time,event,node,other\n{rows}"));
    dir
}

#[test]
fn a_run_may_outlast_its_trace_and_then_has_a_recovery() {
    let dir = with_script(DIAMOND, "0,up,A\n60,down,A\n");
    let line = format!("{SCRIPTED} --heartbeat 1s --timeout 9s --warmup 20s --replicas 8");
    for engine in engines().iter().take(3) {
        let row = &dir.rows(&format!("{line} --duration 3min --engine {engine}"))[0];
        let seconds = number(row, "recovery") * number(row, "ratio");
        assert!((8.0..12.0).contains(&seconds), "{engine}: {seconds}");
        assert_eq!(number(row, "peak_max"), 1.25, "{engine}");
    }
    let (table, notes) = dir.run(&format!("{line} --format csv"));
    let row = &rows(&table)[0];
    assert_eq!((row["recovery"].as_str(), number(row, "peak_max")), ("", 1.0), "the last row lasts no time");
    assert!(notes.contains("give a longer --duration"), "{notes}");
}

#[test]
fn the_summary_opens_with_a_high_peak() {
    let dir = with_script("source,target\nR,BR\nBR,a\na,b\nb,c\nc,a\n", "0,up,BR\n60,down,BR\n660,up,BR\n900,down,c\n");
    let (summary, _) = dir.run(&format!("{SCRIPTED} --replicas 4"));
    let first_line = summary.lines().next().unwrap();
    assert!(first_line.contains("the root counts 18") && first_line.contains("of 5 nodes"), "{summary}");
}

#[test]
fn a_cold_start_is_named_and_settling_removes_it() {
    let dir = with_script(DIAMOND, "0,up,A\n40,up,R\n");
    let (table, notes) = dir.run(&format!("{SCRIPTED} --format csv"));
    assert!(number(&rows(&table)[0], "error") > 0.02 && notes.contains("cold start"), "{notes}");
    let (table, notes) = dir.run(&format!("{SCRIPTED} --settle 20s --out o --format csv"));
    assert!(number(&rows(&table)[0], "error") < 1e-6 && !notes.contains("cold start"), "{notes}");
    dir.refuses(&format!("{SCRIPTED} --settle 30s --out o"), "--settle");
    let incident = with_script(DIAMOND, "0,cut,C,D\n60,mend,C,D\n");
    let (_, notes) = incident.run(&format!("{SCRIPTED} --settle 1min --duration 2min"));
    assert!(!notes.contains("cold start"), "an incident at the start is none: {notes}");
}

/// The whole seconds of each event of this `kind` at the root that is about A.
fn times_at_root(events: &[Row], kind: &str) -> Vec<f64> {
    let is_wanted = |row: &&Row| row["event"] == kind && row["node"] == "R" && row["other"] == "A";
    events.iter().filter(is_wanted).map(|row| number(row, "seconds").round()).collect()
}

#[test]
fn a_free_detector_notices_a_cut_that_lasts_its_timeout() {
    // The last cut is held by a pause too, and outlasts a failure.
    let script = "0,up,A\n10,cut,R,A\n12,mend,A,R\n20,cut,R,A\n23,mend,R,A\n30,cut,A\n31,cut,R,A\n40,mend,A\n42,down,A\n44,up,A\n50,mend,R,A\n";
    let dir = with_script(DIAMOND, script);
    for flags in ["--engine cpu", "--engine cpu --jitter 1ms", "--engine reference"] {
        dir.run(&format!("{SCRIPTED} --protocol flow-updating --timeout 3s --delay 0.3s --duration 60s {flags} --replica 0 --events e.csv"));
        let events = rows(&dir.read("e.csv"));
        assert_eq!(times_at_root(&events, "link_down"), [23.0, 33.0, 47.0], "{flags}");
        assert_eq!(times_at_root(&events, "link_up"), [0.0, 23.0, 44.0, 50.0], "{flags}");
        // Just those messages are lost that are sent during a cut.
        let is_cut = |seconds: f64| [10.0..12.0, 20.0..23.0, 30.0..50.0].iter().any(|cut| cut.contains(&seconds));
        let sent_to_root =
            events.iter().filter(|row| row["event"] == "send" && row["node"] == "A" && row["other"] == "R");
        for sent in sent_to_root.filter(|sent| number(sent, "seconds") < 59.0) {
            let is_lost = events.iter().any(|row| row["event"] == "loss" && row["message"] == sent["message"]);
            assert_eq!(is_lost, is_cut(number(sent, "seconds") + 1e-6), "{flags}: {sent:?}");
        }
    }
}

#[test]
fn with_heartbeats_a_pause_of_the_root_is_a_false_suspicion() {
    let dir = with_script(DIAMOND, "0,up,A\n20,cut,R\n40,mend,R\n");
    for engine in ["cpu", "reference"] {
        let line = format!("{SCRIPTED} --heartbeat 1s --timeout 5s --duration 80s --engine {engine}");
        let row = &dir.rows(&format!("{line} --replica 0 --events e.csv --from 30s"))[0];
        // Both ends of two links, over 5 nodes and 2 lifetimes of 40 s.
        assert!((number(row, "suspicions") - 0.4).abs() < 1e-3, "{engine}: {}", row["suspicions"]);
        let events = rows(&dir.read("e.csv"));
        let seconds_of = |kind: &str| -> Vec<f64> {
            events.iter().filter(|row| row["event"] == kind).map(|row| number(row, "seconds").round()).collect()
        };
        assert_eq!((seconds_of("cut"), seconds_of("mend")), (vec![30.0; 2], vec![40.0; 2]), "{engine}");
        assert!(matches!(times_at_root(&events, "link_up")[..], [40.0 | 41.0]), "{engine}");
    }
}

const GRID: &str = "run --nodes 30 --lifetime 2h --ratio 20 --swing none,50%:24h --outages none,5%:6min --shock none,split:30%:1h --duration 2 --samples 3 --replicas 2";

#[test]
fn flags_files_cases_and_the_library_give_the_same_study() {
    let dir = TestDir::new();
    let expected = dir.rows(GRID);
    let last = &expected[7];
    assert_eq!([&last["swing"], &last["outages"], &last["shock"]], ["0.5:12", "0.05:0.05", "split:0.3:0.5"]);
    assert_eq!([&expected[0]["swing"], &expected[0]["outages"], &expected[0]["shock"]], ["", "", ""]);

    let shared = "--nodes 30 --lifetime 2h --ratio 20 --duration 2 --samples 3 --replicas 2";
    dir.write("s.toml", "swing = ['none', '50%:24h']\noutages = ['none', '5%:6min']\nshock = 'none,split:30%:1h'");
    assert_eq!(dir.rows(&format!("run s.toml {shared}")), expected);
    let cases = "--cases 'nodes=30; swing=0.5:12 outages=5%:6min shock=split:30%:1h'";
    assert_eq!(dir.rows(&format!("run {shared} {cases}")), [expected[0].clone(), last.clone()]);

    let hours = |count: u64| Duration::from_secs(3600 * count);
    let study = Study::new().nodes([30]).lifetime(hours(2)).ratios([20.0]).duration(2.0).samples(3).replicas(2);
    let split = Shock::Split { share: 0.3, length: 0.5 };
    let in_lifetimes =
        study.clone().swings([Swing::new(0.5, 12.0)]).outages([Outages::new(0.05, 0.05)]).shocks([split]);
    let in_units = study.swing_durations([(0.5, hours(24))]).outage_durations([(0.05, hours(1) / 10)]);
    for study in [in_lifetimes, in_units.split_durations([(0.3, hours(1))])] {
        let results = study.run().unwrap();
        let point = &results.points()[0];
        assert_eq!((point.swing().period(), point.outages().unwrap().length(), point.shock()), (12.0, 0.05, split));
        assert_eq!((point.peak(), point.peak_max()), (Some(number(last, "peak")), Some(number(last, "peak_max"))));
    }
    assert!(Study::new().swings([Swing::new(1.5, 3.0)]).run().is_err());
}

#[test]
fn shards_merge_and_the_report_draws_the_swing_and_the_split() {
    let dir = TestDir::new();
    (1..=2).for_each(|shard| drop(dir.run(&format!("{GRID} --shard {shard}/2 --out s{shard}"))));
    dir.run("merge s1 s2 --out merged");
    dir.run(&format!("{GRID} --out whole"));
    assert_eq!(dir.tables("merged"), dir.tables("whole"));
    let page = dir.read("merged/report.html");
    assert_eq!(page, dir.read("whole/report.html"));
    for text in ["Over a swing", "Through the split", "time since the healing", "Grey: the split"] {
        assert!(page.contains(text), "{text}");
    }
}

#[test]
fn a_plan_is_checked_under_its_own_swing_and_outages() {
    let dir = TestDir::new();
    let question = "plan --nodes 30 --lifetime 2h --within 0.6 --tolerance 20% --replicas 4 --duration 4";
    for (flags, named) in
        [("--swing 10%:24h,50%:24h", "--swing 0.5:86400s "), ("--outages 1%:1min,5%:1min", "--outages 0.05:60s ")]
    {
        let answers = dir.rows(&format!("{question} {flags}"));
        assert!(answers.len() == 2 && (answers[1]["command"].clone() + " ").contains(named), "{answers:?}");
    }
}

#[test]
fn what_cannot_move_is_refused_by_name() {
    let dir = with_script(DIAMOND, "0,up,A\n5,cut,R,A\n");
    dir.write("far.csv", "time,event,node,other\n0,up,A\n5,cut,R,D\n");
    for (flags, message) in [
        ("--swing 150%:3", "the share of the swing is 1.5"),
        ("--swing 50%:0s", "the period of the swing is 0"),
        ("--swing 50%:1e7", "the period of the swing in lifetimes is 1e7"),
        ("--swing 50%", "SHARE:PERIOD"),
        ("--swing 50%:24h", "needs a --lifetime"),
        ("--swing 50%:3 --topology g.csv", "drop --swing"),
        ("--swing 50%:3 --trace t.csv", "drop --swing"),
        ("--swing 1:3 --nodes 1e8 --degree 1", "peak of the swing"),
        ("--outages 100%:1", "a link is cut is 1"),
        ("--outages 1%:-1", "the length of an outage is -1"),
        ("--shock split:30%", "split:SHARE:LENGTH"),
        ("--shock split:2:1", "split off is 2"),
        ("--shock split:30%:0", "the length of the shock is 0"),
        ("--settle 2", "needs a --trace"),
        ("--shock split:30%:1 --engine gpu-sweep", "a split"),
        ("--topology g.csv --trace t.csv --time-unit s --period 1s --engine gpu-sweep", "t.csv cuts links"),
        ("--topology g.csv --trace far.csv --time-unit s --period 1s", "no link between \"R\" and \"D\""),
    ] {
        dir.refuses(&format!("run {flags}"), message);
    }
}
