//! The exact floats, on every device, at all magnitudes that networks of up to 2³² nodes bring about.

use crate::engine::device::{gpu::Gpu, layout::shader};
use crate::random::Rng;
use crate::testing::adapters;
use rand::{RngExt, SeedableRng};
use wgpu::BufferUsages as Usage;
use wgpu::util::{BufferInitDescriptor, DeviceExt};

const HARNESS: &str = "
    struct Task { key: vec4<u32>, segment: u32 }
    var<private> task: Task;
    @group(0) @binding(0) var<storage, read_write> cases: array<array<f32, 5>>;
    @compute @workgroup_size(64)
    fn main(@builtin(global_invocation_id) thread: vec3<u32>) {
        let a = cases[thread.x][0];
        let b = cases[thread.x][1];
        let back = wide_subtract(vec2(0u), wide_divide(wide_subtract(vec2(0u), vec2(bitcast<u32>(a), 0x10000u)), 1u + thread.x));
        cases[thread.x] = array(exact_add(a, b), exact_multiply(a, b), exact_divide(a, b), exact_log1p(a), exact_from_wide(back));
    }";

fn run(gpu: &Gpu, cases: &[[f32; 5]]) -> Vec<[f32; 5]> {
    let source = shader!("device/threefry", "messages/run/floats", "messages/run/exact").to_owned() + HARNESS;
    let module = gpu.device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let (label, layout, entry_point, compilation_options, cache) = Default::default();
    let pipeline = gpu.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout,
        module: &module,
        entry_point,
        compilation_options,
        cache,
    });
    let contents = bytemuck::cast_slice(cases);
    let buffer = gpu.device.create_buffer_init(&BufferInitDescriptor {
        label,
        contents,
        usage: Usage::STORAGE | Usage::COPY_SRC,
    });
    let readback = gpu.try_buffer("readback", buffer.size(), Usage::MAP_READ | Usage::COPY_DST).unwrap();
    let entries = [wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }];
    let bindings = gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
        label,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &entries,
    });
    let mut encoder = gpu.encoder();
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.dispatch_workgroups(cases.len() as u32 / 64, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&buffer, 0, &readback, 0, buffer.size());
    encoder.map_buffer_on_submit(&readback, wgpu::MapMode::Read, .., Result::unwrap);
    gpu.wait(gpu.queue.submit([encoder.finish()]).unwrap()).unwrap();
    bytemuck::cast_slice(&readback.get_mapped_range(..).unwrap()).to_vec()
}

#[test]
fn exact_floats_are_right_to_a_few_of_their_last_bits() {
    let mut rng = Rng::seed_from_u64(1);
    let mut draw = || 2f32.powf(rng.random_range(-36.0..36.0));
    let cases: Vec<[f32; 5]> = (0..4096).map(|_| [draw(), draw(), 0.0, 0.0, 0.0]).collect();
    let all: Vec<_> =
        adapters().iter().map(|adapter| run(&Gpu::open(adapter, wgpu::Limits::default()).unwrap(), &cases)).collect();
    assert!(all.windows(2).all(|pair| pair[0] == pair[1]));
    for (index, (case, found)) in cases.iter().zip(all.first().into_iter().flatten()).enumerate() {
        let (a, b, wide) = (f64::from(case[0]), f64::from(case[1]), (1u64 << 48) + u64::from(case[0].to_bits()));
        let exact = [a + b, a * b, a / b, a.ln_1p(), (wide / (1 + index as u64)) as f64];
        for ((&found, exact), allowed) in found.iter().zip(exact).zip([6.2e-8, 6.2e-8, 6.2e-8, 4e-7, 1.3e-7]) {
            assert!((f64::from(found) / exact - 1.0).abs() < allowed, "{a} and {b}: {found}, not {exact}");
        }
    }
}
