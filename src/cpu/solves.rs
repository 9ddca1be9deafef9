//! The triangular solves with the factor.

use super::factor::Factor;
use crate::parallel::{add_multiple, dot, vectorised};
use crate::symbolic::Panel;

pub(super) struct Solves {
    gathered: Vec<f64>,
}

impl Solves {
    pub(super) fn new(factor: &Factor) -> Self {
        let tallest = factor.panels.list.iter().map(|panel| panel.height).max().unwrap_or(0);
        Self { gathered: vec![0.0; tallest as usize] }
    }

    /// `vector` ← K⁻¹ `vector`.
    pub(super) fn solve(&mut self, factor: &Factor, vector: &mut [f64]) {
        let pattern = &factor.symbolic.supernodes.pattern;
        vectorised(
            #[inline(always)]
            || {
                for panel in &factor.panels.list {
                    forward(
                        panel,
                        &factor.values[panel.offset..][..panel.size()],
                        panel.rows(pattern),
                        vector,
                        &mut self.gathered,
                    );
                }
                for panel in factor.panels.list.iter().rev() {
                    backward(
                        panel,
                        &factor.values[panel.offset..][..panel.size()],
                        panel.rows(pattern),
                        vector,
                        &mut self.gathered,
                    );
                }
            },
        );
    }
}

#[inline(always)]
fn forward(panel: &Panel, block: &[f64], rows: &[u32], vector: &mut [f64], gathered: &mut [f64]) {
    let (first, width, height) = (panel.first as usize, panel.width as usize, rows.len());
    if width == 1 {
        let value = vector[first] * block[0];
        vector[first] = panel.sign * value;
        for (&row, entry) in rows[1..].iter().zip(&block[1..]) {
            vector[row as usize] -= entry * value;
        }
        return;
    }
    let local = &mut gathered[..height];
    local[..width].copy_from_slice(&vector[first..first + width]);
    local[width..].fill(0.0);
    for (index, column) in block.chunks_exact(height).enumerate() {
        let value = local[index] * column[index];
        vector[first + index] = panel.sign * value;
        add_multiple(&mut local[index + 1..], -value, &column[index + 1..]);
    }
    for (&row, value) in rows[width..].iter().zip(&local[width..]) {
        vector[row as usize] += value;
    }
}

#[inline(always)]
fn backward(panel: &Panel, block: &[f64], rows: &[u32], vector: &mut [f64], gathered: &mut [f64]) {
    let (first, width, height) = (panel.first as usize, panel.width as usize, rows.len());
    if width == 1 {
        let sum = rows[1..].iter().zip(&block[1..]).fold(0.0, |sum, (&row, entry)| sum + entry * vector[row as usize]);
        vector[first] = (vector[first] - sum) * block[0];
        return;
    }
    let local = &mut gathered[..height];
    for (&row, value) in rows.iter().zip(local.iter_mut()) {
        *value = vector[row as usize];
    }
    for (index, column) in block.chunks_exact(height).enumerate().rev() {
        local[index] = (local[index] - dot(&local[index + 1..], &column[index + 1..])) * column[index];
    }
    vector[first..first + width].copy_from_slice(&local[..width]);
}
