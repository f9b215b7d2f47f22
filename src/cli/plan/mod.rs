//! `churnsim plan`.

mod check;
mod output;
mod question;

use super::args::PlanArgs;
use super::console::{Console, print, say};
use crate::error::{Error, Result, refuse};
use crate::output::{Format, csv, json};
use crate::scenario::{Clock, Point};
use crate::study::planner::Goal;
use crate::study::settings::AnySetting;
use crate::study::{audit, grid, network};
use crate::units::parse::parse_number;
use question::{Answer, FIRST_GUESS, Question};

fn goal(args: &PlanArgs) -> Result<Goal> {
    let (kind, text): (fn(f64) -> Goal, _) = match &args.within {
        Some(text) => (Goal::Within, text.as_str()),
        None => (Goal::Accuracy, args.accuracy.as_deref().unwrap_or_default()),
    };
    let flag = kind(0.0).flag();
    match parse_number(text).map_err(|cause| Error::input(format!("{flag}: {cause}")))? {
        share if share > 0.0 && share < 1.0 => Ok(kind(share)),
        share => refuse!("{flag} is {share}: use a share above 0 and below 1, as in 0.95"),
    }
}

pub fn run(mut args: PlanArgs) -> Result<()> {
    let tunes_detector = args.flags.take_auto("heartbeat");
    let (mut settings, goal) = (args.flags.settings(None)?, goal(&args)?);
    settings.refuse_outer_lists("plan")?;
    let is_contest =
        tunes_detector || settings.protocols.get().iter().any(|text| text.trim().eq_ignore_ascii_case("all"));
    if is_contest {
        settings.clocks.given.get_or_insert(vec![Clock::Periodic]);
    }
    settings.ratios.set(vec![FIRST_GUESS]);
    let has_swing = settings.swings.get().iter().any(|swing| !swing.as_given().is_none());
    let (against, header) = (settings.against.get()[0], settings.headers.get()[0] as u32);
    let simulates = args.verify || !against.is_live() || args.within.is_some() || settings.uses_messages() || has_swing;
    // The theory alone takes sizes that no simulation could.
    let mut checked = settings.clone();
    if !(simulates || settings.topology.is_given() || settings.trace.is_given()) {
        checked.nodes.given = None;
    }
    let network = network::read(&checked, &Console::default())?;
    let Some(lifetime_seconds) = settings.lifetime_seconds(&network) else {
        refuse!("--lifetime is missing: give a node's mean lifetime, as in --lifetime 2h, or a --trace");
    };
    let simulates = simulates || !network.scripted_cuts().is_empty();
    let swings = settings.all_in_lifetimes(&network, &settings.swings)?;
    let (variants, mut points) = (grid::variants(&settings, &network)?, Vec::new());
    for coordinates in grid::coordinates(&settings, &network)? {
        for &messaging in &variants {
            // A bad option is refused now, and not after the search for an earlier protocol.
            messaging.map(|variant| grid::needs(&settings, &network, coordinates, variant)).transpose()?;
            points.extend(swings.iter().map(|&swing| Point {
                messaging,
                swing,
                against,
                header,
                ..coordinates.unsampled_point()
            }));
        }
    }
    audit::check_protocols(&settings, &network, &points, &Console::default())?;
    let question = Question { settings, network, goal, lifetime_seconds, simulates, tunes_detector };
    let answers: Vec<Answer> = match is_contest {
        true => question.hold_contests(&points)?,
        false => points.iter().map(|point| question.answer(point)).collect::<Result<_>>()?,
    };
    print(|out| match question.settings.format.get() {
        Format::Csv => csv::write(out, output::table(&question, &answers)),
        Format::Json => {
            json::write(out, serde_json::json!({ "points": json::rows(output::table(&question, &answers)) }))
        }
        Format::Table => output::describe(out, &question, &answers),
    })?;
    if let Some(note) = question.partition_note(&answers) {
        match question.settings.format.get() {
            Format::Table => print(|out| writeln!(out, "\n{note}"))?,
            Format::Csv | Format::Json => say(&format!("note: {note}")),
        }
    }
    question.warn_of_short_trials(&answers);
    if !answers.iter().any(Answer::is_reached) {
        refuse!(
            "no protocol reaches the target: lower {}, raise the degree, or change the protocols' options",
            goal.flag()
        );
    }
    Ok(())
}
