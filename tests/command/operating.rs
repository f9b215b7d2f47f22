//! The reachable nodes, noticing, tails, load, a root that restarts, and lists of networks.

use crate::*;
use churnsim::{Against, Results, Study};
use std::time::Duration;

/// A hub with four leaves, behind which the root hangs on one link.
const STAR: &str = "source,target\nR,=hub\n=hub,a\n=hub,b\n=hub,c\n=hub,d\n";

fn with_star() -> TestDir {
    let dir = TestDir::new();
    dir.write("g.csv", STAR);
    dir
}

fn exact_engines() -> impl Iterator<Item = &'static str> {
    engines().iter().copied().take(3)
}

fn assert_close(found: f64, expected: f64, share: f64, case: &str) {
    assert!((found - expected).abs() <= share * expected.abs(), "{case}: {found} is not {expected}");
}

#[test]
fn a_count_is_not_blamed_for_nodes_that_it_cannot_reach() {
    let dir = with_star();
    let line = "run --topology g.csv --availability 0.6 --ratio 300 --replicas 8 --samples 8 --warmup 1 --against live,reachable";
    let everywhere = "--protocol sketch:m=1024 --clock periodic --read-at everywhere --tolerance 10%";
    for (engine, model) in
        exact_engines().flat_map(|engine| ["", "--clock periodic", everywhere].map(|model| (engine, model)))
    {
        let rows = dir.rows(&format!("{line} {model} --engine {engine}"));
        let (live, reachable) = (&rows[0], &rows[1]);
        let case = format!("{engine} {model}");
        assert_eq!([&live["against"], &reachable["against"]], ["live", "reachable"]);
        assert_eq!([&live["size"], &live["messages"]], [&reachable["size"], &reachable["messages"]], "{case}");
        // For a third of the time the hub is down, and a leaf is up. Otherwise the count only lags by a few cycles.
        assert!(number(live, "within_hi") < number(reachable, "within_lo"), "{case}: {rows:?}");
        assert!(number(reachable, "within") > 0.8, "{case}: {}", reachable["within"]);
    }
}

#[test]
fn the_summary_names_the_flag_where_partitions_alone_do_the_harm() {
    let dir = with_star();
    let line = "run --topology g.csv --ratio 300 --replicas 8";
    assert!(dir.run(line).0.contains("--against reachable"));
    assert!(!dir.run(&format!("{line} --against reachable")).0.contains("Partitions"));
    assert!(!dir.run(&format!("{line} --availability 1")).0.contains("Partitions"));
    let plan = "plan --topology g.csv --lifetime 1h --within 0.95";
    dir.refuses(plan, "--against reachable");
    assert!(
        dir.run(&format!("{plan} --against reachable")).0.contains("--against reachable"),
        "the check has the flag"
    );
}

#[test]
fn a_recovery_without_a_notice_is_called_the_networks_own() {
    let dir = with_star();
    let line = "run --topology g.csv --lifetime 30d --availability 0.999 --clock periodic --protocol echo --shock fail:90% --duration 60d --replicas 16";
    let (summary, _) = dir.run(&format!("{line} --period 30d"));
    assert!(summary.lines().next().unwrap().contains("was not noticed"), "{summary}");
    assert!(summary.contains("only the network's own recovery"), "{summary}");
    let (summary, _) = dir.run(&format!("{line} --period 1min --duration 1d"));
    assert!(summary.lines().next().unwrap().contains("notices it in 16 of 16 replicas, in a median of"), "{summary}");
    assert!(!summary.contains("network's own"), "{summary}");
}

#[test]
fn a_split_is_noticed_against_the_reachable_nodes() {
    let line = "run --nodes 100 --ratio 200 --protocol echo --clock periodic --shock split:50%:0.1 --duration 0.2 --replicas 8";
    let rows = TestDir::new().rows(&format!("{line} --against live,reachable"));
    assert_eq!(rows[0]["notice"], rows[1]["notice"]);
    assert!(number(&rows[0], "noticed") == 1.0 && number(&rows[0], "notice") < 1.0 / 200.0);
}

