use super::*;
use crate::protocol::ROOT;
use crate::scenario::{Network, Point, Swing};
use crate::statistics::Moments;
use crate::testing::*;
use std::collections::{BTreeMap, BTreeSet};

type Graph = BTreeMap<NodeId, BTreeSet<NodeId>>;

/// The graph at each of `times`. Every event is checked on the way.
fn graphs(job: &Job<'_>, times: &[f64]) -> Vec<Graph> {
    let (mut source, start) = Source::begin(job, Links::Listed);
    let mut graph: Graph =
        (0..).zip(&start.registers).filter(|(_, own)| own.is_live()).map(|(node, _)| (node, BTreeSet::new())).collect();
    let link = |graph: &mut Graph, a, b| {
        assert!(a != b && graph.get_mut(&a).unwrap().insert(b) && graph.get_mut(&b).unwrap().insert(a))
    };
    start.links.iter().for_each(|&[a, b]| link(&mut graph, a, b));
    let (mut chunk, mut now) = (Chunk::default(), 0.0);
    let mut advance = |&until: &f64| loop {
        let reached = source.fill(&mut chunk, until, ChunkLimit { events: 50, links: 100 });
        let mut used: BTreeSet<_> = graph.keys().copied().collect();
        for (time, change) in chunk.changes() {
            assert!(std::mem::replace(&mut now, time) <= time && time <= chunk.end);
            match change {
                Change::Join { node, links } => {
                    assert!(used.insert(node) && node < chunk.slots, "a slot holds one node in a chunk");
                    graph.insert(node, BTreeSet::new());
                    links.iter().for_each(|&target| link(&mut graph, node, target));
                }
                Change::Fail { node } => {
                    assert_ne!(node, ROOT);
                    graph
                        .remove(&node)
                        .unwrap()
                        .iter()
                        .for_each(|other| assert!(graph.get_mut(other).unwrap().remove(&node)));
                }
            }
        }
        assert_eq!(chunk.size as usize, graph.len());
        if reached {
            return graph.clone();
        }
    };
    times.iter().map(&mut advance).collect()
}

/// For each of `times`, the mean of `measure` over replicas.
fn means(
    network: &Network,
    point: &Point,
    replicas: u32,
    times: &[f64],
    measure: fn(&Graph) -> usize,
) -> Vec<crate::Mean> {
    let mut moments = vec![Moments::default(); times.len()];
    for job in jobs(network, point, 1, replicas) {
        moments.iter_mut().zip(graphs(&job, times)).for_each(|(moments, graph)| moments.add(measure(&graph) as u64));
    }
    moments.iter().map(|moments| moments.mean(1)).collect()
}

const LAWS: [Lifetimes; 5] = [
    Lifetimes::Exponential,
    Lifetimes::Weibull(0.6),
    Lifetimes::Weibull(3.0),
    Lifetimes::Pareto(1.5),
    Lifetimes::LogNormal(1.5),
];

fn links(graph: &Graph) -> usize {
    graph.values().map(BTreeSet::len).sum::<usize>() / 2
}

#[test]
fn the_mean_size_is_n_plus_one_from_the_start() {
    for lifetimes in LAWS {
        for size in means(
            &arrivals(lifetimes, Attach::Poisson),
            &point(20, 1.0, 1.0, 1),
            3000,
            &[0.0, 0.2, 1.0, 4.0],
            Graph::len,
        ) {
            assert!(distance(size, (21.0, 0.0)) < TOLERANCE, "{lifetimes}: {size:?}");
            assert!(distance(size, (20.0, 0.0)) > TOLERANCE, "a size without the root must fail");
        }
    }
}

#[test]
fn degrees_are_poisson_from_the_start_and_stay_so() {
    let point = point(1500, 6.0, 1.0, 1);
    for (network, is_poisson) in [
        (Network::PAPER, true),
        (arrivals(Lifetimes::Weibull(0.6), Attach::Poisson), true),
        (arrivals(Lifetimes::Exponential, Attach::Fixed), false),
    ] {
        let histories: Vec<_> = jobs(&network, &point, 1, 30).iter().map(|job| graphs(job, &[0.0, 2.0])).collect();
        for time in 0..2 {
            // A tenth of the nodes, so that few share a link and their degrees are all but independent.
            let degrees: Vec<_> = histories
                .iter()
                .flat_map(|graphs| graphs[time].values().step_by(10))
                .map(|row| row.len() as u64)
                .collect();
            assert_eq!(poisson_misfit(&degrees, 6.0) < 1.0, is_poisson, "{network:?}");
        }
    }
}

/// The number of links and their spread over the nodes are at their steady values at time 0.
#[test]
fn every_overlay_starts_in_its_steady_state() {
    let squares: fn(&Graph) -> usize = |graph| graph.values().map(|row| row.len().pow(2)).sum();
    let cases = [
        (Lifetimes::Pareto(1.5), Attach::Fixed),
        (Lifetimes::Exponential, Attach::Preferential),
        (Lifetimes::Weibull(0.6), Attach::Preferential),
    ];
    for (lifetimes, attach) in cases {
        for measure in [links, squares] {
            let run = |attach| means(&arrivals(lifetimes, attach), &point(80, 3.0, 1.0, 1), 400, &[0.0, 5.0], measure);
            let [first, later] = run(attach)[..] else { unreachable!() };
            assert!(distance(first, with_error(later)) < TOLERANCE, "{lifetimes}, {attach}: {first:?} then {later:?}");
        }
    }
    let spread =
        |attach| means(&arrivals(Lifetimes::Exponential, attach), &point(80, 3.0, 1.0, 1), 400, &[0.0], squares)[0];
    assert!(
        distance(spread(Attach::Poisson), with_error(spread(Attach::Preferential))) > TOLERANCE,
        "a uniform start must fail"
    );
}

