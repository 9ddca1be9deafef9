//! Restarted, reflected Halpern PDHG (Lu and Yang, 2024), a first-order method that factors nothing. The basic step is
//! the primal-dual hybrid gradient step of Chambolle and Pock (2011).

pub(crate) mod backend;
pub(crate) mod checkpoint;
pub(crate) mod cpu;
mod errors;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
mod restart;
mod run;

pub(crate) use run::Run;

use crate::lp::Problem;
use crate::offload::{self, Devices, Speeds};
use crate::runtime::{Context, Stop};
use backend::{PdhgBackend, Scaled, Start};

/// Starts the GPU that the solve may use, and returns its speeds. `None` if there is none.
#[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
pub(crate) fn gpu_speeds(devices: &mut Devices, context: &Context) -> Result<Option<Speeds>, Stop> {
    #[cfg(feature = "gpu")]
    devices.learn_speeds(gpu::JOB, context)?;
    Ok(devices.known_speeds())
}

/// Waits for a GPU on which steps on `problem` are faster than on one thread, and returns its name.
#[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
pub(crate) fn start_rival(
    devices: &mut Devices,
    problem: &Problem,
    takes_software: bool,
    context: &Context,
) -> Result<Option<String>, Stop> {
    #[cfg(feature = "gpu")]
    {
        use offload::forecast::Workload;
        let lines = problem.columns.len() + problem.rows.len();
        let work = Workload { threads: 1.0, ..Workload::new(problem.matrix.nonzeros(), lines, None) };
        devices.start_rival(gpu::JOB, work, takes_software, context)
    }
    #[cfg(not(feature = "gpu"))]
    Ok(None)
}

/// The back end on the device that the options and the forecast choose, at the scaled point `start`.
#[cfg_attr(not(feature = "gpu"), allow(unused_variables))]
pub(crate) fn backend<'a>(
    scaled: &'a Scaled<'a>,
    start: Start,
    devices: &mut Devices,
    context: &'a Context,
) -> Result<Box<dyn PdhgBackend + 'a>, Stop> {
    #[cfg(feature = "gpu")]
    {
        let work = offload::forecast::Workload::new(scaled.nonzeros, scaled.lines(), None);
        if let Some(policy) = devices.policy(gpu::JOB, work, context)? {
            return Ok(Box::new(gpu::checked::CheckedPdhg::new(policy, scaled, start)));
        }
    }
    offload::announce_cpu(context);
    Ok(Box::new(cpu::CpuPdhg::new(scaled, &start, &context.cancel)?))
}
