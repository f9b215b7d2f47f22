//! A study's parameter points.

use super::discard::names_in;
use super::settings::{AnySetting, Seconds, Settings};
use super::{network, sampling, values};
use crate::engine::messages::Needs;
use crate::error::{Result, refuse};
use crate::scenario::NetworkKey;
use crate::scenario::limits::{self, check_grid_size, within};
use crate::scenario::{Aggregate, CONDITIONS, Label, Messaging, Network, NetworkChoice, Point, Shock, Swing};
use crate::units::format::{duration, short};
use crate::units::parse::without_negative_zero;
use std::collections::{HashMap, HashSet};

/// A point's size, degree and ratio.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Coordinates {
    pub nodes: u64,
    pub degree: f64,
    pub ratio: f64,
}

impl Coordinates {
    pub const fn new(nodes: u64, degree: f64, ratio: f64) -> Self {
        Self { nodes, degree, ratio }
    }

    pub fn of(point: &Point) -> Self {
        Self::new(point.nodes, point.degree, point.ratio)
    }

    /// A point with a single sample at time 0, for work that does not depend on the sampling.
    pub fn unsampled_point(self) -> Point {
        Point::sampled(self.nodes, self.degree, self.ratio, 1, 1.0, 0.0)
    }
}

pub fn speeds(settings: &Settings, network: &Network) -> Result<Vec<f64>> {
    match (&settings.periods.given, settings.lifetime_seconds(network)) {
        (Some(_), _) if settings.ratios.is_given() => {
            refuse!("--period and --ratio both set the protocol's speed: drop one")
        }
        (Some(_), None) => refuse!("--period needs a --lifetime or a --trace, as in --lifetime 2h --period 30s"),
        (Some(periods), Some(lifetime)) => {
            let ratio = |&Seconds(period): &Seconds| match lifetime / period {
                ratio if limits::RATIO.contains(&ratio) => Ok(ratio),
                _ => refuse!(
                    "--period {} does not suit a mean lifetime of {}: keep it within 1e-7 to 1000 times that, and check the units",
                    duration(period),
                    duration(lifetime)
                ),
            };
            periods.iter().map(ratio).collect()
        }
        (None, _) if network.trace().is_some() && !settings.ratios.is_given() => {
            refuse!("--trace needs --period, the mean time between a node's cycles, as in --period 30s")
        }
        (None, _) => Ok(settings.ratios.get()),
    }
}

/// Each size, degree and ratio of the grid once, the ratio varying fastest.
pub fn coordinates(settings: &Settings, network: &Network) -> Result<Vec<Coordinates>> {
    let sizes = match (network.topology(), network.trace()) {
        (Some(topology), _) => vec![topology.graph.vertices() as u64],
        (None, Some(trace)) => vec![trace.mean_size.round() as u64],
        (None, None) => settings.nodes.get(),
    };
    let degrees = network.topology().map_or_else(|| settings.degrees.get(), |topology| vec![topology.mean_degree()]);
    let ratios = speeds(settings, network)?;
    check_grid_size([sizes.len(), degrees.len(), ratios.len()])?;
    let (degrees, ratios, mut seen) = (&degrees, &ratios, HashSet::new());
    let grid = sizes.iter().flat_map(|&nodes| {
        degrees.iter().flat_map(move |&degree| {
            ratios.iter().map(move |&ratio| Coordinates::new(nodes, without_negative_zero(degree), ratio))
        })
    });
    Ok(grid
        .filter(|&Coordinates { nodes, degree, ratio }| seen.insert((nodes, degree.to_bits(), ratio.to_bits())))
        .collect())
}

