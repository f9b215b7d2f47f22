//! The shader stages, their sources and their compiled pipelines.

use super::layout::{HUB_ROWS, RowLimits, SHORT_ROWS, wgsl_constants};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    Open,
    Reset,
    Schedule,
    Places,
    Compact,
    Attach,
    Rows,
    Fill,
    Exact,
    Sweep,
    Tally,
    Measure,
}

/// How the kernels that read rows are specialised. No result depends on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Shape {
    /// Lanes that share a replica.
    pub lanes: u32,
    /// Whether row loops are unrolled for hubs.
    pub hubs: bool,
}

impl Shape {
    pub fn rows(self) -> RowLimits {
        if self.hubs { HUB_ROWS } else { SHORT_ROWS }
    }

    /// Hardware waits long for memory and loads side by side, so wide variants ask for more at once.
    /// A software device pays for each load.
    fn is_wide(self) -> bool {
        self.lanes >= 32
    }

    /// The entries that a loop over a row takes in a pass.
    fn row_step(self) -> u32 {
        match (self.hubs, self.is_wide()) {
            (true, _) => 16,
            (false, true) => 8,
            (false, false) => 1,
        }
    }
}

macro_rules! shader {
    ($($name:literal),*) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),*) };
}

impl Stage {
    pub fn works_in_rounds(self) -> bool {
        matches!(self, Self::Exact | Self::Sweep)
    }

    /// The part of `shape` that this stage uses, so that it is compiled no more often than needed.
    fn relevant(self, shape: Shape) -> Shape {
        match self {
            Self::Exact | Self::Sweep => shape,
            Self::Tally | Self::Measure => Shape { lanes: 0, ..shape },
            _ => Shape { lanes: 0, hubs: false },
        }
    }

    pub fn source(self, shape: Shape) -> String {
        let own = match self {
            Self::Open => shader!("open"),
            Self::Reset => shader!("reset"),
            Self::Schedule => shader!("schedule"),
            Self::Places => shader!("places"),
            Self::Compact => shader!("shared/links", "compact"),
            Self::Attach => shader!("shared/links", "attach"),
            Self::Rows => shader!("rows"),
            Self::Fill => shader!("fill"),
            Self::Exact => shader!("shared/protocol", "shared/rounds", "exact"),
            Self::Sweep => shader!("shared/protocol", "shared/rounds", "sweep"),
            Self::Tally => shader!("shared/protocol", "tally"),
            Self::Measure => shader!("shared/protocol", "measure"),
        };
        let RowLimits { longest, loop_budget } = shape.rows();
        let (step, is_wide, has_hubs) = (shape.row_step(), shape.is_wide(), shape.hubs);
        let graph_word =
            if matches!(self, Self::Exact | Self::Sweep | Self::Tally | Self::Measure) { "u32" } else { "atomic<u32>" };
        format!(
            "{}const LANES = {}u;\nconst ROW_STEP = {step}u;\nconst LONGEST_ROW = {longest}u;\nconst LOOP_BUDGET = {loop_budget}u;\n\
             const IS_WIDE = {is_wide};\nconst HAS_HUBS = {has_hubs};\nalias GraphWord = {graph_word};\n{}{own}",
            wgsl_constants(),
            shape.lanes,
            shader!("shared/layout", "shared/random", "shared/registers"),
        )
    }
}

/// Compiles each pipeline when it is first needed.
pub struct Pipelines {
    pub bindings: wgpu::BindGroupLayout,
    layout: wgpu::PipelineLayout,
    compiled: Mutex<HashMap<(Stage, Shape), Arc<wgpu::ComputePipeline>>>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Self {
        let entries = [0, 1, 2, 3, 4, 5, 6, 7].map(|binding| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: match binding {
                    0 => wgpu::BufferBindingType::Uniform,
                    _ => wgpu::BufferBindingType::Storage { read_only: binding <= 3 },
                },
                // A dispatch can begin at any task.
                has_dynamic_offset: binding == 1,
                min_binding_size: None,
            },
            count: None,
        });
        let bindings =
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&bindings)],
            immediate_size: 0,
        });
        Self { bindings, layout, compiled: Mutex::default() }
    }

    pub fn get(
        &self,
        device: &wgpu::Device,
        stage: Stage,
        shape: Shape,
        module: impl FnOnce(Shape) -> wgpu::ShaderModule,
    ) -> Arc<wgpu::ComputePipeline> {
        let shape = stage.relevant(shape);
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        let pipeline = compiled.entry((stage, shape)).or_insert_with(|| {
            let label = format!("{stage:?}");
            Arc::new(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(&label),
                layout: Some(&self.layout),
                module: &module(shape),
                entry_point: Some("main"),
                // Kernels clear their own, as some drivers do it without a barrier.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            }))
        });
        Arc::clone(pipeline)
    }
}
