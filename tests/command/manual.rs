//! The manual stays true: its links and paths exist, and its commands print what it shows.

use crate::*;

const MOST_WORDS: usize = 25_000;

/// These build the program, or other parts of CI run them.
const RUN_ELSEWHERE: [&str; 3] = ["cargo install", "scripts/test", "churnsim devices --check"];
/// A command that begins like this is too long for a test, and gets these further flags.
const SHORTENED: [(&str, &str); 2] =
    [("churnsim plan", "--effort 0.05"), ("churnsim bench", "--engine cpu --nodes 100 --ratio 10 --seconds 0.05")];

/// The files under `folder` of the repository, with their paths from its top.
fn files(folder: &str) -> Vec<String> {
    let of_entry = |entry: std::io::Result<std::fs::DirEntry>| {
        let path = format!("{folder}/{}", entry.unwrap().file_name().to_string_lossy());
        let is_folder = in_repository(&path).is_dir();
        if is_folder && !path.ends_with("node_modules") { files(&path) } else { vec![path] }
    };
    std::fs::read_dir(in_repository(folder)).unwrap().flat_map(of_entry).collect()
}

fn text_of(path: &str) -> String {
    std::fs::read_to_string(in_repository(path)).unwrap().replace("\r\n", "\n")
}

fn pages() -> Vec<String> {
    files("docs").into_iter().filter(|path| path.ends_with(".md")).chain(["README.md".to_owned()]).collect()
}

/// The language and the text of each fenced block.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()).collect()
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

fn has_anchor(page: &str, anchor: &str) -> bool {
    let anchor_of = |heading: &str| {
        let kept = heading.chars().filter(|letter| letter.is_alphanumeric() || " -".contains(*letter));
        kept.collect::<String>().trim().to_lowercase().replace(' ', "-")
    };
    prose(page).lines().any(|line| line.starts_with('#') && anchor_of(line) == anchor)
}

/// The links of `page`, which lies at `path`, that lead nowhere.
fn broken_links(path: &str, page: &str) -> Vec<String> {
    let is_broken = |link: &&str| {
        let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
        let target = if file.is_empty() { in_repository(path) } else { in_repository(path).with_file_name(file) };
        !target.exists() || !(anchor.is_empty() || has_anchor(&std::fs::read_to_string(target).unwrap(), anchor))
    };
    let prose = prose(page);
    let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
    links.filter(|link| !link.starts_with("https://")).filter(is_broken).map(str::to_owned).collect()
}

/// The paths in `text` that name nothing in the repository. A path may leave out its first folders.
fn missing_paths(text: &str, is_path: impl Fn(&str) -> bool) -> Vec<String> {
    let all = ["src", "shaders", "tests", "examples", "scripts", "docs", ".ci"].map(files).concat();
    let exists = |path: &str| all.iter().any(|file| format!("/{file}/").contains(&format!("/{path}/")));
    let words = text.split(|letter: char| !(letter.is_ascii_alphanumeric() || "/._-".contains(letter)));
    let words = words.map(|word| word.trim_start_matches("../").trim_end_matches('.'));
    words.filter(|word| is_path(word) && !exists(word)).map(str::to_owned).collect()
}

fn is_path_of_repository(word: &str) -> bool {
    let tops = ["src/", "shaders/", "tests/", "examples/", "scripts/", "docs/", ".ci/", "engine/", "study/"];
    tops.iter().any(|top| word.starts_with(top)) || [".rs", ".wgsl"].iter().any(|ending| word.ends_with(ending))
}

#[test]
fn every_link_and_path_exists() {
    for path in pages() {
        let page = text_of(&path);
        assert_eq!(broken_links(&path, &page), [""; 0], "{path}");
        assert_eq!(missing_paths(&page, is_path_of_repository), [""; 0], "{path}");
    }
    let sources: String = ["src", "shaders", "examples"].map(files).concat().iter().map(|path| text_of(path)).collect();
    assert_eq!(missing_paths(&sources, |word| word.starts_with("docs/")), [""; 0]);

    let stale =
        "[a](gone.md), [b](model.md#gone), [c](model.md#churn), `src/engine/reference.rs`, `paper/reference.rs`";
    assert_eq!(broken_links("docs/model.md", stale), ["gone.md", "model.md#gone"]);
    assert_eq!(missing_paths(stale, is_path_of_repository), ["src/engine/reference.rs"]);
}

