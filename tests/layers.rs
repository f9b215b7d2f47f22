//! Imports run one way, so no circle can form.
//!
//! `src/lib.rs`, and the `mod.rs` of every folder of `engine`, declare their modules in layers, with a blank line
//! between two. A module may use only those of earlier layers, and nothing that its parent declares or re-exports.

use std::path::{Path, PathBuf};

/// Tests may use anything.
const TEST_MODULES: [&str; 4] = ["tests", "testing", "conformance", "portability"];

fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The names of the modules that `source` declares, layer by layer.
fn layers(source: &str) -> Vec<Vec<&str>> {
    let declared = |line| str::trim_start_matches(line, "pub ").strip_prefix("mod ")?.strip_suffix(';');
    source.split("\n\n").map(|paragraph| paragraph.lines().filter_map(declared).collect()).collect()
}

fn without_comments_and_tests(source: &str) -> String {
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines: Vec<&str> = code.lines().map(|line| line.split("//").next().unwrap()).collect();
    lines.join(" ").replace("pub(super)", "").replace("pub(crate)", "")
}

/// Reads the path at the start of `text`, and returns it once for each name in its braces.
fn read_paths<'a>(text: &mut &'a str) -> Vec<Vec<&'a str>> {
    *text = text.trim_start();
    if let Some(inside) = text.strip_prefix('{') {
        *text = inside;
        let mut paths = read_paths(text);
        while let Some(rest) = text[text.find([',', '}']).unwrap()..].strip_prefix(',') {
            *text = rest;
            paths.extend(read_paths(text));
        }
        *text = &text[text.find('}').unwrap() + 1..];
        return paths;
    }
    let (name, rest) = text.split_at(text.find(|character| !is_in_name(character)).unwrap_or(text.len()));
    *text = rest;
    let Some(rest) = rest.strip_prefix("::") else { return if name.is_empty() { vec![] } else { vec![vec![name]] } };
    *text = rest;
    let tails = read_paths(text);
    if tails.is_empty() {
        vec![vec![name]]
    } else {
        tails.into_iter().map(|tail| [vec![name], tail].concat()).collect()
    }
}

/// Every path in the `code` of `module` that begins with `crate` or `super`, counted from the crate's root.
fn used_paths<'a>(module: &[&'a str], code: &'a str) -> Vec<Vec<&'a str>> {
    let mut used = Vec::new();
    let mut rest = code;
    while let Some(start) = ["crate::", "super::"].iter().filter_map(|start| rest.find(start)).min() {
        rest = &rest[start..];
        for path in read_paths(&mut rest) {
            let mut absolute = module.to_vec();
            for name in path {
                match name {
                    "crate" => absolute.clear(),
                    "super" => _ = absolute.pop(),
                    "self" => {}
                    _ => absolute.push(name),
                }
            }
            used.push(absolute);
        }
    }
    used
}

/// The paths in the `source` of `module` that do not lead to an earlier layer. `source_of` gives that of a folder.
fn wrong_uses(module: &[&str], source: &str, source_of: impl Fn(&[&str]) -> String) -> Vec<String> {
    let code = without_comments_and_tests(source);
    let is_wrong = |path: &Vec<&str>| {
        let shared = module.iter().zip(path).take_while(|(own, used)| own == used).count();
        let (folder, Some(own), Some(used)) = (&module[..shared], module.get(shared), path.get(shared)) else {
            return false;
        };
        if folder.first().is_some_and(|&top| top != "engine") {
            return false;
        }
        let declarations = source_of(folder);
        let layer_of = |name: &str| layers(&declarations).iter().position(|layer| layer.contains(&name));
        layer_of(used).is_none_or(|layer| layer >= layer_of(own).expect("every module is declared"))
    };
    used_paths(module, &code).into_iter().filter(is_wrong).map(|path| path.join("::")).collect()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn every_module_uses_earlier_layers_only() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let read = |path: PathBuf| std::fs::read_to_string(path).unwrap().replace('\r', "");
    let source_of = |folder: &[&str]| match folder {
        [] => read(top.join("lib.rs")),
        _ => read(top.join(folder.join("/")).join("mod.rs")),
    };
    let mut findings = Vec::new();
    for path in files(&top).into_iter().filter(|path| path.extension().is_some_and(|ending| ending == "rs")) {
        let inside = path.strip_prefix(&top).unwrap().with_extension("");
        let module: Vec<_> = inside.iter().map(|name| name.to_str().unwrap()).filter(|&name| name != "mod").collect();
        if module != ["lib"] && module != ["main"] && !module.iter().any(|name| TEST_MODULES.contains(name)) {
            let wrong = wrong_uses(&module, &read(path), source_of);
            findings.extend(wrong.iter().map(|used| format!("{} uses {used}", module.join("::"))));
        }
    }
    assert!(findings.is_empty(), "{}", findings.join("\n"));
}

#[test]
fn a_use_of_the_same_layer_or_a_later_one_or_the_parent_is_found() {
    let source_of = |folder: &[&str]| match folder {
        [] => "mod error;\n\nmod engine;\nmod input;\n\nmod output;".to_owned(),
        _ => "mod low;\n\nmod beside;\npub mod own;\n\nmod high;".to_owned(),
    };
    let source = "use crate::{error::Error, output::{Cell, Table}, Study};\n\
                  use super::{low::{self, A as B}, beside::*,};\n\
                  fn run() { super::super::input::read(crate::engine::high::C, super::Declared); } // super::high";
    assert_eq!(
        wrong_uses(&["engine", "own"], source, source_of),
        [
            "output::Cell",
            "output::Table",
            "Study",
            "engine::beside",
            "input::read",
            "engine::high::C",
            "engine::Declared"
        ]
    );
}
