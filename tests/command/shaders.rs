//! A user's protocol as a shader file, and the message model on the GPU.

use super::*;

const SMALL: &str = "--clock periodic --nodes 40 --ratio 200 --replicas 4 --warmup 0.2 --duration 0.3";

fn example() -> String {
    std::fs::read_to_string(in_repository("examples/spread.wgsl")).unwrap()
}

#[test]
fn a_file_runs_is_stored_and_never_resumes_as_another() {
    if skips_gpu() {
        return;
    }
    let (dir, source) = (TestDir::new(), example());
    assert!(source.lines().count() < 80);
    dir.write("own/spread.wgsl", &source);
    dir.write("own/study.toml", "protocol_file = 'spread.wgsl'");
    let study = format!("run own/study.toml --protocol spread,spread:epoch=2 {SMALL} --out kept");
    let rows = dir.rows(&study);
    let errors: Vec<f64> = rows.iter().map(|row| number(row, "error")).collect();
    assert!(errors[0] < 0.1 && errors[1] > 0.2 && rows[1]["protocol_options"] == "epoch=2", "{rows:?}");
    assert_eq!(dir.manifest("kept")["sources"]["spread"], source.trim_end());
    assert!(dir.read("kept/report.html").contains("spread"));

    let stored = dir.snapshot("kept");
    dir.write("own/spread.wgsl", source.replace("links() + 1u", "links() + 2u"));
    dir.refuses(&study, "has changed since its replicas were stored");
    assert_eq!(dir.snapshot("kept"), stored);

    let endless = "    while state.epoch < 9000u { state.sum = 0.0; }";
    dir.write("endless.wgsl", source.replace("    state.cycles += u32(is_root());", endless));
    dir.write("own/spread.wgsl", &source);
    let both = format!(
        "run --protocol-file own/spread.wgsl,endless.wgsl --protocol spread,spread:epoch=2,endless:epoch=5 {SMALL} --out kept"
    );
    let error = finish(&mut dir.command(&both), 1).1;
    assert!(error.contains("endless.wgsl, line 42") && error.contains("never ends"), "{error}");
    assert!(error.contains("`cycle` at node 0 and time 0"), "{error}");
    assert_eq!(dir.snapshot("kept")[&dir.path("kept/replicas.bin")], stored[&dir.path("kept/replicas.bin")]);
}

