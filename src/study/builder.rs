//! The library's way to set up and run a study.

use super::settings::{Bytes, Lanes, Seconds, Settings, Span, WithUnit};
use super::{Silent, file};
use super::{execute, prepare};
use crate::error::Result;
use crate::protocol::Protocol;
use crate::results::Results;
use crate::scenario::{
    Against, Aggregate, Attach, Clock, Engine, HasTime, Lifetimes, Measure, Outages, ReadAt, Rebuild, Shard, Shock,
    Swing,
};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// What to simulate, as plain data. Every setting has the default of the flag of the same name.
///
/// ```
/// use churnsim::{Engine, Study};
///
/// let study = Study::new().nodes([500]).degrees([8.0]).ratios([10.0, 100.0]).replicas(8).engine(Engine::Gpu);
/// # let study = if std::env::var_os("CHURNSIM_SKIP_GPU_TESTS").is_some() { study.engine(Engine::Cpu) } else { study };
/// for point in study.run()?.points() {
///     let (low, high) = point.estimate().interval().unwrap();
///     println!("r = {}: the root counts {low:.0} to {high:.0} of {:.0}", point.ratio(), point.size().value());
///     assert!(point.estimate().value() < point.size().value());
/// }
/// # Ok::<(), churnsim::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Study {
    pub(crate) settings: Settings,
}

