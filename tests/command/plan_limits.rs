//! A plan under an operator's limits, at the edges of its search, and on a budget.

use crate::plan::rerun;
use crate::*;

const ECHO: &str = "plan --nodes 60 --lifetime 1h --within 0.8 --tolerance 30% --clock periodic --effort 0.05";

#[test]
fn a_target_that_sitting_still_meets_is_called_so_and_lies_on_an_edge() {
    let dir = TestDir::new();
    let (out, progress) = dir.run(&format!("{ECHO} --protocol echo"));
    for words in
        ["sits still would meet this target", "--swing", "--notice", "edge of the search, at one count in a lifetime"]
    {
        assert!(out.contains(words), "{words}: {out}");
    }
    assert!(progress.contains("of the budget is left"), "{progress}");
    let swinging = dir.rows(&format!("{ECHO} --protocol echo --swing 90%:4")).remove(0);
    assert_eq!([&swinging["still_meets_target"], &swinging["edge"]], ["false", ""]);
    assert!(number(&rerun(&dir, &swinging["command"], ""), "within_hi") >= 0.8, "{swinging:?}");
    assert!(number(&rerun(&dir, &swinging["command"], "--period 1h"), "within_hi") < 0.8, "the steady plan must fail");
}

#[test]
fn a_failure_is_noticed_in_time_in_both_models() {
    const REPLICAS: f64 = 400.0;
    let dir = TestDir::new();
    for question in
        [&format!("{ECHO} --protocol gap --heartbeat auto"), "plan --nodes 100 --lifetime 1h --accuracy 0.7"]
    {
        let plan = dir.rows(&format!("{question} --notice 40%:1min")).remove(0);
        assert!(number(&plan, "notice_p95_seconds") <= 60.0 && plan["still_meets_target"] == "false", "{plan:?}");
        // How many standard errors too few replicas notice within a minute.
        let shortfall = |flags: &str| {
            let checked =
                rerun(&dir, &plan["notice_command"], &format!("--replicas {REPLICAS} --duration 1min {flags}"));
            (0.95 - number(&checked, "noticed")) / (0.95 * 0.05 / REPLICAS).sqrt()
        };
        assert!(shortfall("") < 4.0, "{plan:?}");
        let slower = format!("--period {}s", 30_f64.max(3.0 * number(&plan, "period_seconds")));
        assert!(shortfall(&slower) > 4.0, "a slower plan must fail: {plan:?}");
    }
}

#[test]
fn the_period_the_bytes_and_the_messages_keep_their_limits() {
    let dir = TestDir::new();
    for question in [&format!("{ECHO} --protocol echo"), "plan --lifetime 1h --accuracy 0.5"] {
        assert_eq!(dir.rows(&format!("{question} --max-period 7s"))[0]["period_seconds"], "7");
    }
    let plans = dir.rows(&format!("{ECHO} --protocol sketch,sketch:m=256 --header 20 --max-message 127"));
    assert!(plans[0]["protocol_options"].starts_with("m=128:") && plans[0]["largest_message"] == "120", "{plans:?}");
    assert_eq!([&plans[0]["verdict"], &plans[1]["verdict"]], ["reached", "missed: it sends a message of 216 bytes"]);

    // A kept tree has the fewer messages, and echo the shorter ones.
    let rivals =
        format!("{ECHO} --protocol echo,kept-tree --degree 4 --max-period 1min --heartbeat auto --against reachable");
    let winner = |flags: &str| {
        let plans = dir.rows(&format!("{rivals} {flags}"));
        let winner = plans.iter().find(|plan| plan["fewest_messages"] == "true").unwrap();
        (winner["protocol"].clone(), number(winner, "bytes_per_node_per_second"))
    };
    let (unlimited, bytes) = winner("");
    let (limited, fewer_bytes) = winner(&format!("--max-bytes {}", 0.95 * bytes));
    assert!(unlimited == "kept-tree" && limited == "echo" && fewer_bytes <= 0.95 * bytes);
}

#[test]
fn idle_cycles_are_not_run_for_nothing() {
    let plan =
        TestDir::new().rows("plan --lifetime 1h --within 0.9 --nodes 10 --protocol gap --heartbeat auto --effort 0.1");
    assert!(number(&plan[0], "period_seconds") > 0.05, "{plan:?}");
}

#[test]
fn a_large_network_is_tuned_on_a_small_one_and_checked_at_its_size() {
    let dir = TestDir::new();
    let question = "plan --nodes 3000 --lifetime 1h --within 0.9 --tolerance 2% --protocol echo --clock periodic";
    let out = dir.run(&format!("{question} --effort 0.05")).0;
    assert!(out.contains("extrapolated from 1000 nodes, and checked at 3000"), "{out}");
    let command = out.lines().last().unwrap().trim();
    assert!(number(&rerun(&dir, command, "--replicas 16"), "within_hi") >= 0.9, "{command}");

    let (out, _) = finish(&mut dir.command(&format!("{question} --effort 0.01 --protocol extrema:k=60000")), 2);
    assert!(out.contains("too costly") && out.contains("--effort 0.04"), "{out}");
}

#[test]
fn a_protocol_file_gets_a_plan() {
    if skips_gpu() {
        return;
    }
    let file = in_repository("examples/spread.wgsl");
    let plan = TestDir::new().rows(&format!("{ECHO} --effort 0.1 --protocol-file {}", file.display())).remove(0);
    assert!(plan["reached"] == "true" && plan["command"].contains("--protocol-file"), "{plan:?}");
}

#[test]
fn limits_that_make_no_sense_are_refused() {
    let dir = TestDir::new();
    for (flags, message) in [
        ("--notice 5min", "as in 30%:5min"),
        ("--notice 130%:5min", "the share that fails is 1.3"),
        ("--notice 30%:soon", "--notice"),
        ("--notice 30%:0s", "does not suit a mean lifetime of 1 h"),
        ("--max-period 1ns", "does not suit a mean lifetime of 1 h"),
        ("--max-bytes 0", "above 0"),
        ("--max-message 40 --header 40", "leaves no room"),
        ("--effort 0", "--effort"),
    ] {
        dir.refuses(&format!("plan --lifetime 1h --within 0.9 {flags}"), message);
    }
    dir.write("t.csv", "node,start,end\na,0,400\nb,300,400\nc,1,2\n");
    dir.refuses("plan --trace t.csv --time-unit s --within 0.9 --notice 30%:1s", "use --max-period");
}