#[test]
fn a_tolerance_of_error_p95_is_kept_for_95_percent_of_the_time() {
    let dir = TestDir::new();
    let everywhere = "--protocol push-sum:epoch=15 --clock periodic --read-at everywhere";
    for (engine, model) in
        exact_engines().flat_map(|engine| ["", "--clock periodic", everywhere].map(|model| (engine, model)))
    {
        let line = format!("run --nodes 100 --ratio 100 --replicas 4 --duration 2 --engine {engine} {model}");
        let folder = format!("{engine}{}", model.len());
        let first = &dir.rows(&format!("{line} --out {folder}"))[0];
        let tolerance = format!("--tolerance {}", first["error_p95"]);
        let again = &dir.rows(&format!("{line} {tolerance}"))[0];
        assert!((number(again, "within") - 0.95).abs() < 0.01, "{line}: {}", again["within"]);
        let tails = ["error_p95", "error_p99", "error_p999", "error_max"].map(|column| number(first, column));
        assert!(tails.is_sorted() && tails[0] > number(first, "error"), "{line}: {tails:?}");

        let before = dir.tables(&folder);
        let judged = &dir.rows(&format!("report {folder} {tolerance}"))[0];
        assert!((number(judged, "within") - 0.95).abs() < 1e-3, "{line}: {}", judged["within"]);
        assert_eq!([&judged["error"], &judged["longest_miss"]], [&first["error"], ""]);
        assert_eq!(dir.tables(&folder), before);
    }
    dir.refuses("report cpu0 --tolerance 120%", "--tolerance");
}

#[test]
fn the_tails_of_a_scripted_failure_are_exact() {
    let dir = with_star();
    dir.write("t.csv", "time,event,node\n0,up,a\n40,down,a\n");
    let line = "run --topology g.csv --trace t.csv --time-unit s --period 0.01s --clock periodic --timeout 2s --settle 5s --duration 100s --replicas 2";
    for engine in exact_engines() {
        // For the 2 s of the timeout and a few cycles, the root counts 6 of 5 nodes.
        let row = &dir.rows(&format!("{line} --engine {engine} --out {engine}"))[0];
        assert_close(number(row, "longest_miss") * number(row, "lifetime_seconds"), 2.02, 0.01, engine);
        assert_eq!(number(row, "error_p95"), 0.0, "{engine}");
        assert_close(number(row, "error_max"), 0.2, 1e-12, engine);
        assert_close(number(row, "error_p99"), 0.2, 0.02, engine);
        let errors = rows(&dir.read(&format!("{engine}/errors.csv")));
        assert_close(number(&errors[0], "share_above"), 0.0202, 0.01, engine);
        assert_eq!(number(errors.last().unwrap(), "share_above"), 0.0);
        assert!(dir.read(&format!("{engine}/report.html")).contains("share of the time above it"));
    }
}

#[test]
fn a_series_has_each_replica_as_it_runs_alone() {
    let dir = TestDir::new();
    let line = "run --nodes 30 --ratio 5 --samples 600 --interval 0.01 --replicas 3";
    dir.run(&format!("{line} --out o"));
    dir.run(&format!("{line} --out o --series all.csv"));
    dir.run(&format!("{line} --replica 2 --series one.csv"));
    let all = rows(&dir.read("all.csv"));
    assert_eq!((all.len(), &all[1200..]), (1800, &rows(&dir.read("one.csv"))[..]));
    dir.refuses("run --samples 1e6 --replicas 1e3 --series s.csv", "past the limit");
}

#[test]
fn each_node_of_a_still_network_has_its_known_load() {
    let dir = with_star();
    let line = "run --topology g.csv --availability 1 --ratio 50 --protocol flow-updating --clock periodic --heartbeat 0.1 --timeout 0.5 --header 40 --duration 2 --replicas 2";
    for engine in exact_engines() {
        let row = &dir.rows(&format!("{line} --engine {engine} --out {engine}"))[0];
        // Each end of a link sends 50 messages of 16 bytes and 10 heartbeats in a lifetime.
        let [traffic, bytes] = [60.0, 50.0 * 16.0 + 60.0 * 40.0];
        assert_eq!(row["busiest_node"], "'=hub");
        assert_close(number(row, "busiest"), 5.0 * traffic, 1e-6, engine);
        assert_close(number(row, "root_traffic"), traffic, 1e-6, engine);
        assert_close(number(row, "traffic"), number(row, "messages") + number(row, "heartbeats"), 1e-9, engine);
        assert_close(number(row, "bytes"), bytes * 10.0 / 6.0, 1e-4, engine);
        for node in rows(&dir.read(&format!("{engine}/nodes.csv"))) {
            let links = if node["node"] == "'=hub" { 5.0 } else { 1.0 };
            let columns =
                [("traffic", traffic), ("traffic_received", traffic), ("bytes", bytes), ("bytes_received", bytes)];
            for (column, of_link) in columns {
                assert_close(number(&node, column), links * of_link, 1e-6, &format!("{engine}, {column}"));
            }
        }
    }
}

