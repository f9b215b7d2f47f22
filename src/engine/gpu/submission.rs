//! One submission: which kernels it needs, and its way to the device and back.

use super::device::Gpu;
use super::kernels::{Shape, Stage};
use super::layout::{DRAW_LINKS, Dispatch, GROUP, MEASURE, NEW_EPOCH, REBUILD, SAMPLE, Task};
use super::seating::Seating;
use std::sync::mpsc;
use std::time::Duration;

pub struct Submission {
    pub serial: u32,
    pub shape: Shape,
    pub dispatches: u32,
    /// In each dispatch.
    pub rounds: u32,
    /// By bank.
    pub tasks: Vec<Vec<Task>>,
}

/// A submission under way.
pub struct Receipt {
    index: wgpu::SubmissionIndex,
    mapped: Vec<mpsc::Receiver<bool>>,
    pub uploaded_bytes: u64,
}

/// The workgroups that `stage` needs for each of `tasks`.
fn workgroups(stage: Stage, tasks: &[Task]) -> u32 {
    let groups = |items: fn(&Task) -> u32, per_lane: u32| {
        tasks.iter().map(items).max().unwrap_or(0).div_ceil(GROUP * per_lane).clamp(1, 65_535)
    };
    match stage {
        Stage::Open | Stage::Places | Stage::Exact | Stage::Sweep | Stage::Measure => 1,
        Stage::Reset | Stage::Rows => groups(|task| task.slots, 32),
        Stage::Compact | Stage::Fill => groups(|task| task.link_room, 64),
        Stage::Schedule => groups(|task| task.events + 1, 16),
        Stage::Attach => groups(|task| task.events, 8),
        // Two rows a lane, for the loop budget.
        Stage::Tally => groups(|task| task.slots, 2),
    }
}

impl Submission {
    pub fn all_tasks(&self) -> impl Iterator<Item = &Task> {
        self.tasks.iter().flatten()
    }

    pub fn total_rounds(&self) -> u32 {
        self.dispatches * self.rounds
    }

    pub fn stages(&self) -> Vec<Stage> {
        let any = |action: u32| self.all_tasks().any(|task| task.actions & action != 0);
        let kernel = if self.all_tasks().any(|task| task.fraction != 0) { Stage::Sweep } else { Stage::Exact };
        let repeated = [
            (Stage::Open, 1),
            (Stage::Reset, 1),
            (Stage::Schedule, any(NEW_EPOCH).into()),
            (Stage::Places, any(NEW_EPOCH).into()),
            (Stage::Compact, any(REBUILD).into()),
            (Stage::Attach, (any(REBUILD) && any(DRAW_LINKS)).into()),
            (Stage::Rows, any(REBUILD).into()),
            (Stage::Fill, any(REBUILD).into()),
            (kernel, self.dispatches as usize),
            (Stage::Tally, any(SAMPLE).into()),
            (Stage::Measure, any(MEASURE).into()),
        ];
        repeated.into_iter().flat_map(|(stage, times)| std::iter::repeat_n(stage, times)).collect()
    }

    /// `feeds` holds each bank's new epochs.
    pub fn submit(&self, gpu: &Gpu, seating: &Seating, feeds: &[Vec<&[u32]>]) -> Option<Receipt> {
        let dispatch = Dispatch { rounds: self.rounds, serial: self.serial, sentinel: 2, padding: 0 };
        gpu.queue.write_buffer(&seating.dispatch, 0, bytemuck::bytes_of(&dispatch));
        let mut encoder = gpu.device.create_command_encoder(&wgpu::CommandEncoderDescriptor::default());
        let mut uploaded_bytes = size_of::<Dispatch>() as u64;
        for ((bank, tasks), feeds) in seating.banks.iter().zip(&self.tasks).zip(feeds) {
            uploaded_bytes += bank.upload(gpu, &mut encoder, tasks, feeds)?;
        }
        self.encode_stages(gpu, seating, &mut encoder);
        let mut mapped = Vec::new();
        for bank in &seating.banks {
            bank.copy_back(&mut encoder);
            let (sender, receiver) = mpsc::channel();
            let tell = move |result: Result<(), wgpu::BufferAsyncError>| sender.send(result.is_ok()).unwrap_or(());
            encoder.map_buffer_on_submit(&bank.readback, wgpu::MapMode::Read, .., tell);
            mapped.push(receiver);
        }
        Some(Receipt { index: gpu.queue.submit([encoder.finish()])?, mapped, uploaded_bytes })
    }

    /// wgpu puts a barrier before each further use of a buffer in a pass, and one before the pass for
    /// all first uses. So with a pass for each stage, several banks run side by side.
    fn encode_stages(&self, gpu: &Gpu, seating: &Seating, encoder: &mut wgpu::CommandEncoder) {
        let stages = self.stages();
        for stages in stages.chunks(if seating.banks.len() == 1 { stages.len() } else { 1 }) {
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor::default());
            for (index, &stage) in stages.iter().enumerate() {
                #[cfg(test)]
                if gpu.fault.strikes(gpu, stage, self.serial) {
                    continue;
                }
                if index == 0 || stages[index - 1] != stage {
                    pass.set_pipeline(&gpu.pipeline(stage, self.shape));
                }
                for (bank, tasks) in seating.banks.iter().zip(&self.tasks).filter(|(_, tasks)| !tasks.is_empty()) {
                    pass.set_bind_group(0, &bank.bindings, &[]);
                    pass.dispatch_workgroups(workgroups(stage, tasks), tasks.len() as u32, 1);
                }
            }
        }
    }
}

impl Receipt {
    /// Waits until every bank can be read.
    pub fn wait(self, gpu: &Gpu) -> Option<()> {
        gpu.wait(self.index)?;
        // A callback may be running on another thread that polls this device.
        self.mapped.iter().all(|mapped| mapped.recv_timeout(Duration::from_secs(60)) == Ok(true)).then_some(())
    }
}
