use super::*;
use crate::scenario::Channel;
use topology::WantedAttributes;

const BOTH: WantedAttributes<'_> =
    WantedAttributes { loss: Some("packet_loss"), delivery: None, delay: Some("latency"), unit: Some(1e-3) };
const USUAL: Channel = Channel { loss: 0.99, delay: 99.0 };

fn read(file: &str, wanted: WantedAttributes<'_>) -> crate::error::Result<Topology> {
    topology::read(&text(file), topology::Hints { wanted, ..Default::default() })
}

/// The loss and the delay, in thousandths, from each first name to each second.
fn channels<const WAYS: usize>(topology: &Topology, ways: [[&str; 2]; WAYS]) -> [[i64; 2]; WAYS] {
    let node = |name: &str| topology.names.iter().position(|own| **own == *name).unwrap() as u32;
    ways.map(|[from, to]| topology.channel(node(from), node(to), USUAL))
        .map(|channel| [channel.loss, channel.delay].map(|value| (value * 1e3).round() as i64))
}

#[test]
fn every_format_gives_each_direction_its_own() {
    let links = [(1, 2, 0.1, 5), (2, 1, 0.2, 6), (3, 2, 0.3, 7)];
    let each = |link: fn((u32, u32, f64, u32)) -> String| links.map(link).concat();
    let keys = r#"<key id="a" for="edge" attr.name="packet_loss"/><key id="b" for="edge" attr.name="latency"/>"#;
    let files = [
        "from,to,Latency (ms),packet_loss\n".to_owned()
            + &each(|(a, b, loss, delay)| format!("{a},{b},{delay},{loss}\n")),
        "src;dst;packet_loss;latency\n".to_owned()
            + &each(|(a, b, loss, delay)| format!("{a};{b};{}%;0,00{delay} s\n", (loss * 100.0).round())),
        each(|(a, b, loss, delay)| format!("{a} {b} {{'latency': {delay}, 'packet_loss': {loss}}}\n")),
        format!(
            "graph [ directed 1 node [ id 1 latency 9 ] node [ id 2 ] node [ id 3 ] {}]",
            each(|(a, b, loss, delay)| format!(
                "edge [ latency \"{delay} ms\" source {a} target {b} packet_loss {loss} ]\n"
            ))
        ),
        format!(
            r#"<graphml>{keys}<graph><node id="1"/><node id="2"/><node id="3"/>{}</graph></graphml>"#,
            each(|(a, b, loss, delay)| format!(
                r#"<edge source="{a}" target="{b}"><data key="a">{loss}</data><data key="b">{delay}</data></edge>"#
            ))
        ),
        format!(
            r#"{{"links": [{}]}}"#,
            each(|(a, b, loss, delay)| format!(
                r#"{{"source": {a}, "target": {b}, "packet_loss": {loss}, "latency": "{delay}ms"}},"#
            ))
            .trim_end_matches(',')
        ),
    ];
    for file in files {
        let found = channels(&read(&file, BOTH).unwrap(), [["1", "2"], ["2", "1"], ["3", "2"], ["2", "3"]]);
        assert_eq!(found, [[100, 5], [200, 6], [300, 7], [300, 7]], "{file}");
        let offer = read(&file, WantedAttributes::default()).unwrap().account;
        assert!(offer.contains("can use") && offer.contains("\"packet_loss\""), "{offer}");
    }
}

#[test]
fn repeated_rows_are_averaged_and_gaps_take_the_usual() {
    let k7 = "{\"node_count\": 4}\ndatetime,src,dst,channel,pdr\n2030-01-02T03:00:00,0,1,11,0.9\n2030-01-02T03:00:00,0,1,12,0.5\n\
              2030-01-02T03:00:00,1,2,11,\n2030-01-02T03:00:00,3,1,11,1\n2030-01-02T03:00:00,1,3,11,nan\n";
    let topology = read(k7, WantedAttributes { delivery: Some("pdr"), ..WantedAttributes::default() }).unwrap();
    let losses = channels(&topology, [["0", "1"], ["1", "0"], ["1", "2"], ["1", "3"]]).map(|[loss, _]| loss);
    assert_eq!(losses, [300, 300, 990, 0]);
    assert!(topology.account.contains("1 direction by the mean") && topology.account.contains("1 link without"));
}

#[test]
fn every_way_of_a_dense_graph_finds_its_own_row() {
    let ways = || {
        (0..12u32)
            .flat_map(|a| (0..12).map(move |b| (a * 5 % 12, b * 7 % 12)))
            .filter(|(a, b)| (a + b) % 3 > 0 && a != b)
    };
    let file: String = ways().map(|(a, b)| format!("{a} {b} {}\n", 100 * a + b)).collect();
    let topology =
        read(&file, WantedAttributes { delay: Some("3"), unit: Some(1e-3), ..WantedAttributes::default() }).unwrap();
    for (a, b) in ways() {
        assert_eq!(channels(&topology, [[&a.to_string(), &b.to_string()]])[0][1], i64::from(100 * a + b));
    }
}

