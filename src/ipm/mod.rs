//! The interior-point methods. Both work on a standard form, and take each step from a solve with its KKT system.

pub(crate) mod affine;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
mod kkt;
pub(crate) mod primal_dual;
mod progress;
mod run;
#[cfg(feature = "gpu")]
mod self_test;
pub(crate) mod standard;
mod task;

#[cfg(feature = "gpu")]
pub(crate) use self_test::JOB;
pub(crate) use task::Task;

use crate::linalg::kkt::cpu::CpuKkt;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::offload::{self, Devices};
use crate::runtime::{Context, Stop};
use kkt::Kkt;

/// The KKT solver on the device that the options and the forecast choose.
#[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
pub(crate) fn kkt_solver<'a>(
    symbolic: &'a Symbolic,
    always_tries_f32: bool,
    devices: &mut Devices,
    context: &'a Context,
) -> Result<Kkt<'a>, Stop> {
    #[cfg(feature = "gpu")]
    if let Some(policy) = devices.policy(JOB, offload::forecast::Workload::of_kkt(symbolic), context)? {
        return Ok(Kkt::Checked(Box::new(gpu::checked::CheckedKkt::new(policy, symbolic))));
    }
    offload::announce_cpu(context);
    let cancel = &context.cancel;
    let kkt =
        if always_tries_f32 { CpuKkt::beginning_in(symbolic, true, cancel) } else { CpuKkt::new(symbolic, cancel) };
    Ok(Kkt::Cpu(Box::new(kkt?)))
}
