use super::super::{row_ops, state};
use super::*;
use crate::churn::{Change, ChunkLimit, Links, Source};
use crate::protocol::{self, NodeId, Registers};
use crate::scenario::{Shock, StartKind};
use crate::testing::{every_model, jobs, try_tallies};
use proptest::prelude::*;
use std::collections::BTreeSet;

/// Checks the engine's bookkeeping against the plain protocol and a plain copy of the links.
fn check(cpu: &mut Cpu<Portable<true>, 16>, links: &BTreeSet<(NodeId, NodeId)>) {
    let registers = cpu.registers();
    let active: BTreeSet<_> =
        cpu.with_state(|state| state.active[..state.counters.active_count].iter().copied().collect());
    assert_eq!(active.len(), cpu.counters.active_count, "no node has two clocks");
    let neighbours = |node| links.range((node, 0)..(node + 1, 0)).map(|link| link.1).collect::<Vec<_>>();
    for (node, own) in (0..).zip(&registers).filter(|(_, own)| own.is_live()) {
        let mut listed = cpu.neighbours(node);
        listed.sort();
        assert_eq!(listed, neighbours(node));
        let after = protocol::cycle(node, &listed, &registers, |mut lowest| lowest.next());
        assert!(
            after == *own || active.contains(&node),
            "node {node} would go from {own:?} to {after:?}, but has no clock"
        );
        assert!(
            Registers { aggregate: own.aggregate, ..after } == *own || cpu.is_unsettled(node),
            "node {node} would not read its neighbours"
        );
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
        let start = [StartKind::BreadthFirst, StartKind::Scrambled, StartKind::NearlySaturated][start];
        let job = Job { start, ..Job::new(&network, &point, seed, 0) };
        let (mut source, start) = Source::begin(&job, Links::Listed);
        let mut links: BTreeSet<_> = start.links.iter().flat_map(|&[a, b]| [(a, b), (b, a)]).collect();
        let mut cpu = Cpu::<_, 16>::new(Portable, start, &job).unwrap();
        let mut chunk = Chunk::default();
        for step in 1..150 {
            source.fill(&mut chunk, f64::from(step) / 100.0, ChunkLimit { events: 3, links: 1000 });
            for (_, change) in chunk.changes() {
                match change {
                    Change::Join { node, links: targets } => links.extend(targets.iter().flat_map(|&target| [(node, target), (target, node)])),
                    Change::Fail { node } => links.retain(|&(a, b)| a != node && b != node),
                }
            }
            cpu.run_chunk(&chunk, &mut Default::default());
            check(&mut cpu, &links);
        }
    }
}

impl Cpu<Portable<true>, 16> {
    fn registers(&mut self) -> Vec<Registers> {
        let registers = |(node, &advert): (&Node, &Advert)| Registers {
            level: row_ops::level_in(advert),
            parent: node.parent,
            aggregate: node.aggregate,
        };
        self.with_state(|state| state.nodes.iter().zip(&*state.adverts).map(registers).collect())
    }

    fn neighbours(&mut self, node: NodeId) -> Vec<NodeId> {
        let row = self.with_state(|state| state.rows[node as usize]);
        row.into_iter()
            .filter(|&entry| entry != 0)
            .map(|entry| entry / 16)
            .chain(self.overflow.neighbours(node))
            .collect()
    }

    fn is_unsettled(&mut self, node: NodeId) -> bool {
        self.with_state(|state| state.flags[node as usize] & state::UNSETTLED != 0)
    }
}

/// Other architectures have no vector form, and so nothing to compare.
#[test]
#[cfg(target_arch = "x86_64")]
fn vector_instructions_change_no_bit() {
    let Some(avx2) = crate::testing::avx2() else { return };
    let paper =
        |nodes, degree| ("paper", crate::scenario::Network::PAPER, crate::testing::point(nodes, degree, 20.0, 2));
    for (name, network, point) in
        every_model(5.0).into_iter().chain([paper(9000, 8.0), paper(300, 25.0), paper(100, 90.0)])
    {
        let (job, observer) = (Job::new(&network, &point, 1, 0), crate::testing::TallyCollector::default());
        assert_eq!(
            simulate_on(Some(avx2), &job, &observer).unwrap(),
            simulate_on(None, &job, &observer).unwrap(),
            "{name}"
        );
    }
}

#[test]
fn the_joiners_of_a_shock_count_towards_the_limit_on_rows() {
    let shocked = |nodes: u64, shock| Point { shock, ..crate::testing::point(nodes, 12.0, 1.0, 1) };
    assert_eq!(row_width(&Network::PAPER, &shocked(10_000_000, Shock::Join(5.0))), WIDE_ROW);
    assert_eq!(row_width(&Network::PAPER, &shocked(10_000_000, Shock::Join(6.0))), NARROW_ROW);
    let too_large = shocked(20_000_000, Shock::Join(6.0));
    let runner = crate::engine::Runner::PaperCpu { threads: 1 };
    let error = try_tallies(&runner, &jobs(&Network::PAPER, &too_large, 1, 1)).unwrap_err();
    assert!(error.to_string().contains("can grow past 134217728 nodes"), "{error}");
}