/// The protocols with their options, in one spelling. `all` stands for every one that computes `aggregate`, unless
/// one has that name.
fn protocol_labels(settings: &Settings, aggregate: Aggregate) -> Vec<Label> {
    let names = settings.registry.names();
    let labels = |text: String| match text.to_lowercase().replace(char::is_whitespace, "").as_str() {
        "all" if !names.contains(&"all") => settings.registry.names_for(aggregate).into_iter().map(Label).collect(),
        plain => vec![Label::new(plain)],
    };
    let dropped = names_in(&settings.drop);
    let is_kept = |label: &Label| !dropped.iter().any(|name| label.0.split(':').next() == Some(name));
    // A user who gives protocol files and no names means the protocols of those files.
    let of_files = settings
        .protocol_files
        .given
        .as_ref()
        .map(|paths| paths.iter().map(|path| super::shaders::name_of(path)).collect());
    let protocols = settings.protocols.given.clone().or(of_files).unwrap_or_else(|| settings.protocols.get());
    protocols.into_iter().flat_map(labels).filter(is_kept).collect()
}

/// Each protocol for each aggregate, under each clock and condition, with options still to be resolved. The register model has none.
pub fn variants(settings: &Settings, network: &Network) -> Result<Vec<Option<Messaging>>> {
    if !settings.uses_messages() && network.scripted_cuts().is_empty() {
        return Ok(vec![None]);
    }
    let (clocks, read_ats) = (settings.clocks.get(), settings.read_at.get());
    let mut variants: Vec<Messaging> = Vec::new();
    for (aggregate, values) in values::combinations(settings, network)? {
        let (protocols, shared) =
            (protocol_labels(settings, aggregate), Messaging { aggregate, values, ..Messaging::default() });
        check_grid_size([protocols.len(), clocks.len(), read_ats.len()])?;
        for (protocol, &clock) in protocols.into_iter().flat_map(|label| clocks.iter().map(move |clock| (label, clock)))
        {
            variants.extend(read_ats.iter().map(|&read_at| Messaging { protocol, clock, read_at, ..shared }));
        }
        check_grid_size([variants.len()])?;
    }
    for condition in CONDITIONS {
        let setting = settings.setting_for(condition);
        let values = setting.spans().into_iter().map(|span| settings.in_lifetimes(network, setting, span));
        let values: Vec<f64> = values.collect::<Result<_>>()?;
        check_grid_size([variants.len(), values.len()])?;
        let at = |mut variant: Messaging, value: f64| {
            *(condition.field)(&mut variant) = value;
            variant
        };
        variants = variants.iter().flat_map(|&variant| values.iter().map(move |&value| at(variant, value))).collect();
    }
    variants.iter().try_for_each(|&variant| check_detector(settings, network, variant))?;
    let all_outages = settings.all_in_lifetimes(network, &settings.outages)?;
    check_grid_size([variants.len(), all_outages.len()])?;
    let under_outages =
        |variant: Messaging| all_outages.iter().map(move |&outages| Some(Messaging { outages, ..variant }));
    Ok(variants.into_iter().flat_map(under_outages).collect())
}

fn check_detector(settings: &Settings, network: &Network, variant: Messaging) -> Result<()> {
    if !variant.has_heartbeats() {
        return Ok(());
    }
    within("--heartbeat in lifetimes", variant.heartbeat, limits::SHORTEST_HEARTBEAT..=*limits::LAG.end())?;
    let shown = |time: f64| settings.as_typed(network, time);
    if variant.fatal_losses() < 1.0 {
        refuse!(
            "--timeout {} is below --heartbeat {}, so every link would be dropped between two heartbeats. Three of them are usual: --timeout {}",
            shown(variant.timeout),
            shown(variant.heartbeat),
            shown(3.0 * variant.heartbeat)
        );
    }
    Ok(())
}

pub fn needs(settings: &Settings, network: &Network, coordinates: Coordinates, variant: Messaging) -> Result<Needs> {
    settings.registry.needs(network, &coordinates.unsampled_point(), variant)
}

