//! Every setting, declared once. Flags, their help, the keys of experiment files, the range checks
//! and the command that reproduces a run all come from this table.

mod cases;
mod combinations;
mod flag;
mod times;
mod value;
mod with_unit;

use crate::engine::messages::Registry;
use crate::error::{Result, refuse};
use crate::output::Format;
use crate::scenario::{
    Against, Aggregate, Attach, Clock, Condition, Engine, Lifetimes, Measure, Outages, ReadAt, Rebuild, Shard, Shock,
    Swing, limits,
};
use crate::units::format::significant;
use crate::units::parse::parse_number;
use cases::Cases;
pub use flag::{AnySetting, Flag, Setting, group};
use group::*;
use std::path::PathBuf;
pub use value::{Bytes, Lanes, Seconds, Span, Value};
pub use with_unit::WithUnit;

/// Makes a field of each line, and lists the fields. A line's comment is its help.
macro_rules! settings {
    ($($(#[doc = $help:literal])+ $field:ident: $type:ty = $flag:expr;)*) => {
        #[derive(Debug, Clone)]
        pub struct Settings {
            /// The protocols that `protocols` can name.
            pub registry: Registry,
            /// Where the settings were read from, if from a file.
            pub experiment_file: Option<PathBuf>,
            $(pub $field: Setting<$type>,)*
        }

        impl Default for Settings {
            fn default() -> Self {
                Self {
                    registry: Registry::default(),
                    experiment_file: None,
                    $($field: Setting::new(&const { $flag.explained(concat!($($help),+)) }),)*
                }
            }
        }

        impl Settings {
            pub fn all(&self) -> Vec<&dyn AnySetting> {
                vec![$(&self.$field),*]
            }

            pub fn all_mut(&mut self) -> Vec<&mut dyn AnySetting> {
                vec![$(&mut self.$field),*]
            }
        }
    };
}

settings! {
    /// Expected network sizes, as in 1000, 1e5, 100k or 1k,10k
    nodes: Vec<u64> = Flag::new("nodes", "N", SIZE).default("1000").within(limits::NODES);
    /// Mean degrees
    degrees: Vec<f64> = Flag::new("degree", "D", SIZE).default("8").within(limits::DEGREE);
    /// Cycles that a node runs in a mean lifetime; comma lists span a grid
    ratios: Vec<f64> = Flag::new("ratio", "R", SPEED).default("10").within(limits::RATIO);

    /// A node's mean lifetime, as in 2h. Results are then given in such units. A comma list spans the grid
    lifetime: Vec<Seconds> = Flag::new("lifetime", "DURATION", LIFETIME).within(limits::SECONDS);
    /// In place of --ratio, with --lifetime or a trace: the mean time between a node's cycles, as in 30s or 1min,5min
    periods: Vec<Seconds> = Flag::new("period", "DURATION", SPEED).within(limits::SECONDS);

    /// Protocols, or all, with options after colons, as in gap:tell=parent,extrema:k=64:epoch=15.
    /// Any flag of this group selects the message model, and all but the link-… take comma lists
    protocols: Vec<String> = Flag::new("protocol", "NAME", MESSAGES).default("gap");
    /// Protocols of your own for the GPU. NAME.wgsl makes NAME known to --protocol, and is its default
    protocol_files: Vec<PathBuf> = Flag::new("protocol-file", "FILE", MESSAGES);
    /// What the protocols compute: the number of nodes, or the sum, the mean or the maximum of their values
    aggregates: Vec<Aggregate> = Flag::new("aggregate", "AGGREGATE", MESSAGES).default("count");
    /// The nodes' values: a distribution as for --lifetimes, with mean 1, or an attribute of the topology's nodes
    values: Vec<String> = Flag::new("values", "SOURCE", MESSAGES).default("lognormal:1");
    /// The mean time after which a node draws its value anew, as in 1min. With 0 it never does
    values_every: Vec<Span> = Flag::new("values-every", "TIME", MESSAGES).default("0").within(0.0..=*limits::VALUES_EVERY.end());
    /// All draws of values rise and fall by this share, once in this time, as in 50%:24h
    values_swings: Vec<WithUnit<Swing>> = Flag::new("values-swing", "SHARE:TIME", MESSAGES).default("none");
    /// When nodes run their cycles
    clocks: Vec<Clock> = Flag::new("clock", "CLOCK", MESSAGES).default("poisson");
    /// The chance that a message is lost
    losses: Vec<f64> = Flag::new("loss", "SHARE", MESSAGES).default("0").within(limits::LOSS);
    /// The time that a message takes: in lifetimes, or as in 80ms
    delays: Vec<Span> = Flag::new("delay", "TIME", MESSAGES).default("0").within(limits::LAG);
    /// The time until a node notices that a neighbour has failed; with --heartbeat, the silence that it waits for. As
    /// in 90s
    timeouts: Vec<Span> = Flag::new("timeout", "TIME", MESSAGES).default("0").within(limits::LAG);
    /// The time between a link's heartbeats, as in 30s. With 0 the failure detector is free, and never wrong.
    /// With auto, `plan` finds the best
    heartbeats: Vec<Span> = Flag::new("heartbeat", "TIME", MESSAGES).default("0").within(limits::LAG);
    /// The most that a message takes beyond its delay, as in 20ms
    jitters: Vec<Span> = Flag::new("jitter", "TIME", MESSAGES).default("0").within(limits::LAG);
    /// Links are cut for this share of the time, in outages of this mean length, as in 1%:30s
    outages: Vec<WithUnit<Outages>> = Flag::new("outages", "SHARE:TIME", MESSAGES).default("none");
    /// Whose count or estimate is judged: the root's, or each node's own
    read_at: Vec<ReadAt> = Flag::new("read-at", "PLACE", MESSAGES).default("root");
    /// The bytes that are added to each message and each heartbeat, as in 40
    headers: Vec<u64> = Flag::new("header", "BYTES", MESSAGES).default("0").within(limits::HEADER);
    /// The column or attribute of the topology that holds each link's own loss. FORWARD,BACK names one for each
    /// direction, and a matrix's cells are called weight
    link_loss: String = Flag::new("link-loss", "NAME", MESSAGES);
    /// As --link-loss, for the share of each link's messages that arrive
    link_delivery: String = Flag::new("link-delivery", "NAME", MESSAGES);
    /// As --link-loss, for each link's own delay
    link_delay: String = Flag::new("link-delay", "NAME", MESSAGES);

    /// What happens as measuring begins: fail:30%, join:100%, split:30%:10min, restart:30s or none. A comma list
    /// spans the grid
    shocks: Vec<WithUnit<Shock>> = Flag::new("shock", "SHOCK", SHOCK).default("none");

    /// Grids that join into one study, each with its own settings: 'protocol=echo ratio=3,10; protocol=gap ratio=100'
    cases: Cases = Flag::new("cases", "CASES", CASES);

    /// exponential, weibull:SHAPE, pareto:SHAPE or lognormal:SIGMA, with mean 1. A comma list spans the grid
    lifetimes: Vec<Lifetimes> = Flag::new("lifetimes", "DISTRIBUTION", NETWORK).default("exponential");
    /// Arrivals rise and fall by this share, once in this time, as in 50%:24h. A comma list spans the grid
    swings: Vec<WithUnit<Swing>> = Flag::new("swing", "SHARE:TIME", NETWORK).default("none");
    /// How a joiner picks its links
    attach: Attach = Flag::new("attach", "RULE", NETWORK).default("poisson");
    /// A fixed graph, in any format of --topology-format, gzipped or not
    topology: PathBuf = Flag::new("topology", "FILE", NETWORK);
    /// Where the content leaves doubt: edges, adjacency, multiline, matrix, matrix-market, gml, graphml, json, pajek,
    /// brite, inet, dimacs, metis, sif or cch
    topology_format: String = Flag::new("topology-format", "NAME", NETWORK);
    /// The two columns that hold a link's ends, or coordinates, by name or by number from 1
    columns: String = Flag::new("columns", "A,B", NETWORK);
    /// For a topology of coordinates: links the nodes that lie within this distance, in metres for degrees
    radius: f64 = Flag::new("radius", "R", NETWORK).within(limits::RADIUS);
    /// The node that counts [default: a topology's first node; for a trace, an extra one]
    root: String = Flag::new("root", "NAME", NETWORK);
    /// The share of the time that a topology's nodes are up. A comma list spans the grid
    availability: Vec<f64> = Flag::new("availability", "SHARE", NETWORK).default("0.9").within(limits::AVAILABILITY);
    /// Events (time, event, node) or sessions (node, start, end) to replay, as text or JSON
    trace: PathBuf = Flag::new("trace", "FILE", NETWORK);
    /// A trace's columns, by name or by number from 1: TIME,EVENT,NODE or NODE,START,END, or as in
    /// node=host,start=2,duration=3. The role other is the far end of a link that is cut or mended, and the role
    /// value sets the node's value
    trace_columns: String = Flag::new("trace-columns", "COLUMNS", NETWORK);
    /// What a trace's other words or codes mean, as in 1=join,0=leave,2=skip,3=cut,4=mend,5=restart,6=value
    trace_events: String = Flag::new("trace-events", "WORD=MEANING", NETWORK);
    /// The time for which the protocol runs on a trace's first network before the trace begins, as in 2h
    settle: Span = Flag::new("settle", "TIME", NETWORK).within(limits::WARMUP);
    /// The unit of the plain numbers of a trace, or of --link-delay: ns, us, ms, s, min, h, d or w
    time_unit: Seconds<true> = Flag::new("time-unit", "UNIT", NETWORK).within(limits::SECONDS);

    /// Independent replicas of each point; with --precision, the fewest
    replicas: u64 = Flag::new("replicas", "K", SAMPLING).default("32").within(limits::REPLICAS);
    /// Samples of each replica; a trace takes more by default
    samples: u64 = Flag::new("samples", "S", SAMPLING).default("32").within(limits::SAMPLES);
    /// The time measured in each replica, as in 10min. The samples spread over it, and the default warm-up is short.
    /// It may outlast a trace
    duration: Span = Flag::new("duration", "TIME", SAMPLING).within(limits::DURATION);
    /// The time between samples: in lifetimes, or as in 30s
    interval: Span = Flag::new("interval", "TIME", SAMPLING).default("1").within(limits::INTERVAL);
    /// The time before the first sample [default: from the tree's depth and the ratio]
    warmup: Span = Flag::new("warmup", "TIME", SAMPLING).within(limits::WARMUP);
    /// How far the count or estimate may be from the truth and still be `within` it
    tolerance: f64 = Flag::new("tolerance", "SHARE", TOLERANCE).default("5%").within(limits::TOLERANCE);
    /// The nodes that the count or estimate is judged against: all that live, or those that the root can reach
    against: Vec<Against> = Flag::new("against", "NODES", TOLERANCE).default("live");
    /// Add replicas until the 95% half-width of --precision-of is within this share of it
    precision: f64 = Flag::new("precision", "SHARE", SAMPLING).within(limits::PRECISION);
    /// What --precision applies to
    precision_of: Measure = Flag::new("precision-of", "MEASURE", SAMPLING).default("count");
    /// The most replicas that --precision takes
    max_replicas: u64 = Flag::new("max-replicas", "K", SAMPLING).default("10000").within(limits::MAX_REPLICAS);

    /// The same seed gives the same results
    seed: u64 = Flag::new("seed", "X", ENGINE).default("1");
    /// All but gpu-sweep are exact. For a long study, auto times cpu and a hardware GPU, and takes the faster
    engine: Engine = Flag::new("engine", "ENGINE", ENGINE).default("auto");
    /// The share of the nodes that run in a sweep of gpu-sweep
    sweep_fraction: f64 = Flag::new("sweep-fraction", "P", ENGINE).default("1/16").within(limits::SWEEP_FRACTION);
    /// A part of a device's name, its number in `churnsim devices`, or `all`
    device: String = Flag::new("device", "NAME", ENGINE).incidental();
    /// Where the GPU engines rebuild the graph [default: device on a hardware GPU, else host]
    rebuild: Rebuild = Flag::new("rebuild", "PLACE", ENGINE).incidental();
    /// The GPU lanes that share a replica [default: tried on the device]
    lanes: Lanes = Flag::new("lanes", "W", ENGINE).incidental();
    /// The most memory to take on each GPU, as in 512M or 6G [default: 80% of a card's own]
    gpu_memory: Bytes = Flag::new("gpu-memory", "SIZE", ENGINE).incidental();
    /// CPU threads [default: all cores]
    threads: u64 = Flag::new("threads", "J", ENGINE).within(limits::THREADS).incidental();

    /// Do one share of the replicas, as in 2/8, for `churnsim merge`
    shard: Shard = Flag::new("shard", "I/N", PART);
    /// Run this one replica alone, counted from 0
    replica: u64 = Flag::new("replica", "INDEX", PART).within(limits::REPLICA_INDEX);
    /// Write the samples over time of each replica, or of the one of --replica, as CSV
    series: PathBuf = Flag::new("series", "FILE", PART).incidental();
    /// With --replica: write every join, failure, link change, message and change of count, as CSV
    events: PathBuf = Flag::new("events", "FILE", PART).incidental();
    /// With --replica: write a page that plays it
    replay: PathBuf = Flag::new("replay", "FILE", PART).incidental();
    /// Where those two begin, from the replica's start [default: events at 0, a replay as measuring begins]
    from: Span = Flag::new("from", "TIME", PART).within(limits::MOMENT).incidental();
    /// Where they end [default: with the replica; a replay stays under 10 MB]
    until: Span = Flag::new("until", "TIME", PART).within(limits::MOMENT).incidental();
    /// Discard the replicas that --out holds of these protocols, and compute them anew
    redo: Vec<String> = Flag::new("redo", "NAME", PART).incidental();
    /// Discard them, and leave these protocols out of the study
    drop: Vec<String> = Flag::new("drop", "NAME", PART).incidental();
    /// List the points, the memory and a rough duration, and stop
    dry_run: bool = Flag::new("dry-run", "", PART).default("false").incidental();

    /// A folder for the results. The same command resumes a run that is stored there
    out: PathBuf = Flag::new("out", "DIR", FOLDER).incidental();
    /// What goes to standard output
    format: Format = Flag::new("format", "FORMAT", FORMAT).default("table").incidental();
}

impl Settings {
    /// Sets the setting of a flag's `name` from its `text`.
    pub fn read(&mut self, name: &str, text: &str) -> Result<()> {
        let mut all = self.all_mut();
        if let Some(setting) = all.iter_mut().find(|setting| setting.flag().name == name) {
            return setting.read(text);
        }
        let likeness = |other: &str| strsim::jaro_winkler(other, name);
        let nearest = all.iter().map(|setting| setting.flag().name).max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        refuse!("unknown key; the nearest valid one is `{}`", nearest.unwrap_or_default())
    }

    /// The setting that gives the values of `condition`.
    pub fn setting_for(&self, condition: &Condition) -> &dyn AnySetting {
        self.all()
            .into_iter()
            .find(|setting| setting.flag().name == condition.name)
            .expect("every condition has a setting")
    }

    /// Gives `condition` this one `value`, in seconds if it is a time. At 0 its flag is left out.
    pub fn set_condition(&mut self, condition: &Condition, value: f64, lifetime_seconds: f64) -> Result<()> {
        // A time gets enough digits for a timeout to stay a whole number of heartbeats.
        let text = if condition.is_time() {
            format!("{}s", parse_number(&significant(value * lifetime_seconds, 9))?)
        } else {
            value.to_string()
        };
        for setting in self.all_mut().into_iter().filter(|setting| setting.flag().name == condition.name) {
            if value == 0.0 { setting.clear() } else { setting.read(&text)? }
        }
        Ok(())
    }

    /// Puts the settings of a `group` back to their defaults.
    pub fn clear_group(&mut self, group: u32) {
        self.all_mut().into_iter().filter(|setting| setting.flag().group == group).for_each(|setting| setting.clear());
    }

    /// Refuses any single setting that is out of range.
    pub fn check_ranges(&self) -> Result<()> {
        self.all().into_iter().try_for_each(AnySetting::check)
    }

    /// The given settings whose flags are `wanted`, as a command line has them.
    pub fn arguments(&self, wanted: impl Fn(&Flag) -> bool) -> Vec<String> {
        let words = |setting: &dyn AnySetting| Some([format!("--{}", setting.flag().name), setting.text()?]);
        self.all().into_iter().filter(|setting| wanted(setting.flag())).filter_map(words).flatten().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_default_is_in_range_and_reads_back() {
        for setting in Settings::default().all_mut() {
            let Some(default) = setting.flag().default else { continue };
            setting.read(default).unwrap();
            setting.check().unwrap();
            let text = setting.text().unwrap();
            setting.read(&text).unwrap();
            assert_eq!(setting.text(), Some(text));
        }
    }

    #[test]
    fn every_condition_has_a_setting_of_its_name() {
        for condition in crate::scenario::CONDITIONS {
            let mut settings = Settings::default();
            settings.set_condition(condition, 0.25, 8.0).unwrap();
            let value = if condition.is_time() { "2s" } else { "0.25" };
            assert_eq!(
                settings.arguments(|flag| flag.name == condition.name),
                [&format!("--{}", condition.name), value]
            );
        }
    }

    #[test]
    fn every_setting_is_in_the_manual() {
        let pages = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
        let manual: String = pages.map(|page| std::fs::read_to_string(page.unwrap().path()).unwrap()).collect();
        for setting in Settings::default().all() {
            assert!(manual.contains(&format!("--{}", setting.flag().name)), "--{}", setting.flag().name);
        }
    }
}
