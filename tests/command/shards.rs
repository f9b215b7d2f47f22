use crate::*;

const STUDY: &str = "run --nodes 60,90 --ratio 2,7 --replicas 5 --samples 4";

#[test]
fn merged_shards_are_the_unsharded_run() {
    let dir = TestDir::new();
    for (index, engine) in engines().iter().enumerate().take(3) {
        // Seven shards leave some with no replica of a point.
        let (study, count) = (format!("{STUDY} --engine {engine}"), [3, 7, 2][index]);
        let folders: Vec<_> = (1..=count).rev().map(|shard| format!("{engine}{shard}")).collect();
        (1..=count).for_each(|shard| drop(dir.run(&format!("{study} --shard {shard}/{count} --out {engine}{shard}"))));
        let merged = dir.run(&format!("merge {} --out merged-{engine}", folders.join(" "))).0;
        assert_eq!(merged, dir.run(&format!("{study} --out {engine}")).0);
        assert_eq!(dir.tables(&format!("merged-{engine}")), dir.tables(engine));
        assert_eq!(dir.read(&format!("merged-{engine}/report.html")), dir.read(&format!("{engine}/report.html")));
    }
    dir.run(&format!("{STUDY} --replicas 6 --out merged-cpu"));
    assert_eq!(dir.computed("merged-cpu"), 4);
}

#[test]
fn missing_doubled_foreign_and_unfinished_shards_are_named() {
    let dir = TestDir::new();
    for (folder, flags) in [
        ("a", "1/3"),
        ("b", "2/3"),
        ("c", "3/3"),
        ("again", "1/3"),
        ("seed", "2/3 --seed 5"),
        ("half", "2/2"),
        ("more", "2/3 --replicas 9"),
    ] {
        dir.run(&format!("{STUDY} --out {folder} --shard {flags}"));
    }
    dir.refuses("merge a c --out o", "shard 2/3 is missing");
    dir.refuses("merge a b c again --out o", "shard 1/3 is doubled: it is in a and in again");
    for foreign in ["seed", "half", "more"] {
        dir.refuses(&format!("merge a {foreign} c --out o"), &format!("{foreign} is foreign to a"));
    }
    dir.write("b/replicas.bin", "");
    dir.refuses("merge a b c --out o", "shard 2/3 in b is unfinished");
    assert!(!dir.path("o").exists());
}
