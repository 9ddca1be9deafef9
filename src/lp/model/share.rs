//! One rank's share of a model that several ranks solve together.

use super::Model;
use crate::linalg::Sparse;
use crate::lp::problem::Problem;
use crate::runtime::Ranks;

/// What one rank holds of a model: the entries of some columns, and everything else but the other entries.
pub struct Share {
    /// The model with all its names, costs and bounds, but with no entries. It serves to read and write solution files.
    pub(crate) outline: Model,
    /// This rank's columns, with all the rows.
    pub(crate) own: Model,
}

impl Share {
    /// Splits `model`, which must have entries only in this rank's `columns`.
    pub(crate) fn new(mut model: Model, columns: Vec<u32>, ranks: &Ranks) -> Self {
        let Problem { matrix, cost, offset, columns: bounds, rows } = &mut model.problem;
        let indices = || columns.iter().map(|&column| column as usize);
        let names = indices().map(|column| model.column_names.get(column)).collect();
        let empty = Sparse::new(matrix.nrows(), vec![0; matrix.ncols() + 1], Vec::new(), Vec::new());
        let problem = Problem {
            cost: indices().map(|column| cost[column]).collect(),
            offset: *offset,
            columns: indices().map(|column| bounds[column]).collect(),
            rows: rows.clone(),
            matrix: std::mem::replace(matrix, empty).without_other_columns(&columns).spread(ranks, columns),
        };
        let own = Model { sense: model.sense, ..Model::new(problem, names, model.row_names.clone()) };
        Self { outline: model, own }
    }

    /// The whole model without its entries.
    pub fn outline(&self) -> &Model {
        &self.outline
    }

    /// The number of nonzeros on all the ranks together.
    pub fn nonzero_count(&self) -> usize {
        self.own.problem.matrix.total_nonzeros()
    }

    /// Sets whether the objective is minimised or maximised.
    pub fn set_sense(&mut self, sense: super::Sense) {
        self.outline.set_sense(sense);
        self.own.set_sense(sense);
    }
}
