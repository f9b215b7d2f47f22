//! The subcommands and their own arguments.

use super::flags::Flags;
use crate::scenario::MOST_SHARDS;
use crate::study::settings::group::*;
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

#[derive(Debug, Args)]
pub struct RunArgs {
    /// An experiment file, whose keys are these flags. Flags override it
    #[arg(value_name = "STUDY.toml")]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub flags: Flags<
        {
            SIZE | SPEED
                | SAMPLING
                | TOLERANCE
                | NETWORK
                | LIFETIME
                | MESSAGES
                | SHOCK
                | CASES
                | ENGINE
                | PART
                | FOLDER
                | FORMAT
        },
    >,
}

#[derive(Debug, Args)]
pub struct SolveArgs {
    #[command(flatten)]
    pub flags: Flags<{ SIZE | SPEED | LIFETIME | FOLDER | FORMAT }>,
}

#[derive(Debug, Args)]
pub struct PlanArgs {
    /// The share of the truth that the mean count or estimate must reach, as in 0.95
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, required_unless_present = "within")]
    pub accuracy: Option<String>,
    /// In its place: the share of the time in which the count or estimate must be within --tolerance, as in 0.99
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true, conflicts_with = "accuracy")]
    pub within: Option<String>,
    /// Simulate the theory's answer and correct it. --within and the message model always do
    #[arg(long)]
    pub verify: bool,
    /// Notice a failure of this share of the nodes within this time, in 95% of the replicas, as in 30%:5min
    #[arg(long, value_name = "SHARE:TIME", allow_hyphen_values = true, help_heading = "Limits")]
    pub notice: Option<String>,
    /// Run a cycle at least this often, as in 10min
    #[arg(long, value_name = "TIME", allow_hyphen_values = true, help_heading = "Limits")]
    pub max_period: Option<String>,
    /// The most bytes that a mean node sends in a second, with headers and heartbeats
    #[arg(long, value_name = "BYTES", allow_negative_numbers = true, help_heading = "Limits")]
    pub max_bytes: Option<String>,
    /// The most bytes in one message, with its header
    #[arg(long, value_name = "BYTES", allow_negative_numbers = true, help_heading = "Limits")]
    pub max_message: Option<String>,
    /// Multiply the search's budget of work by this. The usual one takes two cores under a minute for 1,000 nodes
    #[arg(long, value_name = "FACTOR", allow_negative_numbers = true, default_value = "1")]
    pub effort: String,
    #[command(flatten)]
    pub flags: Flags<{ SIZE | LIFETIME | MESSAGES | NETWORK | SAMPLING | TOLERANCE | ENGINE | FORMAT }>,
}

#[derive(Debug, Args)]
pub struct PaperArgs {
    /// The two smaller sizes only, with fewer samples: about a minute
    #[arg(long)]
    pub quick: bool,
    #[command(flatten)]
    pub flags: Flags<{ ENGINE | FOLDER | FORMAT }>,
}

#[derive(Debug, Args)]
pub struct MergeArgs {
    /// The folders of all shards
    #[arg(required = true, value_name = "DIR")]
    pub shards: Vec<PathBuf>,
    #[command(flatten)]
    pub flags: Flags<{ FOLDER | FORMAT }>,
}

#[derive(Debug, Args)]
pub struct SlurmArgs {
    /// An experiment file. Flags override it
    #[arg(value_name = "STUDY.toml")]
    pub file: Option<PathBuf>,
    /// The number of tasks in the job array
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_SHARDS)))]
    pub shards: u32,
    /// Show the scripts; write and submit nothing
    #[arg(long)]
    pub print: bool,
    /// Slurm's partition
    #[arg(long, value_name = "NAME")]
    pub partition: Option<String>,
    /// The merge job's partition [default: --partition; with --gpus, the cluster's default one]
    #[arg(long, value_name = "NAME")]
    pub merge_partition: Option<String>,
    /// GPUs for each task, as in 1 or a100:2. With them, auto means the gpu engine
    #[arg(long, value_name = "[TYPE:]COUNT")]
    pub gpus: Option<String>,
    /// Each task's time limit, in Slurm's notation, as in 12:00:00
    #[arg(long, value_name = "LIMIT", alias = "time-limit")]
    pub time: Option<String>,
    /// Slurm's account
    #[arg(long, value_name = "NAME")]
    pub account: Option<String>,
    /// Each task's memory, as in 4G [default: with --gpus, what the study needs]
    #[arg(long, value_name = "SIZE")]
    pub mem: Option<String>,
    #[command(flatten)]
    pub flags: Flags<
        { SIZE | SPEED | SAMPLING | TOLERANCE | NETWORK | LIFETIME | MESSAGES | SHOCK | CASES | ENGINE | FOLDER },
    >,
}

