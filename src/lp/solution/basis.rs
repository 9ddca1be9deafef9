//! A vertex, named by which rows and columns are at their bounds.

use strum::{IntoStaticStr, VariantArray};

/// Where a column's value or a row's activity stands in a [`Basis`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum BasisStatus {
    /// In the basis: the value follows from the nonbasic ones, and the reduced cost or dual is zero.
    Basic,
    /// At its lower bound.
    Lower,
    /// At its upper bound.
    Upper,
    /// Nonbasic and free, and so at zero.
    Zero,
}

impl BasisStatus {
    /// Every status.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that the JSON answer uses.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// A status for each column and each row, in the model's order. As many are basic as there are rows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Basis {
    /// The status of each column.
    pub columns: Vec<BasisStatus>,
    /// The status of each row.
    pub rows: Vec<BasisStatus>,
}

impl Basis {
    /// A basis to start from. The solver repairs one that is singular, or has the wrong number of basic entries.
    pub fn new(columns: Vec<BasisStatus>, rows: Vec<BasisStatus>) -> Self {
        Self { columns, rows }
    }

    /// Every row is basic, and every column at its lower bound.
    pub(crate) fn of_rows(nrows: usize, ncols: usize) -> Self {
        Self::new(vec![BasisStatus::Lower; ncols], vec![BasisStatus::Basic; nrows])
    }

    /// The statuses of the columns, followed by those of the rows.
    pub(crate) fn statuses(&self) -> impl Iterator<Item = BasisStatus> + '_ {
        self.columns.iter().chain(&self.rows).copied()
    }
}

/// The values that one number of the model can take, with all others as they are, while the basis stays optimal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Range {
    /// The number's value in the model.
    pub current: f64,
    /// The least value, which may be −∞.
    pub lower: f64,
    /// The greatest value, which may be +∞.
    pub upper: f64,
}

impl Range {
    /// The range from `lower` to `upper` of a number that is now `current`.
    pub fn new(current: f64, lower: f64, upper: f64) -> Self {
        Self { current, lower, upper }
    }
}

/// The sensitivity of an optimal basis.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Ranging {
    /// The range of each column's cost, in the model's sense. Within it the optimal values do not change.
    pub costs: Vec<Range>,
    /// The range of each row's right-hand side, within which the duals do not change. The right-hand side is the bound
    /// that the row is at or nearest to, or both bounds of an equation.
    pub sides: Vec<Range>,
}
