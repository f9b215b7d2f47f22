//! `--events`, `--replay` and `--read-at`. `.ci/replay` plays the page.

use crate::*;

const ONE: &str = "run --nodes 40 --ratio 20 --replica 1 --warmup 1 --samples 2";

#[test]
fn every_message_has_one_fate_and_the_rows_add_up_to_the_results() {
    let dir = TestDir::new();
    for flags in ["--engine cpu", "--engine cpu --jitter 0.01", "--engine reference"] {
        let line = format!("{ONE} --protocol echo --loss 0.1 --delay 0.002 --timeout 0.2 {flags}");
        let result = dir.rows(&format!("{line} --events e.csv"));
        assert_eq!(result, dir.rows(&line));
        let events = rows(&dir.read("e.csv"));
        assert!(events.is_sorted_by(|a, b| number(a, "time") <= number(b, "time")));
        let mut under_way = HashMap::new();
        for event in events.iter().filter(|event| !event["message"].is_empty()) {
            if event["event"] == "send" {
                assert!(under_way.insert(&event["message"], event).is_none());
            } else {
                let sent = under_way.remove(&event["message"]).unwrap();
                assert_eq!((&sent["node"], &sent["other"]), (&event["other"], &event["node"]));
                assert!(event["event"] != "deliver" || event["text"] == sent["text"]);
            }
        }
        assert!(under_way.values().all(|sent| number(sent, "time") > 2.0 - 0.012));
        let kinds = "join fail link_up link_down cycle timer send loss discard deliver state count note";
        assert!(kinds.split(' ').all(|kind| events.iter().any(|event| event["event"] == kind)), "{flags}");
        let measured = || events.iter().zip(&events[1..]).filter(|(_, next)| number(next, "time") > 1.0);
        let sends = measured().filter(|(_, next)| next["event"] == "send").count() as f64;
        let lasting = |(event, next): (&Row, &Row)| {
            number(event, "size") * (number(next, "time") - number(event, "time").max(1.0))
        };
        let last = events.last().unwrap();
        let node_time = measured().map(lasting).sum::<f64>() + number(last, "size") * (2.0 - number(last, "time"));
        assert!((sends / node_time / number(&result[0], "messages") - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_stretch_opens_with_how_things_stand_and_names_stay_text() {
    let dir = TestDir::new();
    dir.write("t.csv", "0,up,=a\n0,up,\"b,\"\"c\"\n100,down,=a\n200,up,=a\n900,down,=a\n");
    dir.run("run --trace t.csv --time-unit s --period 5s --replica 0 --from 150s --until 300s --events e.csv");
    let events = rows(&dir.read("e.csv"));
    let joins = events.iter().filter(|event| event["event"] == "join");
    let joins: Vec<_> = joins.map(|event| (event["node"].as_str(), number(event, "seconds").round())).collect();
    assert_eq!(joins, [("(root)", 150.0), ("b,\"c", 150.0), ("'=a", 200.0)]);
    assert!(events.iter().all(|event| number(event, "seconds") <= 300.0));
}

#[test]
fn a_replay_keeps_to_its_size_or_names_a_stretch_that_does() {
    let dir = TestDir::new();
    let line = "run --nodes 300 --protocol push-sum --ratio 300 --replica 0 --warmup 0.1 --samples 2 --interval 5 --replay r.html";
    assert!(dir.run(line).1.contains("which is what 10 MB hold"));
    let page = dir.read("r.html");
    assert!((9_000_000..10_000_000).contains(&page.len()));
    let (_, error) = finish(&mut dir.command(&format!("{line} --until 5")), 2);
    assert_eq!(dir.read("r.html"), page);
    dir.run(&format!("{line} {}", error.split_once("MB. ").unwrap().1.split_once(" fits").unwrap().0));
    assert!((40_000_000..50_000_000).contains(&dir.read("r.html").len()));
}

#[test]
fn what_cannot_be_looked_into_is_refused() {
    let dir = TestDir::new();
    dir.refuses("run --events e.csv", "add --replica");
    dir.refuses(&format!("{ONE} --ratio 1,2 --events e.csv"), "the study has 2 points");
    dir.refuses(&format!("{ONE} --nodes 5000 --replay r.html"), "at most 2000 nodes");
    dir.refuses(&format!("{ONE} --from 1"), "add one of those");
    dir.refuses(&format!("{ONE} --from 3 --events e.csv"), "the replica runs from 0 to 2");
    dir.refuses(&format!("{ONE} --events x --replay x"), "the same file");
    dir.refuses(&format!("{ONE} --replay no/r.html"), "Choose another --replay");
    if !skips_gpu() {
        dir.refuses(&format!("{ONE} --engine gpu --events e.csv"), "need a CPU engine");
    }
    assert!(dir.snapshot("").is_empty());
}

#[test]
fn all_protocols_are_listed_and_can_be_read_everywhere() {
    let dir = TestDir::new();
    let found = dir.rows("run --nodes 30 --ratio 60 --protocol all --read-at root,everywhere --replicas 2 --samples 3");
    let help = dir.run("run --help").0.split_whitespace().collect::<Vec<_>>().join(" ");
    let names: Vec<&str> = found.iter().step_by(2).map(|row| row["protocol"].as_str()).collect();
    assert!(names.len() == 9 && help.contains(&names.join(", ")), "{help}");
    for pair in found.chunks(2) {
        assert_eq!(
            [&pair[0]["read_at"], &pair[1]["read_at"], &pair[0]["size"]],
            ["root", "everywhere", &pair[1]["size"]]
        );
        assert!(number(&pair[1], "error") < 0.6, "{:?}", pair[1]);
    }
    dir.refuses("run --protocol gap:tell=child", "use all or parent");
    dir.refuses("run --protocol sketch:m=100", "a power of two");
    dir.refuses("run --heartbeat auto", "only `churnsim plan`");
}

#[test]
#[cfg(unix)]
fn a_replay_is_written_through_a_link() {
    let dir = TestDir::new();
    std::os::unix::fs::symlink("real.html", dir.path("link.html")).unwrap();
    dir.run(&format!("{ONE} --replay link.html"));
    assert!(dir.path("link.html").is_symlink() && dir.read("real.html").starts_with("<!doctype"));
}
