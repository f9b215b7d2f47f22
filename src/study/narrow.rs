//! Narrows a study to one of its replicas, and writes the command that looks inside it.

use super::grid;
use super::settings::{AnySetting, Settings, Span};
use crate::output::prose::shell_line;
use crate::scenario::{CONDITIONS, Engine, Job, Network, Point};
use crate::units::format::significant;

/// The events that lead to a fault are shown from this many cycles or lifetimes before it, whichever is less.
const LEAD_CYCLES: f64 = 50.0;
const LEAD_LIFETIMES: f64 = 1.0;

/// The settings whose only point is `point`. A setting that already has the right value stays as it was typed.
fn narrowed_to(settings: &Settings, network: &Network, point: &Point) -> Settings {
    let has_point = |case: &Settings| {
        let is_the_point = |one: &Point| Point { choice: point.choice, ..*one }.key() == point.key();
        point.choice.is_part_of(case.choice())
            && grid::points_of_case(case, network).is_ok_and(|all| all.iter().any(is_the_point))
    };
    let case =
        &settings.each_case().unwrap_or_default().into_iter().find(has_point).unwrap_or_else(|| settings.clone());
    let mut narrowed = case.clone();
    narrowed.nodes.given = narrowed.nodes.given.map(|_| vec![point.nodes]);
    narrowed.degrees.given = narrowed.degrees.given.map(|_| vec![point.degree]);
    narrowed.keep_movement_of(network, point);
    if grid::speeds(case, network).ok() != Some(vec![point.ratio]) {
        (narrowed.ratios.given, narrowed.periods.given) = (Some(vec![point.ratio]), None);
    }
    if network.trace().is_none() {
        narrowed.warmup.set(Span::Lifetimes(point.warmup));
    }
    let Some(messaging) = point.messaging else { return narrowed };
    narrowed.protocols.set(vec![messaging.protocol.0.to_owned()]);
    narrowed.clocks.given = narrowed.clocks.given.map(|_| vec![messaging.clock]);
    narrowed.read_at.given = narrowed.read_at.given.map(|_| vec![messaging.read_at]);
    for condition in CONDITIONS {
        let (setting, value) = (case.setting_for(condition), condition.of(messaging));
        let is_given_as_such =
            matches!(setting.spans()[..], [span] if case.in_lifetimes(network, setting, span).ok() == Some(value));
        if !is_given_as_such {
            narrowed.read(condition.name, &value.to_string()).expect("a condition takes any plain number");
        }
    }
    narrowed
}

/// The command that writes the events of `job` from a little before `time` on.
pub fn command_for_events(settings: &Settings, engine: Engine, job: &Job<'_>, time: f64) -> String {
    let mut narrowed = narrowed_to(settings, job.network, job.point);
    let of_ensembles: [&mut dyn AnySetting; 5] = [
        &mut narrowed.replicas,
        &mut narrowed.precision,
        &mut narrowed.precision_of,
        &mut narrowed.max_replicas,
        &mut narrowed.shard,
    ];
    of_ensembles.into_iter().for_each(AnySetting::clear);
    narrowed.engine.set(engine);
    narrowed.replica.set(job.replica.into());
    let mut words = narrowed.arguments(|flag| flag.decides_results);
    let from = time - (LEAD_CYCLES / job.point.ratio).min(LEAD_LIFETIMES);
    words.extend([["--from".to_owned(), significant(from, 9)]].into_iter().filter(|_| from > 0.0).flatten());
    // A program with protocols of its own has its own name, and is seldom on the path.
    let program = std::env::args_os().next().map_or("churnsim".into(), |name| name.to_string_lossy().into_owned());
    let words = words.iter().map(String::as_str);
    shell_line([&program, "run"].into_iter().chain(words).chain(["--events", "events.csv"]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::study::Silent;

    fn settings_of<'a>(words: impl IntoIterator<Item = &'a str>) -> Settings {
        let (mut settings, words) = (Settings::default(), words.into_iter().collect::<Vec<_>>());
        words.chunks(2).for_each(|pair| settings.read(&pair[0][2..], pair[1]).unwrap());
        settings
    }

    #[test]
    fn the_command_for_a_replicas_events_runs_that_very_point() {
        let studies = [
            "--nodes 50,70 --lifetime 7h --period 11s,13s --protocol push-sum,gap --delay 70ms,1s --timeout 33s --read-at root,everywhere --precision 0.1",
            "--ratio 3,30 --shock none,fail:0.1 --duration 20 --protocol extrema --clock poisson,periodic --loss 0.1,0.2 --shard 1/2",
            "--lifetime 1h --period 1min --cases protocol=echo\tratio=3,5;nodes=70\theartbeat=1s\ttimeout=3s;shock=join:1",
            "--lifetime 7h --swing none,50%:24h,0.1:3 --outages none,1%:31s --shock none,split:30%:11min",
        ];
        for study in studies.map(|line| settings_of(line.split(' '))) {
            let network = crate::study::network::read(&study, &Silent).unwrap();
            for point in grid::points(&study, &network).unwrap() {
                let command = command_for_events(&study, Engine::Cpu, &Job::new(&network, &point, 1, 7), 5.0);
                let again = settings_of(shlex::split(&command).unwrap()[2..].iter().map(String::as_str));
                assert_eq!(
                    grid::points(&again, &crate::study::network::read(&again, &Silent).unwrap()).unwrap(),
                    [point],
                    "{command}"
                );
                assert!(command.contains("--replica 7 --from 4"), "{command}");
            }
        }
    }
}