#[test]
fn the_root_of_a_random_network_has_its_traffic() {
    // Push-sum sends one message in each cycle of a node that has a link.
    let line =
        "run --nodes 60 --degree 12 --ratio 50 --protocol push-sum:epoch=20 --clock periodic --duration 2 --replicas 4";
    for engine in exact_engines() {
        let dir = TestDir::new();
        assert_close(number(&dir.rows(&format!("{line} --engine {engine}"))[0], "root_traffic"), 50.0, 1e-6, engine);
        // Its heartbeats are 10 for each of its links, of which it has as many as any node.
        let flags = "--heartbeat 0.1 --timeout 0.1 --replicas 16 --duration 4 --ratio 10 --warmup 3";
        let row = &dir.rows(&format!("{line} {flags} --engine {engine}"))[0];
        // A root's degree is Poisson(12) with a memory of one lifetime, so its mean here has a standard error of 5%.
        assert_close(number(row, "root_traffic"), number(row, "traffic"), 0.2, engine);
    }
}

#[test]
fn the_loads_of_the_nodes_add_up_to_the_traffic() {
    let dir = with_star();
    dir.write("t.csv", "time,event,node\n0,up,a\n40,down,a\n50,down,=hub\n70,up,=hub\n80,up,a\n99,down,b\n");
    let shock = "--availability 0.8 --lifetime 1min --shock fail:50% --duration 2min";
    let cuts = "--availability 0.8 --lifetime 1min --outages 20%:5s --shock restart:3s --duration 2min";
    let networks = [shock, cuts, "--trace t.csv --time-unit s", "--trace t.csv --time-unit s --warmup 45s"];
    let cases = exact_engines().flat_map(|engine| networks.map(|network| (engine, network)));
    for (index, (engine, network)) in cases.filter(|&case| case != ("gpu", cuts)).enumerate() {
        let line = format!(
            "run --topology g.csv {network} --period 1s --clock periodic --loss 10% --timeout 3s --replicas 3 --engine {engine}"
        );
        let row = &dir.rows(&format!("{line} --out {index}"))[0];
        let nodes = rows(&dir.read(&format!("{index}/nodes.csv")));
        let total = |column: &str| nodes.iter().map(|node| number(node, "up") * number(node, column)).sum::<f64>();
        let mean_size: f64 = nodes.iter().map(|node| number(node, "up")).sum();
        assert_close(total("traffic") / mean_size, number(row, "traffic"), 1e-4, &line);
        assert!(total("traffic_received") < 0.95 * total("traffic"), "{line}");
    }
}

#[test]
fn the_screen_and_the_table_mean_the_same_by_traffic() {
    let dir = TestDir::new();
    let line = "run --nodes 50 --lifetime 1000s --period 10s --heartbeat 10s --timeout 30s --replicas 2 --samples 2";
    let (row, (screen, _)) = (&dir.rows(line)[0], dir.run(line));
    let traffic = screen.lines().find_map(|line| line.trim().strip_prefix("Traffic")).unwrap();
    let shown: Vec<f64> = traffic.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    for (shown, column) in shown.into_iter().zip(["traffic", "messages", "heartbeats"]) {
        assert_close(shown, number(row, column) / number(row, "lifetime_seconds"), 0.01, column);
    }
}

