//! The answers of `plan`, in words and as a table.

use super::check;
use super::question::{Answer, Question};
use crate::output::terms::Terms;
use crate::output::{Table, grids, prose, row, tables, terminal};
use crate::results::Summary;
use crate::scenario::Point;
use crate::statistics::Mean;
use crate::study::planner::{Finding, Goal};
use crate::units::format::{duration, percent, short, significant};
use std::io::{Result, Write};

type Traffic = fn(&Summary) -> Option<Mean>;
const TRAFFIC: [(&str, Traffic); 2] = [("messages", Summary::all_sent), ("bytes", Summary::bytes)];

/// Answers compete if they differ in nothing but what a deployer chooses.
fn compete(a: &Answer, b: &Answer) -> bool {
    a.point.contest_key() == b.point.contest_key()
}

fn is_dropped(answer: &Answer) -> bool {
    matches!(answer.finding, Some(Finding::Dropped(..)))
}

fn per_second(question: &Question, answer: &Answer, traffic: Traffic) -> Option<f64> {
    Some(traffic(&answer.trial()?.summary)?.value() / question.lifetime_seconds)
}

/// The rival of `answer`, or itself, that reaches the goal with the least `traffic`.
fn cheapest<'a>(
    question: &Question,
    answers: &'a [Answer],
    answer: &Answer,
    traffic: Traffic,
) -> Option<(&'a Answer, f64)> {
    let rivals = answers.iter().filter(|other| compete(answer, other) && other.is_reached());
    rivals.filter_map(|other| Some((other, per_second(question, other, traffic)?))).min_by(|a, b| a.1.total_cmp(&b.1))
}

pub fn table<'a>(question: &'a Question, answers: &'a [Answer]) -> Table<'a> {
    let rows = answers.iter().map(|answer| {
        let (Point { nodes, degree, ratio, messaging, .. }, summary) =
            (answer.point, answer.trial().map(|trial| &trial.summary));
        let (accuracy, within) = match question.goal {
            Goal::Accuracy(share) => (Some(share), None),
            Goal::Within(share) => (None, Some(share)),
        };
        let period = question.lifetime_seconds / ratio;
        let simulated = |mean: Option<Mean>| [row![mean.map(|mean| mean.value())], tables::interval(mean)].concat();
        let is_cheapest = |traffic: Traffic| {
            messaging.map(|_| {
                cheapest(question, answers, answer, traffic).is_some_and(|(best, _)| std::ptr::eq(best, answer))
            })
        };
        let resolved = summary
            .and_then(|summary| summary.point.messaging)
            .zip(messaging)
            .map(|(used, asked)| crate::scenario::Messaging { protocol: asked.protocol, ..used });
        [
            row![
                nodes,
                degree,
                question.lifetime_seconds,
                accuracy,
                ratio,
                period,
                messaging.is_none().then(|| degree / period),
                answer.model_ratio
            ],
            simulated(summary.and_then(Summary::accuracy)),
            row![answer.token_ratio, within, summary.map(|_| question.settings.tolerance.get())],
            simulated(summary.and_then(Summary::within)),
            row![answer.is_reached(), check::command(question, answer).ok()],
            TRAFFIC
                .iter()
                .flat_map(|&(_, traffic)| row![per_second(question, answer, traffic), is_cheapest(traffic)])
                .collect(),
            tables::variant(&Point { messaging: resolved, ..answer.point }),
            row![
                per_second(question, answer, Summary::heartbeats),
                per_second(question, answer, Summary::suspicions),
                answer.verdict()
            ],
        ]
        .concat()
    });
    Table::new(
        "nodes,degree,lifetime_seconds,accuracy,ratio,period_seconds,reads_per_node_per_second,model_ratio,\
         simulated_accuracy,simulated_accuracy_lo,simulated_accuracy_hi,token_ratio,within,tolerance,\
         simulated_within,simulated_within_lo,simulated_within_hi,reached,command,\
         messages_per_node_per_second,fewest_messages,bytes_per_node_per_second,fewest_bytes",
        rows,
    )
    .and_variant()
    .and("heartbeats_per_node_per_second,suspicions_per_node_per_second,verdict")
}

fn heading(question: &Question, point: &Point) -> String {
    let goal = match question.goal {
        Goal::Accuracy(share) => format!("a mean count of {} of {} nodes", percent(share), point.nodes),
        Goal::Within(share) => format!(
            "a count within {} of {} nodes {} of the time,",
            percent(question.settings.tolerance.get()),
            point.nodes,
            percent(share)
        ),
    };
    format!(
        "For {goal} at degree {}, with a mean lifetime of {}",
        short(point.degree),
        duration(question.lifetime_seconds)
    )
}

