//! The primal-dual iterate in the CPU's memory, in f64. Its KKT solver may be on either device.

mod point;
mod side;
mod start;

use rayon::prelude::*;

use super::iterate::{
    DUAL_REGULARIZATION, Goal, Iterate, Measures, Pair, RatioTests, SolveQuality, TARGET, TRIAL_WEIGHTS, Weighting,
};
use crate::linalg::kkt::{KktDiagonal, KktRhs, KktSolver, Step};
use crate::linalg::{CHUNK, add_multiple, for_chunks, vectorised};
use crate::runtime::Breakdown;
pub(super) use point::CpuPoint;
pub(super) use start::start;

/// The direction's dx and y, and the vectors of its KKT solves.
pub(super) struct Direction {
    pub step: Step,
    correction: Step,
    gradient: Vec<f64>,
    no_residual: Vec<f64>,
}

impl Direction {
    pub(super) fn new(point: &CpuPoint) -> Self {
        let (ncols, nodes) = (point.values.len(), point.duals.len());
        let (step, correction) = (Step::zero(ncols, nodes), Step::zero(ncols, nodes));
        Self { step, correction, gradient: vec![0.0; ncols], no_residual: vec![0.0; nodes] }
    }
}

pub(super) struct CpuIterate<'i, 'a> {
    pub point: &'i mut CpuPoint<'a>,
    pub direction: &'i mut Direction,
    pub kkt: &'i mut dyn KktSolver,
}

impl Iterate for CpuIterate<'_, '_> {
    type Error = Breakdown;

    fn predict(&mut self, weighting: Weighting) -> Result<(Pair, SolveQuality), Breakdown> {
        let Self { point, direction: Direction { step, gradient, .. }, kkt } = self;
        point.set_weights(weighting);
        let (weights, error_weights) = (&point.weights, &point.error_weights);
        kkt.factor(KktDiagonal { weights, regularization: DUAL_REGULARIZATION, error_weights })?;
        (&point.blocks, gradient.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, gradient)| {
            gradient.iter_mut().zip(block.part(&point.dual_residuals)).for_each(|(entry, residual)| *entry = -residual);
            block.sides.iter().for_each(|side| side.aim_at_optimum(gradient));
        });
        let error = kkt.solve(KktRhs { gradient, residual: &point.primal_residuals, target: TARGET }, step)?;
        let overshoots = point.blocks.par_iter_mut().map(|block| {
            let step = block.part(&step.primal);
            vectorised(
                #[inline(always)]
                || block.sides[0].set_steps(step).max(block.sides[1].set_steps(step)),
            )
        });
        let longest = overshoots.reduce(Pair::default, Pair::max).map(f64::recip);
        Ok((longest, SolveQuality { error, refinements: step.refinements }))
    }

    fn correct(&mut self, goal: Goal) -> Result<(RatioTests, SolveQuality), Breakdown> {
        let Self { point, direction: Direction { correction, gradient, no_residual, .. }, kkt } = self;
        (&mut point.blocks, gradient.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, gradient)| {
            vectorised(
                #[inline(always)]
                || {
                    let retained = goal.retained().dual;
                    for (entry, residual) in gradient.iter_mut().zip(block.part(&point.dual_residuals)) {
                        *entry = retained * residual;
                    }
                    for side in &mut block.sides {
                        side.aim_correction(goal, gradient);
                    }
                },
            );
        });
        let error = kkt.solve(KktRhs { gradient, residual: no_residual, target: TARGET }, correction)?;
        let overshoots = point.blocks.par_iter_mut().map(|block| {
            let step = block.part(&correction.primal);
            let mut overshoots = RatioTests::default();
            vectorised(
                #[inline(always)]
                || {
                    for side in &mut block.sides {
                        side.set_correction(goal, step, &TRIAL_WEIGHTS, &mut overshoots);
                    }
                },
            );
            overshoots
        });
        let worst = overshoots
            .reduce(Default::default, |left, right| std::array::from_fn(|index| left[index].max(right[index])));
        let quality = SolveQuality { error, refinements: correction.refinements };
        Ok((worst.map(|overshoot| overshoot.map(f64::recip)), quality))
    }

    fn accept(&mut self, weights: Pair) {
        let Direction { step, correction, .. } = self.direction;
        (&mut self.point.blocks, step.primal.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, step)| {
            vectorised(
                #[inline(always)]
                || {
                    add_multiple(step, weights.primal, block.part(&correction.primal));
                    for side in &mut block.sides {
                        side.accept_correction(weights);
                    }
                },
            );
        });
        for_chunks(&mut step.dual, |start, step| add_multiple(step, weights.dual, &correction.dual[start..]));
    }

    fn complementarity_after(&self, lengths: Pair) -> f64 {
        let sums = self.point.blocks.par_iter().map(|block| {
            vectorised(
                #[inline(always)]
                || block.sides[0].complementarity_after(lengths) + block.sides[1].complementarity_after(lengths),
            )
        });
        sums.collect::<Vec<f64>>().iter().sum()
    }

    fn advance(&mut self, lengths: Pair) -> Result<Measures, Breakdown> {
        self.point.advance(&self.direction.step, lengths);
        Ok(self.point.measure())
    }
}
