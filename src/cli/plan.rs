//! `churnsim plan`.

use super::args::PlanArgs;
use super::console::{Console, print};
use crate::error::{Error, Result, refuse};
use crate::output::{Format, Table, csv, json, row};
use crate::scenario::Network;
use crate::study::settings::{AnySetting, Settings};
use crate::study::target::{Trial, search};
use crate::theory::inverse;
use crate::units::format::{duration, percent, short, significant};
use crate::units::parse::{parse_duration, parse_number};
use std::io::Write;

/// Where the model gives no hint.
const FIRST_GUESS: f64 = 100.0;

struct Answer {
    nodes: u64,
    degree: f64,
    ratio: f64,
    model_ratio: Option<f64>,
    trial: Option<Trial>,
}

struct Question {
    accuracy: f64,
    lifetime_seconds: f64,
    verify: bool,
}

impl Question {
    fn unreachable(&self, nodes: u64, degree: f64) -> Error {
        let why = match inverse::ceiling(nodes, degree) {
            Ok(ceiling) if ceiling < self.accuracy => {
                format!("only {} of the nodes are connected to the root, however fast it runs", percent(ceiling))
            }
            Ok(_) => "it would take more than 1e7 cycles per lifetime".to_owned(),
            Err(_) => "the network has no giant component".to_owned(),
        };
        let way_out = match inverse::degree_for(nodes, degree, self.accuracy) {
            Some((degree, ratio)) => {
                format!("Degree {degree} reaches it, with a cycle every {}", duration(self.lifetime_seconds / ratio))
            }
            None => "No degree up to 100 reaches it: lower --accuracy".to_owned(),
        };
        Error::input(format!("an accuracy of {} cannot be reached at degree {degree}: {why}. {way_out}", self.accuracy))
    }

    fn answer(&self, settings: &Settings, network: &Network, nodes: u64, degree: f64) -> Result<Answer> {
        let modelled = || inverse::ratio_for(nodes, degree, self.accuracy);
        let model_ratio = match network.departure_from_model() {
            Some(reason) if !self.verify => {
                refuse!("the analytic model cannot plan this network, as {reason}: add --verify to simulate it")
            }
            Some(_) => None,
            None if (0.0..=1.0).contains(&degree) => return Err(self.unreachable(nodes, degree)),
            None => Some(modelled()?.ok_or_else(|| self.unreachable(nodes, degree))?),
        };
        let first = model_ratio
            .or_else(|| modelled().ok().flatten().map(|ratio| ratio.min(10.0 * FIRST_GUESS)))
            .unwrap_or(FIRST_GUESS);
        let trial = self
            .verify
            .then(|| search(settings, network, (nodes, degree, first), self.accuracy, &Console::default()))
            .transpose()?;
        Ok(Answer { nodes, degree, ratio: trial.map_or(first, |trial| trial.ratio), model_ratio, trial })
    }

    fn describe(&self, out: &mut dyn Write, answer: &Answer) -> std::io::Result<()> {
        let period = self.lifetime_seconds / answer.ratio;
        writeln!(
            out,
            "For a mean count of {} of {} nodes at degree {}, with a mean lifetime of {}:\n",
            percent(self.accuracy),
            answer.nodes,
            short(answer.degree),
            duration(self.lifetime_seconds)
        )?;
        writeln!(out, "  Each node runs a cycle every {} on average (r = {}).", duration(period), short(answer.ratio))?;
        writeln!(
            out,
            "  That costs {} neighbour reads per node per second.\n",
            significant(answer.degree / period, 3)
        )?;
        let Some(trial) = answer.trial else {
            return writeln!(
                out,
                "This is the analytic model's answer, which can be off by several percent: --verify simulates it."
            );
        };
        write!(
            out,
            "Simulated at that speed: {} ± {} (95% interval).",
            percent(trial.accuracy),
            percent(trial.margin)
        )?;
        match answer.model_ratio {
            Some(ratio) => writeln!(
                out,
                " The model alone says every {} (r = {}).",
                duration(self.lifetime_seconds / ratio),
                short(ratio)
            ),
            None => writeln!(out),
        }
    }
}

pub fn run(args: &PlanArgs) -> Result<()> {
    let mut settings = args.flags.settings(None)?;
    let accuracy = parse_number(&args.accuracy).map_err(|cause| Error::input(format!("--accuracy: {cause}")))?;
    if accuracy <= 0.0 || accuracy >= 1.0 {
        refuse!("--accuracy is {accuracy}: use a share above 0 and below 1, as in 0.95");
    }
    let lifetime = args
        .lifetime
        .as_deref()
        .map(parse_duration)
        .transpose()
        .map_err(|cause| Error::input(format!("--lifetime: {cause}")))?;
    settings.ratios.set(vec![FIRST_GUESS]);
    // The model alone takes sizes that no simulation could.
    let mut checked = settings.clone();
    if !(args.verify || settings.topology.is_given() || settings.trace.is_given()) {
        checked.nodes.given = None;
    }
    let network = checked.network(&Console::default())?;
    let lifetime_seconds =
        lifetime.or(network.trace().map(|trace| trace.lifetime_seconds)).expect("clap requires one of the two");
    let question = Question { accuracy, lifetime_seconds, verify: args.verify };
    let answer = |(nodes, degree, _)| question.answer(&settings, &network, nodes, degree);
    let answers: Vec<Answer> = settings.grid(&network)?.into_iter().map(answer).collect::<Result<_>>()?;

    let rows = answers.iter().map(|answer| {
        let (period, trial) = (lifetime_seconds / answer.ratio, answer.trial);
        let [simulated, low, high] =
            [0.0, -1.0, 1.0].map(|side| trial.map(|trial| trial.accuracy + side * trial.margin));
        row![
            answer.nodes,
            answer.degree,
            lifetime_seconds,
            accuracy,
            answer.ratio,
            period,
            answer.degree / period,
            answer.model_ratio,
            simulated,
            low,
            high
        ]
    });
    let table = Table::new(
        "nodes,degree,lifetime_seconds,accuracy,ratio,period_seconds,reads_per_node_per_second,model_ratio,\
         simulated_accuracy,simulated_accuracy_lo,simulated_accuracy_hi",
        rows,
    );
    print(|out| match settings.format.get() {
        Format::Csv => csv::write(out, table),
        Format::Json => json::write(out, serde_json::json!({ "points": json::rows(table) })),
        Format::Table => answers.iter().enumerate().try_for_each(|(index, answer)| {
            out.write_all(if index == 0 { b"" } else { b"\n" })?;
            question.describe(out, answer)
        }),
    })
}
