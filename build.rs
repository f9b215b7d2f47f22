//! Sets `CHURNSIM_COMMIT` where the commit is known, and `CHURNSIM_VERSION`, as in `0.1.0 (1a2b3c4)`.

use std::env;
use std::fs;
use std::path::Path;
use std::process::Command;

const SHORT_HASH_DIGITS: usize = 7;
/// What the program is built from. An uncommitted change to one of these marks the commit as modified.
const SOURCES: [&str; 4] = ["src", "shaders", "Cargo.toml", "Cargo.lock"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let mut version = env::var("CARGO_PKG_VERSION").expect("cargo sets the version");
    if let Some(commit) = commit_of_package().or_else(commit_of_checkout) {
        println!("cargo::rustc-env=CHURNSIM_COMMIT={commit}");
        version = format!("{version} ({commit})");
    }
    println!("cargo::rustc-env=CHURNSIM_VERSION={version}");
}

/// `cargo package` leaves the commit in a file of the package.
fn commit_of_package() -> Option<String> {
    let info = fs::read_to_string(".cargo_vcs_info.json").ok()?;
    let (_, after_key) = info.split_once("\"sha1\"")?;
    let hash = after_key.split('"').nth(1)?;
    describe(hash, info.contains("\"dirty\": true"))
}

fn commit_of_checkout() -> Option<String> {
    // A copy of the source inside another repository must not take the commit of that one.
    if !Path::new(".git").exists() {
        return None;
    }
    // The log of HEAD changes with every commit and every change of branch.
    let log_of_head = git(&["rev-parse", "--git-path", "logs/HEAD"])?;
    for path in SOURCES.into_iter().chain([log_of_head.as_str()]).filter(|path| Path::new(path).exists()) {
        println!("cargo::rerun-if-changed={path}");
    }
    let changes = git(&[&["status", "--porcelain", "--"], &SOURCES[..]].concat())?;
    describe(&git(&["rev-parse", "HEAD"])?, !changes.is_empty())
}

fn describe(hash: &str, is_modified: bool) -> Option<String> {
    let short_hash = hash.get(..SHORT_HASH_DIGITS)?;
    Some(if is_modified { format!("{short_hash}-modified") } else { short_hash.to_owned() })
}

/// What git prints, if it is installed and succeeds.
fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").arg("--no-optional-locks").args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
