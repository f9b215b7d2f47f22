use crate::*;

#[test]
fn plan_answers_in_the_users_units() {
    let dir = TestDir::new();
    let plan = dir.rows("plan --nodes 50000 --degree 8 --lifetime 2h --accuracy 0.95").remove(0);
    let ratio = number(&plan, "ratio");
    assert!(
        (number(&dir.rows(&format!("solve --nodes 50000 --ratio {ratio}"))[0], "token_estimate") / 50_001.0 - 0.95)
            .abs()
            < 1e-9
    );
    assert!((number(&plan, "period_seconds") * ratio - 7200.0).abs() < 1e-6);
    assert!((number(&plan, "reads_per_node_per_second") - 8.0 * ratio / 7200.0).abs() < 1e-9);
    dir.refuses("plan --nodes 50000 --degree 3 --lifetime 2h --accuracy 0.95", "Degree 4 reaches it");
    assert!((number(&plan, "model_ratio") - 243.0).abs() < 0.5 && ratio < 0.85 * 243.0);
    dir.refuses("plan --nodes 1000 --degree 3 --lifetime 2h --accuracy 0.93", "reachable from the root");
    dir.refuses("plan --accuracy 0.9", "--lifetime is missing");
    dir.refuses("plan --lifetime 2h --accuracy 1", "below 1");
    dir.refuses("plan --lifetime 2 --accuracy 0.9", "with a unit");
    dir.refuses("plan --lifetime 2h --accuracy 0.9 --lifetimes weibull:0.6", "add --verify");
}

#[test]
fn verify_corrects_the_plan_until_an_independent_run_meets_it() {
    let dir = TestDir::new();
    for network in ["--nodes 500 --degree 4", "--nodes 300 --degree 6 --lifetimes weibull:0.6"] {
        let plan = dir.rows(&format!("plan {network} --lifetime 1h --accuracy 0.5 --verify --replicas 300")).remove(0);
        let planned_error = (number(&plan, "simulated_accuracy_hi") - number(&plan, "simulated_accuracy")) / 1.96;
        let miss = |ratio: &str| {
            let check = dir.rows(&format!("run {network} --ratio {ratio} --seed 2 --replicas 300")).remove(0);
            let size = number(&check, "size");
            // The search stops within 1.96 standard errors of the target.
            ((number(&check, "estimate") / size - 0.5).abs() - 1.96 * planned_error)
                / (number(&check, "estimate_se") / size).hypot(planned_error)
        };
        assert!(miss(&plan["ratio"]) < 3.0, "{network}");
        assert!(miss(&(number(&plan, "ratio") * 1.25).to_string()) > 3.0, "a ratio that is 25% off must fail");
    }
    dir.write("apart.txt", "a b\nc d\nd e\n");
    dir.refuses("plan --topology apart.txt --lifetime 1h --accuracy 0.9 --verify", "reachable from the root");
}

/// Runs a `command` that a plan has printed, on another seed.
pub fn rerun(dir: &TestDir, command: &str, flags: &str) -> Row {
    dir.rows(&format!("{} --seed 2 {flags}", command.strip_prefix("churnsim ").unwrap())).remove(0)
}

fn check(dir: &TestDir, plan: &Row, flags: &str) -> Row {
    rerun(dir, &plan["command"], flags)
}

/// How far `check` lies from `target`, beyond the plan's own interval, in standard errors.
fn miss(plan: &Row, check: &Row, target: f64) -> f64 {
    let margin = (number(plan, "simulated_within_hi") - number(plan, "simulated_within_lo")) / 2.0;
    ((number(check, "within") - target).abs() - margin) / number(check, "within_se").hypot(margin / 1.96)
}

#[test]
fn a_promise_is_kept_or_the_best_is_named() {
    let dir = TestDir::new();
    let question = "plan --nodes 200 --lifetime 2h --within 0.95 --tolerance 10%";
    let plan = dir.rows(question).remove(0);
    assert!(dir.run(question).0.trim_end().ends_with(&plan["command"]));
    assert!(miss(&plan, &check(&dir, &plan, "--replicas 300"), 0.95) < 3.0);
    let slower = format!("--replicas 300 --period {}s", 1.5 * number(&plan, "period_seconds"));
    assert!(miss(&plan, &check(&dir, &plan, &slower), 0.95) > 3.0, "a period that is half as long again must fail");
    dir.refuses("plan --nodes 100 --degree 4 --lifetime 2h --within 0.99", "the best that can be had");
}

