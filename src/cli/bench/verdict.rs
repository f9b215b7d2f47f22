//! The sentence that ends a benchmark. It says whether a GPU is worth using here.

use super::figures::{Benchmark, Measurement};
use crate::scenario::Engine;
use crate::units::format::{counted, significant};

pub fn verdict(benchmark: &Benchmark) -> String {
    let on_gpus = || benchmark.measurements.iter().filter(|measured| measured.engine == Engine::Gpu);
    let is_on_hardware = |measured: &&Measurement| {
        benchmark.device_number(measured).is_some_and(|number| benchmark.devices[number].is_hardware())
    };
    let speed = |measured: &&Measurement| measured.speed.node_lifetimes_per_second;
    let Some(fastest) = on_gpus().filter(is_on_hardware).max_by(|a, b| speed(a).total_cmp(&speed(b))) else {
        let reason = if on_gpus().next().is_some() { "Only software devices were timed" } else { "No GPU was timed" };
        let needs_gpu = on_gpus().any(|measured| benchmark.over_cpu(measured).is_none());
        let advice = if needs_gpu { "a protocol file runs here, but slowly" } else { "use --engine cpu here" };
        return format!("{reason}, so this says nothing of a graphics card: {advice}.");
    };
    let of_device = on_gpus().filter(|measured| measured.device == fastest.device);
    let gains: Vec<f64> = of_device.filter_map(|measured| benchmark.over_cpu(measured)).collect();
    compare(&fastest.device, &gains, benchmark.threads)
}

/// `gains` has the speed of the `device` over that of `cpu` at each point that both run.
fn compare(device: &str, gains: &[f64], threads: usize) -> String {
    let (Some(least), Some(most)) = (gains.iter().copied().reduce(f64::min), gains.iter().copied().reduce(f64::max))
    else {
        return format!("Only a GPU runs these protocols, so there is nothing to compare {device} with.");
    };
    let mut range = vec![significant(least, 2), significant(most, 2)];
    range.dedup();
    let advice = match (least >= 1.0, most >= 1.0) {
        (true, _) => "use --engine gpu",
        (false, true) => "leave the choice to --engine auto, which times both on each study",
        (false, false) => "use --engine cpu",
    };
    format!(
        "{device} runs at {} times the speed of cpu on {}: {advice}.",
        range.join(" to "),
        counted(threads, "thread")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_advice_follows_from_the_slowest_and_the_fastest_point() {
        assert_eq!(
            compare("Card", &[12.0, 3.1, 5.0], 8),
            "Card runs at 3.1 to 12 times the speed of cpu on 8 threads: use --engine gpu."
        );
        assert!(compare("Card", &[0.5, 3.0], 8).contains("--engine auto"));
        assert_eq!(
            compare("Card", &[0.25], 1),
            "Card runs at 0.25 times the speed of cpu on 1 thread: use --engine cpu."
        );
        assert!(compare("Card", &[], 8).starts_with("Only a GPU runs"));
    }
}
