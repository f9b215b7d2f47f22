//! What `plan` is asked, and its answer for one network and protocol.

use crate::cli::console::{Console, say};
use crate::error::{Error, Result, refuse};
use crate::output::{caveats, partitions};
use crate::results::Summary;
use crate::scenario::{Against, Messaging, Network, Point, Swing};
use crate::sorting::sort_by_number;
use crate::study::network;
use crate::study::planner::{Contest, Finding, Goal, Prober, Trial, find};
use crate::study::settings::Settings;
use crate::theory::inverse::{Theory, degree_for};
use crate::units::format::{duration, percent};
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

pub struct Question {
    pub settings: Settings,
    pub network: Network,
    pub goal: Goal,
    pub lifetime_seconds: f64,
    pub simulates: bool,
    pub tunes_detector: bool,
}

pub struct Answer {
    /// The point as it was asked for, at the ratio that was found.
    pub point: Point,
    /// The theories' answers.
    pub model_ratio: Option<f64>,
    pub token_ratio: Option<f64>,
    pub finding: Option<Finding>,
}

impl Answer {
    pub fn trial(&self) -> Option<&Trial> {
        self.finding.as_ref().map(Finding::trial)
    }

    pub fn is_reached(&self) -> bool {
        match self.finding {
            None => self.point.messaging.is_none(),
            ref finding => matches!(finding, Some(Finding::Reached(_))),
        }
    }

    /// Says why this answer reaches the goal, or why not.
    pub fn verdict(&self) -> String {
        let stand_in = self.trial().map(|trial| trial.summary.point.nodes).filter(|&nodes| nodes != self.point.nodes);
        match (&self.finding, stand_in) {
            _ if self.is_reached() => "reached".to_owned(),
            (Some(Finding::Dropped(_, why)), _) => format!("dropped: {why}"),
            (Some(Finding::LevelsOff(_)), Some(nodes)) => format!("missed: it levels off here, at {nodes} nodes"),
            (Some(Finding::LevelsOff(_)), None) => "missed: it levels off here".to_owned(),
            (Some(_), Some(nodes)) => format!("open: too costly to simulate further; this is at {nodes} nodes"),
            (Some(_), None) => "missed: faster is too costly to simulate".to_owned(),
            (None, _) => "missed: too costly to simulate at any speed".to_owned(),
        }
    }
}

/// The ratio at which each theory expects the goal to be met, where it applies.
#[derive(Default)]
struct PredictedRatios {
    model_ratio: Option<f64>,
    token_ratio: Option<f64>,
}

impl Question {
    pub fn period(&self, ratio: f64) -> String {
        duration(self.lifetime_seconds / ratio)
    }

    fn beyond_theory(&self, nodes: u64, degree: f64, accuracy: f64) -> Error {
        let why = match Theory::best_for(nodes, degree).ceiling(nodes, degree) {
            Ok(ceiling) if ceiling < accuracy => format!(
                "on average only {} of the nodes are connected to the root, however fast it runs",
                percent(ceiling)
            ),
            Ok(_) => "it would take more than 1e7 cycles per lifetime".to_owned(),
            Err(_) => "the network has no giant component".to_owned(),
        };
        let way_out = match degree_for(nodes, degree, accuracy) {
            Some((degree, ratio)) => format!("Degree {degree} reaches it, with a cycle every {}", self.period(ratio)),
            None => "No degree up to 100 reaches it: lower --accuracy".to_owned(),
        };
        Error::input(format!("an accuracy of {accuracy} cannot be reached at degree {degree}: {why}. {way_out}"))
    }

    /// Says how partitions alone keep even a perfect count from the goal in `trial`, if they do.
    fn harm_of_partitions(&self, trial: &Trial) -> Option<String> {
        let (summary, tolerance) = (&trial.summary, self.settings.tolerance.get());
        match self.goal {
            _ if !summary.against().is_live() => None,
            Goal::Accuracy(share) => {
                summary.connected_share().filter(|&connected| connected < share).map(|connected| {
                    format!("on average only {} of the nodes are connected to the root", percent(connected))
                })
            }
            Goal::Within(share) => partitions::Harm::at(summary, tolerance)
                .filter(|harm| harm.share() > 1.0 - share)
                .map(|harm| harm.to_string()),
        }
    }

    pub fn partition_note(&self, answers: &[Answer]) -> Option<String> {
        let mut trials: Vec<&Trial> = answers.iter().filter_map(Answer::trial).collect();
        // The longest trial has seen the most partitions.
        sort_by_number(&mut trials, |trial| -trial.summary.expected_failures());
        let harm = trials.into_iter().find_map(|trial| self.harm_of_partitions(trial))?;
        let warning = if answers.iter().any(Answer::is_reached) {
            " A count that reaches it does so by not seeing them."
        } else {
            ""
        };
        Some(format!("Partitions alone keep a prompt count from the target: {harm}.{warning} {}", partitions::WAY_OUT))
    }

