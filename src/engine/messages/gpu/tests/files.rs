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
        (in_cycle, "    store_word(0u, 0u);", "`store_word`"),
        (in_cycle, "    current.links_up = 9u;", "`current`"),
        (in_cycle, "    let peek = task.end_tick;", "`task`"),
        (in_cycle, "    epoch = 3u;", ""),
        (in_cycle, "    let size = NODES;", "`NODES`"),
        (in_cycle, "    workgroupBarrier();", "other lanes"),
        (in_cycle, "    send(1.5f, Message());", ""),
        (in_cycle, "    state.sum = state.epoch;", ""),
        (in_cycle, "    set_count(state.epoch);", "f32"),
        (in_cycle, "    set_count(state.sum + state.epoch);", ""),
        (in_cycle, "    broadcast(state);", ""),
        (in_cycle, "    return state.epoch;", ""),
        (in_cycle, "    switch state.epoch {\n case 1u: {}\n }", "default"),
        (in_cycle, "    set_count(f32(links());", "a `)` is missing"),
        (in_cycle, "    set_count(f32(links())));", "closes nothing"),
        ("fn cycle() {", "fn cycle() { if is_root() {", "a `}` is missing"),
        ("fn receive(link: u32, share: Message) {", "fn receive(link: u32, share: Message) { {", "a `}` is missing"),
        ("struct Message {", "struct Other { a: u32, struct Message {", "a `}` is missing"),
        ("struct Message {", "} struct Message {", "closes nothing"),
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
fn a_variable_of_the_wrong_type_is_named_where_it_is_used() {
    let uses = [
        "set_count(n);",
        "if n { return; }",
        "while n {}",
        "return n;",
        "broadcast(Message(n));",
        "_ = n[0];",
        "_ = n && true;",
    ];
    let blocks = [("", ""), ("for (var i = 0; i < 2; i++) {", "}"), ("switch n { case 1u: {", "} default: {} }")];
    for (wrong, (opening, closing)) in uses.into_iter().zip(blocks.into_iter().cycle()) {
        let source = [
            "struct Message { x: f32 }",
            "fn cycle() {",
            "    var n = later().x;",
            opening,
            wrong,
            "    set_count(1.0);",
            closing,
            "}",
            "fn later() -> vec2<u32> { return vec2(links()); }",
            "fn receive(link: u32, message: Message) {}",
        ];
        let error = Program::new("mine", "mine.wgsl".to_owned(), source.join("\n")).unwrap_err().to_string();
        assert!(error.starts_with("mine.wgsl, line 5: "), "{wrong}: {error}");
    }
}

#[test]
fn a_file_may_use_the_kernels_names_for_its_own() {
    let renamed = EXAMPLE.replace("enter", "load_row").replace("shares", "task").replace("cycles", "vectors")
        + "/* a /* b */ fn ( */ const x = 1;";
    let kernel = Program::new("mine", String::new(), EXAMPLE.to_owned()).unwrap().kernel(8, 0).unwrap();
    for declaration in ["fn load_row(", "> task:", "> vectors:"] {
        assert!(kernel.contains(declaration), "the kernel no longer has {declaration}");
    }
    let Some(adapter) = adapters().get(..1) else { return };
    let point = brief(30, 4.0, 40.0, 2.0, running("mine:epoch=10", PLAIN));
    let [original, renamed] = [EXAMPLE.to_owned(), renamed].map(|source| {
        let program = Arc::new(Program::new("mine", String::new(), source).unwrap());
        let pool = DevicePool::open(adapter, MessageModel::new(vec![program], DeviceOptions::default()), 2).unwrap();
        tallies(&Runner::MessagesGpu(Box::new(pool)), &jobs(&Network::PAPER, &point, 1, 2))
    });
    assert!(original.iter().all(|tally| tally.error() < 0.9), "the example must count");
    assert_eq!(renamed, original);
}

/// A file with `declarations` on line 1, and `body` in its cycle on line 2.
fn file_with(declarations: &str, body: &str) -> crate::error::Result<Program> {
    let rest = "struct Message { x: u32 }\nfn receive(link: u32, message: Message) {}";
    let source = format!("{declarations}\nfn cycle() {{ let a = links(); {body} }}\n{rest}");
    Program::new("mine", "mine.wgsl".to_owned(), source)
}

