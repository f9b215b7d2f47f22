use crate::*;

#[test]
fn solve_prints_and_stores_the_model() {
    let desk = Desk::new();
    let solved = desk.rows("solve --nodes 1e5,1e12 --degree 8 --ratio 1 --out o");
    assert!((number(&solved[0], "model_estimate") - 201.7).abs() < 0.05);
    assert!(
        desk.read("o/levels.csv").starts_with(
            "nodes,degree,ratio,level,model_population,model_aggregate,model_unstable\n100000,8,1,0,1,201.6"
        )
    );
    desk.refuses("solve --degree 1", "no giant component");
    let (out, error) = desk.run("run --nodes 50 --degree 0.5 --format csv");
    assert!(rows(&out)[0]["model_estimate"].is_empty() && error.contains("giant component"));
}

#[test]
fn plan_answers_in_the_users_units() {
    let desk = Desk::new();
    let plan = desk.rows("plan --nodes 50000 --degree 8 --lifetime 2h --accuracy 0.95").remove(0);
    let ratio = number(&plan, "ratio");
    assert!(
        (number(&desk.rows(&format!("solve --nodes 50000 --ratio {ratio}"))[0], "model_estimate") / 50_001.0 - 0.95)
            .abs()
            < 1e-9
    );
    assert!((number(&plan, "period_seconds") * ratio - 7200.0).abs() < 1e-6);
    assert!((number(&plan, "reads_per_node_per_second") - 8.0 * ratio / 7200.0).abs() < 1e-9);
    desk.refuses("plan --nodes 50000 --degree 3 --lifetime 2h --accuracy 0.95", "Degree 4 reaches it");
    desk.refuses("plan --lifetime 2h --accuracy 1", "below 1");
    desk.refuses("plan --lifetime 2 --accuracy 0.9", "with a unit");
    desk.refuses("plan --lifetime 2h --accuracy 0.9 --lifetimes weibull:0.6", "add --verify");
}

#[test]
fn verify_corrects_the_plan_until_an_independent_run_meets_it() {
    let desk = Desk::new();
    for network in ["--nodes 500 --degree 4", "--nodes 300 --degree 6 --lifetimes weibull:0.6"] {
        let plan = desk.rows(&format!("plan {network} --lifetime 1h --accuracy 0.5 --verify --replicas 300")).remove(0);
        let planned_error = (number(&plan, "simulated_accuracy_hi") - number(&plan, "simulated_accuracy")) / 1.96;
        let miss = |ratio: &str| {
            let check = desk.rows(&format!("run {network} --ratio {ratio} --seed 2 --replicas 300")).remove(0);
            let size = number(&check, "size");
            // The search stops within 1.96 standard errors of the target.
            ((number(&check, "estimate") / size - 0.5).abs() - 1.96 * planned_error)
                / (number(&check, "estimate_se") / size).hypot(planned_error)
        };
        assert!(miss(&plan["ratio"]) < 3.0, "{network}");
        assert!(miss(&(number(&plan, "ratio") * 1.25).to_string()) > 3.0, "a ratio that is 25% off must fail");
    }
    desk.write("apart.txt", "a b\nc d\nd e\n");
    desk.refuses("plan --topology apart.txt --lifetime 1h --accuracy 0.9 --verify", "connected to the root");
}

#[test]
#[ignore = "takes a minute; CI runs it"]
fn the_quick_paper_has_its_table_and_figures() {
    let desk = Desk::new();
    assert!(desk.run("paper --quick --out o").0.contains("paper's error"));
    let table = rows(&desk.read("o/table1.csv"));
    assert_eq!((table.len(), table[2]["paper_error"].as_str()), (24, "0.02"));
    assert!(
        table
            .iter()
            .all(|row| number(row, "error_lo") <= number(row, "error")
                && number(row, "error") <= number(row, "error_hi"))
    );
    for family in ["population", "aggregate", "unstable"] {
        assert!(desk.path(&format!("o/figures/{family}-n10000-d6.svg")).exists());
    }
}
