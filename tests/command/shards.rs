use crate::*;

const STUDY: &str = "run --nodes 60,90 --ratio 2,7 --replicas 5 --samples 4";

#[test]
fn merged_shards_are_the_unsharded_run() {
    let desk = Desk::new();
    for (index, engine) in engines().iter().enumerate().take(3) {
        // Seven shards leave some with no replica of a point.
        let (study, count) = (format!("{STUDY} --engine {engine}"), [3, 7, 2][index]);
        let folders: Vec<_> = (1..=count).rev().map(|shard| format!("{engine}{shard}")).collect();
        (1..=count).for_each(|shard| drop(desk.run(&format!("{study} --shard {shard}/{count} --out {engine}{shard}"))));
        let merged = desk.run(&format!("merge {} --out merged-{engine}", folders.join(" "))).0;
        assert_eq!(merged, desk.run(&format!("{study} --out {engine}")).0);
        assert_eq!(desk.tables(&format!("merged-{engine}")), desk.tables(engine));
        assert_eq!(desk.read(&format!("merged-{engine}/report.html")), desk.read(&format!("{engine}/report.html")));
    }
    desk.run(&format!("{STUDY} --replicas 6 --out merged-cpu"));
    assert_eq!(desk.computed("merged-cpu"), 4);
}

#[test]
fn missing_doubled_foreign_and_unfinished_shards_are_named() {
    let desk = Desk::new();
    for (folder, flags) in [
        ("a", "1/3"),
        ("b", "2/3"),
        ("c", "3/3"),
        ("again", "1/3"),
        ("seed", "2/3 --seed 5"),
        ("half", "2/2"),
        ("more", "2/3 --replicas 9"),
    ] {
        desk.run(&format!("{STUDY} --out {folder} --shard {flags}"));
    }
    desk.refuses("merge a c --out o", "shard 2/3 is missing");
    desk.refuses("merge a b c again --out o", "shard 1/3 is doubled: it is in a and in again");
    for foreign in ["seed", "half", "more"] {
        desk.refuses(&format!("merge a {foreign} c --out o"), &format!("{foreign} is foreign to a"));
    }
    desk.write("b/replicas.bin", "");
    desk.refuses("merge a b c --out o", "shard 2/3 in b is unfinished");
    assert!(!desk.path("o").exists());
}
