//! The answers of `plan`, in words and as a table.

use super::check;
use super::question::{Answer, Question};
use crate::output::formatter::UnitFormatter;
use crate::output::tables::cells::{high_end, low_end, movement_columns, value, variant_columns};
use crate::output::{Columns, Table, grids, prose, terminal};
use crate::results::Summary;
use crate::scenario::{Messaging, Point};
use crate::statistics::Mean;
use crate::study::planner::{Finding, Goal, Trial};
use crate::units::format::{duration, percent, short, significant};
use std::io::{Result, Write};

type Cost = fn(&Summary) -> Option<Mean>;
const COSTS: [(&str, Cost); 2] = [("traffic", Summary::traffic), ("bytes", Summary::bytes)];

/// Answers compete if they differ in nothing but what a deployer chooses.
fn compete(a: &Answer, b: &Answer) -> bool {
    a.point.contest_key() == b.point.contest_key()
}

fn is_dropped(answer: &Answer) -> bool {
    matches!(answer.finding, Some(Finding::Dropped(..)))
}

fn per_second(question: &Question, answer: &Answer, cost: Cost) -> Option<f64> {
    Some(cost(&answer.trial()?.summary)?.value() / question.lifetime_seconds)
}

/// The rival of `answer`, or itself, that reaches the goal with the least `cost`.
fn cheapest<'a>(question: &Question, answers: &'a [Answer], answer: &Answer, cost: Cost) -> Option<(&'a Answer, f64)> {
    let rivals = answers.iter().filter(|other| compete(answer, other) && other.is_reached());
    rivals.filter_map(|other| Some((other, per_second(question, other, cost)?))).min_by(|(_, a), (_, b)| a.total_cmp(b))
}

struct Row<'a> {
    answer: &'a Answer,
    /// The answer's point, with the protocol as the user gave it and the options as they were simulated.
    point: Point,
}

impl<'a> Row<'a> {
    fn new(answer: &'a Answer) -> Self {
        let simulated = answer.trial().and_then(|trial| trial.summary.point.messaging);
        let messaging = simulated
            .zip(answer.point.messaging)
            .map(|(simulated, asked)| Messaging { protocol: asked.protocol, ..simulated });
        Self { answer, point: Point { messaging, ..answer.point } }
    }

    fn simulated(&self, measure: fn(&Summary) -> Option<Mean>) -> Option<Mean> {
        measure(&self.answer.trial()?.summary)
    }
}

pub fn table<'a>(question: &'a Question, answers: &'a [Answer]) -> Table<'a> {
    let (wanted_accuracy, wanted_within) = match question.goal {
        Goal::Accuracy(share) => (Some(share), None),
        Goal::Within(share) => (None, Some(share)),
    };
    let period = |point: &Point| question.lifetime_seconds / point.ratio;
    let is_cheapest = |answer: &Answer, cost: Cost| {
        let best = cheapest(question, answers, answer, cost);
        answer.point.messaging.map(|_| best.is_some_and(|(best, _)| std::ptr::eq(best, answer)))
    };
    Columns::<Row<'_>>::new()
        .column("nodes", |row| row.point.nodes)
        .column("degree", |row| row.point.degree)
        .column("lifetime_seconds", |_| question.lifetime_seconds)
        .column("accuracy", move |_| wanted_accuracy)
        .column("ratio", |row| row.point.ratio)
        .column("period_seconds", move |row| period(&row.point))
        .column("reads_per_node_per_second", move |row| {
            row.answer.point.messaging.is_none().then(|| row.point.degree / period(&row.point))
        })
        .column("model_ratio", |row| row.answer.model_ratio)
        .column("simulated_accuracy", |row| value(row.simulated(Summary::accuracy)))
        .column("simulated_accuracy_lo", |row| low_end(row.simulated(Summary::accuracy)))
        .column("simulated_accuracy_hi", |row| high_end(row.simulated(Summary::accuracy)))
        .column("token_ratio", |row| row.answer.token_ratio)
        .column("within", move |_| wanted_within)
        .column("tolerance", |row| row.answer.trial().map(|_| question.settings.tolerance.get()))
        .column("simulated_within", |row| value(row.simulated(Summary::within)))
        .column("simulated_within_lo", |row| low_end(row.simulated(Summary::within)))
        .column("simulated_within_hi", |row| high_end(row.simulated(Summary::within)))
        .column("reached", |row| row.answer.is_reached())
        .column("command", |row| check::command(question, row.answer).ok())
        // These two keep their released names, though they have the heartbeats too.
        .column("messages_per_node_per_second", |row| per_second(question, row.answer, Summary::traffic))
        .column("fewest_messages", move |row| is_cheapest(row.answer, Summary::traffic))
        .column("bytes_per_node_per_second", |row| per_second(question, row.answer, Summary::bytes))
        .column("fewest_bytes", move |row| is_cheapest(row.answer, Summary::bytes))
        .include(variant_columns(), |row| &row.point)
        .column("heartbeats_per_node_per_second", |row| per_second(question, row.answer, Summary::heartbeats))
        .column("suspicions_per_node_per_second", |row| per_second(question, row.answer, Summary::suspicions))
        .column("verdict", |row| row.answer.verdict())
        .include(movement_columns(), |row| &row.point)
        .column("against", |row| row.point.against.to_string())
        .column("header", |row| row.point.messaging.map(|_| row.point.header))
        .column("traffic_per_node_per_second", |row| per_second(question, row.answer, Summary::traffic))
        .into_table(answers.iter().map(Row::new))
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
    let swing = UnitFormatter::new(Some(question.lifetime_seconds), &[]).shared(&answer.point);
    let swing = if swing.is_empty() { swing } else { format!(" and {swing}") };
    let heading = heading(question, &answer.point);
    writeln!(out, "{heading}{swing}:\n\n  Each node runs a cycle {}, on average.", speed(ratio))?;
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

struct SimulatedRival<'a> {
    answer: &'a Answer,
    trial: &'a Trial,
}