fn describe_tree(out: &mut dyn Write, question: &Question, answer: &Answer) -> Result<()> {
    let speed = |ratio: f64| format!("every {} (r = {})", question.period(ratio), short(ratio));
    let Point { degree, ratio, .. } = answer.point;
    writeln!(out, "{}:\n\n  Each node runs a cycle {}, on average.", heading(question, &answer.point), speed(ratio))?;
    writeln!(
        out,
        "  That costs {} neighbour reads per node per second.\n",
        significant(degree * ratio / question.lifetime_seconds, 3)
    )?;
    let command = check::command(question, answer);
    let way_to_verify = if command.is_ok() { ": --verify simulates it" } else { "" };
    match (answer.trial(), answer.token_ratio) {
        (Some(trial), theory) => {
            writeln!(out, "Simulated at that speed: {}.", prose::share(trial.measured))?;
            theory.iter().try_for_each(|&ratio| writeln!(out, "The token theory says {}.", speed(ratio)))?;
        }
        (None, Some(_)) => writeln!(out, "This is the token theory's answer{way_to_verify}.")?,
        (None, None) => writeln!(
            out,
            "The tree is too deep for the token theory, and the paper's model can be far off{way_to_verify}."
        )?,
    }
    answer.model_ratio.iter().try_for_each(|&ratio| writeln!(out, "The paper's model says {}.", speed(ratio)))?;
    prose::free_detector([&answer.point]).iter().try_for_each(|text| writeln!(out, "{text}"))?;
    describe_checks(out, &[command])
}

fn describe_checks(out: &mut dyn Write, commands: &[crate::error::Result<String>]) -> Result<()> {
    if commands.iter().any(|command| command.is_ok()) {
        writeln!(out, "\nCheck it with:")?;
    }
    commands.iter().try_for_each(|command| match command {
        Ok(command) => writeln!(out, "  {command}"),
        Err(refusal) => writeln!(out, "\nNo simulation can check it at this size, since {refusal}."),
    })
}

fn describe_rivals(out: &mut dyn Write, question: &Question, all: &[Answer], first: &Answer) -> Result<()> {
    let rivals: Vec<&Answer> = all.iter().filter(|other| compete(first, other)).collect();
    let terms =
        Terms::new(Some(question.lifetime_seconds), &rivals.iter().map(|rival| rival.point).collect::<Vec<Point>>());
    writeln!(out, "{} ({}):\n", heading(question, &first.point), terms.shared(&first.point))?;
    let mut grid = grids::header(&[
        "protocol",
        "with",
        "a cycle every",
        "simulated",
        "95% interval",
        "messages/s",
        "heartbeats/s",
        "false suspicions/s",
        "bytes/s",
        "target",
    ]);
    for (rival, trial) in rivals.iter().filter_map(|rival| Some((rival, rival.trial()?))) {
        let point = trial.summary.point;
        let verdict = if is_dropped(rival) { "dropped".to_owned() } else { rival.verdict() };
        let protocol = point.messaging.map(|messaging| messaging.in_full()).unwrap_or_default();
        let measured = prose::percent_of(trial.measured);
        grid.push(vec![
            protocol,
            terms.distinct(&point),
            question.period(point.ratio),
            measured,
            prose::percent_interval(trial.measured),
            terms.rate(trial.summary.all_sent()),
            terms.rate(trial.summary.heartbeats()),
            terms.rate(trial.summary.suspicions()),
            terms.rate(trial.summary.bytes()),
            verdict,
        ]);
    }
    terminal::grid(out, &grids::without_empty_columns(grid))?;
    writeln!(out)?;
    if first.point.messaging.is_some_and(|own| own.has_heartbeats()) {
        writeln!(out, "Messages include the heartbeats.")?;
    }
    for rival in rivals.iter().filter(|rival| is_dropped(rival) || rival.finding.is_none()) {
        writeln!(
            out,
            "  {} {}.",
            rival.point.messaging.unwrap_or_default().protocol.0,
            rival.verdict().replacen("dropped", "was dropped", 1)
        )?;
    }
    // One that was dropped for its messages might have won in bytes.
    for (name, traffic) in TRAFFIC.into_iter().take(if rivals.iter().any(|rival| is_dropped(rival)) { 1 } else { 2 }) {
        let Some((best, rate)) = cheapest(question, all, first, traffic) else { return Ok(()) };
        writeln!(
            out,
            "Cheapest in {name}: {}, a cycle every {}, with {} per node per second.",
            terms.variant(&best.point),
            question.period(best.point.ratio),
            significant(rate, 3)
        )?;
    }
    prose::free_detector([&first.point]).iter().try_for_each(|text| writeln!(out, "{text}"))?;
    let reached = rivals.iter().filter(|rival| rival.is_reached());
    describe_checks(out, &reached.map(|rival| check::command(question, rival)).collect::<Vec<_>>())
}

pub fn describe(out: &mut dyn Write, question: &Question, answers: &[Answer]) -> Result<()> {
    for (index, answer) in answers.iter().enumerate() {
        if answers[..index].iter().any(|earlier| compete(earlier, answer)) {
            continue;
        }
        out.write_all(if index == 0 { b"" } else { b"\n" })?;
        match answer.point.messaging {
            Some(_) => describe_rivals(out, question, answers, answer)?,
            None => describe_tree(out, question, answer)?,
        }
    }
    Ok(())
}
