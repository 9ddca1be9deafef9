//! Faults that tests inject under a running solve.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::context::Gpu;
use super::failure::Failure;
use super::shader::{Kernel, Shader};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    /// The device is really destroyed.
    Lost,
    OutOfMemory,
    /// No wait ever ends.
    Hung,
    /// The first submit that has this kernel is dropped, and seems to have finished.
    Aborted(Kernel),
    /// The kernel runs with the first text of its source replaced by the second.
    Miscompiled(Kernel, &'static str, &'static str),
}

/// A fault that starts after some submits.
pub(crate) struct Sabotage {
    pub gpu: Arc<Gpu>,
    fault: Fault,
    submits_left: AtomicU32,
    has_seen_kernel: AtomicBool,
    has_aborted: AtomicBool,
    wrong: Mutex<BTreeMap<Shader, wgpu::ComputePipeline>>,
}

impl Sabotage {
    pub(crate) fn new(gpu: Arc<Gpu>, fault: Fault, after_submits: u32) -> Arc<Self> {
        let submits_left = after_submits.into();
        let (has_seen_kernel, has_aborted) = (false.into(), false.into());
        Arc::new(Self { gpu, fault, submits_left, has_seen_kernel, has_aborted, wrong: Mutex::default() })
    }

    fn has_begun(&self) -> bool {
        self.submits_left.load(Relaxed) == 0
    }

    pub(crate) fn hangs(&self) -> bool {
        matches!(self.fault, Fault::Hung) && self.has_begun()
    }

    /// Applies the fault to a submit, and returns the commands that are really submitted.
    pub(crate) fn on_submit(
        &self,
        commands: Option<wgpu::CommandBuffer>,
    ) -> Result<Option<wgpu::CommandBuffer>, Failure> {
        let has_begun = self.submits_left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err();
        match self.fault {
            Fault::Lost if has_begun => self.gpu.device.destroy(),
            Fault::OutOfMemory if has_begun => {
                return Err(wgpu::Error::OutOfMemory { source: Box::new(std::fmt::Error) }.into());
            }
            Fault::Aborted(_) if self.has_seen_kernel.load(Relaxed) && !self.has_aborted.swap(true, Relaxed) => {
                return Ok(None);
            }
            _ => {}
        }
        Ok(commands)
    }

    /// The pipeline that runs in place of the shader's own, if any.
    pub(crate) fn on_dispatch(&self, shader: Shader) -> Option<wgpu::ComputePipeline> {
        match self.fault {
            Fault::Aborted(kernel) if kernel == shader.kernel && self.has_begun() => {
                self.has_seen_kernel.store(true, Relaxed);
                None
            }
            Fault::Miscompiled(kernel, right, wrong) if kernel == shader.kernel && self.has_begun() => {
                let compile = || {
                    let source = shader.source(self.gpu.is_known_to_fuse());
                    assert!(source.contains(right), "{kernel:?} has no `{right}`");
                    self.gpu.compile(shader, source.replace(right, wrong)).handle
                };
                Some(self.wrong.lock().unwrap().entry(shader).or_insert_with(compile).clone())
            }
            _ => None,
        }
    }
}
