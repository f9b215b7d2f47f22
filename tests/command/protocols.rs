use crate::*;

const RIVALS: &str = "run --nodes 60 --ratio 20,60 --protocol gap,push-sum,extrema:k=8,flow-updating --clock periodic --loss 0,0.1 --samples 6 --replicas 4";

#[test]
fn real_units_are_the_same_run_as_their_ratios() {
    let dir = TestDir::new();
    for (real, plain) in [
        ("--period 30s", "--ratio 240"),
        ("--period 4min --delay 112.5s --timeout 0.25h", "--ratio 30 --delay 1/64 --timeout 0.125"),
    ] {
        let [real, plain] = [format!("--lifetime 2h {real}"), plain.to_owned()]
            .map(|flags| dir.rows(&format!("run --nodes 50 {flags}")).remove(0));
        assert_eq!((&real["accuracy"], &real["delay"]), (&plain["accuracy"], &plain["delay"]));
        assert!(
            plain["period_seconds"].is_empty() && number(&real, "period_seconds") * number(&real, "ratio") == 7200.0
        );
    }
    assert!(dir.run("run --nodes 50 --lifetime 2h --period 30s").0.starts_with("With a cycle every 30 s, the root"));
}

#[test]
fn rivals_are_ranked_on_the_same_churn() {
    let dir = TestDir::new();
    let (out, _) = dir.run(&format!("{RIVALS} --out o"));
    let mut points = rows(&dir.read("o/summary.csv"));
    assert_eq!(points.len(), 16);
    assert!(points.iter().all(|point| point["size"] == points[0]["size"]
        && point["clock"] == "periodic"
        && point["token_estimate"].is_empty()));
    assert!((number(&points[0], "bytes") / number(&points[0], "messages") - 12.0).abs() < 1e-3);
    points.sort_by(|a, b| number(a, "error").total_cmp(&number(b, "error")));
    let ranked =
        out.lines().skip_while(|line| !line.contains("rank")).skip(1).map(|line| line.split_whitespace().nth(1));
    assert!(ranked.take(16).eq(points.iter().map(|point| Some(point["protocol"].as_str()))), "{out}");
    let page = dir.read("o/report.html");
    let places = ["error-by-messages", "error-by-bytes", "series-", "accuracy-by-ratio", "population-"]
        .map(|name| page.find(&format!("<figure id=\"{name}")).unwrap());
    assert!(places.is_sorted());
}

#[test]
fn threads_shards_and_extensions_give_the_same_bytes() {
    let dir = TestDir::new();
    dir.run(&format!("{RIVALS} --threads 1 --out whole"));
    (1..=3).for_each(|shard| _ = dir.run(&format!("{RIVALS} --shard {shard}/3 --out s{shard}")));
    dir.run("merge s1 s2 s3 --out merged");
    dir.run(&format!("{RIVALS} --loss 0.1 --replicas 2 --out grown"));
    dir.run(&format!("{RIVALS} --out grown"));
    assert_eq!(dir.computed("grown"), 48);
    assert_eq!([dir.tables("merged"), dir.tables("grown")], [dir.tables("whole"), dir.tables("whole")]);
    dir.refuses(&format!("{RIVALS} --tolerance 1% --out whole"), "its --tolerance is 0.05");
}

#[test]
fn mistakes_name_their_way_out() {
    let dir = TestDir::new();
    for (flags, message) in [
        ("--protocol gossip", "use gap, echo, push-sum, push-pull, extrema, sketch, flow-updating"),
        ("--protocol gap:epoch=3", "use refresh"),
        ("--protocol extrema:k", "NAME=VALUE"),
        ("--protocol extrema:k=2", "k is 2"),
        ("--protocol extrema:k=8.5", "whole number"),
        ("--protocol extrema:k=8:k=9", "twice"),
        ("--protocol push-sum:epoch=5000", "longer than the run"),
        ("--loss 1.5", "--loss"),
        ("--delay -1", "--delay"),
        ("--delay 80ms", "needs a --lifetime"),
        ("--clock atomic", "poisson or periodic"),
        ("--timeout 0.1 --engine gpu", "on periodic clocks only"),
        ("--lifetime 2h --period 30s --ratio 5", "drop one"),
        ("--precision-of error", "needs a --precision"),
        ("--tolerance 5", "--tolerance"),
    ] {
        dir.refuses(&format!("run {flags}"), message);
    }
}

#[test]
fn cases_join_grids_that_give_what_they_would_alone() {
    let dir = TestDir::new();
    let cases = ["protocol=echo ratio=3,10 heartbeat=1 timeout=2", "ratio=40 read_at=everywhere  # the tree"];
    dir.write(
        "s.toml",
        format!("nodes = 30\nreplicas = 2\nwarmup = 2\nsamples = 3\ncases = '''\n{}\n'''\n", cases.join("\n")),
    );
    let shared = "run --nodes 30 --replicas 2 --warmup 2 --samples 3";
    let mut alone = dir.rows(&format!("{shared} --protocol echo --ratio 3,10 --heartbeat 1 --timeout 2"));
    alone.extend(dir.rows(&format!("{shared} --ratio 40 --read-at everywhere")));
    assert_eq!(dir.rows("run s.toml --out o"), alone);
    let stored: Vec<String> = serde_json::from_value(dir.manifest("o")["command"].clone()).unwrap();
    assert_eq!(dir.rows(&shlex::try_join(stored.iter().map(String::as_str)).unwrap()), alone);
    dir.refuses("run --cases 'ratio=3; seed=4'", "the key is one of nodes");
    dir.refuses("run --cases 'loss=2'", "use a value from 0 to 1");
    dir.refuses("run --cases ';'", "empty list");
    dir.refuses("run --cases 'loss=0.1' --engine gpu", "on periodic clocks only");
}
