//! The measures of a point that an operator asks for: how soon it notices, how bad it gets, and who pays.

use super::node_load::NodeLoad;
use super::summary::Summary;
use crate::scenario::Against;
use crate::statistics::{Averages, Durations, ErrorDistribution};

impl Summary {
    /// The nodes that the count is judged against.
    pub fn against(&self) -> Against {
        self.point.against
    }

    fn notices(&self) -> Option<Durations> {
        Durations::new(self.replica_sums.iter().map(|sums| sums.notice).collect::<Option<_>>()?)
    }

    /// The lifetimes within which `share` (0 to 1) of the replicas notice their shock. It is infinite if fewer do.
    ///
    /// A replica notices once the root's count has moved by half as much as the shock has moved the truth, unless the
    /// truth has come half way back before. It is `None` without a shock, and for a restart. Like the tails and the
    /// load, it is also `None` for replicas that were stored before format version 4.
    pub fn notice_quantile(&self, share: f64) -> Option<f64> {
        self.notices().map(|times| times.quantile(share))
    }

    /// The share of the replicas that notice their shock.
    pub fn noticed(&self) -> Option<f64> {
        self.notices().map(|times| times.finite_share())
    }

    /// Whether most replicas get back within the tolerance without ever noticing their shock. It is then the truth
    /// that has come back to the count.
    pub(crate) fn has_only_networks_recovery(&self) -> bool {
        let takes_time = |median: f64| median > 0.0 && median.is_finite();
        self.notice_quantile(0.5) == Some(f64::INFINITY) && self.recovery_quantile(0.5).is_some_and(takes_time)
    }

    pub(crate) fn errors(&self) -> Option<&ErrorDistribution> {
        Some(&self.errors).filter(|errors| errors.replicas() == self.replicas())
    }

    /// The value of |count / truth − 1| that is not exceeded for `share` (0 to 1) of the measured time of all replicas.
    /// It has no cap, and is right to within 2% of itself, or 4% in the register model on a GPU.
    pub fn error_quantile(&self, share: f64) -> Option<f64> {
        self.errors().map(|errors| errors.quantile(share))
    }

    /// The highest value of |count / truth − 1| in any replica.
    pub fn error_max(&self) -> Option<f64> {
        self.errors().map(ErrorDistribution::highest)
    }

    /// Whether the error was ever above 1. The mean error takes such an instant as 1.
    pub(crate) fn has_capped_error(&self) -> bool {
        self.error_max().is_some_and(|highest| highest > 1.0)
    }

    /// The share of the measured time in which |count / truth − 1| is above `error`.
    pub fn share_above(&self, error: f64) -> Option<f64> {
        self.errors().map(|errors| errors.share_above(error))
    }

    /// The median over the replicas of the longest stretch in which the root's count is outside the tolerance, in
    /// lifetimes.
    pub fn longest_miss(&self) -> Option<f64> {
        let longest = self.replica_sums.iter().map(|sums| sums.longest_miss).collect::<Option<_>>()?;
        Durations::new(longest).map(|times| times.quantile(0.5))
    }

    /// In the message model, the messages and heartbeats that the root sends per lifetime.
    pub fn root_traffic(&self) -> Option<f64> {
        (self.load.replicas == self.replicas()).then(|| self.load.root_traffic / f64::from(self.replicas()))
    }

    /// The mean number of live nodes over time, or at the samples for replicas of format version 1.
    pub(crate) fn mean_size(&self) -> f64 {
        let sum: Option<f64> = self.replica_sums.iter().map(|sums| sums.mean_size.map(Averages::to_float)).sum();
        sum.map_or(self.size().value(), |sum| sum / f64::from(self.replicas()))
    }

    /// The load of each node of a topology. It is empty unless every replica has one.
    pub(crate) fn node_loads(&self) -> &[NodeLoad] {
        if self.load.replicas == self.replicas() { &self.load.nodes } else { &[] }
    }

    /// The index and the traffic of the first of the nodes that send the most.
    pub(crate) fn busiest_member(&self) -> Option<(usize, f64)> {
        let traffic = self.node_loads().iter().enumerate().filter_map(|(member, load)| Some((member, load.traffic()?)));
        traffic.reduce(|busiest, next| if next.1 > busiest.1 { next } else { busiest })
    }

    /// On a topology in the message model, the most messages and heartbeats that any node sends for a lifetime that it
    /// is up. [`Results::busiest_node`](crate::Results::busiest_node) names it.
    pub fn busiest(&self) -> Option<f64> {
        self.busiest_member().map(|(_, traffic)| traffic)
    }
}
