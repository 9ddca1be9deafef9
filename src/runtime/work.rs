//! The one unit in which work is counted.

use std::ops::Mul;

/// An amount of work. One unit is a visit to an entry of a sparse matrix, and takes about a nanosecond.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, PartialOrd, derive_more::Add, derive_more::AddAssign, derive_more::Sub,
)]
pub(crate) struct Work(pub f64);

impl Work {
    pub(crate) const UNLIMITED: Self = Self(f64::INFINITY);

    pub(crate) fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    /// The whole units, for a counter in an inner loop.
    pub(crate) fn units(self) -> u64 {
        self.0 as u64
    }
}

impl Mul<Work> for f64 {
    type Output = Work;

    fn mul(self, work: Work) -> Work {
        Work(self * work.0)
    }
}
