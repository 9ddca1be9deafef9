//! The measurements that the benchmark reads from a [`Probe`] after a solve.

use std::sync::{Arc, PoisonError};

use crate::analysis::adapters::{AdapterInfo, within_deadline};
use crate::backend::Precision;
use crate::backend::gpu::KernelTimes;
use crate::driver::options::Options;
use crate::offload::probe::Probe;
use crate::offload::startup::{self, Trials};
use crate::runtime::Error;

impl Probe {
    /// Attaches a new probe to `options`. With `times_kernels`, the device times each kernel, which slows the host.
    pub fn attach(options: &mut Options, times_kernels: bool) -> Arc<Self> {
        let probe = Self { kernel_times: times_kernels.then(KernelTimes::default), ..Self::default() };
        options.hardware.probe.insert(Arc::new(probe)).clone()
    }

    /// The flops of one factorisation after presolve, if there was one.
    pub fn flops(&self) -> Option<f64> {
        Some(self.work.get()?.1.factor?.flops)
    }

    /// The seconds that the device has spent in each kernel. Empty without `times_kernels` or timestamps.
    pub fn kernel_seconds(&self) -> Vec<(&'static str, f64)> {
        let times = self.kernel_times.iter().map(|times| times.lock().unwrap_or_else(PoisonError::into_inner).clone());
        times.flatten().collect()
    }

    /// The iteration after which `--device auto` would move to `adapter`, in a solve of `iterations` that take the CPU
    /// `cpu_seconds` each.
    pub fn auto_moves_after(
        &self,
        adapter: &AdapterInfo,
        cpu_seconds: f64,
        iterations: u64,
    ) -> Result<Option<u64>, Error> {
        let Some(&(job, work)) = self.work.get().filter(|_| !adapter.is_software) else { return Ok(None) };
        let gpu = adapter.session()?.gpu;
        let ready = within_deadline(move |context| startup::ready(&gpu, job, Precision::Auto, Trials::Keep, context))?;
        let level = ready.level_for(&work);
        Ok(level.and_then(|level| work.moves_after(&ready.gpu.rates(), level.factor, cpu_seconds, iterations)))
    }
}