#[test]
fn a_trace_restarts_the_root_and_no_other_node() {
    let dir = with_star();
    let line = "run --topology g.csv --trace t.csv --time-unit s --period 1s --clock periodic --protocol echo --timeout 9s --duration 1min";
    dir.write("t.csv", "time,event,node\n0,up,a\n30,restart,R\n");
    for engine in ["cpu", "reference"] {
        let row = &dir.rows(&format!("{line} --engine {engine} --replica 0 --events e.csv --replay r.html"))[0];
        assert!((0.0..1.0).contains(&(number(row, "recovery") * number(row, "lifetime_seconds"))));
        let events = rows(&dir.read("e.csv"));
        let is_in_restart = |row: &&Row| (number(row, "seconds") - 30.0).abs() < 1e-6 && row["node"] == "R";
        let kinds: Vec<&str> = events.iter().filter(is_in_restart).map(|row| row["event"].as_str()).collect();
        assert_eq!(kinds, ["link_down", "restart", "state", "count", "link_up"], "{engine}");
    }
    if !skips_gpu() {
        let row = &dir.rows(&format!("{line} --protocol gap --engine gpu --replica 0 --events e.csv"))[0];
        assert!((0.0..5.0).contains(&(number(row, "recovery") * number(row, "lifetime_seconds"))));
        let events = rows(&dir.read("e.csv"));
        let restart = events.iter().position(|row| row["event"] == "restart").unwrap();
        let kinds: Vec<&str> = events[restart - 1..restart + 4].iter().map(|row| row["event"].as_str()).collect();
        assert_eq!(kinds, ["link_down", "restart", "state", "count", "link_up"]);
    }
    dir.refuses("run --shock restart:30%", "restart:LENGTH");
    dir.write("t.csv", "time,event,node\n0,up,a\n10,down,b\n20,up,b\n30,restart,a\n");
    assert!(dir.run(line).1.contains("Only the root can restart"));
}

#[test]
fn each_point_of_a_list_of_networks_is_as_it_runs_alone() {
    let dir = TestDir::new();
    dir.write("g.csv", "source,target,delay\nR,a,2s\na,b,1s\nb,R,3s\nb,c,1s\n");
    let line = "run --topology g.csv --link-delay delay --period 1min --timeout 2min --replicas 3 --samples 3";
    let lists = "--lifetime 1h,4h --lifetimes exponential,weibull:0.6 --availability 0.9,0.7";
    dir.run(&format!("{line} --lifetime 1h --out o"));
    let together = dir.rows(&format!("{line} {lists} --out o"));
    assert_eq!((together.len(), dir.computed("o")), (8, 21), "the stored point is kept");
    for row in &together {
        assert_eq!(row["network"], "g.csv");
        let [seconds, law, availability] = ["lifetime_seconds", "lifetimes", "availability"].map(|column| &row[column]);
        assert_eq!(
            row,
            &dir.rows(&format!("{line} --lifetime {seconds}s --lifetimes {law} --availability {availability}"))[0]
        );
    }
    dir.refuses(&format!("{line} {lists} --availability 0.7,0.9 --out o"), "must stay first");
    dir.refuses("plan --lifetime 1h,2h --accuracy 0.9", "takes one value for --lifetime");
}

#[test]
fn the_commit_is_the_same_wherever_it_is_given() {
    let dir = TestDir::new();
    dir.run("run --nodes 10 --replicas 2 --samples 2 --out o");
    let (version, _) = dir.run("--version");
    let commit = version.trim().split_once('(').map(|(_, rest)| rest.trim_end_matches(')'));
    assert_eq!(dir.manifest("o")["commit"].as_str(), commit);
    assert_eq!(commit.is_some_and(|commit| dir.read("o/report.html").contains(commit)), commit.is_some());
    let git = Command::new("git").args(["rev-parse", "HEAD"]).current_dir(in_repository("")).output();
    if let Some(head) = git.ok().filter(|git| git.status.success() && in_repository(".git").exists()) {
        assert!(head.stdout.starts_with(commit.unwrap().trim_end_matches("-modified").as_bytes()), "{version}");
    }
}

#[test]
fn the_library_has_the_measures_too() {
    let dir = with_star();
    let hours = [1, 2].map(|hours| Duration::from_secs(3600 * hours));
    let study = Study::new().topology(dir.path("g.csv")).mean_lifetimes(hours).against([Against::Reachable]);
    let results = study.headers([40]).protocols(["flow-updating"]).replicas(2).out(dir.path("o")).run().unwrap();
    let point = &results.points()[1];
    assert_eq!((point.against(), results.busiest_node(point)), (Against::Reachable, Some("=hub")));
    assert_eq!(results.node_loads(point).next().unwrap().0, "R");
    let lenient = Results::open_with_tolerance(dir.path("o"), 0.5).unwrap();
    assert_close(lenient.points()[1].within().unwrap().value(), 1.0 - point.share_above(0.5).unwrap(), 1e-6, "within");
}
