//! `churnsim bench`.

use super::args::BenchArgs;
use super::console::{Console, print, say};
use crate::engine::Runner;
use crate::engine::gpu::{REPLICAS_TO_FILL, adapters};
use crate::error::{Error, Result};
use crate::output::{Format, Table, csv, json, prose, row, terminal};
use crate::scenario::{Device, Engine, Network, Point, Rebuild, limits};
use crate::study::settings::AnySetting;
use crate::study::trial::{Patience, Speed, measure};
use crate::study::{Listener, Plan, Silent, Study};
use crate::units::format::{counted, percent, short, significant};
use crate::units::parse::parse_number;
use std::io::Write;

type Key = (u64, f64, f64);

const STANDARD: [Key; 6] = [
    (1000, 8.0, 1.0),
    (1000, 8.0, 10.0),
    (1000, 8.0, 100.0),
    (1000, 8.0, 1000.0),
    (100_000, 8.0, 10.0),
    (100_000, 8.0, 100.0),
];

struct Measurement {
    key: Key,
    engine: Engine,
    device: String,
    rebuild: Option<Rebuild>,
    speed: Speed,
}

struct Bench {
    threads: usize,
    processor: String,
    devices: Vec<Device>,
    measurements: Vec<Measurement>,
}

/// An engine on a device, with the standard points that it has time for.
fn contenders(study: &Study, devices: &[Device]) -> Result<Vec<(Study, &'static [Key])>> {
    let asked =
        |engine: Engine| study.settings.engine.given.is_none_or(|asked| asked == engine || asked == Engine::Auto);
    let mut contenders = vec![
        (study.clone().engine(Engine::Reference), &STANDARD[..]),
        (study.clone().engine(Engine::Cpu), &STANDARD[..]),
    ];
    let chosen = study.settings.device.given.as_deref().map(|name| adapters::choose(Some(name))).transpose()?;
    let is_chosen =
        |device: &Device| chosen.as_ref().is_none_or(|chosen| chosen.iter().any(|adapter| adapter.device == *device));
    for (rank, (number, device)) in devices.iter().enumerate().filter(|(_, device)| is_chosen(device)).enumerate() {
        let on =
            |engine: Engine, rebuild: Rebuild| study.clone().engine(engine).device(number.to_string()).rebuild(rebuild);
        let (rebuild, one_point) = (study.settings.rebuild.given.unwrap_or(Rebuild::Device), &STANDARD[1..2]);
        if asked(Engine::Gpu) {
            contenders.push((
                on(Engine::Gpu, rebuild),
                if rank == 0 || device.is_hardware() { &STANDARD } else { one_point },
            ));
            contenders.extend(
                (study.settings.rebuild.given.is_none() && rank == 0)
                    .then(|| (on(Engine::Gpu, Rebuild::Host), one_point)),
            );
        }
        contenders.extend(asked(Engine::GpuSweep).then(|| (on(Engine::GpuSweep, rebuild), one_point)));
    }
    Ok(contenders)
}

/// As many replicas as a device needs to be full, and on a software one few enough to finish soon.
fn replicas_for(plan: &Plan, runner: &mut Runner, nodes: u64) -> u32 {
    let (threads, filling) = (plan.manifest.threads as u64, REPLICAS_TO_FILL as u64);
    let Runner::Gpu(fleet) = runner else { return threads as u32 };
    let replicas = match (plan.manifest.adapters[0].is_hardware(), plan.manifest.engine) {
        (true, _) => (4_000_000 / nodes).clamp(filling, 4096),
        (false, Engine::GpuSweep) => (16_000 / nodes).min(1024).max(threads),
        (false, _) => (1000 * filling / nodes).min(1024).max(threads),
    };
    // A second batch would not start before the time is up.
    fleet.batch_size = (!plan.manifest.adapters[0].is_hardware()).then_some(replicas as usize);
    replicas as u32
}

