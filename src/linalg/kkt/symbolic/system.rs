//! The constraint matrix, permuted into the factor's order.

use crate::linalg::sparse::{NONE, Sparse};

/// The unknowns of the factored system are its *nodes*: every row of A, and the columns that are *kept* rather than
/// eliminated into the product AΘAᵀ. Keeping none gives the normal equations, and keeping all the augmented system.
/// A row's pivot is positive and a kept column's negative.
pub(crate) struct System {
    /// A, with one row for each node. The row of a kept column's node is empty.
    pub columns: Sparse,
    /// The transpose of `columns`.
    pub rows: Sparse,
    pub node_of_row: Vec<u32>,
    /// Each column's node, or `NONE` if the column is eliminated.
    pub node_of_column: Vec<u32>,
    /// Each node's kept column, or `NONE` if the node is a row.
    pub column_of_node: Vec<u32>,
}

impl System {
    /// `order` lists the nodes as eliminated: a row by its index, and `kept[k]` as the number of rows plus k.
    pub(super) fn new(matrix: &Sparse, kept: &[u32], order: &[u32]) -> Self {
        let nrows = matrix.nrows();
        let mut node_of_row = vec![NONE; nrows];
        let mut node_of_column = vec![NONE; matrix.ncols()];
        let mut column_of_node = vec![NONE; order.len()];
        for (node, &original) in (0..).zip(order) {
            match (original as usize).checked_sub(nrows) {
                None => node_of_row[original as usize] = node,
                Some(index) => {
                    node_of_column[kept[index] as usize] = node;
                    column_of_node[node as usize] = kept[index];
                }
            }
        }
        let entries = |column| matrix.entries(column).map(|(row, value)| (node_of_row[row] as usize, value));
        let columns =
            Sparse::of_columns([order.len(), matrix.ncols()], |column| matrix.column(column).0.len(), entries);
        Self { rows: columns.transposed(), columns, node_of_row, node_of_column, column_of_node }
    }

    pub(crate) fn nodes(&self) -> usize {
        self.column_of_node.len()
    }

    pub(crate) fn ncols(&self) -> usize {
        self.node_of_column.len()
    }

    pub(crate) fn kept_count(&self) -> usize {
        self.nodes() - self.node_of_row.len()
    }

    /// The multiplications in the lower triangle of AΘAᵀ.
    pub(crate) fn product_terms(&self) -> f64 {
        let eliminated = (0..self.ncols()).filter(|&column| self.node_of_column[column] == NONE);
        eliminated
            .map(|column| self.columns.column(column).0.len() as f64)
            .map(|length| length * (length + 1.0) / 2.0)
            .sum()
    }

    /// Spreads a vector over the rows to the nodes, with zeros at the kept columns.
    pub(crate) fn to_nodes(&self, by_row: &[f64]) -> Vec<f64> {
        let mut by_node = vec![0.0; self.nodes()];
        self.node_of_row.iter().zip(by_row).for_each(|(&node, &value)| by_node[node as usize] = value);
        by_node
    }

    pub(crate) fn to_rows(&self, by_node: &[f64]) -> Vec<f64> {
        self.node_of_row.iter().map(|&node| by_node[node as usize]).collect()
    }

    /// The sign of a node's pivot.
    pub(crate) fn sign(&self, node: usize) -> f64 {
        if self.column_of_node[node] == NONE { 1.0 } else { -1.0 }
    }
}