#[test]
fn the_manual_is_short_and_the_readme_leads_to_every_page() {
    let words: usize = pages().iter().map(|path| text_of(path).split_whitespace().count()).sum();
    assert!(words <= MOST_WORDS, "{words}");
    let readme = text_of("README.md");
    for path in pages().iter().filter(|&path| path != "README.md") {
        assert!(readme.contains(&format!("]({path})")), "{path}");
    }
}

#[test]
fn the_picture_has_every_module() {
    let picture = text_of("docs/modules.svg");
    let modules = files("src").into_iter().map(|path| path.split(['/', '.']).nth(1).unwrap().to_owned());
    for module in modules.filter(|module| !["lib", "main", "testing"].contains(&module.as_str())) {
        assert!(picture.contains(&format!(">{module}<")), "{module}");
    }
}

/// Runs one line of a shell block. Returns what it prints, unless it was shortened or left out.
fn run_as_shown(dir: &TestDir, line: &str) -> Option<String> {
    if RUN_ELSEWHERE.iter().any(|start| line.starts_with(start)) {
        return None;
    }
    let words = shlex::split(line).unwrap();
    let (program, arguments) = match words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["churnsim", ..] => (PathBuf::from(PROGRAM), &words[1..]),
        ["cargo", "run", "--release", "--", ..] => (PathBuf::from(PROGRAM), &words[4..]),
        ["cargo", "run", "--release", "--example", name, "--", ..] => {
            (Path::new(PROGRAM).with_file_name("examples").join(name), &words[6..])
        }
        _ => panic!("no test runs {line}"),
    };
    let further = SHORTENED.iter().find(|(start, _)| line.starts_with(start)).map(|(_, flags)| flags.split(' '));
    let is_whole = further.is_none();
    let mut command = Command::new(program);
    command.args(arguments).args(further.into_iter().flatten()).current_dir(dir.path(""));
    Some(finish(&mut command, 0).0).filter(|_| is_whole)
}

/// Goes through a page as its reader does. A block of text shows the beginnings of lines that the block before it prints.
fn follow(path: &str) {
    let dir = TestDir::new();
    files("examples").iter().for_each(|example| dir.write(example, text_of(example)));
    let mut printed = String::new();
    for (language, block) in blocks(&text_of(path)) {
        match language {
            "sh" => printed = block.replace("\\\n", " ").lines().filter_map(|line| run_as_shown(&dir, line)).collect(),
            "toml" => dir.write(block.lines().next().unwrap().strip_prefix("# ").unwrap(), block),
            "python" => {
                let python = std::env::var("CHURNSIM_PYTHON").unwrap_or("python3".into());
                printed = finish(Command::new(python).args(["-c", block]).current_dir(dir.path("")), 0).0;
            }
            "text" => {
                for shown in block.lines() {
                    assert!(
                        printed.lines().any(|line| line.starts_with(shown)),
                        "{path} shows\n{shown}\nof\n{printed}"
                    );
                }
            }
            "rust" | "csv" => {
                let example = text_of(if language == "rust" { "examples/average.rs" } else { "examples/backbone.csv" });
                block.lines().for_each(|shown| assert!(example.lines().any(|line| line == shown), "{shown}"));
            }
            // This is the output of a command that was shortened.
            "console" => {}
            _ => panic!("no test reads {language}"),
        }
    }
}

#[test]
#[ignore = "needs pandas and the built examples; CI runs it"]
fn the_readme_and_the_tutorial_print_what_they_show() {
    follow("README.md");
    follow("docs/tutorial.md");
}
