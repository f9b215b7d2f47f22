//! A submission is one upload, some dispatches and a readback.

use super::variant::KernelVariant;

pub struct Submission<Task> {
    /// The kernels echo this number, which shows that they have run.
    pub number: u32,
    pub variant: KernelVariant,
    /// How often the kernel that works in rounds is dispatched.
    pub dispatches: u32,
    /// The rounds in each of those dispatches.
    pub rounds: u32,
    /// See [`Model::most_passes`](super::model::Model::most_passes).
    pub passes: u32,
    /// If even one round of all tasks takes too long, the tasks are spread over this many command buffers.
    pub parts: u32,
    /// The tasks of each buffer set.
    pub tasks: Vec<Vec<Task>>,
}

impl<Task> Submission<Task> {
    pub fn all_tasks(&self) -> impl Iterator<Item = &Task> {
        self.tasks.iter().flatten()
    }

    pub fn total_rounds(&self) -> u32 {
        self.dispatches * self.rounds
    }
}
