//! The words by which a text names the estimate and the truth. A count has words of its own.

use crate::scenario::{Aggregate, Point};

#[derive(Debug, Clone, Copy)]
pub struct Wording {
    /// This is `None` for a text about several aggregates.
    aggregate: Option<Aggregate>,
}

impl Wording {
    pub fn of(point: &Point) -> Self {
        Self { aggregate: Some(point.aggregate()) }
    }

    pub fn of_all<'a>(points: impl IntoIterator<Item = &'a Point>) -> Self {
        let mut aggregates = points.into_iter().map(Point::aggregate);
        let first = aggregates.next().unwrap_or_default();
        Self { aggregate: aggregates.all(|other| other == first).then_some(first) }
    }

    pub fn is_of_count(self) -> bool {
        self.aggregate == Some(Aggregate::Count)
    }

    /// Fills in a `template` that is written for a count, as in `[A count] that lags misses the [true size]`. It must
    /// hold no text of the user's.
    pub fn fill(self, template: &str) -> String {
        let true_aggregate = format!("true {}", self.aggregate.map_or("aggregate", Aggregate::noun));
        let phrases = [
            ("count", "estimate"),
            ("Count", "Estimate"),
            ("Counts", "Estimates"),
            ("a count", "an estimate"),
            ("A count", "An estimate"),
            ("size", "truth"),
            ("true size", &true_aggregate),
        ];
        phrases.into_iter().fold(template.to_owned(), |text, (of_count, of_values)| {
            text.replace(&format!("[{of_count}]"), if self.is_of_count() { of_count } else { of_values })
        })
    }

    /// What the estimate at `point` is judged against, without an article.
    pub fn truth(point: &Point) -> String {
        match (point.against.is_live(), point.aggregate()) {
            (true, _) => Self::of(point).fill("[true size]"),
            (false, Aggregate::Count) => "reachable nodes".to_owned(),
            (false, aggregate) => format!("{} of the reachable nodes", aggregate.noun()),
        }
    }
}

/// Lists a few of `names`, and says how many more there are.
pub fn listed(names: Vec<String>) -> Option<String> {
    let more = if names.len() > 4 { format!(" and {} more", names.len() - 4) } else { String::new() };
    (!names.is_empty()).then(|| names[..names.len().min(4)].join("; ") + &more)
}
