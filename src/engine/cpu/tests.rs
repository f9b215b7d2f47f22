use super::*;
use crate::churn::{Links, Room, Source};
use crate::protocol::{self, Registers};
use crate::scenario::Stream;
use crate::testing::{every_model, nearly_saturate_start, scramble_start};
use proptest::prelude::*;
use std::collections::BTreeSet;

/// Checks the engine's bookkeeping against the plain protocol and a plain copy of the links.
fn check(cpu: &Cpu<16>, links: &BTreeSet<(NodeId, NodeId)>) {
    let registers = cpu.registers();
    let clocked: BTreeSet<_> = cpu.clocks.running().iter().copied().collect();
    assert_eq!(clocked.len(), cpu.clocks.running().len(), "no node has two clocks");
    let neighbours = |node| links.range((node, 0)..(node + 1, 0)).map(|link| link.1).collect::<Vec<_>>();
    for (node, own) in (0..).zip(&registers).filter(|(_, own)| own.is_live()) {
        let mut listed = cpu.neighbours(node);
        listed.sort();
        assert_eq!(listed, neighbours(node));
        let after = protocol::cycle(node, &listed, &registers, |mut lowest| lowest.next());
        assert!(after == *own || clocked.contains(&node), "node {node} would go from {own:?} to {after:?}, but has no clock");
        assert!(Registers { aggregate: own.aggregate, ..after } == *own || cpu.is_unsettled(node), "node {node} would not read its neighbours");
    }
    assert_eq!(cpu.sample(), Sample::of(&registers, |node| protocol::is_unstable(node, &neighbours(node), &registers)));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_node_with_a_pending_change_is_without_a_clock(
        model in 0..8usize,
        start in 0..3usize,
        degree in prop_oneof![0..5u32, 5..30u32],
        log_ratio in -1.0..2.5f64,
        seed: u64,
    ) {
        let (_, network, point) = every_model(10f64.powf(log_ratio)).swap_remove(model);
        let point = Point { nodes: point.nodes.min(40), degree: degree.into(), ..point };
        let rewrite_start = [None, Some(scramble_start as fn(&mut _)), Some(nearly_saturate_start)][start];
        let job = Job { rewrite_start, ..Job::new(&network, &point, seed, 0) };
        let (mut source, start) = Source::begin(&job, Links::Listed);
        let mut links: BTreeSet<_> = start.links.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).collect();
        let mut cpu = Cpu::<16>::new(start, &point, job.rng(Stream::Cycles));
        let mut chunk = Chunk::default();
        for step in 1..150 {
            source.fill(&mut chunk, f64::from(step) / 100.0, Room { events: 3, links: 1000 });
            for (_, change) in chunk.changes() {
                match change {
                    Change::Join { node, links: targets } => links.extend(targets.iter().flat_map(|&target| [(node, target), (target, node)])),
                    Change::Fail { node } => links.retain(|&(a, b)| a != node && b != node),
                }
            }
            cpu.play(&chunk);
            check(&cpu, &links);
        }
    }
}

impl Clocks {
    fn running(&self) -> &[NodeId] {
        &self.nodes[..self.count]
    }
}

impl Cpu<16> {
    fn registers(&self) -> Vec<Registers> {
        self.graph.nodes.iter().map(|node| Registers { level: node.level, parent: node.parent, aggregate: node.aggregate }).collect()
    }

    fn neighbours(&self, node: NodeId) -> Vec<NodeId> {
        let mut neighbours = Vec::new();
        self.graph.read_neighbours(node, |neighbour, _| neighbours.push(neighbour));
        neighbours
    }

    fn is_unsettled(&self, node: NodeId) -> bool {
        self.graph.nodes[node as usize].flags & UNSETTLED != 0
    }
}
