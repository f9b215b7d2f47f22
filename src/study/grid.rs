//! A study's parameter points.

use super::edits::names_in;
use super::settings::{AnySetting, Seconds, Settings, Span};
use crate::engine::messages::Needs;
use crate::error::{Result, refuse};
use crate::scenario::limits::{self, within};
use crate::scenario::{CONDITIONS, Label, Messaging, Network, Point, Shock};
use crate::units::format::{duration, short};
use std::collections::{HashMap, HashSet};

/// A point's size, degree and ratio.
pub type Place = (u64, f64, f64);

impl Settings {
    /// The seconds in a mean lifetime, if the study has a unit of time.
    pub fn lifetime_seconds(&self, network: &Network) -> Option<f64> {
        network.trace().map(|trace| trace.lifetime_seconds).or(self.lifetime.given.map(|lifetime| lifetime.0))
    }

    /// So many `lifetimes` as a flag takes them, in the study's unit of time if it has one.
    pub fn as_typed(&self, network: &Network, lifetimes: f64) -> String {
        self.lifetime_seconds(network)
            .map_or(short(lifetimes), |lifetime| duration(lifetimes * lifetime).replace(' ', ""))
    }

    /// `span`, which `setting` gave, in lifetimes and within that setting's range.
    pub fn in_lifetimes(&self, network: &Network, setting: &dyn AnySetting, span: Span) -> Result<f64> {
        let flag = setting.flag();
        match (span, self.lifetime_seconds(network)) {
            (Span::Lifetimes(lifetimes), _) => Ok(lifetimes + 0.0),
            (Span::Seconds(seconds), Some(lifetime)) => {
                let check = |range| within(&format!("--{} in lifetimes", flag.name), seconds / lifetime, range);
                flag.range.clone().map_or(Ok(()), check).map(|()| seconds / lifetime)
            }
            (Span::Seconds(_), None) => {
                refuse!(
                    "--{} has a unit, so it needs a --lifetime or a --trace. A plain number is in lifetimes",
                    flag.name
                )
            }
        }
    }

    pub(super) fn speeds(&self, network: &Network) -> Result<Vec<f64>> {
        match (&self.periods.given, self.lifetime_seconds(network)) {
            (Some(_), _) if self.ratios.is_given() => {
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
            (None, _) if network.trace().is_some() && !self.ratios.is_given() => {
                refuse!("--trace needs --period, the mean time between a node's cycles, as in --period 30s")
            }
            (None, _) => Ok(self.ratios.get()),
        }
    }

    /// Each size, degree and ratio of the grid once, the ratio varying fastest.
    pub fn grid(&self, network: &Network) -> Result<Vec<Place>> {
        let sizes = match (network.topology(), network.trace()) {
            (Some(topology), _) => vec![topology.graph.vertices() as u64],
            (None, Some(trace)) => vec![trace.mean_size.round() as u64],
            (None, None) => self.nodes.get(),
        };
        let degrees = network.topology().map_or_else(|| self.degrees.get(), |topology| vec![topology.mean_degree()]);
        let ratios = self.speeds(network)?;
        check_size([sizes.len(), degrees.len(), ratios.len()])?;
        let (degrees, ratios, mut seen) = (&degrees, &ratios, HashSet::new());
        let grid = sizes.iter().flat_map(|&nodes| {
            degrees.iter().flat_map(move |&degree| ratios.iter().map(move |&ratio| (nodes, degree + 0.0, ratio)))
        });
        Ok(grid.filter(|&(nodes, degree, ratio)| seen.insert((nodes, degree.to_bits(), ratio.to_bits()))).collect())
    }

    /// The protocols with their options, in one spelling. `all` stands for every registered one, unless one has that name.
    pub fn protocol_labels(&self) -> Vec<Label> {
        let names = self.registry.names();
        let labels = |text: String| match text.to_lowercase().replace(char::is_whitespace, "").as_str() {
            "all" if !names.contains(&"all") => names.iter().map(|name| Label(name)).collect(),
            plain => vec![Label::new(plain)],
        };
        let dropped = names_in(&self.drop);
        let is_kept = |label: &Label| !dropped.iter().any(|name| label.0.split(':').next() == Some(name));
        // Whoever gives files and no names means those.
        let of_files = self
            .protocol_files
            .given
            .as_ref()
            .map(|paths| paths.iter().map(|path| super::shaders::name_of(path)).collect());
        let protocols = self.protocols.given.clone().or(of_files).unwrap_or_else(|| self.protocols.get());
        protocols.into_iter().flat_map(labels).filter(is_kept).collect()
    }

    /// Each protocol under each clock and condition, with options still to be resolved. The paper's model has none.
    pub fn variants(&self, network: &Network) -> Result<Vec<Option<Messaging>>> {
        if !self.uses_messages() {
            return Ok(vec![None]);
        }
        let (protocols, clocks, places) = (self.protocol_labels(), self.clocks.get(), self.read_at.get());
        check_size([protocols.len(), clocks.len(), places.len()])?;
        let mut variants: Vec<Messaging> = Vec::new();
        for (protocol, &clock) in protocols.into_iter().flat_map(|label| clocks.iter().map(move |clock| (label, clock)))
        {
            variants.extend(places.iter().map(|&read_at| Messaging {
                protocol,
                clock,
                read_at,
                ..Messaging::default()
            }));
        }
        for condition in CONDITIONS {
            let setting = self.of(condition);
            let levels = setting.spans().into_iter().map(|span| self.in_lifetimes(network, setting, span));
            let levels: Vec<f64> = levels.collect::<Result<_>>()?;
            check_size([variants.len(), levels.len()])?;
            let at = |mut variant: Messaging, level: f64| {
                *(condition.field)(&mut variant) = level;
                variant
            };
            variants =
                variants.iter().flat_map(|&variant| levels.iter().map(move |&level| at(variant, level))).collect();
        }
        variants.into_iter().map(|variant| self.check_detector(network, variant).map(|()| Some(variant))).collect()
    }

    fn check_detector(&self, network: &Network, variant: Messaging) -> Result<()> {
        if !variant.has_heartbeats() {
            return Ok(());
        }
        within("--heartbeat in lifetimes", variant.heartbeat, limits::SHORTEST_HEARTBEAT..=*limits::LAG.end())?;
        let shown = |time: f64| self.as_typed(network, time);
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

    pub fn needs(&self, network: &Network, (nodes, degree, ratio): Place, variant: Messaging) -> Result<Needs> {
        self.registry.needs(network, &Point::sampled(nodes, degree, ratio, 1, 1.0, 0.0), variant)
    }

    /// Every point once, case by case.
    pub fn points(&self, network: &Network) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        for case in self.each_case()? {
            points.extend(case.grid_points(network)?);
            check_size([points.len()])?;
        }
        if points.is_empty() {
            refuse!("--drop leaves no protocol in the study: to start afresh, use another --out");
        }
        if self.uses_messages() {
            share_warmups(&mut points);
        }
        let mut seen = HashSet::new();
        points.retain(|point| seen.insert(point.key()));
        Ok(points)
    }

    /// Of one case: network by network, shock by shock, variant by variant, the ratio varying fastest.
    pub(super) fn grid_points(&self, network: &Network) -> Result<Vec<Point>> {
        let (places, variants) = (self.grid(network)?, self.variants(network)?);
        let shocks = self.shocks.get();
        check_size([places.len(), variants.len(), shocks.len()])?;
        let mut points = Vec::new();
        for places in places.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            for (&shock, &variant) in
                shocks.iter().flat_map(|shock| variants.iter().map(move |variant| (shock, variant)))
            {
                for &place in places {
                    points.push(self.point(network, place, variant, shock)?);
                }
            }
        }
        Ok(points)
    }

