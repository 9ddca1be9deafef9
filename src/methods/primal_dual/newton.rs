//! The search direction: a predictor, Mehrotra's corrector, and Gondzio's correctors with Colombo's weights.

use rayon::prelude::*;

use super::iterate::Iterate;
use super::side::{Goal, Pair};
use crate::parallel::{CHUNK, add_multiple, for_chunks, vectorised};
use crate::projection::{Breakdown, Projector, Request, Step};

/// The error asked of a projection, where one is as bad as the iterate's own residual or gap.
const TARGET: f64 = 0.01;
/// The shares of a correction that are tried.
const WEIGHTS: [f64; 5] = [1.0, 0.8, 0.6, 0.4, 0.2];
/// A corrector keeps the products sz within this factor of their goal.
const CENTRAL_RANGE: f64 = 10.0;

pub(super) struct Newton {
    pub step: Step,
    /// The longest steps that stay within the bounds; they may exceed one.
    pub reach: Pair,
    correction: Step,
    gradient: Vec<f64>,
    no_residual: Vec<f64>,
    correctors: usize,
}

impl Newton {
    pub(super) fn new(iterate: &Iterate, correctors: usize) -> Self {
        let (width, nodes) = (iterate.values.len(), iterate.duals.len());
        Self {
            step: Step::zero(width, nodes),
            reach: Pair::default(),
            correction: Step::zero(width, nodes),
            gradient: vec![0.0; width],
            no_residual: vec![0.0; nodes],
            correctors,
        }
    }

