//! On a fixed network with loss, no protocol gets worse as time passes.

use super::conditions::under;
use super::*;

/// A lifetime has one cycle here, and no node fails.
fn error_after(cycles: f64, protocol: &str, conditions: [f64; 5], engine: Engine) -> Mean {
    let point = under(Point::sampled(62, 2.6, 1.0, 2, 300.0, cycles), protocol, Periodic, conditions);
    summary(&runner(engine), &still(), &point, 1, 16).error().unwrap()
}

#[test]
fn no_protocol_gets_worse_as_the_run_gets_longer() {
    let (free_detector, heartbeats) = ([0.2, 0.005, 0.0, 0.0, 0.0], [0.2, 0.005, 5.0, 1.0, 0.0]);
    for protocol in Registry::default().names() {
        for conditions in [free_detector, heartbeats] {
            let [early, late] = [600.0, 4000.0].map(|cycles| error_after(cycles, protocol, conditions, Engine::Cpu));
            assert!(
                late.value() <= early.value() + 1e-6 || distance(late, with_error(early)) < TOLERANCE,
                "{protocol} under {conditions:?}: from {} to {}",
                early.value(),
                late.value()
            );
        }
    }
}

#[test]
fn a_link_that_echo_gave_up_on_comes_back() {
    // With a single try, it gives up on some link in nearly every wave.
    let conditions = [0.2, 0.005, 0.0, 0.0, 0.0];
    for engine in ENGINES {
        let [early, late] = [5.0, 1000.0].map(|cycles| error_after(cycles, "echo:tries=1", conditions, engine));
        assert!(distance(late, with_error(early)) < TOLERANCE, "{engine}: {} to {}", early.value(), late.value());
        assert!(distance(late, (61.0 / 62.0, 0.0)) > TOLERANCE, "a root that is left alone must fail");
    }
}

#[test]
fn echos_patience_follows_the_delay_at_any_period() {
    let delay = 1e-7;
    for ratio in [0.2, 20.0, 2000.0] {
        let point = with(point(100, 8.0, ratio, 2), "echo", Periodic, [0.01, delay, 0.0]);
        let needs = Registry::default().needs(&Network::PAPER, &point, point.messaging.unwrap()).unwrap();
        let (_, patience) = needs.messaging.options.0.split_once("patience=").unwrap();
        let in_delays = patience.parse::<f64>().unwrap() / ratio / delay;
        assert!((in_delays - 2.5).abs() < 1e-6, "at r={ratio}: {in_delays}");
    }
}
