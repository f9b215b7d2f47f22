//! The `run` command with which a user checks an answer of `plan`.

use super::answer::Answer;
use crate::error::Result;
use crate::output::prose;
use crate::scenario::{CONDITIONS, limits};
use crate::study::planner::Request;
use crate::study::prepare;
use crate::study::settings::{AnySetting, Seconds, Settings, group};
use crate::units::format::round_to_digits;

/// The period in seconds. It is rounded to four digits, unless that would put the ratio past its limits.
fn period_seconds(lifetime_seconds: f64, ratio: f64) -> f64 {
    let exact = lifetime_seconds / ratio;
    let rounded = round_to_digits(exact, 4);
    if limits::RATIO.contains(&(lifetime_seconds / rounded)) { rounded } else { exact }
}

/// The request's settings, narrowed to the one point of `answer`.
fn settings_of(request: &Request, answer: &Answer) -> Result<Settings> {
    let (mut settings, point) =
        (request.settings.clone(), answer.trial().map_or(answer.point, |trial| trial.summary.point));
    settings.nodes.given =
        (!settings.topology.is_given() && !settings.trace.is_given()).then(|| vec![answer.point.nodes]);
    settings.degrees.given = (!settings.topology.is_given()).then(|| vec![point.degree]);
    settings.keep_movement_of(&request.network, &point);
    settings.ratios.given = None;
    settings.periods.set(vec![Seconds(period_seconds(request.lifetime_seconds, point.ratio))]);
    if let Some(messaging) = point.messaging {
        settings.protocols.set(vec![messaging.in_full()]);
        settings.clocks.set(vec![messaging.clock]);
        settings.read_at.given = settings.read_at.given.map(|_| vec![messaging.read_at]);
        for condition in CONDITIONS {
            settings.set_condition(condition, condition.of(messaging), request.lifetime_seconds)?;
        }
    }
    Ok(settings)
}

/// The command, or the error with which `run` would refuse it.
pub fn command(request: &Request, answer: &Answer) -> Result<String> {
    command_with(request, answer, answer.trial().map_or(&[], |trial| &trial.sampling))
}

/// The command that checks the notice, if there is a limit on it.
pub fn notice_command(request: &Request, answer: &Answer) -> Option<String> {
    command_with(request, answer, &answer.trial()?.notice.as_ref()?.sampling).ok()
}

fn command_with(request: &Request, answer: &Answer, sampling: &[String]) -> Result<String> {
    let settings = settings_of(request, answer)?;
    // An answer that has been simulated is known to run.
    if answer.trial().is_none() {
        prepare::check_limits(&settings, &request.network)?;
    }
    // A program with protocols of its own has its own name.
    let program = std::env::args_os().next().map(std::path::PathBuf::from);
    let program = program.as_deref().and_then(|path| path.file_stem()?.to_str()).unwrap_or("churnsim");
    let arguments = settings.arguments(|flag| {
        (flag.name == "duration" && sampling.is_empty())
            || (["seed", "engine"].contains(&flag.name) && !sampling.is_empty())
            || (flag.decides_results && flag.group & (group::SAMPLING | group::ENGINE) == 0)
    });
    Ok(prose::shell_line([program, "run"].into_iter().chain(arguments.iter().chain(sampling).map(String::as_str))))
}
