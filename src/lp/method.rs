//! The choice of method.

use strum::{IntoStaticStr, VariantArray};

/// The algorithm.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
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
        self.into()
    }
}

/// Every method that an answer can name.
pub const REPORTED_METHODS: &[Method] = Method::VARIANTS;
