//! Chooses where projections run.

use crate::cpu::CpuProjector;
use crate::error::Error;
use crate::monitor::Monitor;
use crate::projection::Projector;
use crate::solution::GpuUsage;
use crate::symbolic::Symbolic;

/// The devices of one solve, which may run several linear programs.
pub(crate) struct Devices;

impl Devices {
    pub(crate) fn start(_monitor: &Monitor) -> Result<Self, Error> {
        Ok(Self)
    }

    pub(crate) fn projector<'a>(
        &'a mut self,
        symbolic: &'a Symbolic,
        monitor: &'a Monitor<'a>,
    ) -> Box<dyn Projector + 'a> {
        Box::new(CpuProjector::new(symbolic, monitor))
    }

    pub(crate) fn usage(&self) -> Option<GpuUsage> {
        None
    }
}
