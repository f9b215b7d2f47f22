//! The command, as its users run it.

mod caveats;
mod conditions;
mod devices;
mod inside;
mod manual;
mod mistakes;
mod moving;
mod networks;
mod operating;
mod outputs;
mod own_protocol;
mod pinned;
mod plan;
mod plan_limits;
mod protocols;
mod refusals;
mod report;
mod resume;
mod run;
mod shaders;
mod shards;
mod simultaneous;
mod slurm;
mod stability;
mod still;
mod theory;
mod values;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::process::Command;

const PROGRAM: &str = env!("CARGO_BIN_EXE_churnsim");
const TABLES: [&str; 3] = ["summary.csv", "levels.csv", "replicas.csv"];

const AS_HARDWARE: (&str, &str) = ("CHURNSIM_TREAT_AS_HARDWARE", "1");

type Row = HashMap<String, String>;

/// A scratch folder in which commands run.
struct TestDir(tempfile::TempDir);

impl TestDir {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.args(shlex::split(line).unwrap()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a command that must succeed.
    fn run(&self, line: &str) -> (String, String) {
        finish(&mut self.command(line), 0)
    }

    fn rows(&self, line: &str) -> Vec<Row> {
        rows(&self.run(&format!("{line} --format csv")).0)
    }

    /// The command must exit with 2, and say `message`.
    fn refuses(&self, line: &str, message: &str) {
        let (out, error) = finish(&mut self.command(line), 2);
        assert!(out.is_empty() && error.contains(message), "{line}: {error}");
    }

    fn tables(&self, folder: &str) -> [String; 3] {
        TABLES.map(|name| self.read(&format!("{folder}/{name}")))
    }

    fn manifest(&self, folder: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(&format!("{folder}/run.json"))).unwrap()
    }

    fn computed(&self, folder: &str) -> u64 {
        self.manifest(folder)["timings"]["replicas_computed"].as_u64().unwrap()
    }

    /// Every file directly in `folder`, with its bytes.
    fn snapshot(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let paths = std::fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        paths.filter(|path| path.is_file()).map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
    }
}

fn finish(command: &mut Command, status: i32) -> (String, String) {
    let output = command.output().unwrap();
    let [out, error] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(
        output.status.code() == Some(status) && !error.contains("panicked"),
        "{command:?}: {}\n{error}",
        output.status
    );
    (out, error)
}

fn rows(csv: &str) -> Vec<Row> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn skips_gpu() -> bool {
    std::env::var_os("CHURNSIM_SKIP_GPU_TESTS").is_some()
}

fn engines() -> &'static [&'static str] {
    &["reference", "cpu", "gpu", "gpu-sweep"][..if skips_gpu() { 2 } else { 4 }]
}
