use super::inverse::Theory;
use super::*;

/// A_0 from an independent solver, by size, ratio and degree.
const INDEPENDENT: [[[f64; 3]; 4]; 3] = [
    [[18.0681, 40.0561, 66.1389], [320.015, 485.408, 573.733], [882.677, 929.515, 944.35], [971.544, 991.5, 994.902]],
    [[21.2252, 60.398, 121.648], [1398.03, 2794.67, 3737.15], [8261.87, 8870.55, 9079.45], [9661.86, 9865.86, 9904.24]],
    [
        [23.0129, 82.0355, 201.688],
        [5378.68, 14169.5, 21856.2],
        [75422.3, 83602.8, 86659.0],
        [96138.1, 98194.3, 98636.0],
    ],
];

#[test]
fn the_papers_grid_matches_an_independent_solver() {
    for (nodes, by_ratio) in paper::NODES.into_iter().zip(INDEPENDENT) {
        for (ratio, by_degree) in paper::RATIOS.into_iter().zip(by_ratio) {
            for (degree, expected) in paper::DEGREES.into_iter().zip(by_degree) {
                let found = solve(nodes, degree, ratio).unwrap().estimate();
                assert!((found / expected - 1.0).abs() < 1e-5, "N={nodes}, d={degree}, r={ratio}: {found}");
            }
        }
    }
}

#[test]
fn solutions_are_sane_over_the_whole_range() {
    for nodes in [2, 10, 100, 1000, 1_000_000, 1_000_000_000, 1_000_000_000_000] {
        for degree in [1.5, 2.0, 3.0, 8.0, 20.0, 50.0, 100.0] {
            let mut slower = 1.0;
            for ratio in [0.01, 0.1, 1.0, 10.0, 1e3, 1e6] {
                let (solution, case) =
                    (solve(nodes, degree, ratio).unwrap(), format!("N={nodes}, d={degree}, r={ratio}"));
                let most = (nodes as f64 + 1.0) * (1.0 + 1e-9);
                assert!(
                    (slower * (1.0 - 1e-12)..=most).contains(&solution.estimate()),
                    "{case}: {} after {slower}",
                    solution.estimate()
                );
                slower = solution.estimate();
                assert!(solution.levels().iter().map(ModelLevel::population).sum::<f64>() <= most, "{case}");
                for level in solution.levels() {
                    assert!((0.0..=level.population()).contains(&level.unstable()), "{case}: {level:?}");
                    // Below the root a moving subtree counts twice for a while, in simulation too.
                    assert!(
                        (level.population() * (1.0 - 1e-12)..=2.0 * most).contains(&level.aggregate()),
                        "{case}: {level:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_inverse_reaches_its_target_or_names_a_degree_that_does() {
    for theory in [Theory::Paper, Theory::Tokens] {
        let ratio = theory.ratio_for(50_000, 8.0, 0.95).unwrap().unwrap();
        assert!((theory.accuracy(50_000, 8.0, ratio).unwrap() - 0.95).abs() < 1e-9);
        assert_eq!(theory.ratio_for(50_000, 3.0, 0.95).unwrap(), None);
    }
    // The giant component holds 94.05% of the nodes at degree 3, and the root is not always in it.
    assert!((Theory::Paper.ceiling(1_000_000, 3.0).unwrap() - 0.9405).abs() < 1e-4);
    assert!((0.9405f64.powi(2)..0.93).contains(&Theory::Tokens.ceiling(1_000_000, 3.0).unwrap()));
    assert_eq!(inverse::degree_for(50_000, 2.0, 0.95).unwrap().0, 4.0);
}

/// From an independent implementation of the same equations.
#[test]
fn the_token_theory_gives_its_check_values() {
    for (nodes, degree, ratio, expected) in
        [(1000, 8.0, 1.0, 60.62456), (100_000, 4.0, 10.0, 4463.939), (1_000_000_000_000, 8.0, 100.0, 5.942996e11)]
    {
        let found = solve_tokens(nodes, degree, ratio).unwrap().estimate();
        assert!((found / expected - 1.0).abs() < 2e-7, "N={nodes}: {found}");
    }
}

#[test]
fn the_token_theory_is_sane_over_the_whole_range() {
    for nodes in [2, 10, 1000, 1_000_000, 1_000_000_000_000_000] {
        for degree in [2.0, 8.0, 50.0, 800.0, 10_000.0] {
            let mut slower = 1.0;
            for ratio in [1e-6, 0.1, 10.0, 1e4, 1e12] {
                let (solution, case) =
                    (solve_tokens(nodes, degree, ratio).unwrap(), format!("N={nodes}, d={degree}, r={ratio}"));
                let most = (nodes as f64 + 1.0) * (1.0 + 1e-6);
                assert!(
                    (slower * (1.0 - 1e-9)..=most).contains(&solution.estimate()),
                    "{case}: {} after {slower}",
                    solution.estimate()
                );
                slower = solution.estimate();
                assert!(solution.levels().iter().map(ModelLevel::population).sum::<f64>() <= most, "{case}");
                for level in solution.levels() {
                    assert!((0.0..=level.population() * (1.0 + 1e-9)).contains(&level.unstable()), "{case}: {level:?}");
                    assert!(level.aggregate().is_finite() && level.aggregate() >= 0.0, "{case}: {level:?}");
                }
            }
        }
    }
    assert!(solve_tokens(1_000_000, 1.05, 10.0).unwrap_err().to_string().contains("more than 96 levels"));
}