impl Bench {
    fn rate(&self, key: Key, engine: Engine) -> Option<f64> {
        let found = self.measurements.iter().find(|other| other.key == key && other.engine == engine);
        found.map(|found| found.speed.node_lifetimes_per_second)
    }

    /// The speed over `reference`, over `cpu`, and over `cpu` if the device took no time.
    fn ratios(&self, measured: &Measurement) -> [Option<f64>; 3] {
        let [reference, cpu] = [Engine::Reference, Engine::Cpu].map(|engine| self.rate(measured.key, engine));
        let rate = measured.speed.node_lifetimes_per_second;
        let feed_rate = measured.speed.gpu.map(|gpu| self.threads as f64 * 1e9 / gpu.feed_ns);
        [
            reference.map(|other| rate / other),
            cpu.map(|other| rate / other),
            feed_rate.zip(cpu).map(|(feed, cpu)| feed / cpu),
        ]
    }

    fn table(&self) -> Table<'_> {
        let rows = self.measurements.iter().map(|measured| {
            let ([over_reference, over_cpu, ceiling], gpu) = (self.ratios(measured), measured.speed.gpu);
            row![
                measured.key.0,
                measured.key.1,
                measured.key.2,
                measured.engine.to_string(),
                measured.device.as_str(),
                measured.rebuild.map(|place| place.to_string()),
                self.threads,
                measured.speed.node_lifetimes_per_second,
                over_reference,
                over_cpu,
                ceiling,
                gpu.map(|gpu| gpu.feed_ns),
                gpu.map(|gpu| gpu.draw_ns),
                gpu.map(|gpu| gpu.upload_ns),
                gpu.map(|gpu| gpu.readback_ns),
                gpu.map(|gpu| gpu.uploaded_bytes),
                gpu.map(|gpu| gpu.submissions),
                gpu.map(|gpu| gpu.readbacks),
                gpu.map(|gpu| gpu.share_of_lanes_committing),
                gpu.map(|gpu| gpu.bytes_touched_per_event),
                gpu.map(|gpu| gpu.lanes),
                measured.speed.at_once,
            ]
        });
        Table::new(
            "nodes,degree,ratio,engine,device,rebuild,threads,node_lifetimes_per_second,over_reference,over_cpu,feed_ceiling,\
             feed_ns,draw_ns,upload_ns,readback_ns,uploaded_bytes,submissions,readbacks,share_of_lanes_committing,bytes_touched_per_event,lanes,replicas",
            rows,
        )
    }

    fn describe(&self, out: &mut dyn Write) -> std::io::Result<()> {
        writeln!(out, "{}, {}", self.processor, counted(self.threads, "thread"))?;
        for (number, device) in self.devices.iter().enumerate() {
            let kind =
                if device.is_hardware() { "hardware" } else { "software, so its speed says nothing of a real GPU" };
            writeln!(out, "Device {number}: {} ({}; {kind})", device.name(), device.backend())?;
        }
        let mut speeds = prose::header(&[
            "nodes",
            "degree",
            "ratio",
            "engine",
            "device",
            "rebuild",
            "node-lifetimes/s",
            "/ reference",
            "/ cpu",
        ]);
        let mut feeds = prose::header(&[
            "nodes",
            "degree",
            "ratio",
            "engine",
            "device",
            "rebuild",
            "feed ns",
            "bytes up",
            "submissions",
            "readbacks",
            "feed ceiling",
            "lanes",
            "committing",
            "bytes/event",
        ]);
        let times = |ratio: Option<f64>| ratio.map(|ratio| significant(ratio, 3) + "x").unwrap_or_default();
        for measured in &self.measurements {
            let ((nodes, degree, ratio), [over_reference, over_cpu, ceiling]) = (measured.key, self.ratios(measured));
            let device = self
                .devices
                .iter()
                .position(|device| device.name() == measured.device)
                .map(|number| number.to_string());
            let rebuild = measured.rebuild.map(|place| place.to_string());
            let key = [
                nodes.to_string(),
                short(degree),
                short(ratio),
                measured.engine.to_string(),
                device.unwrap_or_default(),
                rebuild.unwrap_or_default(),
            ];
            speeds.push(
                [
                    &key[..],
                    &[
                        format!("{:.2e}", measured.speed.node_lifetimes_per_second),
                        times(over_reference),
                        times(over_cpu),
                    ],
                ]
                .concat(),
            );
            if let Some(gpu) = measured.speed.gpu {
                let counts = [gpu.feed_ns, gpu.uploaded_bytes, gpu.submissions, gpu.readbacks]
                    .map(|count| significant(count, 3));
                feeds.push(
                    [
                        &key[..],
                        &counts,
                        &[
                            times(ceiling),
                            gpu.lanes.to_string(),
                            percent(gpu.share_of_lanes_committing),
                            significant(gpu.bytes_touched_per_event, 3),
                        ],
                    ]
                    .concat(),
                );
            }
        }
        writeln!(out)?;
        terminal::grid(out, &prose::without_empty_columns(speeds))?;
        if feeds.len() > 1 {
            writeln!(
                out,
                "\nThe host's work per node-lifetime. The feed ceiling is the speed-up over cpu of an infinitely fast device.\n"
            )?;
            terminal::grid(out, &feeds)?;
        }
        Ok(())
    }
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let settings = args.flags.settings(None)?;
    let (study, console) = (&Study { settings: settings.clone() }, Console::default());
    let seconds = parse_number(&args.seconds).map_err(|cause| Error::input(format!("--seconds: {cause}")))?;
    limits::within("--seconds", seconds, 0.001..=600.0)?;
    let base = Plan::new(&study.clone().engine(Engine::Cpu).settings, &Silent)?.manifest;
    let custom =
        (study.settings.nodes.is_given() || study.settings.degrees.is_given() || study.settings.ratios.is_given())
            .then(|| settings.grid(&Network::PAPER))
            .transpose()?;
    let mut bench = Bench {
        threads: base.threads,
        processor: base.device,
        devices: crate::engine::gpu::adapters::devices()?,
        measurements: Vec::new(),
    };
    if bench.devices.is_empty() {
        say(adapters::NO_ADAPTER);
    }
    let contenders = contenders(study, &bench.devices)?;
    console.expect(contenders.iter().map(|(_, standard)| custom.as_deref().unwrap_or(standard).len() as f64).sum());
    let mut ready = Vec::new();
    for (study, standard) in contenders {
        let plan = Plan::new(&study.settings, &Silent)?;
        ready.push((plan.open_engine()?, plan, custom.as_deref().unwrap_or(standard)));
    }
    // Point by point, so that the figures that are compared are taken close together.
    for &key in custom.as_deref().unwrap_or(&STANDARD) {
        for (runner, plan, _) in ready.iter_mut().filter(|(.., keys)| keys.contains(&key)) {
            let replicas = replicas_for(plan, runner, key.0);
            let speed = measure(
                runner,
                &Network::PAPER,
                &Point::sampled(key.0, key.1, key.2, 1, 1.0, 1.0),
                replicas,
                Patience { seconds, most_seconds: (3.0 * seconds).max(1.5) },
            )?;
            let manifest = &plan.manifest;
            bench.measurements.push(Measurement {
                key,
                engine: manifest.engine,
                device: manifest.device.clone(),
                rebuild: manifest.rebuild,
                speed,
            });
            console.advance(1.0);
        }
    }
    drop(console);
    print(|out| match settings.format.get() {
        Format::Table => bench.describe(out),
        Format::Csv => csv::write(out, bench.table()),
        Format::Json => json::write(
            out,
            serde_json::json!({ "processor": bench.processor, "threads": bench.threads, "devices": bench.devices, "measurements": json::rows(bench.table()) }),
        ),
    })
}
