use crate::*;

#[test]
fn solve_prints_and_stores_the_model() {
    let desk = Desk::new();
    let solved = desk.rows("solve --nodes 1e5,1e12 --degree 8 --ratio 1 --out o");
    assert!((number(&solved[0], "model_estimate") - 201.7).abs() < 0.05);
    assert!((number(&solved[0], "token_estimate") - 114.5).abs() < 0.05);
    assert!(
        desk.read("o/levels.csv")
            .starts_with("nodes,degree,ratio,level,model_population,model_aggregate,model_unstable,token_population,")
    );
    assert_eq!(rows(&desk.read("o/levels.csv"))[0]["token_aggregate"], solved[0]["token_estimate"]);
    desk.run("solve --nodes 1e5,1e12 --degree 8 --ratio 1 --out o");
    desk.refuses("solve --out o", "already holds");
    assert_eq!(
        desk.rows("solve --lifetime 2h --period 30s")[0]["token_estimate"],
        desk.rows("solve --ratio 240")[0]["token_estimate"]
    );
    let (out, error) = desk.run("solve --nodes 1e6 --degree 1.05 --format csv");
    assert!(rows(&out)[0]["token_estimate"].is_empty() && error.contains("more than the 96 levels"));
    desk.refuses("solve --degree 1", "no giant component");
    let (out, error) = desk.run("run --nodes 50 --degree 0.5 --format csv");
    assert!(rows(&out)[0]["model_estimate"].is_empty() && error.contains("giant component"));
}

#[test]
#[ignore = "takes a minute; CI runs it"]
fn the_quick_paper_has_its_table_and_figures() {
    let desk = pinned::check_fixture("quick-paper.txt");
    assert!(desk.run("paper --quick --engine cpu --out o").0.contains("paper's error"));
    let table = rows(&desk.read("o/table1.csv"));
    assert_eq!((table.len(), table[2]["paper_error"].as_str()), (24, "0.02"));
    assert!(
        table
            .iter()
            .all(|row| number(row, "error_lo") <= number(row, "error")
                && number(row, "error") <= number(row, "error_hi"))
    );
    assert!(table.iter().all(|row| number(row, "token_miss_lo") < 0.05 && number(row, "token_miss_hi") > -0.05));
    for family in ["population", "aggregate", "unstable"] {
        assert!(desk.path(&format!("o/figures/{family}-n10000-d6.svg")).exists());
    }
}