/// Declares builder methods that each set the field of their name, or the one after `as`.
macro_rules! setters {
    ($($(#[$doc:meta])* $name:ident $(as $field:ident)? ($value:ident: $type:ty) => $stored:expr;)*) => {
        $($(#[$doc])* pub fn $name(mut self, $value: $type) -> Self {
            setters!(@field self.settings, $($field)? $name).set($stored);
            self
        })*
    };
    (@field $settings:expr, $field:ident $($name:ident)?) => { $settings.$field };
}

fn in_seconds(time: Duration) -> Span {
    Span::Seconds(time.as_secs_f64())
}

fn all_in_seconds<T: HasTime>(
    shares_and_times: impl IntoIterator<Item = (f64, Duration)>,
    build: fn(f64, f64) -> T,
) -> Vec<WithUnit<T>> {
    shares_and_times.into_iter().map(|(share, time)| WithUnit::in_seconds(build(share, time.as_secs_f64()))).collect()
}

impl Study {
    /// The default study: N=1000, d=8, r=10.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads an experiment file.
    ///
    /// # Errors
    /// Returns an error for a mistake in the file, with its line.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { settings: file::read(path.as_ref())? })
    }

    setters! {
        /// The expected sizes, N. With the degrees and ratios they span a grid.
        nodes(sizes: impl IntoIterator<Item = u64>) => sizes.into_iter().collect();
        /// The mean degrees, d.
        degrees(degrees: impl IntoIterator<Item = f64>) => degrees.into_iter().collect();
        /// The cycles that a node runs in a mean lifetime, r.
        ratios(ratios: impl IntoIterator<Item = f64>) => ratios.into_iter().collect();
        /// A node's mean lifetime. With it, periods can stand in place of ratios.
        lifetime(lifetime: Duration) => vec![Seconds(lifetime.as_secs_f64())];
        /// As [`Self::lifetime`], for several that span a grid.
        mean_lifetimes as lifetime(lifetimes: impl IntoIterator<Item = Duration>) => lifetimes.into_iter().map(|lifetime| Seconds(lifetime.as_secs_f64())).collect();
        /// Protocols with their options, as in `"extrema:k=32"`. Like any setting of the message model, it selects that
        /// model.
        protocols(protocols: impl IntoIterator<Item = impl Into<String>>) => protocols.into_iter().map(Into::into).collect();
        /// Protocols of your own for the GPU. `NAME.wgsl` makes `NAME` known to [`Self::protocols`], and is its
        /// default.
        protocol_files(paths: impl IntoIterator<Item = impl AsRef<Path>>) => paths.into_iter().map(|path| path.as_ref().to_owned()).collect();
        /// What the protocols compute.
        aggregates(aggregates: impl IntoIterator<Item = Aggregate>) => aggregates.into_iter().collect();
        /// The nodes' values: distributions, as in `"lognormal:0.5"`, or attributes of the topology's nodes.
        values(sources: impl IntoIterator<Item = impl ToString>) => sources.into_iter().map(|source| source.to_string()).collect();
        /// The mean times after which a node draws its value anew, in lifetimes. With 0 it never does.
        values_every(lifetimes: impl IntoIterator<Item = f64>) => lifetimes.into_iter().map(Span::Lifetimes).collect();
        /// The rhythms by which all draws of values are multiplied.
        values_swings(swings: impl IntoIterator<Item = Swing>) => swings.into_iter().map(WithUnit::in_lifetimes).collect();
        /// The nodes' kinds of clock.
        clocks(clocks: impl IntoIterator<Item = Clock>) => clocks.into_iter().collect();
        /// The chances that a message is lost.
        losses(shares: impl IntoIterator<Item = f64>) => shares.into_iter().collect();
        /// The times that a message takes, in lifetimes.
        delays(lifetimes: impl IntoIterator<Item = f64>) => lifetimes.into_iter().map(Span::Lifetimes).collect();
        /// The times until a node notices that a neighbour has failed, in lifetimes.
        timeouts(lifetimes: impl IntoIterator<Item = f64>) => lifetimes.into_iter().map(Span::Lifetimes).collect();
        /// The times between a link's heartbeats, in lifetimes. With 0 the failure detector is free, and never wrong.
        heartbeats(lifetimes: impl IntoIterator<Item = f64>) => lifetimes.into_iter().map(Span::Lifetimes).collect();
        /// The most that a message takes beyond its delay, in lifetimes.
        jitters(lifetimes: impl IntoIterator<Item = f64>) => lifetimes.into_iter().map(Span::Lifetimes).collect();
        /// The bytes that are added to each message and each heartbeat.
        headers(bytes: impl IntoIterator<Item = u64>) => bytes.into_iter().collect();
        /// Whose count is judged.
        read_at(places: impl IntoIterator<Item = ReadAt>) => places.into_iter().collect();
        /// The column or attribute of the topology that holds each link's own loss.
        link_loss(name: impl Into<String>) => name.into();
        /// In place of [`Self::link_loss`], the column or attribute that holds the share of the messages that arrive.
        link_delivery(name: impl Into<String>) => name.into();
        /// The column or attribute of the topology that holds each link's own delay.
        link_delay(name: impl Into<String>) => name.into();
        /// The shocks that happen as measuring begins.
        shocks(shocks: impl IntoIterator<Item = Shock>) => shocks.into_iter().map(WithUnit::in_lifetimes).collect();
        /// The rhythms of the arrivals.
        swings(swings: impl IntoIterator<Item = Swing>) => swings.into_iter().map(WithUnit::in_lifetimes).collect();
        /// The random outages of links.
        outages(outages: impl IntoIterator<Item = Outages>) => outages.into_iter().map(WithUnit::in_lifetimes).collect();
        /// The lifetimes for which the protocol runs on a trace's first network, before the trace begins.
        settle(lifetimes: f64) => Span::Lifetimes(lifetimes);
        /// The lifetimes measured in each replica. The samples spread over them, and the default warm-up is short.
        duration(lifetimes: f64) => Span::Lifetimes(lifetimes);
        /// The share of the true size by which the count may be off, and still count as `within`.
        tolerance(share: f64) => share;
        /// The nodes that the count is judged against.
        against(truths: impl IntoIterator<Item = Against>) => truths.into_iter().collect();
        /// What the precision applies to.
        precision_of(measure: Measure) => measure;
        /// The number of independent replicas of each point. With a precision, it is the fewest.
        replicas(count: u64) => count;
        /// The number of samples of each replica.
        samples(count: u64) => count;
        /// The lifetimes between samples.
        interval(lifetimes: f64) => Span::Lifetimes(lifetimes);
        /// The lifetimes before the first sample.
        warmup(lifetimes: f64) => Span::Lifetimes(lifetimes);
        /// With the point and a replica's index, the seed fixes that replica's random numbers.
        seed(seed: u64) => seed;
        /// Adds replicas until the 95% half-width of the count, or of another measure, is within this share of it.
        precision(share: f64) => share;
        /// The most replicas that a precision may take.
        max_replicas(count: u64) => count;
        /// The distribution of lifetimes.
        lifetimes(lifetimes: Lifetimes) => vec![lifetimes];
        /// As [`Self::lifetimes`], for several that span a grid.
        lifetime_laws as lifetimes(laws: impl IntoIterator<Item = Lifetimes>) => laws.into_iter().collect();
        /// How joiners pick their links.
        attach(rule: Attach) => rule;
        /// Simulates nodes that go down and come back, on the graph in this file.
        topology(path: impl Into<PathBuf>) => path.into();
        /// The topology's format, where its content leaves doubt: `edges`, `adjacency`, `matrix` and others.
        topology_format(name: impl Into<String>) => name.into();
        /// The two columns of an edge list that hold a link's ends, by name or number: `"device_a,device_b"`.
        columns(columns: impl Into<String>) => columns.into();
        /// Reads the topology as coordinates, and links the nodes that lie within this distance of each other.
        radius(distance: f64) => distance;
        /// The node of a topology or trace that counts.
        root(name: impl Into<String>) => name.into();
        /// The share of the time that a topology's nodes are up.
        availability(share: f64) => vec![share];
        /// As [`Self::availability`], for several that span a grid.
        availabilities as availability(shares: impl IntoIterator<Item = f64>) => shares.into_iter().collect();
        /// Replays the joins, departures, cuts and values in this file.
        trace(path: impl Into<PathBuf>) => path.into();
        /// The trace's columns, by name or number: `"time=1,event=3,node=2"`.
        trace_columns(columns: impl Into<String>) => columns.into();
        /// What the trace's other words or codes mean: `"1=join,0=leave,2=skip"`.
        trace_events(meanings: impl Into<String>) => meanings.into();
        /// With a lifetime or a trace, in place of ratios: the mean times between a node's cycles.
        periods(periods: impl IntoIterator<Item = Duration>) => periods.into_iter().map(|period| Seconds(period.as_secs_f64())).collect();
        /// The unit of the plain numbers of a trace, or of links' own delays.
        time_unit(unit: Duration) => Seconds(unit.as_secs_f64());
        /// What runs the replicas.
        engine(engine: Engine) => engine;
        /// The share of the nodes that run in each sweep of [`Engine::GpuSweep`].
        sweep_fraction(share: f64) => share;
        /// A part of an adapter's name, or `all`.
        device(name: impl Into<String>) => name.into();
        /// Where the GPU engines rebuild the graph.
        rebuild(place: Rebuild) => place;
        /// The GPU lanes that share a replica: a power of two from 8 to 256. No result depends on it.
        lanes(count: u32) => Lanes(count);
        /// The most memory to take on each GPU, in bytes.
        gpu_memory(bytes: u64) => Bytes(bytes);
        /// The number of CPU threads.
        threads(count: u64) => count;
        /// Stores replicas in this folder as they end, resumes from it, and writes the tables and the report there.
        out(folder: impl Into<PathBuf>) => folder.into();
        /// Runs this one replica alone, counted from 0.
        replica(index: u64) => index;
        /// Writes all that happens in that replica to this file, as CSV.
        events(path: impl Into<PathBuf>) => path.into();
        /// Writes a page that plays that replica.
        replay(path: impl Into<PathBuf>) => path.into();
        /// Discards the stored replicas of the protocols of these names, and computes them anew.
        redo(names: impl IntoIterator<Item = impl Into<String>>) => names.into_iter().map(Into::into).collect();
        /// Discards the stored replicas of the protocols of these names, and leaves those protocols out of the study.
        drop_protocols as drop(names: impl IntoIterator<Item = impl Into<String>>) => names.into_iter().map(Into::into).collect();
        /// As [`Self::delays`], in real units. Every setter that takes real units needs a lifetime or a trace.
        delay_durations as delays(delays: impl IntoIterator<Item = Duration>) => delays.into_iter().map(in_seconds).collect();
        /// As [`Self::timeouts`], in real units.
        timeout_durations as timeouts(timeouts: impl IntoIterator<Item = Duration>) => timeouts.into_iter().map(in_seconds).collect();
        /// As [`Self::heartbeats`], in real units.
        heartbeat_durations as heartbeats(periods: impl IntoIterator<Item = Duration>) => periods.into_iter().map(in_seconds).collect();
        /// As [`Self::jitters`], in real units.
        jitter_durations as jitters(jitters: impl IntoIterator<Item = Duration>) => jitters.into_iter().map(in_seconds).collect();
        /// As [`Self::duration`], in real units.
        real_duration as duration(time: Duration) => in_seconds(time);
        /// As [`Self::interval`], in real units.
        real_interval as interval(time: Duration) => in_seconds(time);
        /// As [`Self::warmup`], in real units.
        real_warmup as warmup(time: Duration) => in_seconds(time);
        /// As [`Self::settle`], in real units.
        real_settle as settle(time: Duration) => in_seconds(time);
        /// As [`Self::swings`], in real units: each has a share and a period.
        swing_durations as swings(swings: impl IntoIterator<Item = (f64, Duration)>) => all_in_seconds(swings, Swing::new);
        /// As [`Self::values_every`], in real units.
        values_every_durations as values_every(times: impl IntoIterator<Item = Duration>) => times.into_iter().map(in_seconds).collect();
        /// As [`Self::values_swings`], in real units: each has a share and a period.
        values_swing_durations as values_swings(swings: impl IntoIterator<Item = (f64, Duration)>) => all_in_seconds(swings, Swing::new);
        /// As [`Self::outages`], in real units: each has a share and a mean length.
        outage_durations as outages(outages: impl IntoIterator<Item = (f64, Duration)>) => all_in_seconds(outages, Outages::new);
        /// As [`Self::shocks`], for splits in real units: each has a share and a length.
        split_durations as shocks(splits: impl IntoIterator<Item = (f64, Duration)>) => all_in_seconds(splits, |share, length| Shock::Split { share, length });
        /// As [`Self::shocks`], for restarts of the root after these times in real units.
        restart_durations as shocks(lengths: impl IntoIterator<Item = Duration>) => lengths.into_iter().map(|length| WithUnit::in_seconds(Shock::Restart { length: length.as_secs_f64() })).collect();
    }

    /// Runs only the `index`-th of `count` shares of the replicas, counted from 1, for [`Results::merge`].
    pub fn shard(mut self, index: u32, count: u32) -> Self {
        self.settings.shard.set(Shard { index, count });
        self
    }

    /// Keeps [`Self::events`] and [`Self::replay`] to these lifetimes since the replica began.
    pub fn stretch(mut self, from: f64, until: f64) -> Self {
        self.settings.from.set(Span::Lifetimes(from));
        self.settings.until.set(Span::Lifetimes(until));
        self
    }

    /// Makes the study the union of several grids, as in `"protocol=echo ratio=3,10; protocol=gap ratio=100"`.
    ///
    /// # Errors
    /// Returns an error for a case that cannot be read.
    pub fn cases(mut self, text: &str) -> Result<Self> {
        self.settings.read("cases", text).map(|()| self)
    }

    /// Lets [`Self::protocols`] name `P`. See [`Protocol`] for an example.
    pub fn register<P: Protocol>(mut self) -> Self {
        self.settings.registry.add::<P>();
        self
    }

    /// Runs the study.
    ///
    /// # Errors
    /// Returns an error for a setting, file or folder that is refused, and for a device or disk that fails.
    pub fn run(&self) -> Result<Results> {
        execute::run(&prepare::study(&self.settings, &Silent)?, &Silent)
    }
}
