//! A batch script: the options for `sbatch`, and the command that the job runs.

use crate::error::{Result, refuse};

/// Options, each with the variables that ask for the same resource in another way, and so would clash with it.
const CLASHING_VARIABLES: [(&str, &[&str]); 2] =
    [("mem", &["SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU"]), ("cpus-per-task", &["SBATCH_CPUS_PER_GPU"])];
const GPU_VARIABLES: [&str; 6] = [
    "SBATCH_GRES",
    "SBATCH_GPUS",
    "SBATCH_GPUS_PER_NODE",
    "SBATCH_GPUS_PER_TASK",
    "SBATCH_CPUS_PER_GPU",
    "SBATCH_MEM_PER_GPU",
];

pub struct Script {
    /// The options for `sbatch`, such as `--time=10`.
    pub options: Vec<String>,
    /// The variables of the environment that `sbatch` must not see.
    pub hidden_variables: Vec<&'static str>,
    command: String,
}

impl Script {
    /// A job of one node, which adds to its log when it is requeued.
    pub fn new(name: &str, log: &str, command: String) -> Self {
        let options = vec![
            format!("--job-name=churnsim-{name}"),
            "--nodes=1".to_owned(),
            "--requeue".to_owned(),
            format!("--output={log}.log"),
            "--open-mode=append".to_owned(),
        ];
        // This variable would turn the merge job into an array.
        Self { options, hidden_variables: vec!["SBATCH_ARRAY_INX"], command }
    }

    /// Adds the option `name`, if it has a value. `#SBATCH` lines have no safe quoting, so a value must need none.
    pub fn set(&mut self, name: &str, value: Option<impl ToString>) -> Result<()> {
        let Some(value) = value.map(|value| value.to_string()) else { return Ok(()) };
        if value.is_empty() || !value.chars().all(|c| c.is_ascii_alphanumeric() || "-_.,:+/".contains(c)) {
            refuse!("--{name} {value:?} is nothing that Slurm takes: use letters, digits and - _ . , : + / only");
        }
        self.options.push(format!("--{name}={value}"));
        if let Some((_, variables)) = CLASHING_VARIABLES.iter().find(|(option, _)| *option == name) {
            self.hidden_variables.extend(*variables);
        }
        Ok(())
    }

    /// Lets the job have no GPUs but those that its options ask for.
    pub fn hide_gpu_variables(&mut self) {
        self.hidden_variables.extend(GPU_VARIABLES);
    }

    pub fn text(&self) -> String {
        let directives: String = self.options.iter().map(|option| format!("#SBATCH {option}\n")).collect();
        format!("#!/bin/sh\n{directives}\n{}\n", self.command)
    }
}
