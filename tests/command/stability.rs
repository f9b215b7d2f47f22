//! Stored runs outlive releases. If one of these fails, the format version must rise,
//! and runs of the old version must still open.

use crate::*;

const STORED: &str = "run --nodes 30 --degree 2 --ratio 1,40 --replicas 3 --samples 4 --seed 7";

const STORED_RIVALS: &str = "run --nodes 30 --degree 4 --lifetime 1h --period 2min --protocol gap,push-sum --loss 0.1 --delay 1s --replicas 3 --samples 4 --tolerance 10%";

const STORED_SHOCKS: &str = "run --nodes 30 --degree 4 --ratio 100 --heartbeat 0.01 --timeout 0.03 --loss 0.2 --jitter 0.001 --shock fail:30% --duration 0.5 --replicas 3 --samples 4 --tolerance 10%";

const STORED_MOVING: &str = "run --nodes 30 --degree 4 --ratio 50 --swing 50%:2 --outages 5%:0.05 --shock split:30%:0.2 --duration 1 --replicas 3 --samples 4 --tolerance 20%";

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(in_repository("tests/fixtures").join(name)).unwrap()
}

fn restore(dir: &TestDir, fixture_folder: &str, folder: &str) {
    for name in ["run.json", "replicas.bin"] {
        dir.write(&format!("{folder}/{name}"), fixture(&format!("{fixture_folder}/{name}")));
    }
}

fn stored_tables(folder: &str) -> [String; 3] {
    TABLES.map(|name| String::from_utf8(fixture(&format!("{folder}/{name}"))).unwrap())
}

/// The tables agree in every column that the fixture in `columns_of` has.
fn assert_same(columns_of: &str, expected: [String; 3], found: [String; 3]) {
    for ((stored, expected), found) in stored_tables(columns_of).iter().zip(expected).zip(found) {
        let [stored_header, header] = [stored, &found].map(|table| table.lines().next().unwrap());
        assert!(header.starts_with(stored_header), "a column has moved:\n{stored_header}\n{header}");
        let (columns, expected, found) = (rows(stored).remove(0), rows(&expected), rows(&found));
        assert_eq!(expected.len(), found.len());
        for ((then, now), column) in
            expected.iter().zip(&found).flat_map(|pair| columns.keys().map(move |column| (pair, column)))
        {
            // Student's quantile may differ in its last digits between systems.
            let is_close = || (number(then, column) - number(now, column)).abs() < 1e-9;
            assert!(then[column] == now[column] || is_close(), "{column}: {} became {}", then[column], now[column]);
        }
    }
}

#[test]
fn a_run_of_each_format_version_opens_whole_and_can_be_extended() {
    for (version, line) in [
        ("run-v1", STORED),
        ("run-v2", STORED),
        ("rivals-v2", STORED_RIVALS),
        ("shocks-v3", STORED_SHOCKS),
        ("moving-v4", STORED_MOVING),
    ] {
        let dir = TestDir::new();
        restore(&dir, version, "o");
        dir.run("report o");
        dir.run(&format!("{line} --out o"));
        assert_eq!(dir.computed("o"), 0);
        assert_same(version, stored_tables(version), dir.tables("o"));
        dir.run(&format!("{line} --replicas 5 --out o"));
        dir.run(&format!("{line} --replicas 5 --out fresh"));
        assert_same(version, dir.tables("fresh"), dir.tables("o"));
    }
}

#[test]
fn what_version_1_did_not_measure_stays_empty() {
    let dir = TestDir::new();
    restore(&dir, "run-v1", "o");
    let (out, notes) = dir.run(&format!("{STORED} --ratio 1,40,5 --out o --format csv"));
    assert_eq!(rows(&out).iter().map(|row| row["accuracy"].is_empty()).collect::<Vec<_>>(), [true, true, false]);
    assert!(notes.contains("format version 1"));
    // A precision that needs the averages has the old replicas measured.
    let precise = format!("{STORED} --ratio 1,40,5 --precision 0.5 --precision-of error");
    assert_eq!(dir.rows(&format!("{precise} --out o")), dir.rows(&precise));
}

#[test]
fn earlier_versions_have_no_peaks_notices_tails_or_loads() {
    let dir = TestDir::new();
    restore(&dir, "shocks-v3", "o");
    let row = &dir.rows(&format!("{STORED_SHOCKS} --replicas 4 --out o"))[0];
    for column in ["peak", "peak_max", "noticed", "notice", "error_p95", "error_max", "longest_miss", "root_traffic"] {
        assert_eq!(row[column], "", "{column}");
    }
    dir.refuses("report o --tolerance 1%", "did not keep their errors");
    assert_eq!(rows(&dir.read("o/replicas.csv")).iter().filter(|row| row["peak"].is_empty()).count(), 3);
}

#[test]
fn a_shard_of_each_earlier_version_merges_with_a_new_one() {
    for (shard, whole, line) in [("shard-v1", "run-v1", STORED), ("shard-v2", "rivals-v2", STORED_RIVALS)] {
        let dir = TestDir::new();
        restore(&dir, shard, "s1");
        dir.run(&format!("{line} --shard 2/2 --out s2"));
        dir.run("merge s1 s2 --out o");
        assert_same(whole, stored_tables(whole), dir.tables("o"));
    }
}

#[test]
fn a_killed_run_of_each_earlier_version_resumes() {
    for (version, line) in [("run-v1", STORED), ("rivals-v2", STORED_RIVALS)] {
        let dir = TestDir::new();
        restore(&dir, version, "o");
        let replicas = fixture(&format!("{version}/replicas.bin"));
        dir.write("o/replicas.bin", &replicas[..replicas.len() / 2]);
        dir.run(&format!("{line} --out o"));
        assert!((1..6).contains(&dir.computed("o")));
        assert_same(version, stored_tables(version), dir.tables("o"));
    }
}

#[test]
fn a_later_format_is_refused_untouched() {
    let dir = TestDir::new();
    dir.write("o/run.json", "{\"format_version\": 5}");
    dir.refuses("run --out o", "upgrade churnsim");
    assert_eq!(dir.snapshot("o").len(), 1);
}
