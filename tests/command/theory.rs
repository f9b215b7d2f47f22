use crate::*;

#[test]
fn solve_prints_and_stores_the_model() {
    let dir = TestDir::new();
    let solved = dir.rows("solve --nodes 1e5,1e12 --degree 8 --ratio 1 --out o");
    assert!((number(&solved[0], "model_estimate") - 201.7).abs() < 0.05);
    assert!((number(&solved[0], "token_estimate") - 114.5).abs() < 0.05);
    assert!(
        dir.read("o/levels.csv")
            .starts_with("nodes,degree,ratio,level,model_population,model_aggregate,model_unstable,token_population,")
    );
    assert_eq!(rows(&dir.read("o/levels.csv"))[0]["token_aggregate"], solved[0]["token_estimate"]);
    dir.run("solve --nodes 1e5,1e12 --degree 8 --ratio 1 --out o");
    dir.refuses("solve --out o", "already holds");
    assert_eq!(
        dir.rows("solve --lifetime 2h --period 30s")[0]["token_estimate"],
        dir.rows("solve --ratio 240")[0]["token_estimate"]
    );
    let (out, error) = dir.run("solve --nodes 1e6 --degree 1.05 --format csv");
    assert!(rows(&out)[0]["token_estimate"].is_empty() && error.contains("more than the 96 levels"));
    dir.refuses("solve --degree 1", "no giant component");
    let (out, error) = dir.run("run --nodes 50 --degree 0.5 --format csv");
    assert!(rows(&out)[0]["model_estimate"].is_empty() && error.contains("giant component"));
}

#[test]
#[ignore = "takes a minute; CI runs it"]
fn the_quick_paper_has_its_table_and_figures() {
    let dir = pinned::check_fixture("quick-paper.txt");
    assert!(dir.run("paper --quick --engine cpu --out o").0.contains("paper's error"));
    let table = rows(&dir.read("o/table1.csv"));
    assert_eq!((table.len(), table[2]["paper_error"].as_str()), (24, "0.02"));
    assert!(
        table
            .iter()
            .all(|row| number(row, "error_lo") <= number(row, "error")
                && number(row, "error") <= number(row, "error_hi"))
    );
    assert!(table.iter().all(|row| number(row, "token_miss_lo") < 0.05 && number(row, "token_miss_hi") > -0.05));
    for family in ["population", "aggregate", "unstable"] {
        assert!(dir.path(&format!("o/figures/{family}-n10000-d6.svg")).exists());
    }
}