/// Every point once, case by case.
pub fn points(settings: &Settings, network: &Network) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    let cases = settings.each_case()?;
    let choices = NetworkChoice::of_cases(&cases.iter().map(Settings::choice).collect::<Vec<NetworkChoice>>());
    for (case, choice) in cases.iter().zip(choices) {
        let of_case = points_of_case(case, &network::with_choice(network, choice)?)?;
        points.extend(of_case.into_iter().map(|point| Point { choice, ..point }));
        check_grid_size([points.len()])?;
    }
    if points.is_empty() {
        refuse!("--drop leaves no protocol in the study: to start afresh, use another --out");
    }
    if points[0].messaging.is_some() {
        share_warmups(&mut points);
    }
    let mut seen = HashSet::new();
    points.retain(|point| seen.insert(point.key()));
    Ok(points)
}

/// The points of one case: network by network, then swing by swing, shock by shock and variant by variant, with the
/// ratio varying fastest.
pub fn points_of_case(settings: &Settings, network: &Network) -> Result<Vec<Point>> {
    let (all_coordinates, variants) = (coordinates(settings, network)?, variants(settings, network)?);
    let swings = settings.all_in_lifetimes(network, &settings.swings)?;
    let shocks = settings.all_in_lifetimes(network, &settings.shocks)?;
    check_grid_size([all_coordinates.len(), variants.len(), swings.len(), shocks.len()])?;
    let mut points = Vec::new();
    for of_one_network in all_coordinates.chunk_by(|a, b| (a.nodes, a.degree) == (b.nodes, b.degree)) {
        for (&swing, &shock) in swings.iter().flat_map(|swing| shocks.iter().map(move |shock| (swing, shock))) {
            for &variant in &variants {
                for &coordinates in of_one_network {
                    points.push(point(settings, network, coordinates, variant, shock, swing)?);
                }
            }
        }
    }
    Ok(points)
}

pub fn point(
    settings: &Settings,
    network: &Network,
    coordinates: Coordinates,
    variant: Option<Messaging>,
    shock: Shock,
    swing: Swing,
) -> Result<Point> {
    // A protocol's defaults may depend on a split.
    let unsampled = Point { shock, ..coordinates.unsampled_point() };
    let needs = variant.map(|variant| settings.registry.needs(network, &unsampled, variant)).transpose()?;
    let messaging = needs.map(|needs| needs.messaging);
    let has_epochs = needs.is_some_and(|needs| needs.epoch.is_some());
    let is_staggered = has_epochs && (settings.duration.is_given() || !shock.is_none());
    let point = Point {
        messaging,
        shock,
        swing,
        is_staggered,
        against: settings.against.get()[0],
        header: settings.headers.get()[0] as u32,
        ..sampling::sampled_point(settings, network, coordinates, needs.as_ref())?
    };
    within("the size at the peak of the swing", point.peak_nodes(), limits::NODES)?;
    within("the size after the shock", point.peak_nodes() + shock.joiners(point.nodes), limits::NODES)?;
    if network.peak_links(&point) > limits::LINKS {
        refuse!("{point} can have more than the limit of {:e} links: lower --nodes or --degree", limits::LINKS);
    }
    let sampled = (f64::from(point.samples) * point.interval).min(point.duration());
    if let Some(epoch) = needs.and_then(|needs| needs.epoch).filter(|&epoch| f64::from(epoch) > sampled * point.ratio) {
        refuse!(
            "at {point}, an epoch of {epoch} cycles lasts {} lifetimes, longer than the run's {}: lower its epoch, run cycles faster, or raise {}",
            short(f64::from(epoch) / point.ratio),
            short(sampled),
            if settings.duration.is_given() { "--duration" } else { "--samples" }
        );
    }
    Ok(point)
}

/// Points of one network take the longest warm-up among them, so that they are measured on the same churn.
fn share_warmups(points: &mut [Point]) {
    let mut longest: HashMap<NetworkKey, f64> = HashMap::new();
    for point in points.iter() {
        let warmup = longest.entry(point.network_key()).or_default();
        *warmup = warmup.max(point.warmup);
    }
    points.iter_mut().for_each(|point| point.warmup = longest[&point.network_key()]);
}
