//! A churn model as plain data: who comes and goes, and whom they link to.

use super::{Attach, Lifetimes, Point, Topology, Trace, TraceAction, TraceCut};
use std::borrow::Cow;
use std::sync::Arc;

/// Who joins and fails, and when.
#[derive(Debug, Clone)]
pub enum Turnover {
    /// New nodes arrive at total rate N.
    Arrivals(Lifetimes),
    /// The vertices of a topology go down and come back.
    OnOff {
        lifetimes: Lifetimes,
        availability: f64,
    },
    Trace(Arc<Trace>),
}

/// Whom a joiner links to.
#[derive(Debug, Clone)]
pub enum Wiring {
    Random(Attach),
    Fixed(Arc<Topology>),
}

#[derive(Debug, Clone)]
pub struct Network {
    pub turnover: Turnover,
    pub wiring: Wiring,
}

/// A count with this mean and Poisson spread stays below the result with odds of about 1e15 to 1.
pub fn poisson_bound(mean: f64) -> f64 {
    mean + 8.0 * mean.sqrt() + 24.0
}

impl Network {
    pub const PAPER: Self =
        Self { turnover: Turnover::Arrivals(Lifetimes::Exponential), wiring: Wiring::Random(Attach::Poisson) };

    pub fn topology(&self) -> Option<&Topology> {
        match &self.wiring {
            Wiring::Fixed(topology) => Some(topology),
            Wiring::Random(_) => None,
        }
    }

    pub fn trace(&self) -> Option<&Trace> {
        match &self.turnover {
            Turnover::Trace(trace) => Some(trace),
            _ => None,
        }
    }

    /// The rows of the trace that cut and mend links, and that restart the root.
    pub fn scripted_cuts(&self) -> &[TraceCut] {
        self.trace().map_or(&[], |trace| &trace.cuts)
    }

    /// Whether anything cuts links at `point`: its outages, its split, or the trace.
    pub fn has_cuts(&self, point: &Point) -> bool {
        point.has_cuts() || !self.scripted_cuts().is_empty()
    }

    /// Whether the nodes that the root can reach must be followed at `point`. They may be its truth, a split is noticed
    /// against them, and a topology alone does not tell them once links are cut.
    pub fn needs_reach(&self, point: &Point) -> bool {
        let is_given = self.topology().is_some() || self.trace().is_some();
        !point.against.is_live() || point.shock.is_split() || (is_given && self.has_cuts(point))
    }

