use crate::engine::device::layout::SubmissionParams;
use crate::engine::paper::gpu::layout::{Status, Task};
use crate::engine::paper::gpu::stages::{Stage, Stage::*, variant};
use crate::engine::portability::assert_layouts;

pub fn every_shader() -> Vec<(String, String)> {
    let stages = [Open, Reset, Schedule, Places, Compact, Attach, Rows, Fill, Exact, Sweep, Sample, Measure];
    let shapes =
        [(8, false), (32, false), (64, false), (128, true), (256, false)].map(|(lanes, hubs)| variant(lanes, hubs));
    let named = |stage: Stage| shapes.map(|variant| (format!("{stage:?}-{}", variant.lanes), stage.source(variant)));
    let variants = |stage: Stage| {
        named(stage).into_iter().take(if matches!(stage, Exact | Sweep | Sample) { shapes.len() } else { 1 })
    };
    stages.into_iter().flat_map(variants).collect()
}

#[test]
fn host_structs_have_nagas_layout() {
    let structs = [
        ("SubmissionParams", SubmissionParams::FIELDS, size_of::<SubmissionParams>()),
        ("Task", Task::FIELDS, size_of::<Task>()),
        ("Status", Status::FIELDS, size_of::<Status>()),
    ];
    assert_layouts(&every_shader()[0].1, &structs);
}