    /// Finds the direction from an iterate whose Σ sz is `complementarity`, with the projector already factored.
    pub(super) fn find(
        &mut self,
        iterate: &mut Iterate,
        projector: &mut dyn Projector,
        complementarity: f64,
    ) -> Result<(), Breakdown> {
        self.predict(iterate, projector)?;
        if iterate.pairs() == 0 {
            return Ok(());
        }
        let shrinkage = self.complementarity_after(iterate, self.lengths()) / complementarity;
        let centring = shrinkage.powf(crate::tune_static!("SIG", 3.0)).clamp(1e-6, crate::tune_static!("SIGMAX", 0.9));
        let product = centring * complementarity / iterate.pairs() as f64;

        let least = self.lengths().primal * self.lengths().dual;
        let reaches = self.correct(iterate, projector, Goal::Centre { product, second_order: 1.0 })?;
        let (weights, reach) = best_weights(&reaches, least.max(crate::tune_static!("MW", 0.0)));
        self.accept(iterate, weights, reach);

        for _ in 0..self.correctors {
            let before = self.lengths();
            if before.least() > crate::tune_static!("ENOUGH", 0.9) {
                break;
            }
            let lengths = before
                .map(|length| (crate::tune_static!("TA", 1.5) * length + crate::tune_static!("TB", 0.3)).min(1.0));
            let range = crate::tune_static!("RANGE", CENTRAL_RANGE);
            let goal = Goal::Range { lengths, low: product / range, high: product * range };
            let reaches = self.correct(iterate, projector, goal)?;
            let (mut weights, mut reach) = best_weights(&reaches, 0.0);
            if reach.primal.min(1.0) < 1.01 * before.primal {
                (weights.primal, reach.primal) = (0.0, self.reach.primal);
            }
            if reach.dual.min(1.0) < 1.01 * before.dual {
                (weights.dual, reach.dual) = (0.0, self.reach.dual);
            }
            if weights.primal + weights.dual > 0.0 {
                self.accept(iterate, weights, reach);
            }
            let after = self.lengths();
            if after.primal + after.dual < crate::tune_static!("GAIN", 1.02) * (before.primal + before.dual) {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn lengths(&self) -> Pair {
        self.reach.map(|reach| reach.min(1.0))
    }

    fn predict(&mut self, iterate: &mut Iterate, projector: &mut dyn Projector) -> Result<(), Breakdown> {
        (&iterate.blocks, self.gradient.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, gradient)| {
            gradient
                .iter_mut()
                .zip(block.part(&iterate.dual_residuals))
                .for_each(|(entry, residual)| *entry = -residual);
            block.sides.iter().for_each(|side| side.aim_at_optimum(gradient));
        });
        let request = Request {
            gradient: &self.gradient,
            residual: &iterate.primal_residuals,
            target: crate::tune_static!("TARGET", TARGET),
        };
        projector.project(request, &mut self.step)?;
        let overshoots = iterate.blocks.par_iter_mut().map(|block| {
            let step = block.part(&self.step.primal);
            vectorised(
                #[inline(always)]
                || block.sides[0].set_steps(step).max(block.sides[1].set_steps(step)),
            )
        });
        self.reach = overshoots.reduce(Pair::default, Pair::max).map(f64::recip);
        Ok(())
    }

    pub(super) fn complementarity_after(&self, iterate: &Iterate, lengths: Pair) -> f64 {
        let sums = iterate.blocks.par_iter().map(|block| {
            vectorised(
                #[inline(always)]
                || block.sides[0].complementarity_after(lengths) + block.sides[1].complementarity_after(lengths),
            )
        });
        sums.collect::<Vec<f64>>().iter().sum()
    }

    /// Finds a correction, and returns the reach that each of `WEIGHTS` of it would give.
    fn correct(
        &mut self,
        iterate: &mut Iterate,
        projector: &mut dyn Projector,
        goal: Goal,
    ) -> Result<[Pair; WEIGHTS.len()], Breakdown> {
        (&mut iterate.blocks, self.gradient.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, gradient)| {
            vectorised(
                #[inline(always)]
                || {
                    gradient.fill(0.0);
                    for side in &mut block.sides {
                        side.aim_correction(goal, gradient);
                    }
                },
            );
        });
        let request = Request {
            gradient: &self.gradient,
            residual: &self.no_residual,
            target: crate::tune_static!("TARGET", TARGET),
        };
        projector.project(request, &mut self.correction)?;
        let overshoots = iterate.blocks.par_iter_mut().map(|block| {
            let step = block.part(&self.correction.primal);
            let mut overshoots = [Pair::default(); WEIGHTS.len()];
            vectorised(
                #[inline(always)]
                || {
                    for side in &mut block.sides {
                        side.set_correction(step, &WEIGHTS, &mut overshoots);
                    }
                },
            );
            overshoots
        });
        let worst = overshoots
            .reduce(Default::default, |left, right| std::array::from_fn(|index| left[index].max(right[index])));
        Ok(worst.map(|overshoot| overshoot.map(f64::recip)))
    }

    fn accept(&mut self, iterate: &mut Iterate, weights: Pair, reach: Pair) {
        (&mut iterate.blocks, self.step.primal.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, step)| {
            vectorised(
                #[inline(always)]
                || {
                    add_multiple(step, weights.primal, block.part(&self.correction.primal));
                    for side in &mut block.sides {
                        side.accept_correction(weights);
                    }
                },
            );
        });
        for_chunks(&mut self.step.dual, |start, step| add_multiple(step, weights.dual, &self.correction.dual[start..]));
        self.reach = reach;
    }
}

/// The weights, of at least `least`, that give the longest steps, and their reach. A tie goes to the larger weight.
fn best_weights(reaches: &[Pair], least: f64) -> (Pair, Pair) {
    let (mut weights, mut best) = (Pair { primal: WEIGHTS[0], dual: WEIGHTS[0] }, reaches[0]);
    for (&weight, reach) in WEIGHTS.iter().zip(reaches).filter(|&(&weight, _)| weight >= least) {
        if reach.primal.min(1.0) > best.primal {
            (weights.primal, best.primal) = (weight, reach.primal);
        }
        if reach.dual.min(1.0) > best.dual {
            (weights.dual, best.dual) = (weight, reach.dual);
        }
    }
    (weights, best)
}
