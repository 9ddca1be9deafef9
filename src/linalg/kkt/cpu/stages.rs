//! Runs the stages of a KKT solve one at a time, for the benchmark.

use rayon::prelude::*;

use super::assembly::Assembly;
use super::factor::Factor;
use super::solves::Solves;
use crate::linalg::kkt::KktDiagonal;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::runtime::{Cancel, Stop};

pub(crate) struct CpuStages<'a> {
    assembly: Assembly<'a>,
    factor: Factor<'a, f64>,
    solves: Solves<f64>,
}

impl<'a> CpuStages<'a> {
    pub(crate) fn new(symbolic: &'a Symbolic) -> Result<Self, Stop> {
        let factor = Factor::new(symbolic)?;
        Ok(Self { assembly: Assembly::new(&symbolic.system), solves: Solves::new(&factor), factor })
    }

    /// Forms all of K in the factor's storage. A real factorisation instead forms each panel just before it is needed.
    pub(crate) fn form(&mut self, scaling: &KktDiagonal) {
        self.assembly.prepare(scaling);
        let Factor { symbolic, panels, values, .. } = &mut self.factor;
        let mut rest = &mut values[..];
        let blocks: Vec<_> = panels.list.iter().filter_map(|panel| rest.split_off_mut(..panel.size())).collect();
        let least = blocks.len().div_ceil(4 * rayon::current_num_threads());
        let places = || vec![0; symbolic.system.nodes()];
        (&panels.list, blocks).into_par_iter().with_min_len(least).for_each_init(places, |places, (panel, block)| {
            let rows = panel.rows(&symbolic.supernodes.pattern);
            rows.iter().zip(0..).for_each(|(&node, row)| places[node as usize] = row);
            for (&node, column) in rows.iter().zip(block.chunks_mut(rows.len())) {
                self.assembly.column(node as usize, scaling, places, column);
            }
        });
    }

    /// Forms K and factors it.
    pub(crate) fn factor(&mut self, scaling: &KktDiagonal, cancel: &Cancel) -> Result<(), Stop> {
        self.factor.compute(scaling, cancel)
    }

    pub(crate) fn solve(&mut self, vector: &[f64], solution: &mut [f64]) {
        self.solves.solve(&self.factor, vector, solution);
    }
}
