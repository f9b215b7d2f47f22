//! Imports run one way: a module uses only those on lower floors, so no circle can form.

use std::path::{Path, PathBuf};

/// From the ground up.
const FLOORS: &[&[&str]] = &[
    &["error", "graph", "machine"],
    &["units", "random"],
    &["scenario"],
    &["protocol"],
    &["churn", "statistics"],
    &["engine", "theory", "input"],
    &["results"],
    &["store"],
    &["output"],
    &["report"],
    &["study"],
    &["cli"],
];

fn floor(module: &str) -> Option<usize> {
    FLOORS.iter().position(|floor| floor.contains(&module))
}

/// The paths in `source` that do not lead down. The crate's root is on top, so its names count too.
fn uses_not_below(module: &str, depth: usize, source: &str) -> Vec<String> {
    let own = floor(module).unwrap_or_else(|| panic!("give the module `{module}` a floor"));
    let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code: String = code.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" ");
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let first_word = |path: &str| path.split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap().to_owned();
    let used = code.split("crate::").skip(1).map(first_word);
    used.filter(|used| used != module && floor(used).is_none_or(|theirs| theirs >= own)).collect()
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { files(&path) } else { vec![path] }).collect()
}

#[test]
fn every_module_uses_lower_floors_only() {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for path in files(&top).into_iter().filter(|path| path.extension().is_some_and(|ending| ending == "rs")) {
        let inside = path.strip_prefix(&top).unwrap().with_extension("");
        let names: Vec<_> = inside.iter().map(|name| name.to_str().unwrap()).filter(|&name| name != "mod").collect();
        if names.iter().any(|name| ["lib", "main", "testing", "tests", "conformance"].contains(name)) {
            continue;
        }
        let wrong = uses_not_below(names[0], names.len(), &std::fs::read_to_string(&path).unwrap());
        assert!(wrong.is_empty(), "{} uses {wrong:?}", path.display());
    }
}

#[test]
fn a_use_upwards_or_sideways_is_found() {
    let source = "use crate::error::Error;\nuse crate::output::Table;\nuse super::super::input;\nuse crate::{Study};";
    assert_eq!(uses_not_below("engine", 2, source), ["output", "input", ""]);
}
