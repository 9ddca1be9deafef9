//! Faults that tests inject under a running solve.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::context::Gpu;
use super::failure::Failure;
use super::shader::{Kernel, Shader};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    /// The device is really destroyed.
    Lost,
    OutOfMemory,
    /// The kernel runs with the first text of its source replaced by the second.
    Miscompiled(Kernel, &'static str, &'static str),
}

/// A fault that starts after some submits, and stays.
pub(crate) struct Sabotage {
    pub gpu: Arc<Gpu>,
    fault: Fault,
    submits_left: AtomicU32,
    wrong: std::sync::Mutex<std::collections::BTreeMap<Shader, wgpu::ComputePipeline>>,
}

impl Sabotage {
    pub(crate) fn new(gpu: Arc<Gpu>, fault: Fault, after_submits: u32) -> Arc<Self> {
        Arc::new(Self { gpu, fault, submits_left: after_submits.into(), wrong: Default::default() })
    }
}

pub(super) fn before_submit(sabotage: &Option<Arc<Sabotage>>) -> Result<(), Failure> {
    let Some(sabotage) = sabotage else { return Ok(()) };
    let has_begun = sabotage.submits_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err();
    match sabotage.fault {
        Fault::Lost if has_begun => sabotage.gpu.device.destroy(),
        Fault::OutOfMemory if has_begun => {
            return Err(wgpu::Error::OutOfMemory { source: Box::new(std::fmt::Error) }.into());
        }
        _ => {}
    }
    Ok(())
}

pub(super) fn wrong_pipeline(sabotage: &Option<Arc<Sabotage>>, shader: Shader) -> Option<wgpu::ComputePipeline> {
    let sabotage = sabotage.as_ref().filter(|sabotage| sabotage.submits_left.load(Relaxed) == 0)?;
    let Fault::Miscompiled(kernel, right, wrong) = sabotage.fault else { return None };
    let compile = || {
        let source = shader.source();
        assert!(source.contains(right), "{kernel:?} has no `{right}`");
        sabotage.gpu.compile(shader, source.replace(right, wrong)).handle
    };
    (kernel == shader.kernel).then(|| sabotage.wrong.lock().unwrap().entry(shader).or_insert_with(compile).clone())
}
