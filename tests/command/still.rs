//! The count that sits still.

use crate::*;
use churnsim::{Error, Node, Options, Protocol, Shock, Study, Swing};

/// Sends nothing, and always says N + 1.
struct SitsStill(f64);

impl Protocol for SitsStill {
    const NAME: &'static str = "sits-still";
    type State = ();
    type Link = ();
    type Message = ();

    fn configure(options: &mut Options) -> Result<Self, Error> {
        Ok(Self(options.nodes() as f64 + 1.0))
    }

    fn start(&self, node: &mut Node<'_, Self>) {
        node.set_count(self.0);
    }

    fn cycle(&self, _: &mut (), _: &mut Node<'_, Self>) {}

    fn receive(&self, _: &mut (), _: &mut Node<'_, Self>, _: usize, _: &()) {}
}

#[test]
fn it_does_as_well_as_a_protocol_that_always_says_the_mean_size() {
    let study = Study::new().register::<SitsStill>().protocols(["sits-still"]).nodes([200]).replicas(4).samples(4);
    let results = study.swings([Swing::NONE, Swing::new(0.5, 3.0)]).shocks([Shock::None, Shock::Fail(0.5)]).run();
    for point in results.unwrap().points() {
        for (own, still) in [(point.error(), point.still_error()), (point.within(), point.still_within())] {
            assert!((own.unwrap().value() - still.unwrap().value()).abs() < 1e-8, "{own:?} and {still:?}");
        }
    }
}

#[test]
fn every_engine_judges_it_on_a_trace_and_the_summary_says_who_is_no_better() {
    let dir = TestDir::new();
    // With the root, the size is 2 for three quarters of the time, and then 6. So its mean is 3.
    dir.write("t.csv", "node,start,end\na,0,400\nb,300,400\nc,300,400\nd,300,400\ne,300,400\n");
    let line = "run --trace t.csv --time-unit s --replicas 2 --tolerance 60%";
    for engine in engines() {
        let row = dir.rows(&format!("{line} --period 1s --engine {engine}")).remove(0);
        assert!((number(&row, "still_error") - 0.5).abs() < 1e-6, "{row:?}");
        assert!((number(&row, "still_within") - 1.0).abs() < 1e-6, "{row:?}");
    }
    let out = dir.run(&format!("{line} --period 1s")).0;
    assert!(out.contains("always saying 3 is off by 50") && !out.contains("no better"), "{out}");
    assert!(dir.run(&format!("{line} --period 1d")).0.contains("That is no better than a count that sits still"));

    let out = dir.run(&format!("{line} --protocol echo --period 1s,1d --out o")).0;
    assert!(out.contains("At 1 of the 2 points, the count is no better than one that sits still"), "{out}");
    for figure in ["error-by-messages-n3-d8", "errors-n3-d8", "within-by-ratio-d8"] {
        assert!(dir.read(&format!("o/figures/{figure}.svg")).contains("sitting still"), "{figure}");
    }
    assert_eq!(number(&dir.rows("report o --tolerance 40%")[0], "still_within"), 0.0);
}
