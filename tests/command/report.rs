use crate::*;

const ONE_POINT: &str = "run --nodes 200 --out o";

#[test]
fn the_report_is_drawn_again_from_the_stored_run() {
    let dir = TestDir::new();
    dir.run(ONE_POINT);
    let (page, figures) = (dir.read("o/report.html"), dir.snapshot("o/figures"));
    std::fs::remove_dir_all(dir.path("o/figures")).unwrap();
    dir.write("o/report.html", "");
    dir.run("report o");
    assert_eq!((dir.read("o/report.html"), dir.snapshot("o/figures")), (page, figures));
    dir.refuses("report .", "holds no run.json");
}

#[test]
fn the_reports_command_reproduces_it() {
    let dir = TestDir::new();
    dir.run("run --nodes 80 --ratio 3,9 --lifetimes lognormal:1 --seed 4 --samples 5 --out o");
    let page = dir.read("o/report.html");
    dir.run(page.split_once("<pre>churnsim ").unwrap().1.split_once("</pre>").unwrap().0);
    assert_eq!(dir.tables("results"), dir.tables("o"));
}

#[test]
fn odd_runs_still_give_well_formed_figures() {
    for flags in [
        "--nodes 1 --degree 0",
        "--nodes 2 --degree 50 --replicas 1 --samples 1 --warmup 0",
        "--nodes 60 --degree 1.2 --ratio 0.001,1000",
        "--nodes 5 --shock fail:1,fail:0,join:10 --ratio 0.01,1000 --duration 1e-6 --replicas 1",
        "--nodes 9 --heartbeat 0.1 --timeout 0.1,50 --loss 1 --shock none,join:1 --samples 1",
        "--nodes 1 --degree 0 --protocol gap,flow-updating --ratio 1,2",
        "--nodes 9 --protocol gap,extrema --loss 0,0.5 --clock poisson,periodic --replicas 1 --lifetime 1h --period 1min",
    ] {
        let dir = TestDir::new();
        dir.run(&format!("run {flags} --out o"));
        for svg in dir.snapshot("o/figures").into_values().map(|bytes| String::from_utf8(bytes).unwrap()) {
            let mut reader = quick_xml::Reader::from_str(&svg);
            while reader.read_event().unwrap() != quick_xml::events::Event::Eof {}
            assert!(!svg.contains("NaN") && !svg.contains("2147483647") && svg.contains("<text"), "{flags}");
        }
    }
}

const SHOCKED: &str = "run --protocol gap,echo,push-sum --nodes 60 --ratio 30,100 --clock periodic --timeout 0.15 --shock none,fail:30% --duration 2 --replicas 8";

#[test]
fn a_protocol_keeps_its_colour_and_bands_do_not_pile_up() {
    let dir = TestDir::new();
    dir.run(&format!("{SHOCKED} --out o"));
    let mut colours = std::collections::BTreeSet::new();
    for svg in dir.snapshot("o/figures").into_values().map(|bytes| String::from_utf8(bytes).unwrap()) {
        // In the legend, a label follows the sample of its line.
        for protocol in ["gap", "echo", "push-sum"] {
            for (at, _) in svg.match_indices(&format!(">\n{protocol}")).filter(|_| !svg.contains("level x")) {
                colours.insert((protocol, svg[..at].rsplit_once("stroke=\"#").unwrap().1[..6].to_owned()));
            }
        }
        assert!(svg.lines().filter(|line| line.starts_with("<polygon opacity=\"0.25")).count() <= 2);
    }
    assert_eq!(colours.len(), 3, "{colours:?}");
}

#[test]
fn a_capped_error_is_marked_and_no_other() {
    let dir = TestDir::new();
    let (text, _) = dir.run(SHOCKED);
    let rows = |protocol: &str| text.lines().filter(|row| row.contains(&format!(" {protocol}  "))).collect::<Vec<_>>();
    assert!(rows("push-sum").len() == 4 && rows("push-sum").iter().all(|row| row.contains("%*")), "{text}");
    assert!(rows("echo").len() == 4 && rows("echo").iter().all(|row| !row.contains('*')), "{text}");
    assert!(text.contains("\n* An instant's error counts as at most 100%"));
    let (alone, _) = dir.run("run --protocol push-sum --nodes 60 --ratio 30 --timeout 0.15 --duration 2 --replicas 8");
    assert!(alone.contains("an instant counts as at most 100%"), "{alone}");
}

#[test]
fn the_advice_on_no_recovery_names_its_cause() {
    let dir = TestDir::new();
    let page = |shocks: &str| {
        let flags = "--protocol gap --nodes 200 --ratio 30,100 --timeout 0.3 --tolerance 1% --duration 2 --replicas 4";
        dir.run(&format!("run {flags} --shock {shocks} --out {}", shocks.len()));
        dir.read(&format!("{}/report.html", shocks.len()))
    };
    let with_calm = page("none,fail:30%");
    assert!(with_calm.contains("recovers in no replica. That holds at all 2 points."), "{with_calm}");
    assert!(with_calm.contains("never recover: 4 of 4 at") && with_calm.contains("Even without a shock"));
    assert!(page("fail:30%").contains("Add none to the list of --shock"));
}

#[test]
fn a_theory_is_said_to_lie_inside_the_interval_only_if_it_does() {
    let dir = TestDir::new();
    let (text, _) = dir.run("run --nodes 3000 --ratio 1,10 --replicas 16");
    let mut places = std::collections::BTreeSet::new();
    for row in text.lines().filter(|row| row.starts_with("   3000")) {
        let words: Vec<&str> = row.split_whitespace().collect();
        let number = |index: usize| words[index].trim_end_matches('%').parse::<f64>().unwrap();
        for theory in [words.len() - 6, words.len() - 3] {
            assert_eq!((number(4)..=number(6)).contains(&number(theory)), words[theory + 2] == "inside", "{row}");
            places.insert(words[theory + 2]);
        }
    }
    assert_eq!(places.len(), 2, "{text}");
}
