use super::*;

const NAMES: [&str; 6] = ["oslo", "bern", "riga", "rome", "kyiv", "graz"];
const LINKS: [[usize; 2]; 8] = [[0, 1], [0, 2], [1, 2], [1, 3], [2, 4], [3, 4], [3, 5], [4, 5]];

/// A line for each link. In `pattern`, A and B are the ends' names, X and Y their numbers from 0, P and Q
/// from 1, and I and J the link's own.
fn each_link(pattern: &str) -> String {
    let line = |(index, &[a, b]): (usize, &[usize; 2])| {
        let numbers = [("X", a), ("Y", b), ("P", a + 1), ("Q", b + 1), ("I", index), ("J", index + 1)];
        let line = numbers
            .into_iter()
            .fold(pattern.to_owned(), |line, (mark, number)| line.replace(mark, &number.to_string()));
        line.replace('A', NAMES[a]).replace('B', NAMES[b]) + "\n"
    };
    LINKS.iter().enumerate().map(line).collect()
}

fn each_node(line: impl Fn(usize, Vec<usize>) -> String) -> String {
    let neighbours = |node| LINKS.iter().filter(|link| link.contains(&node)).map(|[a, b]| a + b - node).collect();
    (0..NAMES.len()).map(|node| line(node, neighbours(node)) + "\n").collect()
}

fn joined(items: impl IntoIterator<Item = impl ToString>, gap: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(gap)
}

fn cells(neighbours: &[usize], link: &str, gap: &str) -> String {
    joined((0..NAMES.len()).map(|other| if neighbours.contains(&other) { link } else { "0" }), gap)
}

fn read_with(file: &str, format: Option<&str>, columns: Option<&str>) -> crate::error::Result<Topology> {
    topology::read(&text(file), topology::Hints { format, columns, ..Default::default() })
}

/// Every file here meets its nodes in the order of `NAMES`.
fn assert_right(file: &str, found: crate::error::Result<Topology>) {
    let graph = found.unwrap_or_else(|error| panic!("{error}\n{file}")).graph;
    let links = (0..graph.vertices()).flat_map(|a| graph.row(a as u32).iter().map(move |&b| [a, b as usize]));
    let links: BTreeSet<_> = links.filter(|[a, b]| a < b).collect();
    assert_eq!((graph.vertices(), links), (NAMES.len(), LINKS.into()), "\n{file}");
}