#[test]
fn a_file_is_taken_up_to_each_limit_and_refused_beyond() {
    let product = |count: usize| format!("_ = a{};", "*a".repeat(count));
    let branches =
        |count: usize, last: &str| format!("if a == 0 {{}} {} else {{ {last} }}", "else if a == 1 {}".repeat(count));
    let brackets = |count: usize| format!("_ = {}a{};", "(".repeat(count), ")".repeat(count));
    let calls = |count: usize, times: usize, first: &str| -> String {
        let each = |index: usize| format!("fn g{}() {{ {} }}", index + 1, format!("g{index}();").repeat(times));
        format!("fn g0() {{ {first} }}") + &(0..count).map(each).collect::<String>()
    };
    let constants = |count: usize| -> String {
        let each = |index: usize| format!("const c{} = array(c{index}, c{index});", index + 1);
        "const c0 = 1u;".to_owned() + &(0..count).map(each).collect::<String>()
    };
    let table = |count: usize| format!("const T = array({});", "-1.5e-3,".repeat(count));
    let none = String::new;
    for (declarations, body) in [
        (none(), branches(250, &product(999))),
        (none(), brackets(150)),
        (none(), format!("_ = f32(a){};", " + 1.0".repeat(999))),
        (calls(240, 1, ""), "g240();".to_owned()),
        (table(768), "_ = T[a];".to_owned()),
        (none(), "var all: array<vec4u, 192>; all[a].x = 1;".to_owned()),
    ] {
        file_with(&declarations, &body).unwrap();
    }
    for (declarations, body, line, words) in [
        (none(), product(8000), 2, "1000 operators"),
        (none(), format!("_ = vec2(a){};", ".yx".repeat(5000)), 2, "1000 operators"),
        (none(), format!("_ = min(a{0}, a){0};", "*a".repeat(600)), 2, "1000 operators"),
        (none(), format!("_ = a{};", ("+a".repeat(900) + "+array<u32, 1>(a)[0]").repeat(25)), 2, "1000 operators"),
        (format!("alias A = {}u32{};", "array<".repeat(300), ", 1>".repeat(300)), none(), 1, "150 nested brackets"),
        (none(), branches(251, ""), 2, "250 `else if`"),
        (none(), brackets(151), 2, "150 nested brackets"),
        (calls(1500, 1, ""), none(), 1, "250 declarations"),
        (calls(100, 2, ""), none(), 1, "400000 tokens"),
        (calls(10, 2, "_ = random_word();"), none(), 1, "400000 tokens"),
        (constants(28), none(), 1, "400000 tokens"),
        (none(), "var all: array<u32, 1024>;".to_owned(), 2, "1024 numbers, and the limit is 768"),
        (none(), "var all: array<array<vec4u, 16>, 16>;".to_owned(), 2, "1024 numbers"),
        (none(), "_ = array<u32, 1024>()[a];".to_owned(), 2, "1024 numbers"),
        (table(769), "_ = T[a];".to_owned(), 2, "769 numbers"),
        (none(), "var x: array<u32, 512>; var y: array<u32, 512>;".to_owned(), 2, "array variables hold 1024"),
    ] {
        let error = file_with(&declarations, &body).unwrap_err().to_string();
        assert!(error.starts_with(&format!("mine.wgsl, line {line}: ")) && error.contains(words), "{words}: {error}");
    }
}

#[test]
fn a_function_that_never_runs_and_a_count_that_is_never_set_are_warned_of() {
    let warnings = |declarations: &str, body: &str| file_with(declarations, body).unwrap().warnings().join("\n");
    for (name, meant) in
        [("linkdown", "link_down"), ("linkUp", "link_up"), ("on_link_down", "link_down"), ("strat", "start")]
    {
        let found = warnings(&format!("fn {name}() {{}}"), "set_count(1.0);");
        assert!(found.starts_with("mine.wgsl, line 1: ") && found.contains(&format!("mean `{meant}`?")), "{found}");
    }
    assert!(warnings("fn timer() {}", "set_count(1.0);").contains("The callbacks are start, cycle"));
    assert!(warnings("fn publish() { set_count(1.0); }", "").contains("no callback calls `set_count`"));
    assert_eq!(warnings("fn publish() { set_count(1.0); }", "publish();"), "");
    assert!(Program::built_in().iter().all(|program| program.warnings().is_empty()));
}
