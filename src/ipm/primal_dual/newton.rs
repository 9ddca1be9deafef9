//! The Newton direction: a predictor, Mehrotra's corrector, and centrality correctors, each weighted as by Colombo and
//! Gondzio (2008).

use rayon::prelude::*;

use super::iterate::Iterate;
use super::reduction::ResidualReduction;
use super::regularization::SolveQuality;
use super::side::{Goal, Pair};
use crate::linalg::kkt::{KktRhs, KktSolver, Step};
use crate::linalg::{CHUNK, add_multiple, for_chunks, vectorised};
use crate::runtime::Breakdown;

/// The error target of a KKT solve. An error of 1 is comparable to the iterate's own residual or gap.
const TARGET: f64 = 0.01;
/// The shares of a correction that are tried.
const WEIGHTS: [f64; 5] = [1.0, 0.8, 0.6, 0.4, 0.2];
/// A corrector keeps the products sz within this factor of their goal.
const CENTRAL_RANGE: f64 = 10.0;

/// The largest centring parameter σ, the share of the gap that a step aims to leave.
const MOST_CENTRING: f64 = 0.3;
/// A predictor this long is taken alone if its corrector cannot be computed accurately.
const LONG_PREDICTOR: f64 = 0.5;
/// Steps this long need no more correctors.
const LONG_ENOUGH: f64 = 0.9;
/// A centrality corrector aims at the step length `TRIAL_STEP.0` × the present length + `TRIAL_STEP.1`, at most one.
const TRIAL_STEP: (f64, f64) = (1.5, 0.3);
/// A corrector that lengthens the steps by less than this factor is the last.
const LEAST_GAIN: f64 = 1.02;

pub(super) struct Newton {
    pub step: Step,
    /// The longest steps that stay within the bounds; they may exceed one.
    pub reach: Pair,
    /// The shares of the residuals that a full step would leave.
    pub spared: Pair,
    /// The worst quality among this direction's KKT solves.
    pub quality: SolveQuality,
    correction: Step,
    gradient: Vec<f64>,
    no_residual: Vec<f64>,
    correctors: usize,
}

impl Newton {
    pub(super) fn new(iterate: &Iterate, correctors: usize) -> Self {
        let (ncols, nodes) = (iterate.values.len(), iterate.duals.len());
        Self {
            step: Step::zero(ncols, nodes),
            reach: Pair::default(),
            spared: Pair::default(),
            quality: SolveQuality::default(),
            correction: Step::zero(ncols, nodes),
            gradient: vec![0.0; ncols],
            no_residual: vec![0.0; nodes],
            correctors,
        }
    }

    /// Finds the direction. `kkt` must already be factored, and `complementarity` is Σ sz. The direction aims at no gap
    /// below `least_gap`, since a gap far smaller than the residuals only ruins the factor's accuracy.
    pub(super) fn find(
        &mut self,
        iterate: &mut Iterate,
        kkt: &mut dyn KktSolver,
        complementarity: f64,
        least_gap: f64,
        reduction: &ResidualReduction,
    ) -> Result<(), Breakdown> {
        // 1. Solve for the predictor, the affine-scaling direction that aims at sz = 0.
        self.predict(iterate, kkt)?;
        self.spared = Pair::default();
        if iterate.pairs() == 0 {
            return Ok(());
        }
        // 2. Choose the centring parameter σ = (gap after the predictor ÷ gap)³, and the target σμ for each sz.
        let lengths = self.lengths();
        let centring = (self.complementarity_after(iterate, lengths) / complementarity).powi(3).min(MOST_CENTRING);
        let product = (centring * complementarity).max(least_gap) / iterate.pairs() as f64;

        // 3. Add Mehrotra's corrector. Its second-order term assumes a full step, so it is reduced for a short one.
        let spared = reduction.spared(centring * complementarity, least_gap);
        let goal = Goal::Centre { product, second_order: lengths.least().sqrt(), spared };
        let (reaches, quality) = self.correct(iterate, kkt, goal)?;
        if quality.is_inaccurate() && !self.quality.is_inaccurate() && lengths.least() >= LONG_PREDICTOR {
            self.quality.refinements = self.quality.refinements.max(quality.refinements);
            return Ok(());
        }
        self.quality = self.quality.max(quality);
        let (weights, reach) = best_weights(&reaches, lengths.primal * lengths.dual);
        self.accept(iterate, weights, reach);
        self.spared = Pair { primal: weights.primal * spared.primal, dual: weights.dual * spared.dual };

        // 4. Add Gondzio's centrality correctors while they lengthen the step.
        for _ in 0..self.correctors {
            if self.quality.is_inaccurate() || !self.centre(iterate, kkt, product)? {
                break;
            }
        }
        Ok(())
    }

