//! The options that are a choice among a few.

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The primal-dual method, or PDHG where the factor would not fit or would cost far more.
    #[default]
    Auto,
    /// Mehrotra's predictor-corrector method with Gondzio's correctors.
    PrimalDual,
    /// Affine scaling, as Boah and Twum state it.
    Affine,
    /// Restarted Halpern PDHG, a first-order method that needs no factor.
    Pdhg,
    /// The simplex method. It is only reported: it runs from [`Options::basis`](crate::Options::basis), and cannot be
    /// chosen.
    Simplex,
}

impl Method {
    /// Every method that can be chosen.
    pub const ALL: &[Self] = &[Self::Auto, Self::PrimalDual, Self::Affine, Self::Pdhg];

    /// The name that the command line and the JSON answer use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::PrimalDual => "primal-dual",
            Self::Affine => "affine",
            Self::Pdhg => "pdhg",
            Self::Simplex => "simplex",
        }
    }
}

/// Every method that an answer can name.
pub const REPORTED_METHODS: &[Method] =
    &[Method::Auto, Method::PrimalDual, Method::Affine, Method::Pdhg, Method::Simplex];

/// Where the linear algebra runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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
    pub const ALL: &[Self] = &[Self::Auto, Self::Cpu, Self::Gpu];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
        }
    }
}

/// The arithmetic of the GPU's factor, or of its first-order step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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
    pub const ALL: &[Self] = &[Self::Auto, Self::F32, Self::Df64, Self::F64];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::F32 => "f32",
            Self::Df64 => "df64",
            Self::F64 => "f64",
        }
    }
}

/// Whether to go on from an interior optimum to a vertex and its basis.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Crossover {
    /// Within a budget tied to the work of the solve. If that is too little, the answer has no basis.
    #[default]
    Auto,
    /// However long it takes.
    On,
    /// Only to finish a solve that has stalled.
    Off,
}

impl Crossover {
    /// Every setting.
    pub const ALL: &[Self] = &[Self::Auto, Self::On, Self::Off];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::On => "on",
            Self::Off => "off",
        }
    }
}
