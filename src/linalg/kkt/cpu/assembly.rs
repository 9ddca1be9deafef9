//! Forms AΘAᵀ straight into the factor's panels.

use super::real::Real;
use crate::linalg::kkt::KktDiagonal;
use crate::linalg::kkt::symbolic::System;
use crate::linalg::parallel::for_chunks;
use crate::linalg::sparse::NONE;

/// The range of entries of one column of A, from a given node to the column's end.
#[derive(Clone, Copy, Default)]
struct Tail {
    start: u32,
    end: u32,
}

/// The reciprocal of a row's diagonal entry in K, and what earlier kept columns add to the row's reference size.
#[derive(Clone, Copy, Default)]
struct Diagonal {
    reciprocal: f64,
    schur_diagonal: f64,
}

pub(super) struct Assembly<'a> {
    system: &'a System,
    /// For each entry of `system.rows`, the tail of its column that starts at that entry.
    tails: Vec<Tail>,
    /// Indexed by node. Empty if no column is kept.
    diagonals: Vec<Diagonal>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(system: &'a System) -> Self {
        let starts = system.columns.starts();
        let mut next = starts.to_vec();
        let tail = |&column: &u32| {
            let start = next[column as usize];
            next[column as usize] += 1;
            Tail { start, end: starts[column as usize + 1] }
        };
        let tails = system.rows.indices().iter().map(tail).collect();
        Self {
            system,
            tails,
            diagonals: vec![Diagonal::default(); if system.kept_count() > 0 { system.nodes() } else { 0 }],
        }
    }

    /// Computes `diagonals`. Must be called before `column` in each factorisation.
    pub(super) fn prepare(&mut self, scaling: &KktDiagonal) {
        let system = self.system;
        for_chunks(&mut self.diagonals, |start, diagonals| {
            for (node, diagonal) in (start..).zip(diagonals) {
                let mut own = scaling.regularization;
                let mut schur_diagonal = 0.0;
                for (column, value) in system.rows.entries(node) {
                    let kept = system.node_of_column[column];
                    let term = scaling.weights[column] * value * value;
                    own += if kept == NONE { term } else { 0.0 };
                    schur_diagonal += if (kept as usize) < node { term } else { 0.0 };
                }
                *diagonal = Diagonal { reciprocal: own.max(f64::MIN_POSITIVE).recip(), schur_diagonal };
            }
        });
    }

    /// Σ K_pq² / |K_qq| over the earlier nodes q of the other sign: their part of node p's reference size.
    #[inline(always)]
    fn schur_diagonal(&self, node: usize) -> f64 {
        match self.system.column_of_node[node] {
            NONE => self.diagonals.get(node).map_or(0.0, |diagonal| diagonal.schur_diagonal),
            column => {
                let earlier = self.system.columns.entries(column as usize).take_while(|&(row, _)| row < node);
                earlier.map(|(row, value)| value * value * self.diagonals[row].reciprocal).sum()
            }
        }
    }

    /// Writes the node's column of K, from the diagonal down and times the node's sign, into `target`. `places` maps
    /// each node to its row in `target`. Returns the node's reference size.
    #[inline(always)]
    pub(super) fn column<T: Real>(&self, node: usize, scaling: &KktDiagonal, places: &[u32], target: &mut [T]) -> f64 {
        let system = self.system;
        let diagonal = places[node] as usize;
        target.fill(T::default());
        let column = system.column_of_node[node];
        if column == NONE {
            target[diagonal] = T::of(scaling.regularization);
            self.add_row(node, scaling.weights, places, target);
        } else {
            target[diagonal] = T::of(1.0 / scaling.weights[column as usize]);
            for (row, value) in system.columns.entries(column as usize).filter(|&(row, _)| row > node) {
                target[places[row] as usize] = T::of(-value);
            }
        }
        let reference = target[diagonal].wide() + self.schur_diagonal(node);
        target[diagonal] += T::of(T::DIAGONAL_SHIFT * reference);
        reference
    }

    #[inline(always)]
    fn add_row<T: Real>(&self, node: usize, weights: &[f64], places: &[u32], target: &mut [T]) {
        let system = self.system;
        let (nodes, values) = (system.columns.indices(), system.columns.values());
        let (columns, entries) = system.rows.column(node);
        let tails = &self.tails[system.rows.starts()[node] as usize..][..columns.len()];
        let mut diagonal = 0.0;
        for ((&column, &entry), tail) in columns.iter().zip(entries).zip(tails) {
            let kept = if self.diagonals.is_empty() { NONE } else { system.node_of_column[column as usize] };
            if kept == NONE {
                let factor = weights[column as usize] * entry;
                diagonal += factor * entry;
                let below = tail.start as usize + 1..tail.end as usize;
                for (&row, &value) in nodes[below.clone()].iter().zip(&values[below]) {
                    target[places[row as usize] as usize] += T::of(factor * value);
                }
            } else if kept as usize > node {
                target[places[kept as usize] as usize] = T::of(entry);
            }
        }
        target[places[node] as usize] += T::of(diagonal);
    }
}