    pub fn point(&self, network: &Network, place: Place, variant: Option<Messaging>, shock: Shock) -> Result<Point> {
        let needs = variant.map(|variant| self.needs(network, place, variant)).transpose()?;
        let messaging = needs.map(|needs| needs.messaging);
        let has_epochs = needs.is_some_and(|needs| needs.epoch.is_some());
        let is_staggered = has_epochs && (self.duration.is_given() || !shock.is_none());
        let point = Point { messaging, shock, is_staggered, ..self.sampled(network, place, needs.as_ref())? };
        within("the size after the shock", point.nodes as f64 + shock.joiners(point.nodes), limits::NODES)?;
        if network.peak_links(&point) > limits::LINKS {
            refuse!("{point} can have more than the limit of {:e} links: lower --nodes or --degree", limits::LINKS);
        }
        let sampled = (f64::from(point.samples) * point.interval).min(point.duration());
        if let Some(epoch) =
            needs.and_then(|needs| needs.epoch).filter(|&epoch| f64::from(epoch) > sampled * point.ratio)
        {
            refuse!(
                "at {point}, an epoch of {epoch} cycles lasts {} lifetimes, longer than the run's {}: lower its epoch, run cycles faster, or raise {}",
                short(f64::from(epoch) / point.ratio),
                short(sampled),
                if self.duration.is_given() { "--duration" } else { "--samples" }
            );
        }
        Ok(point)
    }
}

fn check_size<const AXES: usize>(axes: [usize; AXES]) -> Result<()> {
    if axes.into_iter().fold(1, usize::saturating_mul) > limits::POINTS {
        refuse!("the grid has more than the limit of {} points: split it into several studies", limits::POINTS);
    }
    Ok(())
}

/// Points of one network take the longest warm-up among them, so that they are measured on the same churn.
fn share_warmups(points: &mut [Point]) {
    let mut longest: HashMap<(u64, u64), f64> = HashMap::new();
    for point in points.iter() {
        let warmup = longest.entry(point.network_key()).or_default();
        *warmup = warmup.max(point.warmup);
    }
    points.iter_mut().for_each(|point| point.warmup = longest[&point.network_key()]);
}
