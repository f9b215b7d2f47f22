use super::*;
use crate::protocol::Options;

#[test]
fn built_in_files_pass_as_a_users_would_and_have_their_twins_defaults() {
    for program in Program::built_in() {
        let file = Program::new(program.name, String::new(), program.source.clone()).unwrap();
        for (nodes, degree, conditions) in [(1000, 8.0, PLAIN), (100_000, 3.0, ROUGH)] {
            let messaging = running(program.name, conditions);
            let point = brief(nodes, degree, 50.0, 1.0, messaging);
            let twin = Registry::default().needs(&Network::PAPER, &point, messaging).unwrap();
            let own = file.configure(Options::new(&Network::PAPER, &point, messaging).unwrap()).unwrap();
            assert_eq!((own.options.as_str(), own.epoch), (twin.messaging.options.0, twin.epoch));
            assert_eq!(own.cycles_to_settle.map(f64::round), twin.cycles_to_settle.map(f64::round));
        }
    }
}

#[test]
fn a_mistake_is_named_with_its_line() {
    let in_cycle = "    state.cycles += u32(is_root());";
    for (right, wrong, words) in [
        (in_cycle, "    state.cycles += is_root();", ""),
        (in_cycle, "    state.cycle += 1u;", "`cycle`"),
        (in_cycle, "    store(0u, 0u);", "`store`"),
        (in_cycle, "    current.length = 9u;", "`current`"),
        (in_cycle, "    let peek = task.end;", "`task`"),
        (in_cycle, "    epoch = 3u;", ""),
        (in_cycle, "    let size = NODES;", "`NODES`"),
        (in_cycle, "    workgroupBarrier();", "other lanes"),
        (in_cycle, "    send(1.5f, Message());", ""),
        ("struct Message {", "var<private> kept: u32; struct Message {", "only its own node"),
        (
            "struct Message {",
            "@group(0) @binding(4) var<storage> all: array<u32>; struct Message {",
            "only its own node",
        ),
        ("struct State {", "struct State { a: vec4u, b: vec4u, c: vec4u, d: vec4u,", "too large: it has 20"),
        ("struct State {", "struct State { many: array<u32, 4>,", "table"),
        ("const_assert epoch >= 1;", "override loose = 3;", "give an override a type"),
        ("        enter(share.epoch);", "        broadcast(share);", "`receive` can send"),
        ("fn start(is_founder: bool) {", "fn start() { let is_founder = true;", "must be `fn start(is_founder: bool)`"),
        ("fn cycle() {", "fn cycle(now: f32) {", "must be `fn cycle()`"),
    ] {
        let line = 1 + EXAMPLE.lines().position(|line| line == right).unwrap();
        let error =
            Program::new("mine", "mine.wgsl".to_owned(), EXAMPLE.replace(right, wrong)).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("mine.wgsl, line {line}: ")) && error.contains(words) && !error.contains("own_"),
            "{wrong}: {error}"
        );
    }
}

#[test]
fn a_file_may_use_the_kernels_names_for_its_own() {
    let source = EXAMPLE.replace("enter", "load").replace("shares", "task").replace("cycles", "memory")
        + "/* a /* b */ fn ( */ const x = 1;";
    Program::new("mine", String::new(), source).unwrap();
}