#[derive(Debug, Args)]
pub struct BenchArgs {
    /// Seconds to time each engine at each point
    #[arg(long, value_name = "S", default_value = "0.3", allow_negative_numbers = true)]
    pub seconds: String,
    /// Time only the runs that a deployer makes: eight protocols and detectors, on one thread of cpu
    #[arg(long)]
    pub deployed: bool,
    #[command(flatten)]
    pub flags: Flags<{ SIZE | SPEED | LIFETIME | MESSAGES | ENGINE | FORMAT }>,
}

#[derive(Debug, Subcommand)]
pub enum Action {
    /// Simulate an ensemble, and print how well the root counts
    #[command(
        after_help = "Examples:\n  churnsim run --nodes 10k --degree 8 --ratio 1,10,100 --out results\n  churnsim run --lifetime 2h --period 10s,30s --protocol gap,push-sum --clock periodic --loss 1%\n  churnsim run --lifetime 1h --period 1s --heartbeat 1s --timeout 3s,10s --loss 5% --duration 10min\n  churnsim run --ratio 300 --shock fail:30%,join:100% --duration 1\n  churnsim run study.toml --precision 0.01"
    )]
    Run(RunArgs),
    /// Solve the two theories: the token theory, and the paper's analytic model
    #[command(after_help = "Example:\n  churnsim solve --nodes 100k --degree 8 --ratio 1")]
    Solve(SolveArgs),
    /// Find how often nodes must run a cycle to be right enough, and which protocol and detector are cheapest
    #[command(
        after_help = "Examples:\n  churnsim plan --nodes 50000 --degree 8 --lifetime 2h --accuracy 0.95 --verify\n  churnsim plan --lifetime 2h --within 0.99 --tolerance 5%\n  churnsim plan --lifetime 2h --within 0.99 --loss 1% --delay 80ms --protocol all --heartbeat auto\n  churnsim plan --lifetime 2h --within 0.95 --swing 50%:24h --notice 30%:5min --protocol all --heartbeat auto"
    )]
    Plan(PlanArgs),
    /// Draw a stored run's report again, or judge the run against another tolerance
    #[command(
        after_help = "Examples:\n  churnsim report results\n  churnsim report results --tolerance 1% --format csv"
    )]
    Report {
        /// The run's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
        /// Judge the run against this tolerance, without simulating, and print its summary
        #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
        tolerance: Option<String>,
        #[command(flatten)]
        flags: Flags<FORMAT>,
    },
    /// Reproduce the paper's figures and its Table 1
    #[command(after_help = "Example:\n  churnsim paper --quick --out paper")]
    Paper(PaperArgs),
    /// Join the shards of a study
    #[command(after_help = "Example:\n  churnsim merge shard-1 shard-2 --out results")]
    Merge(MergeArgs),
    /// Submit a study to Slurm, as a job array and a merge job
    #[command(
        after_help = "Example:\n  churnsim slurm study.toml --shards 8 --partition short --time 2:00:00 --out results"
    )]
    Slurm(SlurmArgs),
    /// Measure every engine and device of this machine
    #[command(
        after_help = "Without --nodes, --degree and --ratio, it takes a few standard points.\n\nExamples:\n  churnsim bench --format json\n  churnsim bench --protocol gap,push-sum --ratio 10,1000"
    )]
    Bench(BenchArgs),
    /// List the GPU devices
    #[command(after_help = "Examples:\n  churnsim devices\n  churnsim devices --check")]
    Devices {
        /// Run the hard cases on each device, and print a report for a bug tracker
        #[arg(long)]
        check: bool,
        #[command(flatten)]
        flags: Flags<FORMAT>,
    },
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  churnsim completions bash > ~/.local/share/bash-completion/completions/churnsim"
    )]
    Completions { shell: clap_complete::Shell },
}

/// How wrong is an aggregation protocol while nodes join and fail, and how fast must it run to be right?
#[derive(Debug, Parser)]
#[command(name = "churnsim", version = env!("CHURNSIM_VERSION"), args_override_self = true, after_help = "Start with:\n  churnsim run")]
pub struct Cli {
    #[command(subcommand)]
    pub action: Action,
}