#[test]
fn a_node_is_not_blamed_for_the_mistake_of_another_in_the_same_round() {
    if skips_gpu() {
        return;
    }
    let dir = TestDir::new();
    let source = "
        override endless: u32 = 0;
        struct Message { x: u32 }
        struct Link { x: u32 }
        fn start(is_founder: bool) {
            while id() % 2u == endless {}
            set_count(f32(link_state(links()).x));
        }
        fn cycle() {}
        fn receive(link: u32, message: Message) {}";
    dir.write("two.wgsl", source);
    for endless in [0, 1] {
        let run = format!("run --protocol-file two.wgsl --protocol two:endless={endless} {SMALL}");
        let error = finish(&mut dir.command(&run), 1).1;
        let node: u32 = error.split(" at node ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        let cause = if node % 2 == endless { "never ends" } else { "a link that the node does not have" };
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn what_stays_on_the_cpu_is_refused_by_name() {
    let dir = TestDir::new();
    dir.write("mine.wgsl", example());
    dir.write("gap.wgsl", example());
    dir.write("g.csv", "from,to,lag\na,b,0.1\n");
    for (flags, words) in [
        ("--protocol gap --engine gpu", "add --clock periodic"),
        ("--clock periodic --engine gpu-sweep", "only the register model"),
        ("--clock periodic --engine gpu --jitter 0.01", "--jitter"),
        ("--clock periodic --engine gpu --topology g.csv --link-loss lag", "links of their own"),
        ("--clock periodic --engine gpu --protocol echo", "echo runs on the CPU only"),
        ("--clock periodic --engine gpu --protocol extrema:k=2000", "too large for the GPU"),
        ("--clock periodic --engine gpu --ratio 1000 --delay 0.1", "delays of up to 64 cycles"),
        ("--clock periodic --engine gpu --ratio 1 --heartbeat 0.0005 --timeout 0.002", "1,000 heartbeats"),
        ("--clock periodic --engine gpu --ratio 1000 --heartbeat 0.1 --timeout 0.3", "256 cycles"),
        ("--clock periodic --protocol-file mine.wgsl --engine cpu", "is a shader"),
        ("--clock periodic --protocol-file mine.wgsl --protocol mine:epoch=0", "mine.wgsl, line 10"),
        ("--clock periodic --protocol-file mine.wgsl --protocol mine:k=1", "use epoch"),
        ("--protocol-file gap.wgsl", "a name of its own"),
        ("--protocol-file absent.wgsl", "cannot read"),
    ] {
        dir.refuses(&format!("run {flags}"), words);
    }
}

#[test]
fn a_misspelt_callback_is_warned_of_and_a_file_need_not_run_on_the_network_of_the_device_check() {
    if skips_gpu() {
        return;
    }
    let dir = TestDir::new();
    dir.write("pair.csv", "a,b\n");
    let source = "override TABLE_WORDS: u32 = 2;\nstruct Message { x: u32 }\nfn linkdown(link: Link) {}\n\
                  fn cycle() { set_table(id(), 1u); }\nfn receive(link: u32, message: Message) {}";
    dir.write("by-id.wgsl", source);
    let line = "run --protocol-file by-id.wgsl --topology pair.csv --availability 1 --clock periodic --replicas 2 --format csv";
    let (out, warnings) = finish(dir.command(line).envs([AS_HARDWARE]), 0);
    assert_eq!(number(&rows(&out)[0], "size"), 2.0);
    for words in ["line 3: `linkdown` never runs", "no callback calls `set_count`"] {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn a_file_shares_a_study_with_a_protocol_of_the_cpu_and_logs_its_events() {
    if skips_gpu() {
        return;
    }
    let dir = TestDir::new();
    // Three messages on a link in one cycle outgrow the inboxes.
    let thrice = example()
        .replace("links() + 1u", "3u * links() + 1u")
        .replace("broadcast(", "for (var i = 0; i < 3; i++) { broadcast(");
    dir.write(
        "spread.wgsl",
        thrice.replace(
            "state.sum, state.weight));\n    }\n}\n\nfn receive",
            "state.sum, state.weight)); }\n    }\n}\n\nfn receive",
        ),
    );
    let study = "run --protocol-file spread.wgsl --clock periodic --nodes 20 --ratio 50 --loss 5% --delay 0.01 --warmup 0.2 --duration 0.5";
    let both = dir.rows(&format!("{study} --protocol spread,echo --replicas 2"));
    assert_eq!([&both[0]["engine"], &both[1]["engine"]], ["gpu", "cpu"]);
    assert_eq!(both[1], dir.rows(&format!("{study} --protocol echo --replicas 2"))[0]);

    let summary = &dir.rows(&format!("{study} --replica 0 --events e.csv --replay r.html --from 0.2"))[0];
    let events = rows(&dir.read("e.csv"));
    assert!(events.is_sorted_by_key(|row| number(row, "time")) && dir.read("r.html").contains("epoch="));
    let of_kinds =
        |kinds: &[&str]| events.iter().filter(|row| kinds.contains(&row["event"].as_str())).collect::<Vec<_>>();
    let sent = of_kinds(&["send"]);
    let per_node = sent.len() as f64 / 0.5 / number(summary, "size");
    assert!((per_node / number(summary, "messages") - 1.0).abs() < 0.1, "{per_node}");
    // Each message that has had the time to arrive has one fate, at its receiver.
    let fates = of_kinds(&["deliver", "loss", "discard"]);
    for send in sent.iter().filter(|row| number(row, "time") < 0.68).step_by(50) {
        let own: Vec<_> = fates.iter().filter(|row| row["message"] == send["message"]).collect();
        assert!(own.len() == 1 && own[0]["node"] == send["other"], "{send:?}: {own:?}");
        assert!(own[0]["event"] != "deliver" || own[0]["text"] == send["text"]);
    }
}

#[test]
fn a_file_keeps_a_name_that_was_free_when_it_was_written() {
    let dir = TestDir::new();
    dir.write("rings.wgsl", example());
    dir.refuses("run --protocol-file rings.wgsl --clock periodic --engine cpu", "the protocol rings is a shader");
}