pub fn readable() -> Vec<String> {
    let headed = |header: &str, pattern: &str| format!("{header}\n{}", each_link(pattern));
    let list = |pattern: &str| each_link(pattern).trim_end().replace('\n', ",\n");
    let nodes = |key: &str| joined(NAMES.map(|name| format!("{{\"{key}\": \"{name}\"}}")), ",");
    let cytoscape = joined(NAMES.map(|name| format!(r#"{{"data": {{"id": "{name}"}}}},"#)), "")
        + &list(r#"{"data": {"id": "eJ", "source": "A", "target": "B"}}"#);
    vec![
        headed("6 8", "X Y"),
        headed("6 6 8", "P Q"),
        headed("6,8", "P00,Q00"),
        headed("u,v", "A,B"),
        headed("Router;Neighbour", "A;B"),
        headed("whatever else", "X Y"),
        headed(",u,v", "I,X,Y"),
        headed(",0,1", "I,X,Y"),
        headed("\t0\t1", "I\tX\tY"),
        headed("\"\",\"V1\",\"V2\"", "\"J\",P,Q"),
        headed("\"V1\" \"V2\"", "\"J\" \"A\" \"B\""),
        headed("from to weight", "J A B 0.5"),
        headed("link_id,peer1_key,peer2_key,capacity", "7J,A,B,9"),
        headed("id,this,that", "7J,X,Y"),
        headed("# when src dst", "99 X Y"),
        headed("host_a,port_a,host_b,port_b", "A,ethP,B,ethQ"),
        headed("SOURCE_SITE\tTARGET_SITE\tSEEN", "A\tB\t2030-01-02 03:00:00"),
        headed("% sym weighted", "P\tQ 2 77"),
        each_link("7J,A,B"),
        each_link("A -> B"),
        each_link("A->B;"),
        each_link("A town -- B town"),
        each_link("A,<->,B"),
        each_link("A,+euP B,+euQ 2.5"),
        each_link("A\tB 3"),
        format!("{{\"nodes\": [{}], \"links\": [{}]}}", nodes("id"), list(r#"{"source": "A", "target": "B"}"#)),
        format!("{{\"edges\": [{}], \"nodes\": [{}]}}", list(r#"{"source": X, "target": Y}"#), nodes("name")),
        format!(
            "{{\"nodes\": [{}], \"edges\": [{}]}}",
            nodes("pub_key"),
            list(r#"{"channel_id": I, "node1_pub": "A", "node2_pub": "B"}"#)
        ),
        format!("{{\"elements\": {{\"edges\": [{}]}}}}", list(r#"{"data": {"source": "A", "target": "B"}}"#)),
        format!("[{}]", list("[X, Y]")),
        format!("[{cytoscape}]"),
        format!("{{\"elements\": [{cytoscape}]}}"),
        format!("[{}]", list(r#"{"data": {"id": "eJ", "from": "A", "to": "B"}}"#)),
        format!("[{}]", list(r#"{"source": "A", "target": "B", "note": "\"\\", "low": -@, "rtt": ?}"#))
            .replace('@', "Infinity")
            .replace('?', "NaN"),
        headed("*Network n\n*vertices 6\n1 \"old town\" 0.1 0.2\n2 bern\n*Arcs\n*Edges", "P Q 1.0"),
        format!(
            "*Vertices 6\n*Edgeslist\n{}",
            each_node(|node, others| joined([node].iter().chain(&others).map(|id| id + 1), " "))
        ),
        format!("*Vertices 6\n*Matrix\n{}", each_node(|_, others| cells(&others, "1", " "))),
        headed("%MatrixMarket matrix coordinate real symmetric\n6 6 8", "Q P 1.5D+00"),
        each_node(|node, others| format!("{node} {}", joined(others, " "))),
        each_node(|node, others| format!("{node} {}", joined(others.into_iter().filter(|&other| other > node), " "))),
        each_node(|node, others| format!("{node}: {others:?}")),
        each_node(|node, others| format!("{node} {} {}", others.len(), joined(others, " "))),
        each_node(|node, others| format!("{} {}", NAMES[node], joined(others.iter().map(|&other| NAMES[other]), " "))),
        each_node(|_, others| cells(&others, "1", " ")),
        each_node(|_, others| cells(&others, "2.5e+00", ",")),
        each_node(|_, others| cells(&others, "2.5", ",").replace('0', "inf")),
        each_node(|_, others| cells(&others, "7", " ").replace('0', "-")),
        format!("6 8\n{}", each_node(|_, others| cells(&others, "3", " "))),
        format!("0,1,2,3,4,5\n{}", each_node(|_, others| cells(&others, "1", ","))),
        format!(
            ",{}\n{}",
            joined(NAMES, ","),
            each_node(|node, others| format!("{},{}", NAMES[node], cells(&others, "1", ",")))
        ),
        format!(
            "{}\n{}",
            joined(NAMES, " "),
            each_node(|node, others| format!("{} {}", NAMES[node], cells(&others, "1", " ")))
        ),
        format!("6 8\n{}", each_node(|_, others| joined(others.iter().map(|other| other + 1), " "))),
        format!("6 8\n{}{}", each_node(|node, _| format!("{node}\t5{node}\t70")), each_link("X\tY\t12")),
        format!(
            "Topology: ( 6 Nodes, 8 Edges )\nModel (1 - x): 6\n\nNodes: ( 6 )\n{}\nEdges: ( 8 )\n{}",
            each_node(|node, _| format!("{node} 1 2 RT_NODE")),
            each_link("I X Y 1.0")
        ),
        headed("c note\np edge 6 8", "e P Q"),
        headed("{\"location\": \"lab\", \"channels\": [11]}\ndatetime,src,dst,pdr", "2030-01-02T03:00:00,X,Y,0.9"),
        each_node(|node, others| {
            let later: Vec<_> =
                others.into_iter().filter(|&other| other > node).map(|other| format!("\n{other} {{}}")).collect();
            format!("{node} {}{}", later.len(), later.concat())
        }),
        each_node(|node, others| format!("{node} {}\n{}", others.len(), joined(others, "\n"))),
        each_node(|node, others| format!("{node} @Town,+EU bb\t(2) -> <{}> {{-9}} =r{node} r0", joined(others, "> <")))
            + "-9 =far r1",
    ]
}

#[test]
fn every_kind_of_file_gives_the_same_network() {
    let is_wrong =
        |file: &&String| std::panic::catch_unwind(|| assert_right(file, read_with(file, None, None))).is_err();
    assert_eq!(readable().iter().filter(is_wrong).count(), 0);
}

#[test]
fn doubt_is_refused_with_the_flag_that_settles_it() {
    let sparse_lists = each_node(|node, others| {
        joined([node].into_iter().chain(others.into_iter().filter(|&other| other > node)), " ")
    });
    let one_way = each_node(|node, others| {
        cells(&others.into_iter().filter(|&other| other > node).collect::<Vec<_>>(), "3", " ")
    });
    let cases = [
        (
            format!("alpha,omega\n{}", each_link("A,B")),
            "--columns alpha,omega reads 6 nodes and 8 links",
            None,
            Some("alpha,omega"),
        ),
        (format!("0,1\n{}", each_link("P0,Q0")), "put # in front", None, Some("0,1")),
        (each_link("A,ethP,B,ethQ"), "--columns 1,3", None, Some("1,3")),
        (each_link("I X Y"), "--columns 2,3", None, Some("2,3")),
        (each_link("90I X Y"), "--columns 2,3", None, Some("2,3")),
        (each_link("A pp B"), "--topology-format sif", Some("sif"), None),
        (format!("x1,x2,y1,y2\n{}", each_link("A,B,1,2")), "several pairs", None, Some("x1,x2")),
        (sparse_lists.strip_suffix("5\n").unwrap().to_owned(), "--topology-format adjacency", Some("adjacency"), None),
        (one_way, "--topology-format matrix", Some("matrix"), None),
    ];
    for (file, message, format, columns) in cases {
        let error = read_with(&file, None, None).map(|topology| topology.account).expect_err(&file).to_string();
        assert!(error.contains(message), "{error}\n{file}");
        assert_right(&file, read_with(&file, format, columns));
    }
    let apart = format!("alpha,omega\n{}", each_link("A,B"));
    assert_eq!(read_with(&apart, Some("edges"), None).unwrap().graph.links(), 9);
}

#[test]
fn no_flag_is_suggested_that_would_give_a_wrong_network() {
    let noise =
        |level: &str| each_link("gain X Y -6I.5") + &each_node(|node, _| format!("noise {node} {level}{node} 4.0"));
    let markers = |marker: &'static str| each_node(|_, others| cells(&others, "2", " ").replace('0', marker));
    let sections = format!(
        "NODES 6\n{}EDGES 8\n{}",
        each_node(|node, _| format!("t{node} 1.5 2.{node}")),
        each_link("eI X Y 1 9")
    );
    let labelled = each_node(|node, _| format!("v {node} {}", node / 2 + 6)) + &each_link("e X Y");
    let events = each_link("A,B,up") + &each_link("A,B,down");
    let distances = each_node(|node, others| {
        let cell = |other: usize| if others.contains(&other) { (node + other) as i32 % 5 + 1 } else { -1 };
        joined((0..NAMES.len()).map(cell), " ")
    });
    let counted = ["6,1", "6 8", "6"].map(|counts| format!("{counts}\n{distances}"));
    let places =
        format!("mote x_place y_place\n{}", each_node(|node, _| format!("{node} {node}.5 {}", (node + 1) % 6)));
    let others = [noise("-10"), noise("98."), markers("-1"), markers("9999"), sections, labelled, events, places];
    for file in others.into_iter().chain(counted) {
        let error = read_with(&file, None, None).map(|topology| topology.account).expect_err(&file).to_string();
        assert!(!error.contains("--columns") && !error.contains("--topology-format"), "{error}");
    }
    for (file, format, columns, message) in [
        (noise("-10"), None, Some("2,3"), "line 9: one end reads as a measured value"),
        (markers("-1"), Some("matrix"), None, "\"-1\" may stand for no link"),
    ] {
        assert!(read_with(&file, format, columns).unwrap_err().to_string().contains(message), "{file}");
    }
}

#[test]
fn a_line_of_counts_may_stand_above_a_hub() {
    let file: String = (0..=250).map(|leaf| format!("0 {leaf} 1\n")).collect();
    let graph = read_with(&format!("251 251\n{file}"), None, None).unwrap().graph;
    assert_eq!((graph.vertices(), graph.links()), (251, 250));
}

#[test]
fn coordinates_need_a_radius_and_are_linked_within_it() {
    let within = |file: &str, radius| topology::read(&text(file), topology::Hints { radius, ..Default::default() });
    // A grid of 5 by 4, whose 31 sides are 0.1 long and whose 24 diagonals are longer.
    let grid = |header: &str, pattern: &str| {
        let row = |node: usize| {
            pattern
                .replace('N', &node.to_string())
                .replace('X', &format!("0.{}", node % 5 + 1))
                .replace('Y', &format!("7.{}", node / 5))
        };
        format!("{header}\n{}", joined((0..20).map(row), "\n"))
    };
    for file in [grid("", "N X Y"), grid("", "X,Y"), grid("", "nN X Y 2"), grid("mote;y_pos;x_pos;power", "N;Y;X;N")] {
        assert!(within(&file, None).unwrap_err().to_string().contains("--radius"), "{file}");
        for (radius, links) in [(0.09, 0), (0.1, 31), (0.15, 55), (9.0, 190)] {
            let graph = within(&file, Some(radius)).unwrap().graph;
            assert_eq!((graph.vertices(), graph.links()), (20, links), "{file}");
        }
    }
    // At 60 degrees north, a degree of longitude is 55.6 km and one of latitude 111 km.
    let globe = "site,lon,lat\na,179.5,60\nb,-179.5,60\nc,179.5,61";
    assert_eq!([55e3, 56e3, 112e3].map(|radius| within(globe, Some(radius)).unwrap().graph.links()), [0, 1, 2]);
    assert!(within("1 0.5 1\n2 1.5 ?\n3 2.5 1", Some(1.0)).unwrap_err().to_string().contains("line 2"));
    // A node without coordinates is not taken for the header, and the flag that cannot read it is not suggested.
    for gap in ["a,,", "a,NA,NA", "a,unknown,unknown"] {
        for radius in [None, Some(600.0)] {
            let file = format!("site,lat,lon\n{gap}\nb,52.5,13.4\nc,52.505,13.4");
            let error = within(&file, radius).unwrap_err().to_string();
            assert!(error.contains("line 2: column 2 holds no coordinate") && !error.contains("--radius"), "{error}");
        }
    }
    assert!(within(GML, Some(1.0)).unwrap_err().to_string().contains("drop --radius"));
}

#[test]
fn what_is_not_read_is_refused_by_name() {
    let cases = [
        (format!("strict digraph {{\n{}}}", each_link("A -> B;")), "gv2gml"),
        ("<?xml version=\"1.0\"?>\n<gexf><graph/></gexf>".to_owned(), "is GEXF"),
        ("nodedef>name VARCHAR\na\nedgedef>node1,node2".to_owned(), "GDF"),
        ("{\"nodes\": [], \"adjacency\": []}".to_owned(), "node_link_data"),
        ("{\"links\": [\n{\"source\": 1,".to_owned(), "line 2: this is not valid JSON"),
        (each_link("A town B town {}"), "Quote names that hold spaces"),
        (each_link("(X, Y)"), "in brackets"),
        (format!("{}#\n{}", each_node(|node, _| format!("{node} {}", NAMES[node])), each_link("X Y")), "TGF"),
        (format!("time,a,b,state\n{}{}", each_link("1,A,B,up"), each_link("2,A,B,down")), "link events"),
        (each_link("J,join,A"), "do not look like the two ends"),
        (each_node(|node, others| format!("{},{},x", NAMES[node], cells(&others, "1", ","))), "looks like a matrix"),
        (each_node(|node, _| format!("0.0 1{node}.5 2{node}.25{}", " 9.5 8.5 7.5".repeat(node))), "Movements"),
        (each_node(|node, _| format!("0.0 1{node}.5 2{node}.25 30.0 4.5 3.5 60.0 8.5 7.5")), "not replayed"),
        (each_node(|node, _| format!("$node_({node}) set X_ 1{node}.5")), "ns-2"),
        (format!(",u\n{}", each_link("I,X")), "beside the row numbers"),
        (each_link("A,B,1") + "Total,,8", "looks like a sum"),
        ("p edge 3 5\ne 1 2".to_owned(), "5 links are announced"),
        ("*Vertices 3\n*Edges\n1 4".to_owned(), "line 3: the node 4 lies outside"),
        ("*Vertices 99999999".to_owned(), "past the limit"),
    ];
    for (file, message) in cases {
        let error = read_with(&file, None, None).map(|topology| topology.account).expect_err(&file).to_string();
        assert!(error.contains(message), "{error}");
    }
    let mut tar = vec![0; 1024];
    tar[257..262].copy_from_slice(b"ustar");
    assert!(Text::from_bytes("file".into(), gzip(&tar)).err().unwrap().to_string().contains("tar xf"));
}

#[test]
fn the_account_names_the_columns_and_warns() {
    let account = |file: &str| read_with(file, None, None).unwrap().account;
    assert!(account("id,src_ip,dst_ip\n1,a,b").contains("columns \"src_ip\" and \"dst_ip\""));
    assert!(account("1 2 0.0\n2 3 0.4\n3 1 0\n3 4 1").contains("warning: weight 0 in 2 rows"));
    let apart = account(&format!("source,target\nfar,away\n{}", each_link("A,B")));
    assert!(apart.contains("reaches only 2 of the 8 nodes") && apart.contains("--root \"bern\" reaches 6"), "{apart}");
    assert!(!account(&each_link("A,B")).contains("warning"));
    assert!(account(&format!("9 8\n{}", each_link("X Y"))).contains("9 nodes and 8"), "counted nodes need no link");
}

#[test]
fn a_drawings_labels_are_found_and_its_groups_are_no_nodes() {
    let node = |id, label| {
        format!(
            "<node id='{id}'><data><y:ShapeNode><y:NodeLabel>{label}<y:Model>x</y:Model>\n</y:NodeLabel></y:ShapeNode></data></node>"
        )
    };
    let graphml = format!(
        "<graphml><graph><node id='g' yfiles.foldertype='group'><y:NodeLabel>bern</y:NodeLabel><graph>{}{}</graph></node><edge source='n0' target='n1'/></graph></graphml>",
        node("n0", "oslo"),
        node("n1", "bern")
    );
    let gml = "graph [ node [ id g label \"bern\" isGroup 1 ] node [ id n0 ] node [ id n1 label \"bern\" ] edge [ source n0 target n1 ] ]";
    for file in [&graphml, gml] {
        let topology = read_graph(&text(file), Some("bern")).unwrap();
        assert_eq!((topology.graph.vertices(), topology.root_name()), (2, "n1"));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    /// Evidence against edge lists must not catch honest ones.
    #[test]
    fn connected_edge_lists_are_read_as_they_stand(
        parents in prop::collection::vec(any::<prop::sample::Index>(), 15..60),
        more in prop::collection::vec([0..15usize, 0..15], 1..40),
        prefix in "|n|10\\.0\\.0\\.",
        gap in "[ ,\t]",
        extra in prop::sample::select(vec!["", "1", "0.5", "25"]),
    ) {
        let tree = parents.iter().enumerate().map(|(node, parent)| [parent.index(node + 1), node + 1]);
        let pairs: Vec<[String; 2]> = tree.chain(more).map(|pair| pair.map(|node| format!("{prefix}{node}"))).collect();
        let file: String = pairs.iter().map(|[a, b]| format!("{a}{gap}{b}{gap}{extra}\n")).collect();
        prop_assert_eq!(links(file), pairs.into_iter().filter(|[a, b]| a != b).map(sorted).collect::<Links>());
    }
}