#[test]
fn fixed_joiners_take_exactly_d_links() {
    let (network, point) = (arrivals(Lifetimes::Exponential, Attach::Fixed), point(200, 5.0, 1.0, 1));
    let mut chunk = Chunk::default();
    Source::begin(&Job::new(&network, &point, 1, 0), Links::Listed).0.fill(
        &mut chunk,
        1.0,
        ChunkLimit { events: 1000, links: 10_000 },
    );
    assert!(chunk.links.len() > 500 && chunk.events.iter().all(|event| event.links == 5 || !event.is_join()));
}

#[test]
fn preferential_targets_follow_degree_plus_one() {
    let mut degree_sampler = preferential::DegreeSampler::default();
    (1..=5).for_each(|node| degree_sampler.add_node(node));
    [[1, 2], [1, 3], [1, 5], [4, 5]].into_iter().for_each(|link| degree_sampler.add_link(link));
    degree_sampler.remove_node(5, 1000);
    let (mut rng, mut drawn) = (rand::SeedableRng::seed_from_u64(1), Vec::new());
    (0..80_000).for_each(|_| degree_sampler.draw(1, &mut drawn, &mut rng));
    for (node, expected) in [(1, 30_000.0), (2, 20_000.0), (3, 20_000.0), (4, 10_000.0), (5, 0.0f64)] {
        let count = drawn.iter().filter(|&&target| target == node).count() as f64;
        assert!((count - expected).abs() <= TOLERANCE * expected.sqrt(), "node {node}: {count}");
    }
}

#[test]
fn a_topologys_nodes_are_up_for_their_share_of_the_time() {
    for lifetimes in LAWS {
        for size in means(&on_off(ring(), lifetimes, 0.7), &point(62, 2.6, 1.0, 1), 600, &[0.0, 0.3, 3.0], Graph::len) {
            assert!(distance(size, (1.0 + 61.0 * 0.7, 0.0)) < TOLERANCE, "{lifetimes}: {size:?}");
            assert!(distance(size, (1.0 + 61.0 / 1.3, 0.0)) > TOLERANCE, "down-times of mean 1 - a must fail");
        }
    }
}

#[test]
fn a_trace_gives_every_replica_its_sizes_but_not_its_links() {
    let (network, point) = (traced(None, 600, 3), point(45, 3.0, 1.0, 1));
    let [a, b] = [0, 1].map(|replica| graphs(&Job::new(&network, &point, 1, replica), &[0.0, 1.0, 100.0]));
    assert!(a.iter().zip(&b).all(|(a, b)| a.len() == b.len()));
    assert_ne!(a, b);
}

fn swinging(nodes: u64, degree: f64, share: f64, period: f64) -> Point {
    Point { swing: Swing::new(share, period), ..point(nodes, degree, 1.0, 1) }
}

fn square_of_deviation(graph: &Graph) -> usize {
    graph.len().abs_diff(101).pow(2)
}

/// The phase is uniform, so the size's variance is N, plus half the square of its amplitude.
#[test]
fn the_size_swings_by_less_than_the_arrivals_do() {
    let variance = |share_of_size: f64| (100.0 + (100.0 * share_of_size).powi(2) / 2.0, 0.0);
    let damped = 0.8 / (1.0 + (std::f64::consts::TAU / 4.0).powi(2)).sqrt();
    // Weibull lifetimes of shape 1 are exponential, but take the code for any lifetimes.
    for lifetimes in [Lifetimes::Exponential, Lifetimes::Weibull(1.0)] {
        let (network, point) = (arrivals(lifetimes, Attach::Poisson), swinging(100, 0.0, 0.8, 4.0));
        for found in means(&network, &point, 1500, &[0.0, 0.5, 3.0], square_of_deviation) {
            assert!(distance(found, variance(damped)) < TOLERANCE, "{lifetimes}: {found:?}");
            assert!(distance(found, variance(0.8)) > TOLERANCE, "a size that follows the arrivals at once must fail");
            assert!(distance(found, variance(0.0)) > TOLERANCE, "a steady size must fail");
        }
    }
}

/// Nodes that joined a smaller network have more links among each other. So the mean degree depends on the phase, which
/// shows in how far the links are from d / 2 for each node.
#[test]
fn a_swing_starts_in_its_steady_state() {
    let square_of_excess_links: fn(&Graph) -> usize = |graph| links(graph).abs_diff(3 * graph.len()).pow(2);
    for lifetimes in [Lifetimes::Exponential, Lifetimes::Weibull(3.0), Lifetimes::Pareto(1.5)] {
        let network = arrivals(lifetimes, Attach::Poisson);
        let at = |times: &[f64], share, measure| means(&network, &swinging(100, 6.0, share, 4.0), 300, times, measure);
        for measure in [square_of_deviation, square_of_excess_links] {
            let [first, later] = at(&[0.0, 1.5], 0.9, measure)[..] else { unreachable!() };
            assert!(distance(first, with_error(later)) < TOLERANCE, "{lifetimes}: {first:?} then {later:?}");
            let steady = at(&[0.0], 0.0, measure)[0];
            assert!(
                distance(steady, with_error(later)) > TOLERANCE,
                "{lifetimes}: a start without the swing must fail"
            );
        }
    }
}
