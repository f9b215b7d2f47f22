//! Compiles each pipeline when it is first needed.

use super::layout::Binding;
use super::variant::KernelVariant;
use crate::error::Result;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

fn layout_entry(binding: Binding) -> wgpu::BindGroupLayoutEntry {
    use wgpu::BufferBindingType::{Storage, Uniform};
    let ty = match binding {
        Binding::Submission => Uniform,
        Binding::Tasks | Binding::Feed | Binding::Constants => Storage { read_only: true },
        Binding::Nodes | Binding::Statuses | Binding::Results | Binding::Graph | Binding::Atomics => {
            Storage { read_only: false }
        }
    };
    // A dispatch can begin at any task.
    let has_dynamic_offset = binding == Binding::Tasks;
    wgpu::BindGroupLayoutEntry {
        binding: binding as u32,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset, min_binding_size: None },
        count: None,
    }
}

/// A stage with its pipeline.
pub struct Compiled<Stage> {
    pub stage: Stage,
    pub pipeline: Arc<wgpu::ComputePipeline>,
}

pub struct Pipelines {
    pub bindings: wgpu::BindGroupLayout,
    layout: wgpu::PipelineLayout,
    compiled: Mutex<HashMap<(String, KernelVariant), Arc<wgpu::ComputePipeline>>>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Self {
        let entries = Binding::ALL.map(layout_entry);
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
        label: String,
        variant: KernelVariant,
        module: impl FnOnce() -> Result<wgpu::ShaderModule>,
    ) -> Result<Arc<wgpu::ComputePipeline>> {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (label, variant);
        if let Some(known) = compiled.get(&key) {
            return Ok(Arc::clone(known));
        }
        let pipeline = Arc::new(device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(&key.0),
            layout: Some(&self.layout),
            module: &module()?,
            entry_point: Some("main"),
            // Kernels clear their own workgroup memory, since some drivers do it without a barrier.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        }));
        compiled.insert(key, Arc::clone(&pipeline));
        Ok(pipeline)
    }
}
