//! The command line as typed. Values stay text here: `study::settings` reads them.

use clap::{Args, Parser, Subcommand, ValueHint};
use std::path::PathBuf;

/// Declares a group of flags, each of which sets the setting of its name.
macro_rules! flags {
    ($group:ident, $heading:literal, $($(#[$attribute:meta])* $name:ident: $value:literal,)*) => {
        #[derive(Debug, Args)]
        #[command(next_help_heading = $heading)]
        pub struct $group {
            $($(#[$attribute])* #[arg(long, value_name = $value, allow_negative_numbers = true)] pub $name: Option<String>,)*
        }

        impl $group {
            pub fn given(&self) -> Vec<(&'static str, &str)> {
                [$((stringify!($name), &self.$name)),*].into_iter().filter_map(|(name, value)| Some((name, value.as_deref()?))).collect()
            }
        }
    };
}

/// Offers these words in completions, and leaves the reading to the settings.
#[derive(Clone)]
struct Words(&'static [&'static str]);

impl clap::builder::TypedValueParser for Words {
    type Value = String;

    fn parse_ref(
        &self,
        _: &clap::Command,
        _: Option<&clap::Arg>,
        value: &std::ffi::OsStr,
    ) -> Result<String, clap::Error> {
        Ok(value.to_string_lossy().into_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = clap::builder::PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().map(clap::builder::PossibleValue::new)))
    }
}

flags! { SizeFlags, "Parameters",
    /// Expected network sizes, as in 1000, 1e5, 100k or 1k,10k [default: 1000]
    nodes: "N",
    /// Mean degrees [default: 8]
    degree: "D",
}

flags! { RatioFlags, "Parameters",
    /// Cycles that a node runs in a mean lifetime; comma lists span a grid [default: 10]
    ratio: "R",
}

flags! { NetworkFlags, "Real networks",
    /// exponential, weibull:SHAPE, pareto:SHAPE or lognormal:SIGMA, with mean 1 [default: exponential]
    lifetimes: "LAW",
    /// How a joiner picks its links [default: poisson]
    #[arg(value_parser = Words(&["poisson", "fixed", "preferential"]))]
    attach: "RULE",
    /// A fixed graph: an edge list, Matrix Market, GML or GraphML, gzipped or not
    #[arg(value_hint = ValueHint::FilePath)]
    topology: "FILE",
    /// The node that counts [default: a topology's first node; for a trace, an extra one]
    #[arg(allow_hyphen_values = true)]
    root: "NAME",
    /// The share of the time that a topology's nodes are up [default: 0.9]
    availability: "SHARE",
    /// Rows of time, event and node to replay
    #[arg(value_hint = ValueHint::FilePath)]
    trace: "FILE",
    /// The unit of a trace whose times are numbers: ns, us, ms, s, min, h, d or w
    time_unit: "UNIT",
}

flags! { PeriodFlags, "Real networks",
    /// With a trace: the mean time between a node's cycles, as in 30s or 1min,5min
    period: "DURATION",
}

flags! { SamplingFlags, "Sampling",
    /// Independent replicas of each point; with --precision, the fewest [default: 32]
    replicas: "K",
    /// Samples of each replica [default: 32; 200 for a trace]
    samples: "S",
    /// Lifetimes between samples [default: 1]
    interval: "T",
    /// Lifetimes before the first sample [default: from the tree's depth and the ratio]
    warmup: "T",
    /// Add replicas until the count's 95% half-width is within this share of it
    precision: "SHARE",
    /// The most replicas that --precision takes [default: 10000]
    max_replicas: "K",
}

flags! { EngineFlags, "Engine",
    /// The same seed gives the same results [default: 1]
    seed: "X",
    /// All but gpu-sweep are exact. auto takes gpu for 256 replicas or more on a hardware GPU, else cpu [default: auto]
    #[arg(value_parser = Words(&["auto", "gpu", "gpu-sweep", "cpu", "reference"]))]
    engine: "ENGINE",
    /// The share of the nodes that run in a sweep of gpu-sweep [default: 1/16]
    sweep_fraction: "P",
    /// A part of an adapter's name, its number in `churnsim devices`, or `all`
    device: "NAME",
    /// Where the GPU engines rebuild the graph [default: device on a hardware GPU, else host]
    #[arg(value_parser = Words(&["device", "host"]))]
    rebuild: "PLACE",
    /// CPU threads [default: all cores]
    threads: "J",
}

flags! { PartFlags, "Parts of a study",
    /// Do one share of the replicas, as in 2/8, for `churnsim merge`
    shard: "I/N",
    /// Run this one replica alone, counted from 0
    replica: "INDEX",
    /// With --replica: write its samples over time, as CSV
    #[arg(value_hint = ValueHint::FilePath)]
    series: "FILE",
}

flags! { OutFlags, "Output",
    /// A folder for the results. The same command resumes a run that is stored there
    #[arg(value_hint = ValueHint::DirPath)]
    out: "DIR",
}

flags! { FormatFlags, "Output",
    /// What goes to standard output [default: table]
    #[arg(value_parser = Words(&["table", "csv", "json"]))]
    format: "FORMAT",
}

/// Declares the arguments of a subcommand: its own, then groups of flags.
macro_rules! arguments {
    ($name:ident { $($own:tt)* } $($field:ident: $group:ident),*) => {
        #[derive(Debug, Args)]
        pub struct $name {
            $($own)*
            $(#[command(flatten)] pub $field: $group,)*
        }

        impl $name {
            pub fn given(&self) -> Vec<(&'static str, &str)> {
                [$(self.$field.given()),*].concat()
            }
        }
    };
}

arguments! { RunArgs {
    /// An experiment file, whose keys are these flags. Flags override it
    #[arg(value_name = "STUDY.toml")]
    pub file: Option<PathBuf>,
    /// List the points, the memory and a rough duration, and stop
    #[arg(long)]
    pub dry_run: bool,
} size: SizeFlags, speed: RatioFlags, sampling: SamplingFlags, network: NetworkFlags, periods: PeriodFlags, running: EngineFlags, part: PartFlags, folder: OutFlags, shown: FormatFlags }

arguments! { SolveArgs {} size: SizeFlags, speed: RatioFlags, folder: OutFlags, shown: FormatFlags }

arguments! { PlanArgs {
    /// The share of the true size that the mean count must reach, as in 0.95
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    pub accuracy: String,
    /// A node's mean lifetime, as in 2h. A trace has its own
    #[arg(long, value_name = "DURATION", required_unless_present = "trace", conflicts_with = "trace", allow_hyphen_values = true)]
    pub lifetime: Option<String>,
    /// Simulate the model's answer and correct it
    #[arg(long)]
    pub verify: bool,
} size: SizeFlags, network: NetworkFlags, sampling: SamplingFlags, running: EngineFlags, shown: FormatFlags }

arguments! { PaperArgs {
    /// The two smaller sizes only, with fewer samples: about a minute
    #[arg(long)]
    pub quick: bool,
} running: EngineFlags, folder: OutFlags, shown: FormatFlags }

arguments! { MergeArgs {
    /// The folders of all shards
    #[arg(required = true, value_name = "DIR")]
    pub shards: Vec<PathBuf>,
} folder: OutFlags, shown: FormatFlags }

arguments! { SlurmArgs {
    /// An experiment file. Flags override it
    #[arg(value_name = "STUDY.toml")]
    pub file: Option<PathBuf>,
    /// The number of tasks in the job array
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(crate::study::settings::MOST_SHARDS)))]
    pub shards: u32,
    /// Show the scripts; write and submit nothing
    #[arg(long)]
    pub print: bool,
    /// Slurm's partition
    #[arg(long, value_name = "NAME")]
    pub partition: Option<String>,
    /// GPUs for each task, as in 1 or a100:2. With them, auto means the gpu engine
    #[arg(long, value_name = "[TYPE:]COUNT")]
    pub gpus: Option<String>,
    /// Each task's time limit, in Slurm's notation, as in 12:00:00
    #[arg(long, value_name = "LIMIT", alias = "time-limit")]
    pub time: Option<String>,
    /// Slurm's account
    #[arg(long, value_name = "NAME")]
    pub account: Option<String>,
    /// Each task's memory, as in 4G
    #[arg(long, value_name = "SIZE")]
    pub mem: Option<String>,
} size: SizeFlags, speed: RatioFlags, sampling: SamplingFlags, network: NetworkFlags, periods: PeriodFlags, running: EngineFlags, folder: OutFlags }

