//! Answers what `plan` is asked, by the theory or by a search.

use super::answer::{Answer, period};
use super::notes::{harm_of_partitions, more_links};
use crate::cli::console::{Console, say};
use crate::error::{Error, Result, refuse};
use crate::output::partitions;
use crate::scenario::{Against, Messaging, Point, Swing};
use crate::study::planner::{Contest, Finding, Goal, LineToBeat, Request, Status, Tuning, find_period};
use crate::theory::inverse::{Theory, degree_for};
use crate::units::format::percent;
use indexmap::IndexMap;

/// The ratio at which the search begins if the theory gives no hint.
pub const FIRST_GUESS: f64 = 100.0;

/// Both theories take the network to be sparse. They fail from about this degree on, as a share of the size.
const DENSE_FROM: f64 = 0.5;
/// Below this ratio the root keeps one count for many lifetimes, and the theories' mean says little of any run.
const LEAST_TRUSTED_RATIO: f64 = 0.1;
/// Where the theory does not hold, networks up to this size are simulated even without `--verify`.
const QUICK_TO_SIMULATE: u64 = 1000;

/// Why the theory's `ratio` for `point` cannot be trusted, if it cannot.
fn doubt_of_theory(point: &Point, ratio: f64) -> Option<&'static str> {
    if point.degree > DENSE_FROM * point.nodes as f64 {
        Some("the degree is more than half the number of nodes")
    } else {
        (ratio < LEAST_TRUSTED_RATIO).then_some("it gives fewer than one cycle in ten lifetimes")
    }
}

pub struct Question<'a> {
    pub request: &'a Request,
    pub simulates: bool,
    pub tuning: Tuning,
}

/// The ratio at which each theory expects the goal to be met, where it applies.
#[derive(Default)]
struct PredictedRatios {
    model_ratio: Option<f64>,
    token_ratio: Option<f64>,
}

