//! The measures of a point that are averages over time.

use crate::statistics::{Averages, Detection, RatioMoments, Tally, Traffic};

/// The sums over replicas of each measure. Those of traffic are per node and lifetime.
#[derive(Debug, Clone, Default)]
pub struct OverTime {
    pub accuracy: RatioMoments,
    pub error: RatioMoments,
    pub within: RatioMoments,
    pub messages: RatioMoments,
    pub bytes: RatioMoments,
    pub heartbeats: RatioMoments,
    pub suspicions: RatioMoments,
    pub messages_and_heartbeats: RatioMoments,
}

impl OverTime {
    /// Adds the measures that a replica has.
    pub fn add(&mut self, tally: &Tally) {
        let Some(averages) = tally.averages else { return };
        let nodes = Averages::to_float(averages.size);
        self.accuracy.add(Averages::to_float(averages.count), nodes);
        self.error.add(Averages::to_float(averages.error), 1.0);
        self.within.add(Averages::to_float(averages.within), 1.0);
        let Some(traffic) = tally.traffic else { return };
        let messages = traffic.messages as f64 / Traffic::ONE;
        self.messages.add(messages, nodes);
        self.bytes.add(traffic.bytes as f64 / Traffic::ONE, nodes);
        let Some(detection) = tally.detection else { return };
        let heartbeats = detection.heartbeats as f64 / Detection::ONE;
        self.heartbeats.add(heartbeats, nodes);
        self.suspicions.add(detection.suspicions as f64 / Detection::ONE, nodes);
        self.messages_and_heartbeats.add(messages + heartbeats, nodes);
    }
}