#[test]
fn plan_finds_each_protocols_period_and_the_cheapest() {
    let dir = TestDir::new();
    let question = "plan --nodes 100 --lifetime 1h --within 0.7 --tolerance 10% --clock periodic --delay 50ms --timeout 10s --samples 10 --replicas 16 --effort 0.3";
    let plans = dir.rows(&format!("{question} --protocol gap,push-sum,extrema:k=8"));
    let column = |name: &str| plans.iter().map(|plan| plan[name].as_str()).collect::<Vec<_>>();
    assert_eq!(column("reached"), ["true", "true", "false"]);
    assert!(plans[1]["protocol_options"].starts_with("epoch="));
    let gap_is_cheaper =
        number(&plans[0], "bytes_per_node_per_second") < number(&plans[1], "bytes_per_node_per_second");
    assert_eq!(column("fewest_bytes"), [&gap_is_cheaper.to_string(), &(!gap_is_cheaper).to_string(), "false"]);
    for plan in &plans[..2] {
        assert!(miss(plan, &check(&dir, plan, ""), 0.7) < 3.0, "{plan:?}");
        let slower = format!("--period {}s", 2.0 * number(plan, "period_seconds"));
        assert!(miss(plan, &check(&dir, plan, &slower), 0.7) > 3.0, "twice the period must fail");
    }
    dir.refuses(&format!("{question} --protocol gap,extrema:kk=8"), "no option");
}

const CONTEST: &str = "plan --nodes 100 --lifetime 1h --within 0.9 --tolerance 10% --loss 5% --delay 100ms --heartbeat auto --effort 0.25";

fn cost(plan: &Row) -> f64 {
    3600.0 * number(plan, "messages_per_node_per_second")
}

#[test]
fn a_contest_names_the_cheapest_drops_the_rest_and_keeps_its_promise() {
    let dir = TestDir::new();
    let plans = dir.rows(&format!("{CONTEST} --protocol all --read-at everywhere"));
    let (winners, dropped): (Vec<&Row>, Vec<&Row>) = plans.iter().partition(|plan| plan["reached"] == "true");
    let [winner] = winners[..] else { panic!("{winners:?}") };
    assert_eq!(
        [&winner["protocol"], &winner["fewest_messages"], &winner["read_at"]],
        ["kept-tree", "true", "everywhere"]
    );
    assert!(dropped.len() == 8 && dropped.iter().all(|plan| plan["verdict"].starts_with("dropped: ")), "{dropped:?}");
    // A scatter of 0.7 × 10% / 1.645.
    let options: Vec<&str> = plans.iter().map(|plan| plan["protocol_options"].as_str()).collect();
    assert!(options[4].starts_with("k=555:") && options[5].starts_with("m=1024:"), "{options:?}");
    let checked = check(&dir, winner, "");
    assert!(number(&checked, "within_hi") >= 0.9 && checked["read_at"] == "everywhere");
    assert!(((number(&checked, "messages") + number(&checked, "heartbeats")) / cost(winner) - 1.0).abs() < 0.02);
    let slower = format!("--period {}s", 1.5 * number(winner, "period_seconds"));
    assert!(number(&check(&dir, winner, &slower), "within_hi") < 0.9, "a period that is half as long again must fail");
}

#[test]
fn a_tuned_detector_is_cheaper_than_a_hasty_or_a_lazy_one() {
    let dir = TestDir::new();
    let tuned = dir.rows(&format!("{CONTEST} --protocol gap")).remove(0);
    assert!(number(&check(&dir, &tuned, ""), "within_hi") >= 0.9);
    let [heartbeat, timeout] = ["heartbeat", "timeout"].map(|column| number(&tuned, column));
    // Heartbeats four times as often cost more than the whole plan, and at a quarter no speed keeps the promise.
    assert!(4.0 * 3600.0 * number(&tuned, "heartbeats_per_node_per_second") > cost(&tuned));
    for share in [0.25, 1.0, 4.0] {
        let period = share * number(&tuned, "period_seconds");
        let lazy =
            format!("--heartbeat {} --timeout {} --period {period}s --replicas 8", 4.0 * heartbeat, 4.0 * timeout);
        assert!(number(&check(&dir, &tuned, &lazy), "within_hi") < 0.9, "{lazy}");
    }
    let fixed = dir.rows(&format!("{CONTEST} --protocol echo --timeout 10min")).remove(0);
    assert!((number(&fixed, "timeout") - 1.0 / 6.0).abs() < 1e-12 && number(&fixed, "heartbeat") > 0.0);
}
