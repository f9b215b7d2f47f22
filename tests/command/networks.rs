use crate::*;

const HOSTILE: &str = "=cmd|<script>alert(1)</script>";

#[test]
fn a_topology_without_failures_is_counted_exactly_by_every_engine() {
    let dir = TestDir::new();
    let path: String = (1..70).map(|node| format!("n{} n{node}\n", node - 1)).collect();
    dir.write("path.txt", path + "x y\n");
    for engine in engines() {
        let (out, error) = dir.run(&format!(
            "run --topology path.txt --availability 1 --replicas 2 --samples 2 --engine {engine} --format csv"
        ));
        let point = rows(&out).remove(0);
        let found =
            ["size", "component", "estimate", "estimate_se", "model_estimate"].map(|column| point[column].as_str());
        assert_eq!(found, ["72", "70", "70", "0", ""], "{engine}");
        assert!(error.contains("72 nodes and 70 undirected links") && error.contains("assumes a random graph"));
    }
}

#[test]
fn names_stay_text_in_the_report_and_the_tables() {
    let dir = TestDir::new();
    dir.write("a&b.csv", format!("source,target\nplain,\"{HOSTILE}\"\n"));
    dir.run(&format!("run --topology a&b.csv --root '{HOSTILE}' --out o"));
    let page = dir.read("o/report.html");
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;") && page.contains("a&amp;b.csv"));
    assert_eq!(rows(&dir.tables("o")[0])[0]["root"], format!("'{HOSTILE}"));
}

#[test]
fn a_trace_replays_its_sizes_and_shows_a_band() {
    let dir = TestDir::new();
    dir.write("t.csv", "0,join,a\n0,join,b\n250,join,c\n550,leave,a\n800,leave,b\n");
    dir.refuses("run --trace t.csv --period 1s", "--time-unit");
    dir.refuses("run --trace t.csv --time-unit s", "needs --period");
    for engine in engines() {
        let line = format!("run --trace t.csv --time-unit s --period 5s --samples 8 --replicas 4 --engine {engine}");
        dir.run(&format!("{line} --replica 0 --series s.csv"));
        let series = rows(&dir.read("s.csv"));
        assert_eq!(series.iter().map(|row| number(row, "size")).collect::<Vec<_>>(), [3., 3., 4., 4., 4., 3., 3., 2.]);
        assert_eq!(series[4]["estimate"], "4");
        dir.run(&format!("{line} --out {engine}"));
        assert!(dir.read(&format!("{engine}/report.html")).contains("median, and 5%"));
    }
}

#[test]
fn a_changed_input_file_is_refused_and_a_moved_one_is_not() {
    let dir = TestDir::new();
    dir.write("g.txt", "a b\nb c\n");
    dir.write("moved.txt", "a b\nb c\n");
    dir.run("run --topology g.txt --out o");
    dir.run("run --topology g.txt --shard 1/2 --out s1");
    dir.run("run --topology moved.txt --out o");
    dir.write("g.txt", "a b\na c\n");
    dir.refuses("run --topology g.txt --out o", "SHA-256");
    dir.run("run --topology g.txt --shard 2/2 --out s2");
    dir.refuses("merge s1 s2 --out m", "SHA-256");
}

#[test]
fn a_file_that_is_read_another_way_does_not_resume() {
    let dir = TestDir::new();
    dir.write("g.csv", "p,q,r\na,b,b\nb,c,c\nc,d,a\nd,a,d\nd,b,d\n");
    dir.write("t.csv", "0,1,a\n0,1,b\n5,0,a\n9,0,b\n");
    dir.run("run --topology g.csv --columns p,q --out o");
    dir.refuses("run --topology g.csv --columns p,r --out o", "read with other columns");
    dir.refuses("run --topology g.csv --columns p,z", "no column \"z\"");
    dir.refuses("run --topology g.csv --topology-format dot", "use edges, adjacency");
    dir.run("run --trace t.csv --time-unit s --period 1s --trace-events 1=join,0=leave --out t");
    assert!(dir.read("t/report.html").contains("--trace-events"));
}

#[test]
fn where_spikes_repay_a_deficit_the_summary_leads_with_the_error() {
    let dir = TestDir::new();
    // While the hub is away, the ring behind it counts to infinity.
    dir.write("net.csv", "source,target\nr,hub\nhub,a\na,b\nb,c\nc,d\nd,a");
    dir.write("outages.csv", "node,down,up\nd,0,1\nhub,20,60\nd,99,100");
    let summary = dir.run("run --topology net.csv --trace outages.csv --time-unit s --period 1s").0;
    assert!(summary.lines().next().unwrap().contains("the root's count is off by"), "{summary}");
    assert!(summary.contains("cancel") && summary.contains("at the samples"), "{summary}");
    assert!(dir.run("run --nodes 100").0.contains("the root counts"));
}