arguments! { BenchArgs {
    /// Seconds to time each engine at each point
    #[arg(long, value_name = "S", default_value = "0.3", allow_negative_numbers = true)]
    pub seconds: String,
} size: SizeFlags, speed: RatioFlags, running: EngineFlags, shown: FormatFlags }

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Simulate an ensemble, and print how well the root counts
    #[command(
        after_help = "Examples:\n  churnsim run --nodes 10k --degree 8 --ratio 1,10,100 --out results\n  churnsim run study.toml --precision 0.01"
    )]
    Run(Box<RunArgs>),
    /// Solve the analytic model
    #[command(after_help = "Example:\n  churnsim solve --nodes 100k --degree 8 --ratio 1")]
    Solve(SolveArgs),
    /// Find how often nodes must run a cycle to reach an accuracy
    #[command(after_help = "Example:\n  churnsim plan --nodes 50000 --degree 8 --lifetime 2h --accuracy 0.95 --verify")]
    Plan(Box<PlanArgs>),
    /// Draw a stored run's report again
    #[command(after_help = "Example:\n  churnsim report results")]
    Report {
        /// The run's folder
        #[arg(value_name = "DIR")]
        folder: PathBuf,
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
    Slurm(Box<SlurmArgs>),
    /// Measure every engine and device of this machine
    #[command(
        after_help = "Without --nodes, --degree and --ratio, it takes a few standard points.\n\nExample:\n  churnsim bench --format json"
    )]
    Bench(BenchArgs),
    /// List the GPU adapters
    #[command(after_help = "Example:\n  churnsim devices")]
    Devices(FormatFlags),
    /// Print completions for a shell
    #[command(
        after_help = "Example:\n  churnsim completions bash > ~/.local/share/bash-completion/completions/churnsim"
    )]
    Completions { shell: clap_complete::Shell },
}

/// How wrong is tree-based aggregation while nodes join and fail, and how fast must it run to be right?
#[derive(Debug, Parser)]
#[command(name = "churnsim", version, args_override_self = true, after_help = "Start with:\n  churnsim run")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}
