//! Kernels count their work, and the host compares that with what it has sent. So a device cannot skip work unnoticed.

pub struct Counter {
    name: &'static str,
    counted: u32,
    expected: u32,
}

impl Counter {
    pub fn exactly(name: &'static str, counted: u32, expected: u32) -> Self {
        Self { name, counted, expected }
    }

    pub fn at_most(name: &'static str, counted: u32, most: u32) -> Self {
        Self { name, counted, expected: counted.min(most) }
    }
}

/// The error describes the first counter that is not as expected.
pub fn compare_counters(counters: &[Counter]) -> Result<(), String> {
    match counters.iter().find(|counter| counter.counted != counter.expected) {
        Some(Counter { name, counted, expected }) => {
            Err(format!("its {name} is {counted}, not {expected}, so work was cut short"))
        }
        None => Ok(()),
    }
}