#[test]
fn values_that_cannot_be_meant_are_refused_at_their_line() {
    for (row, wanted, message) in [
        ("7,5", BOTH, "line 3"),
        ("7,5", BOTH, "no share"),
        ("-0.1,5", BOTH, "no share"),
        ("0.1,-5", BOTH, "no delay"),
        ("0.1,soon", BOTH, "no delay"),
        ("0.1,\"1,250\"", BOTH, "thousands"),
        ("0.1,5ms", WantedAttributes { unit: None, ..BOTH }, "--time-unit"),
        ("0.1,5", WantedAttributes { loss: Some("per"), ..BOTH }, "They have \"packet_loss\", \"latency\""),
    ] {
        let file = format!("src,dst,packet_loss,latency\na,b,0,1\nb,c,{row}\n");
        let error = read(&file, wanted).map(drop).unwrap_err().to_string();
        assert!(error.contains(message), "{row}: {error}");
    }
}

#[test]
fn two_names_give_the_way_forward_and_the_way_back() {
    let json = r#"[{"source": "a", "target": "b", "source_tq": 0.9, "target_tq": 0.4, "up": 5, "down": 8},
                   {"source": "b", "target": "c", "source_tq": 0.7, "target_tq": NaN, "up": null, "down": 2}]"#;
    let table = "a b 0.9 0.4 5 8\nb c 0.7 NA NA 2\nc a 1 1 1 1";
    let wanted =
        |delivery, delay| WantedAttributes { loss: None, delivery: Some(delivery), delay: Some(delay), ..BOTH };
    for (file, wanted) in [(json, wanted("source_tq, target_tq", "up,down")), (table, wanted("3,4", "5,6"))] {
        let topology = read(file, wanted).unwrap();
        let found = channels(&topology, [["a", "b"], ["b", "a"], ["b", "c"], ["c", "b"]]);
        assert_eq!(found, [[100, 5], [600, 8], [300, 2], [300, 2]], "{file}");
        assert!(!topology.account.contains("warning"), "{}", topology.account);
    }
    let one = read(json, wanted("source_tq", "up")).unwrap().account;
    assert!(one.contains("warning") && one.contains("\"target_tq\" may hold"), "{one}");
    let misspelt = read(json, wanted("source_tq,target_qt", "up")).map(drop).unwrap_err().to_string();
    assert!(misspelt.contains("no link with a value for \"target_qt\""), "{misspelt}");
    let with_comma = read("from,to,\"tq, mean\",up\na,b,0.9,1", wanted("tq, mean", "up")).unwrap();
    assert_eq!(channels(&with_comma, [["b", "a"]]), [[100, 1]]);
}

#[test]
fn the_cells_of_a_matrix_are_its_weights() {
    let matrix = |file: &str, format, wanted| {
        topology::read(&text(file), topology::Hints { format, wanted, ..Default::default() })
    };
    let delays = WantedAttributes { delay: Some("weight"), unit: Some(1e-3), ..WantedAttributes::default() };
    let full = "ms,1,2,3\n1,-,10,20\n2,11,-,30\n3,20,30,-";
    let sparse = "%%MatrixMarket matrix coordinate real general\n3 3 4\n1 2 10\n2 1 11\n1 3 20\n2 3 30";
    for (file, format) in [(full, Some("matrix")), (sparse, None)] {
        let found = channels(&matrix(file, format, delays).unwrap(), [["1", "2"], ["2", "1"], ["3", "1"], ["2", "3"]]);
        assert_eq!(found.map(|[_, delay]| delay), [10, 11, 20, 30], "{file}");
    }
    let advice = matrix(full, None, delays).map(drop).unwrap_err().to_string();
    assert!(advice.ends_with("As it is, --topology-format matrix reads 3 nodes and 3 links"), "{advice}");

    // Nothing arrives where a 0 stands opposite a link, but half a matrix holds for both ways.
    let delivery = WantedAttributes { delivery: Some("weight"), ..WantedAttributes::default() };
    for (file, back) in [("0 0.9 0.5\n0 0 0\n0.5 0 0", 1000), ("0 0.9 0.5\n0 0 0\n0 0 0", 100)] {
        let found = channels(&matrix(file, Some("matrix"), delivery).unwrap(), [["0", "1"], ["1", "0"]]);
        assert_eq!(found.map(|[loss, _]| loss), [100, back], "{file}");
    }
}

#[test]
fn a_flag_is_suggested_only_if_it_works_with_those_that_were_given() {
    let file = "source,target,loss\na,b,0.1\nb,c,7\nc,a,0.2";
    let error = read(file, WantedAttributes { loss: Some("loss"), ..WantedAttributes::default() })
        .map(drop)
        .unwrap_err()
        .to_string();
    assert!(error.contains("no share") && !error.contains("--"), "{error}");
}

#[test]
fn a_link_without_loss_or_delay_is_not_one_to_remove() {
    let named = |name| WantedAttributes { loss: Some(name), ..WantedAttributes::default() };
    let warns = |file: &str, wanted| read(file, wanted).unwrap().account.contains("weight 0");
    for heading in ["loss", "loss_probability", "delay", "channel"] {
        assert!(!warns(&format!("source,target,{heading}\na,b,0\nb,c,0.5"), WantedAttributes::default()), "{heading}");
    }
    let gml = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 0 ] ]";
    let json = r#"[{"source": 1, "target": 2, "value": 0}]"#;
    for (file, name) in [("from,to,weight\na,b,0", "weight"), ("a b 0\nb c 1", "3"), (gml, "weight"), (json, "value")] {
        assert!(warns(file, WantedAttributes::default()) && !warns(file, named(name)), "{file}");
    }
}