    /// Tries one of Gondzio's correctors, and returns whether another is worth trying.
    fn centre(&mut self, iterate: &mut Iterate, kkt: &mut dyn KktSolver, product: f64) -> Result<bool, Breakdown> {
        let before = self.lengths();
        if before.least() > LONG_ENOUGH {
            return Ok(false);
        }
        let lengths = before.map(|length| (TRIAL_STEP.0 * length + TRIAL_STEP.1).min(1.0));
        let range = CENTRAL_RANGE;
        let (reaches, quality) =
            self.correct(iterate, kkt, Goal::Range { lengths, low: product / range, high: product * range })?;
        if quality.is_inaccurate() {
            return Ok(false);
        }
        let (mut weights, mut reach) = best_weights(&reaches, 0.0);
        if reach.primal.min(1.0) <= before.primal {
            (weights.primal, reach.primal) = (0.0, self.reach.primal);
        }
        if reach.dual.min(1.0) <= before.dual {
            (weights.dual, reach.dual) = (0.0, self.reach.dual);
        }
        if weights.primal + weights.dual > 0.0 {
            self.accept(iterate, weights, reach);
        }
        let after = self.lengths();
        Ok(after.primal + after.dual >= LEAST_GAIN * (before.primal + before.dual))
    }

    pub(super) fn lengths(&self) -> Pair {
        self.reach.map(|reach| reach.min(1.0))
    }

    fn predict(&mut self, iterate: &mut Iterate, kkt: &mut dyn KktSolver) -> Result<(), Breakdown> {
        (&iterate.blocks, self.gradient.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, gradient)| {
            gradient
                .iter_mut()
                .zip(block.part(&iterate.dual_residuals))
                .for_each(|(entry, residual)| *entry = -residual);
            block.sides.iter().for_each(|side| side.aim_at_optimum(gradient));
        });
        let request = KktRhs { gradient: &self.gradient, residual: &iterate.primal_residuals, target: TARGET };
        let error = kkt.solve(request, &mut self.step)?;
        self.quality = SolveQuality { error, refinements: self.step.refinements };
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
        kkt: &mut dyn KktSolver,
        goal: Goal,
    ) -> Result<([Pair; WEIGHTS.len()], SolveQuality), Breakdown> {
        (&mut iterate.blocks, self.gradient.par_chunks_mut(CHUNK)).into_par_iter().for_each(|(block, gradient)| {
            vectorised(
                #[inline(always)]
                || {
                    let spared = goal.spared().dual;
                    for (entry, residual) in gradient.iter_mut().zip(block.part(&iterate.dual_residuals)) {
                        *entry = spared * residual;
                    }
                    for side in &mut block.sides {
                        side.aim_correction(goal, gradient);
                    }
                },
            );
        });
        let request = KktRhs { gradient: &self.gradient, residual: &self.no_residual, target: TARGET };
        let error = kkt.solve(request, &mut self.correction)?;
        let overshoots = iterate.blocks.par_iter_mut().map(|block| {
            let step = block.part(&self.correction.primal);
            let mut overshoots = [Pair::default(); WEIGHTS.len()];
            vectorised(
                #[inline(always)]
                || {
                    for side in &mut block.sides {
                        side.set_correction(goal, step, &WEIGHTS, &mut overshoots);
                    }
                },
            );
            overshoots
        });
        let worst = overshoots
            .reduce(Default::default, |left, right| std::array::from_fn(|index| left[index].max(right[index])));
        Ok((
            worst.map(|overshoot| overshoot.map(f64::recip)),
            SolveQuality { error, refinements: self.correction.refinements },
        ))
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
