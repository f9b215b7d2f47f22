//! The tables of single replicas: `replicas.csv`, and the file of `--series`.

use super::cells::{coordinate_columns, movement_columns, network_columns, time, variant_columns};
use crate::output::table::{Columns, Table};
use crate::results::{ReplicaSums, Results, Summary};
use crate::scenario::{Point, Stop};
use crate::statistics::{Averages, Observation, Peak};

struct ReplicaRow<'a> {
    point: &'a Point,
    sums: &'a ReplicaSums,
}

impl ReplicaRow<'_> {
    fn per_sample(&self, sum: u64) -> f64 {
        sum as f64 / f64::from(self.point.samples)
    }

    fn over_time(&self, average: fn(Averages) -> u64) -> Option<f64> {
        self.sums.averages.map(|averages| Averages::to_float(average(averages)))
    }
}

/// This has a row for each replica.
pub fn replicas(results: &Results) -> Table<'_> {
    let rows = results
        .points
        .iter()
        .flat_map(|summary| summary.replica_sums.iter().map(|sums| ReplicaRow { point: &summary.point, sums }));
    Columns::<ReplicaRow<'_>>::new()
        .include(coordinate_columns(), |row| row.point)
        .column("replica", |row| row.sums.replica)
        .column("size", |row| row.per_sample(row.sums.size))
        .column("estimate", |row| row.per_sample(row.sums.estimate))
        .column("mean_size", |row| row.sums.mean_size.map(Averages::to_float))
        .column("mean_count", |row| row.over_time(|averages| averages.count))
        .column("error", |row| row.over_time(|averages| averages.error))
        .column("within", |row| row.over_time(|averages| averages.within))
        .include(variant_columns(), |row| row.point)
        .column("recovery", |row| time(row.sums.recovery))
        .include(movement_columns(), |row| row.point)
        .column("peak", |row| row.sums.peak.map(Peak::ratio))
        .include(network_columns(&results.manifest.network), |row| row.point)
        .column("mean_reachable", |row| {
            row.over_time(|averages| averages.size).filter(|_| !row.point.against.is_live())
        })
        .column("notice", |row| time(row.sums.notice))
        .column("longest_miss", |row| row.sums.longest_miss)
        .into_table(rows)
}

struct SampleRow<'a> {
    summary: &'a Summary,
    replica: u32,
    stop: Stop,
    observed: &'a Observation,
}

/// This has a row for each sample of each replica. It leaves out the warm-up.
pub fn series(results: &Results) -> Table<'_> {
    let observations = results.points.iter().flat_map(|summary| {
        summary.replica_sums.iter().zip(&summary.whole_series).flat_map(move |(sums, series)| {
            let stops = summary.point.stops().zip(series);
            stops.map(move |(stop, observed)| SampleRow { summary, replica: sums.replica, stop, observed })
        })
    });
    let network = &results.manifest.network;
    Columns::<SampleRow<'_>>::new()
        .include(coordinate_columns(), |row| &row.summary.point)
        .column("replica", |row| row.replica)
        .column("sample", |row| row.stop.sample)
        .column("time", |row| row.stop.time)
        .column("size", |row| row.observed.size)
        .column("estimate", |row| row.observed.estimate)
        .column("accuracy", |row| {
            f64::from(row.observed.estimate) / f64::from(row.observed.truth(row.summary.against()))
        })
        .column("component", |row| row.observed.component)
        .column("seconds", |row| {
            network.lifetime_seconds_at(&row.summary.point).map(|lifetime| lifetime * row.stop.time)
        })
        .include(variant_columns(), |row| &row.summary.point)
        .include(movement_columns(), |row| &row.summary.point)
        .include(network_columns(network), |row| &row.summary.point)
        .into_table(observations.filter(|row| row.stop.sample.is_some()))
}
