//! Stored runs and seeds outlive releases. If one of these fails, the format version must rise,
//! and runs of the old version must still open.

use crate::*;

const STORED: &str = "run --nodes 30 --degree 2 --ratio 1,40 --replicas 3 --samples 4 --seed 7";

#[test]
fn a_run_of_format_version_1_opens_whole_and_can_be_extended() {
    let desk = Desk::new();
    let fixture = |name: &str| std::fs::read(in_repository("tests/fixtures/run-v1").join(name)).unwrap();
    ["run.json", "replicas.bin"].into_iter().for_each(|name| desk.write(&format!("o/{name}"), fixture(name)));
    desk.run("report o");
    desk.run(&format!("{STORED} --out o"));
    assert_eq!(desk.computed("o"), 0);
    for (name, table) in TABLES.into_iter().zip(desk.tables("o")) {
        let (stored, now) = (rows(&String::from_utf8(fixture(name)).unwrap()), rows(&table));
        assert_eq!(stored.len(), now.len());
        for (column, then, now) in stored
            .iter()
            .zip(&now)
            .flat_map(|(then, now)| then.iter().map(move |(column, then)| (column, then, &now[column])))
        {
            // Student's quantile may differ in its last digits between systems.
            let is_close = || (then.parse::<f64>().unwrap() - now.parse::<f64>().unwrap()).abs() < 1e-9;
            assert!(then == now || is_close(), "{name}, {column}: {then} became {now}");
        }
    }
    desk.run(&format!("{STORED} --replicas 5 --out o"));
    desk.run(&format!("{STORED} --replicas 5 --out fresh"));
    assert_eq!(desk.tables("o"), desk.tables("fresh"));
}

#[test]
fn a_later_format_is_refused_untouched() {
    let desk = Desk::new();
    desk.write("o/run.json", "{\"format_version\": 2}");
    desk.refuses("run --out o", "upgrade churnsim");
    assert_eq!(desk.snapshot("o").len(), 1);
}

#[test]
fn seeded_results_are_pinned() {
    let desk = Desk::new();
    desk.write("g.txt", "a b\nb c\nc a\nc d\nd e\n");
    desk.write("t.csv", "0,up,a\n0,up,b\n1,up,c\n2,down,a\n3,up,d\n9,down,b\n");
    let pins = rows(&std::fs::read_to_string(in_repository("tests/fixtures/pinned.csv")).unwrap());
    assert!(pins.len() > 10);
    for pin in pins.iter().filter(|pin| engines().contains(&pin["engine"].as_str())) {
        let found =
            desk.rows(&format!("run {} --engine {} --replicas 2 --samples 4", pin["flags"], pin["engine"])).remove(0);
        assert_eq!((&found["size"], &found["estimate"]), (&pin["size"], &pin["estimate"]), "{pin:?}");
    }
}
