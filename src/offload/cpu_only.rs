//! The devices of a build without the `gpu` feature.

use super::{Settings, Speeds};
use crate::backend::Device;
use crate::lp::GpuUsage;
use crate::runtime::{Context, Error};

pub(crate) struct Devices(Settings);

impl Devices {
    pub(crate) fn new(settings: Settings) -> Self {
        Self(settings)
    }

    pub(crate) fn renew(&mut self, settings: Settings) {
        self.0 = settings;
    }

    pub(crate) fn check_adapter(&self, _: &Context) -> Result<(), Error> {
        match self.0.device {
            Device::Gpu => Err(Error::Device("this build has no GPU path; build it with the `gpu` feature".to_owned())),
            _ => Ok(()),
        }
    }

    pub(crate) fn failure(&self) -> Result<(), Error> {
        Ok(())
    }

    pub(crate) fn known_speeds(&self) -> Option<Speeds> {
        None
    }

    pub(crate) fn watch_gpu(&self) -> impl Fn() -> u64 + Send + Sync + use<> {
        || 0
    }

    pub(crate) fn for_a_rival(&self) -> Option<Self> {
        None
    }

    pub(crate) fn report(&mut self, _: Self) {}

    pub(crate) fn usage(&self) -> Option<GpuUsage> {
        None
    }
}
