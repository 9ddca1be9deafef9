//! A vertex, named by which rows and columns are at their bounds.

use strum::{IntoStaticStr, VariantArray};

/// Where a column's value or a row's activity stands in a [`Basis`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum BasisStatus {
    /// It follows from the others, and has no reduced cost or dual.
    Basic,
    /// At its lower bound.
    Lower,
    /// At its upper bound.
    Upper,
    /// Nonbasic with no bound to be at, and so zero.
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
    /// For each column.
    pub columns: Vec<BasisStatus>,
    /// For each row.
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

    /// The columns' and then the rows'.
    pub(crate) fn statuses(&self) -> impl Iterator<Item = BasisStatus> + '_ {
        self.columns.iter().chain(&self.rows).copied()
    }
}

/// The values that one number of the model can take, with all others as they are, while the basis stays optimal.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Range {
    /// What it is now.
    pub current: f64,
    /// The least, which may be −∞.
    pub lower: f64,
    /// The greatest, which may be +∞.
    pub upper: f64,
}

/// The sensitivity of an optimal basis.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ranging {
    /// For each column's cost, in the model's sense. Within it the values stay as they are.
    pub costs: Vec<Range>,
    /// For each row's right-hand side: the bound that it is at or nearest to, or both bounds of an equation. Within it
    /// the duals stay as they are.
    pub sides: Vec<Range>,
}