impl Question<'_> {
    fn beyond_theory(&self, nodes: u64, degree: f64, accuracy: f64) -> Error {
        let why = match Theory::best_for(nodes, degree).ceiling(nodes, degree) {
            Ok(ceiling) if ceiling < accuracy => format!(
                "on average only {} of the nodes are reachable from the root, however fast it runs",
                percent(ceiling)
            ),
            Ok(_) => "it would take more than 1e7 cycles per lifetime".to_owned(),
            Err(_) => "the network has no giant component".to_owned(),
        };
        let way_out = match degree_for(nodes, degree, accuracy) {
            Some((degree, ratio)) => {
                format!("Degree {degree} reaches it, with a cycle every {}", period(self.request, ratio))
            }
            None => "No degree up to 100 reaches it: lower --accuracy".to_owned(),
        };
        Error::input(format!("an accuracy of {accuracy} cannot be reached at degree {degree}: {why}. {way_out}"))
    }

    fn beyond_simulation(&self, finding: &Finding) -> Error {
        let best = &finding.trial;
        let (found, period) = (percent(best.measured.value()), period(self.request, best.ratio()));
        if finding.status == Status::TooCostly {
            return Error::input(format!(
                "the search spent its budget before it reached the target: its best was {found}, with a cycle every {period}. Raise --effort"
            ));
        } else if best.notice.is_some() {
            return Error::input(format!(
                "even with a cycle every {period}, the failure is noticed too late or never in more than 5% of the replicas: give --notice a larger share or a longer time"
            ));
        }
        let harm = harm_of_partitions(self.request, best);
        let hint = if harm.is_some() { format!(". {}", partitions::WAY_OUT) } else { String::new() };
        let why = match (self.request.goal, harm) {
            (Goal::Accuracy(_), Some(harm)) => harm,
            (Goal::Accuracy(_), _) => format!("the simulated accuracy levels off near {found}"),
            (Goal::Within(_), harm) => format!(
                "the best that can be had is a count within {} for about {found} of the time, with a cycle every {period}, where it levels off{}",
                percent(self.request.settings.tolerance.get()),
                harm.map(|harm| format!(", since {harm}")).unwrap_or_default()
            ),
        };
        let way_out = more_links(self.request, best.summary.degree());
        Error::input(format!(
            "the target cannot be reached at any speed: {why}. {way_out}, or lower {}{hint}",
            self.request.goal.flag()
        ))
    }

    /// The ratio at which to begin simulating, by what the theory says of a network of this size and degree.
    fn first_guess(&self, nodes: u64, degree: f64) -> Option<f64> {
        let theory = Theory::best_for(nodes, degree);
        let deficit = match self.request.goal {
            Goal::Accuracy(share) => 1.0 - share,
            Goal::Within(share) => self.request.settings.tolerance.get().min(0.9) * (3.0 * (1.0 - share)).min(1.0),
        };
        let ratio = theory.ratio_for(nodes, degree, theory.ceiling(nodes, degree).ok()? * (1.0 - deficit)).ok()??;
        format!("{:.1e}", ratio.min(10.0 * FIRST_GUESS)).parse().ok()
    }

    /// The ratios of the paper's analytic model and of the token theory, where they can answer.
    fn predict(&self, point: &Point) -> Result<PredictedRatios> {
        let (Goal::Accuracy(accuracy), None, Swing::NONE, Against::Live) =
            (self.request.goal, point.messaging, point.swing, point.against)
        else {
            return Ok(PredictedRatios::default());
        };
        let Point { nodes, degree, .. } = *point;
        match self.request.network.departure_from_model() {
            Some(reason) if !self.simulates => {
                refuse!("the analytic model cannot plan this network, as {reason}: add --verify to simulate it")
            }
            Some(_) => return Ok(PredictedRatios::default()),
            None if (0.0..=1.0).contains(&degree) => return Err(self.beyond_theory(nodes, degree, accuracy)),
            None => {}
        }
        let model = Theory::Paper.ratio_for(nodes, degree, accuracy)?;
        match Theory::best_for(nodes, degree) {
            Theory::Tokens => Theory::Tokens
                .ratio_for(nodes, degree, accuracy)?
                .map(|ratio| PredictedRatios { model_ratio: model, token_ratio: Some(ratio) }),
            Theory::Paper => model.map(|_| PredictedRatios { model_ratio: model, token_ratio: None }),
        }
        .ok_or_else(|| self.beyond_theory(nodes, degree, accuracy))
    }

    /// Searches each group of `points` that differ only in what a deployer chooses, within one budget.
    pub fn hold_contests(&self, points: &[Point]) -> Result<Vec<Answer>> {
        // `contest_key` leaves the detector out only where a point has heartbeats. So one that is yet to be tuned gets
        // some.
        const ANY_HEARTBEAT: f64 = 1.0;
        let tuned = |asked: Messaging| Messaging {
            heartbeat: if self.tuning.detector { ANY_HEARTBEAT } else { asked.heartbeat },
            ..asked
        };
        let mut groups: IndexMap<_, Vec<(usize, Point)>> = IndexMap::new();
        for (index, point) in points.iter().enumerate() {
            let point = Point { messaging: point.messaging.map(tuned), ..*point };
            groups.entry(point.contest_key()).or_default().push((index, point));
        }
        let mut answers = Vec::new();
        for group in groups.values() {
            let still = LineToBeat::simulate(self.request, &group[0].1)?;
            let (indices, entrants): (Vec<usize>, Vec<Point>) = group.iter().copied().unzip();
            let contest = Contest { request: self.request, tuning: self.tuning, listener: &Console::default() };
            let found = entrants.iter().zip(contest.run(&entrants)?);
            answers.extend(indices.into_iter().zip(found.map(|(&point, finding)| answer_of(point, finding, still))));
        }
        // The rows of a contest stay together, and all others keep the order of the grid.
        if !self.tuning.options {
            answers.sort_by_key(|&(index, _)| index);
        }
        Ok(answers.into_iter().map(|(_, answer)| answer).collect())
    }

    /// Answers for a `point` of the register model.
    pub fn answer(&self, point: &Point) -> Result<Answer> {
        let PredictedRatios { model_ratio, token_ratio } = self.predict(point)?;
        let first =
            token_ratio.or(model_ratio).or_else(|| self.first_guess(point.nodes, point.degree)).unwrap_or(FIRST_GUESS);
        let console = Console::default();
        let doubt = token_ratio.or(model_ratio).and_then(|ratio| doubt_of_theory(point, ratio));
        let simulates = self.simulates || (doubt.is_some() && point.nodes <= QUICK_TO_SIMULATE);
        if let Some(reason) = doubt {
            let outcome = if simulates { "So the plan is simulated" } else { "Its plan can be far off: add --verify" };
            say(&format!(
                "warning: the theory does not hold at N={}, d={}, as {reason}. {outcome}.",
                point.nodes, point.degree
            ));
        }
        let finding = simulates.then(|| find_period(self.request, point, first, &console)).transpose()?;
        if let Some(missed) = finding.as_ref().filter(|finding| finding.status != Status::Reached) {
            return Err(self.beyond_simulation(missed));
        }
        let by_theory = first.max(self.request.limits.least_ratio.unwrap_or(0.0));
        let ratio = finding.as_ref().map_or(by_theory, |finding| finding.trial.ratio());
        let still = finding.as_ref().and_then(|finding| LineToBeat::of(&finding.trial.summary));
        Ok(Answer { point: Point { ratio, ..*point }, model_ratio, token_ratio, finding, still })
    }
}

/// The answer for the `asked` point of the message model. It keeps the protocol as the user wrote it.
fn answer_of(asked: Point, finding: Option<Finding>, still: Option<LineToBeat>) -> Answer {
    let found = finding.as_ref().map_or(asked, |finding| finding.trial.summary.point);
    let messaging =
        found.messaging.zip(asked.messaging).map(|(found, asked)| Messaging { protocol: asked.protocol, ..found });
    let still = still.or_else(|| LineToBeat::of(&finding.as_ref()?.trial.summary));
    Answer {
        point: Point { ratio: found.ratio, messaging, ..asked },
        model_ratio: None,
        token_ratio: None,
        finding,
        still,
    }
}