    /// The name that the user's files give the node `id`, or else that number.
    pub fn name_of(&self, id: u64) -> Cow<'_, str> {
        match self.topology().map(|topology| &topology.names).or(self.trace().map(|trace| &trace.names)) {
            Some(names) => names.get_index(id as usize).map_or("(root)", |name| name).into(),
            None => id.to_string().into(),
        }
    }

    /// A checksum of the topology and the trace, if there is either.
    pub fn digest(&self) -> Option<String> {
        let mut sum = crc32fast::Hasher::new();
        let rows = self.topology().into_iter().flat_map(|topology| [&topology.graph.offsets, &topology.graph.columns]);
        rows.chain(self.trace().map(|trace| &trace.present)).flatten().for_each(|word| sum.update(&word.to_le_bytes()));
        for event in self.trace().iter().flat_map(|trace| &trace.events) {
            sum.update(&event.time.to_le_bytes());
            sum.update(&event.member.to_le_bytes());
        }
        for cut in self.scripted_cuts() {
            sum.update(&cut.time.to_le_bytes());
            sum.update(&cut.member.to_le_bytes());
            sum.update(&cut.other.unwrap_or(cut.member).to_le_bytes());
            // Cuts and mends alternate, so only a restart needs a mark.
            if cut.action == TraceAction::Restart {
                sum.update(b"restart");
            }
        }
        let own = self.topology().into_iter().flat_map(|topology| [&topology.own.losses, &topology.own.delays]);
        own.flatten().for_each(|value| sum.update(&if value.is_nan() { -1.0 } else { *value }.to_le_bytes()));
        (self.topology().is_some() || self.trace().is_some()).then(|| format!("{:08x}", sum.finalize()))
    }

    /// What about this network breaks the analytic model's assumptions.
    pub fn departure_from_model(&self) -> Option<&'static str> {
        match (&self.turnover, &self.wiring) {
            (Turnover::Arrivals(lifetimes), Wiring::Random(Attach::Poisson)) if lifetimes.is_memoryless() => None,
            (Turnover::Trace(_), _) => Some("it assumes steady random churn, not a trace"),
            (_, Wiring::Fixed(_)) => Some("it assumes a random graph, not a given topology"),
            (_, Wiring::Random(Attach::Poisson)) => Some("it assumes exponential lifetimes"),
            (_, Wiring::Random(_)) => Some("it assumes Poisson attachment"),
        }
    }

    /// The mean number of live nodes, the root included.
    pub fn mean_size(&self, point: &Point) -> f64 {
        match &self.turnover {
            Turnover::Arrivals(_) => point.nodes as f64 + 1.0,
            Turnover::OnOff { availability, .. } => 1.0 + availability * (point.nodes as f64 - 1.0),
            Turnover::Trace(trace) => trace.mean_size,
        }
    }

    /// A bound on the number of nodes alive at once.
    pub fn peak_size(&self, point: &Point) -> f64 {
        match (self.topology(), self.trace()) {
            (Some(topology), _) => topology.graph.vertices() as f64,
            (None, Some(trace)) => f64::from(trace.peak_size),
            (None, None) => poisson_bound(point.peak_nodes()) + point.shock.joiners(point.nodes),
        }
    }

    /// A link lives while its target does. Where targets are drawn uniformly in a steady state, or where ages do not
    /// matter, half of those that the live nodes drew are left. Otherwise all may be.
    pub fn keeps_half_of_its_links(&self, point: &Point) -> bool {
        match (&self.turnover, &self.wiring) {
            (&Turnover::Arrivals(lifetimes), Wiring::Random(Attach::Poisson | Attach::Fixed)) => {
                point.swing.is_none() || lifetimes == Lifetimes::Exponential
            }
            _ => false,
        }
    }

    /// A bound on the number of links alive at once.
    pub fn peak_links(&self, point: &Point) -> f64 {
        let size = self.peak_size(point);
        if let Some(topology) = self.topology() {
            return topology.graph.links() as f64;
        }
        let surviving =
            if self.keeps_half_of_its_links(point) { (0.5 + 8.0 / (point.nodes as f64).sqrt()).min(1.0) } else { 1.0 };
        let joiners = point.shock.joiners(point.nodes);
        let of_joiners = if joiners > 0.0 { poisson_bound(joiners * point.degree) } else { 0.0 };
        (poisson_bound((size - joiners) * point.degree * surviving) + of_joiners).min(size * size / 2.0)
    }

    /// A bound on the links of one joiner.
    pub fn peak_joiner_links(&self, point: &Point) -> f64 {
        match self.topology() {
            Some(topology) => f64::from(topology.highest_degree),
            None => poisson_bound(point.degree).min(self.peak_size(point)),
        }
    }

    /// The deepest level of the tree: a topology's own, or else an estimate.
    pub fn depth(&self, nodes: u64, degree: f64) -> f64 {
        match self.topology() {
            Some(topology) => f64::from(topology.depth),
            None => 2.0 + 1.5 * (nodes as f64 + 1.0).ln() / degree.max(1.5).ln(),
        }
    }

    /// How often a node's state is renewed in a lifetime. Failures count as renewals only for exponential lifetimes,
    /// since under a heavy tail old nodes seldom fail.
    pub fn renewal_rate(&self, ratio: f64) -> f64 {
        if matches!(self.turnover, Turnover::Arrivals(Lifetimes::Exponential)) { 1.0 + ratio } else { ratio }
    }

    /// When the averages over time begin.
    pub fn measured_from(&self, point: &Point) -> f64 {
        point.measured_from(self.trace().is_some())
    }

    /// When the time to recover begins, if `point` has one: as its shock ends, or at the last event of a trace that it
    /// outlasts.
    pub fn recovery_from(&self, point: &Point) -> Option<f64> {
        match self.trace() {
            Some(trace) => trace.is_outlasted_at(point.duration()).then(|| trace.last_event_time()),
            None => (!point.shock.is_none()).then(|| point.warmup + point.shock.length()),
        }
    }

    /// The time in which the aggregates climb the tree several times over.
    pub fn climbing_time(&self, nodes: u64, degree: f64, ratio: f64) -> f64 {
        let climb = 3.0 * self.depth(nodes, degree) + 10.0;
        match self.turnover {
            Turnover::Trace(_) => 0.0,
            // Without failures the count must be exact, so even the slowest leaf has to report.
            Turnover::OnOff { availability: 1.0, .. } => (climb + 2.0 * (nodes as f64 + 1.0).ln() + 20.0) / ratio,
            _ => climb / self.renewal_rate(ratio),
        }
    }

    /// The climbing time, plus a few lifetimes in which cut-off parts reach their steady ages.
    pub fn default_warmup(&self, nodes: u64, degree: f64, ratio: f64) -> f64 {
        let has_ages = !matches!(self.turnover, Turnover::Trace(_) | Turnover::OnOff { availability: 1.0, .. });
        (if has_ages { 4.0 } else { 0.0 } + self.climbing_time(nodes, degree, ratio)).ceil()
    }
}
