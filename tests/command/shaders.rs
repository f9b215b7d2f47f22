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
    assert_eq!(dir.snapshot("kept")[&dir.path("kept/replicas.bin")], stored[&dir.path("kept/replicas.bin")]);
}

#[test]
fn what_stays_on_the_cpu_is_refused_by_name() {
    let dir = TestDir::new();
    dir.write("mine.wgsl", example());
    dir.write("gap.wgsl", example());
    dir.write("g.csv", "from,to,lag\na,b,0.1\n");
    for (flags, words) in [
        ("--protocol gap --engine gpu", "add --clock periodic"),
        ("--clock periodic --engine gpu-sweep", "only the paper's model"),
        ("--clock periodic --engine gpu --jitter 0.01", "--jitter"),
        ("--clock periodic --engine gpu --topology g.csv --link-loss lag", "links of their own"),
        ("--clock periodic --engine gpu --protocol echo", "echo runs on the CPU only"),
        ("--clock periodic --engine gpu --protocol extrema:k=2000", "too large for the GPU"),
        ("--clock periodic --engine gpu --ratio 1000 --delay 0.1", "can wait on a link"),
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
fn a_misspelt_callback_is_warned_of_and_the_device_check_explains_its_network() {
    if skips_gpu() {
        return;
    }
    let dir = TestDir::new();
    dir.write("pair.csv", "a,b\n");
    let source = "override TABLE_WORDS: u32 = 2;\nstruct Message { x: u32 }\nfn linkdown(link: Link) {}\n\
                  fn cycle() { set_table(id(), 1u); }\nfn receive(link: u32, message: Message) {}";
    dir.write("by-id.wgsl", source);
    let mut command =
        dir.command("run --protocol-file by-id.wgsl --topology pair.csv --availability 1 --clock periodic");
    let error = finish(command.envs([AS_HARDWARE]), 1).1;
    for words in ["line 3: `linkdown` never runs", "no callback calls `set_count`", "It belongs to the device check"] {
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_file_keeps_a_name_that_was_free_when_it_was_written() {
    let dir = TestDir::new();
    dir.write("rings.wgsl", example());
    dir.refuses("run --protocol-file rings.wgsl --clock periodic --engine cpu", "the protocol rings is a shader");
}