    fn beyond_simulation(&self, best: &Trial) -> Error {
        let (found, period) = (percent(best.measured.value()), self.period(best.ratio()));
        let harm = self.harm_of_partitions(best);
        let hint = if harm.is_some() { format!(". {}", partitions::WAY_OUT) } else { String::new() };
        let why = match (self.goal, harm) {
            (Goal::Accuracy(_), Some(harm)) => harm,
            (Goal::Accuracy(_), _) => format!("the simulated accuracy levels off near {found}"),
            (Goal::Within(_), harm) => format!(
                "the best that can be had is a count within {} for about {found} of the time, with a cycle every {period}, where it levels off{}",
                percent(self.settings.tolerance.get()),
                harm.map(|harm| format!(", since {harm}")).unwrap_or_default()
            ),
        };
        let way_out =
            if self.network.topology().is_some() { "Add links, choose another --root" } else { "Raise the degree" };
        Error::input(format!(
            "the target cannot be reached at any speed: {why}. {way_out}, or lower {}{hint}",
            self.goal.flag()
        ))
    }

    /// The ratio at which to begin simulating, by what the theory says of a network of this size and degree.
    fn first_guess(&self, nodes: u64, degree: f64) -> Option<f64> {
        let theory = Theory::best_for(nodes, degree);
        let deficit = match self.goal {
            Goal::Accuracy(share) => 1.0 - share,
            Goal::Within(share) => self.settings.tolerance.get().min(0.9) * (3.0 * (1.0 - share)).min(1.0),
        };
        let ratio = theory.ratio_for(nodes, degree, theory.ceiling(nodes, degree).ok()? * (1.0 - deficit)).ok()??;
        format!("{:.1e}", ratio.min(10.0 * FIRST_GUESS)).parse().ok()
    }

    /// The ratios of the paper's model and of the token theory, where they can answer.
    fn predict(&self, point: &Point) -> Result<PredictedRatios> {
        let (Goal::Accuracy(accuracy), None, Swing::NONE, Against::Live) =
            (self.goal, point.messaging, point.swing, point.against)
        else {
            return Ok(PredictedRatios::default());
        };
        let Point { nodes, degree, .. } = *point;
        match self.network.departure_from_model() {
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

    /// Holds a contest among each group of `points` that differ only in what a deployer chooses.
    pub fn hold_contests(&self, points: &[Point]) -> Result<Vec<Answer>> {
        // `contest_key` leaves the detector out only where a point has heartbeats. So one that is yet to be tuned gets
        // some.
        const ANY_HEARTBEAT: f64 = 1.0;
        let tuned = |asked: Messaging| Messaging {
            heartbeat: if self.tunes_detector { ANY_HEARTBEAT } else { asked.heartbeat },
            ..asked
        };
        let mut contests: IndexMap<_, Vec<Point>> = IndexMap::new();
        for point in points.iter().map(|point| Point { messaging: point.messaging.map(tuned), ..*point }) {
            contests.entry(point.contest_key()).or_default().push(point);
        }
        let (mut answers, listener) = (Vec::new(), &Console::default());
        let Self { ref settings, ref network, goal, lifetime_seconds, tunes_detector, .. } = *self;
        for points in contests.into_values() {
            let Point { nodes, degree, swing, .. } = points[0];
            let contest =
                Contest { settings, network, nodes, degree, swing, goal, lifetime_seconds, tunes_detector, listener };
            let asked: Vec<Messaging> = points.iter().filter_map(|point| point.messaging).collect();
            for ((point, asked), finding) in points.iter().zip(&asked).zip(contest.run(&asked)?) {
                let found = finding.as_ref().map_or(*point, |finding| finding.trial().summary.point);
                let messaging = found.messaging.map(|found| Messaging { protocol: asked.protocol, ..found });
                let point = Point { ratio: found.ratio, messaging, ..*point };
                answers.push(Answer { point, model_ratio: None, token_ratio: None, finding });
            }
        }
        Ok(answers)
    }

    /// A `--duration` of the user's can make the trials too short to show what failures do.
    pub fn warn_of_short_trials(&self, answers: &[Answer]) {
        let record = network::record(&self.settings, &self.network);
        let trials = answers.iter().filter_map(Answer::trial).map(|trial| &trial.summary);
        let short = trials.filter(|summary| caveats::saw_few_failures(&record, summary));
        if let Some(failures) = short.map(Summary::expected_failures).reduce(f64::max) {
            say(&format!("note: {}", caveats::few_failures("the planned speed", failures)));
        }
    }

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
        let finding = simulates
            .then(|| find(Prober::new(&self.settings, &self.network, point, self.goal, &console), first))
            .transpose()?;
        let ratio = finding.as_ref().map_or(first, |finding| finding.trial().ratio());
        let answer = Answer { point: Point { ratio, ..*point }, model_ratio, token_ratio, finding };
        match answer.trial() {
            // Among protocols, one that falls short is part of the answer.
            Some(best) if !answer.is_reached() && point.messaging.is_none() => Err(self.beyond_simulation(best)),
            _ => Ok(answer),
        }
    }
}