fn rivals_table<'a>(question: &'a Question, rivals: &'a [&'a Answer], formatter: UnitFormatter) -> Table<'a> {
    Columns::<SimulatedRival<'_>>::new()
        .column("protocol", |row| row.trial.summary.point.messaging.map(|messaging| messaging.in_full()))
        .column("with", move |row| formatter.distinct(&row.trial.summary.point))
        .column("a cycle every", |row| question.period(row.trial.summary.point.ratio))
        .column("simulated", |row| prose::percent_of(row.trial.measured))
        .column("95% interval", |row| prose::percent_interval(row.trial.measured))
        .column("traffic/s", move |row| formatter.rate(row.trial.summary.traffic()))
        .column("heartbeats/s", move |row| formatter.rate(row.trial.summary.heartbeats()))
        .column("false suspicions/s", move |row| formatter.rate(row.trial.summary.suspicions()))
        .column("bytes/s", move |row| formatter.rate(row.trial.summary.bytes()))
        .column("target", |row| if is_dropped(row.answer) { "dropped".to_owned() } else { row.answer.verdict() })
        .into_table(rivals.iter().filter_map(|&answer| Some(SimulatedRival { answer, trial: answer.trial()? })))
}

fn describe_rivals(out: &mut dyn Write, question: &Question, all: &[Answer], first: &Answer) -> Result<()> {
    let rivals: Vec<&Answer> = all.iter().filter(|other| compete(first, other)).collect();
    let formatter = UnitFormatter::new(
        Some(question.lifetime_seconds),
        &rivals.iter().map(|rival| rival.point).collect::<Vec<Point>>(),
    );
    writeln!(out, "{} ({}):\n", heading(question, &first.point), formatter.shared(&first.point))?;
    terminal::grid(out, &grids::without_empty_columns(grids::from_table(rivals_table(question, &rivals, formatter))))?;
    writeln!(out)?;
    if first.point.messaging.is_some_and(|own| own.has_heartbeats()) {
        writeln!(out, "Traffic is messages plus heartbeats.")?;
    }
    for rival in rivals.iter().filter(|rival| is_dropped(rival) || rival.finding.is_none()) {
        writeln!(
            out,
            "  {} {}.",
            rival.point.messaging.unwrap_or_default().protocol.0,
            rival.verdict().replacen("dropped", "was dropped", 1)
        )?;
    }
    // An answer that was dropped for its traffic might have won in bytes.
    let [traffic, bytes] = COSTS;
    let known = if rivals.iter().any(|rival| is_dropped(rival)) { vec![traffic] } else { vec![traffic, bytes] };
    for (name, cost) in known {
        let Some((best, rate)) = cheapest(question, all, first, cost) else { return Ok(()) };
        writeln!(
            out,
            "Cheapest in {name}: {}, a cycle every {}, with {} per node per second.",
            formatter.variant(&best.point),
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
