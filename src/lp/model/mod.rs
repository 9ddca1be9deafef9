//! The linear program as its author wrote it.

mod arrays;
mod builder;
mod editor;
mod integers;
pub(crate) mod limits;
mod names;
mod place;

pub use builder::ModelBuilder;
pub use editor::Axis;
pub(crate) use editor::{Editor, Reshaping};
pub(crate) use names::{NameList, NameTable, Names, decode};
pub(crate) use place::Place;

use super::problem::Problem;

/// Whether the objective is minimised or maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sense {
    /// The least objective is sought.
    #[default]
    Minimize,
    /// The greatest objective is sought.
    Maximize,
}

impl Sense {
    /// The factor that turns the model's objective into the minimised one, and back.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// A linear program with named rows and columns: minimise or maximise cᵀx + a constant, with bounds on x and on Ax.
///
/// It comes from a [file](Self::read), a [`ModelBuilder`] or a [sparse matrix](Self::from_sparse).
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) name: String,
    pub(crate) sense: Sense,
    /// Always a minimisation: its costs and offset are the author's times `sense.sign()`.
    pub(crate) problem: Problem,
    pub(crate) column_names: Names,
    pub(crate) row_names: Names,
    /// The columns that are marked as integer, in order. The writers keep the marks.
    pub(crate) integers: Vec<u32>,
    pub(crate) notices: Vec<String>,
}

impl Model {
    /// A minimisation with no name.
    pub(crate) fn new(problem: Problem, column_names: Names, row_names: Names) -> Self {
        let (name, integers, notices) = Default::default();
        Self { name, sense: Sense::Minimize, problem, column_names, row_names, integers, notices }
    }

    /// A minimisation with no name, whose columns are named `x0`, `x1`, … and whose rows `r0`, `r1`, ….
    pub(crate) fn numbered(problem: Problem) -> Self {
        let names = |letter: char, count: usize| (0..count).map(|index| format!("{letter}{index}")).collect();
        let (columns, rows) = (names('x', problem.columns.len()), names('r', problem.rows.len()));
        Self::new(problem, columns, rows)
    }

    /// The model's own name, which may be empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the reader assumed or left out, as sentences that are safe to print.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// Sets whether the objective is minimised or maximised. Its coefficients stay as they are.
    pub fn set_sense(&mut self, sense: Sense) {
        if sense != self.sense {
            self.sense = sense;
            self.problem.offset = -self.problem.offset;
            self.problem.cost.iter_mut().for_each(|cost| *cost = -*cost);
        }
    }

    /// The number of constraints, without the objective.
    pub fn row_count(&self) -> usize {
        self.problem.rows.len()
    }

    /// The number of variables.
    pub fn column_count(&self) -> usize {
        self.problem.columns.len()
    }

    /// The number of nonzero constraint coefficients.
    pub fn nonzero_count(&self) -> usize {
        self.problem.matrix.nonzeros()
    }

    /// The constraints' names, in order.
    pub fn row_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.row_names.iter()
    }

    /// The variables' names, in order.
    pub fn column_names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.column_names.iter()
    }
}
