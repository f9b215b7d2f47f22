//! All engines give simultaneous events the order that the manual states.

use crate::*;

/// In standard errors.
const TOLERANCE: f64 = 4.0;

fn engines_of_messages() -> impl Iterator<Item = &'static str> {
    engines().iter().copied().take(3)
}

/// The messages of a run, and their standard error.
fn messages(dir: &TestDir, line: &str) -> (f64, f64) {
    let row = dir.rows(&format!("run --clock periodic {line}")).remove(0);
    (number(&row, "messages"), number(&row, "messages_se"))
}

/// In standard errors. Figures without any spread must be equal but for rounding.
fn distance(a: (f64, f64), b: (f64, f64)) -> f64 {
    (a.0 - b.0).abs() / a.1.hypot(b.1).max(1e-9 * a.0)
}

/// On every engine, `tied` must give what `in_order` gives on `reference`. `reversed` must not.
fn assert_order(dir: &TestDir, study: &str, [tied, in_order, reversed]: [&str; 3]) {
    let expected = messages(dir, &format!("{study} {in_order} --engine reference"));
    for engine in engines_of_messages() {
        let found = messages(dir, &format!("{study} {tied} --engine {engine}"));
        assert!(distance(found, expected) < TOLERANCE, "{study} {tied} on {engine}: {found:?} against {expected:?}");
    }
    let wrong = messages(dir, &format!("{study} {reversed} --engine reference"));
    assert!(distance(wrong, expected) > TOLERANCE, "{study} {reversed} must fail");
}

/// A trace as a poller writes it, once a minute. A node leaves `late` seconds after such a time.
fn polled(late: f64) -> String {
    let session = |node: u32| {
        let (joins, minutes) = (60 * (1 + node / 3), 2 + node * 7 % 5);
        format!("n{node},{joins},{}\n", f64::from(joins + 60 * minutes) + late)
    };
    "node,start,end\nfirst,0,1800\n".to_owned() + &(0..60).map(session).collect::<String>()
}

#[test]
fn failures_and_timeouts_come_before_the_cycles_of_their_instant() {
    let dir = TestDir::new();
    for (name, late) in [("tied", 0.0), ("early", -0.01), ("late", 0.01)] {
        dir.write(&format!("{name}.csv"), polled(late));
    }
    let study = "--time-unit s --degree 4 --protocol flow-updating";
    let failures = ["--trace tied.csv", "--trace early.csv", "--trace late.csv"];
    // With these numbers of replicas, the reversed order is about ten standard errors off.
    for times in ["--period 60s --replicas 32", "--period 20s --delay 20s --replicas 256"] {
        assert_order(&dir, &format!("{study} {times}"), failures);
    }
    let timeouts = ["--timeout 60s", "--timeout 59.99s", "--timeout 60.01s"];
    assert_order(&dir, &format!("{study} --trace tied.csv --period 60s --replicas 128"), timeouts);
}

#[test]
fn a_message_that_takes_a_period_arrives_after_the_cycles_of_its_instant() {
    let study =
        "--nodes 20 --degree 4 --ratio 20 --duration 1 --protocol extrema:k=8:epoch=3 --shock join:300% --warmup 0";
    let delays = ["--delay 0.05", "--delay 0.05001", "--delay 0.04999"];
    assert_order(&TestDir::new(), &format!("{study} --replicas 400"), delays);
}

#[test]
fn the_shipped_trace_has_the_same_messages_on_every_engine() {
    let [trace, topology] = ["examples/outages.csv", "examples/backbone.csv"].map(in_repository);
    let files = format!("--trace '{}' --topology '{}'", trace.display(), topology.display());
    let study = format!("{files} --period 5min --protocol flow-updating --replicas 4");
    for engine in engines_of_messages() {
        let found = messages(&TestDir::new(), &format!("{study} --engine {engine}"));
        assert!((found.0 - 225.45).abs() < 0.01, "{engine}: {found:?}");
    }
}
