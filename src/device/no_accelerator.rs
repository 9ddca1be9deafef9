//! What stands in for the GPU in a build without the `gpu` feature.

use crate::backend::Device;
use crate::driver::options::Options;
use crate::linalg::kkt::KktSolver;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::lp::problem::Point;
use crate::lp::solution::GpuUsage;
use crate::pdhg::backend::{PdhgBackend, Scaled};
use crate::runtime::error::Error;
use crate::runtime::monitor::{Monitor, Stop};

pub(super) struct Accelerator;

impl Accelerator {
    pub(super) fn warm_up(_: &Options) -> Self {
        Self
    }

    pub(super) fn start(monitor: &Monitor) -> Result<Self, Error> {
        match monitor.options.device {
            Device::Gpu => Err(Error::Device("this build has no GPU path; build it with the `gpu` feature".to_owned())),
            _ => Ok(Self),
        }
    }

    pub(super) fn kkt<'a>(&mut self, _: &Symbolic, _: &Monitor) -> Result<Option<Box<dyn KktSolver + 'a>>, Stop> {
        Ok(None)
    }

    pub(super) fn backend<'a>(
        &mut self,
        _: &Scaled,
        _: &Point,
        _: &Monitor,
    ) -> Result<Option<Box<dyn PdhgBackend + 'a>>, Stop> {
        Ok(None)
    }

    pub(super) fn usage(&self) -> Option<GpuUsage> {
        None
    }
}
