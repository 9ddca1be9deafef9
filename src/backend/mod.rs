//! Access to hardware: the public choices of device and precision, and the GPU layer.

#[cfg(feature = "gpu")]
pub(crate) mod gpu;

use strum::{IntoStaticStr, VariantArray};

/// Where the linear algebra runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU where it is expected to be faster, and otherwise the CPU.
    #[default]
    Auto,
    /// The CPU.
    Cpu,
    /// A GPU, or a software adapter if there is no other.
    Gpu,
}

impl Device {
    /// Every device.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The arithmetic of the GPU's factor, or of its first-order step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Precision {
    /// The cheapest that is exact enough, changed as the solve needs.
    #[default]
    Auto,
    /// Single precision.
    F32,
    /// A pair of single-precision numbers, good for about 46 bits.
    Df64,
    /// Native double precision.
    F64,
}

impl Precision {
    /// Every precision.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.into()
    }
}
