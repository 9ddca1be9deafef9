//! The Newton direction: a predictor, Mehrotra's corrector, and centrality correctors, each weighted as by Colombo and
//! Gondzio (2008).

use super::iterate::{Goal, Iterate, Pair, RatioTests, SolveQuality, TRIAL_WEIGHTS, Weighting};
use super::reduction::ResidualReduction;

/// A corrector keeps the products sz within this factor of their goal.
const CENTRAL_RANGE: f64 = 10.0;
/// The largest centring parameter σ, the share of the gap that a step aims to leave.
const MOST_CENTRING: f64 = 0.3;
/// A predictor this long is taken alone if its corrector cannot be computed accurately.
const LONG_PREDICTOR: f64 = 0.5;
/// Steps this long need no more correctors.
const LONG_ENOUGH: f64 = 0.9;
/// A centrality corrector aims at the step length `TRIAL_FACTOR` × the present length + `TRIAL_GAIN`, at most one.
const TRIAL_FACTOR: f64 = 1.5;
const TRIAL_GAIN: f64 = 0.3;
/// A corrector that lengthens the steps by less than this factor is the last.
const LEAST_GAIN: f64 = 1.02;

/// What a direction is sought for.
pub(super) struct Aim {
    pub weighting: Weighting,
    /// Σ sz, and the number of its terms.
    pub complementarity: f64,
    pub pairs: usize,
    /// The direction aims at no smaller gap, since a gap far below the residuals only ruins the factor's accuracy.
    pub least_gap: f64,
    /// The gap to aim at instead, if the iterate crawls.
    pub lifted_gap: Option<f64>,
    pub reduction: ResidualReduction,
    /// The most centrality correctors.
    pub correctors: usize,
}

/// What the method knows of the direction that an [`Iterate`] holds.
pub(super) struct Newton {
    /// The longest steps that stay within the bounds; they may exceed one.
    pub longest: Pair,
    /// The shares of the residuals that a full step would leave.
    pub retained: Pair,
    /// The worst quality among this direction's KKT solves.
    pub quality: SolveQuality,
}

impl Newton {
    pub(super) fn find<I: Iterate>(iterate: &mut I, aim: &Aim) -> Result<Self, I::Error> {
        // 1. Solve for the predictor, the affine-scaling direction that aims at sz = 0.
        let (longest, quality) = iterate.predict(aim.weighting)?;
        let mut this = Self { longest, retained: Pair::default(), quality };
        if aim.pairs == 0 {
            return Ok(this);
        }
        // 2. Choose the centring parameter σ = (gap after the predictor ÷ gap)³, and the target σμ for each sz.
        let lengths = this.lengths();
        let centring = (iterate.complementarity_after(lengths) / aim.complementarity).powi(3).min(MOST_CENTRING);
        let product = aim.lifted_gap.unwrap_or(centring * aim.complementarity).max(aim.least_gap) / aim.pairs as f64;

        // 3. Add Mehrotra's corrector. Its second-order term assumes a full step, so it is reduced for a short one.
        let retained = aim.reduction.retained(centring * aim.complementarity, aim.least_gap);
        let (ratios, quality) =
            iterate.correct(Goal::Centre { product, second_order: lengths.least().sqrt(), retained })?;
        if quality.is_inaccurate() && !this.quality.is_inaccurate() && lengths.least() >= LONG_PREDICTOR {
            this.quality.refinements = this.quality.refinements.max(quality.refinements);
            return Ok(this);
        }
        this.quality = this.quality.max(quality);
        let (weights, longest) = best_weights(&ratios, lengths.primal * lengths.dual);
        iterate.accept(weights);
        this.longest = longest;
        this.retained = Pair { primal: weights.primal * retained.primal, dual: weights.dual * retained.dual };

        // 4. Add Gondzio's centrality correctors while they lengthen the step.
        for _ in 0..aim.correctors {
            if this.quality.is_inaccurate() || !this.centre(iterate, product)? {
                break;
            }
        }
        Ok(this)
    }

    /// Tries one of Gondzio's correctors, and returns whether another is worth trying.
    fn centre<I: Iterate>(&mut self, iterate: &mut I, product: f64) -> Result<bool, I::Error> {
        let before = self.lengths();
        if before.least() > LONG_ENOUGH {
            return Ok(false);
        }
        let lengths = before.map(|length| (TRIAL_FACTOR * length + TRIAL_GAIN).min(1.0));
        let (ratios, quality) =
            iterate.correct(Goal::Range { lengths, low: product / CENTRAL_RANGE, high: product * CENTRAL_RANGE })?;
        if quality.is_inaccurate() {
            return Ok(false);
        }
        let (mut weights, mut longest) = best_weights(&ratios, 0.0);
        if longest.primal.min(1.0) <= before.primal {
            weights.primal = 0.0;
            longest.primal = self.longest.primal;
        }
        if longest.dual.min(1.0) <= before.dual {
            weights.dual = 0.0;
            longest.dual = self.longest.dual;
        }
        if weights.primal + weights.dual > 0.0 {
            iterate.accept(weights);
            self.longest = longest;
        }
        let after = self.lengths();
        Ok(after.primal + after.dual >= LEAST_GAIN * (before.primal + before.dual))
    }

    pub(super) fn lengths(&self) -> Pair {
        self.longest.map(|longest| longest.min(1.0))
    }
}

/// The weights, of at least `least`, that give the longest steps, and those steps. A tie goes to the larger weight.
fn best_weights(ratios: &RatioTests, least: f64) -> (Pair, Pair) {
    let mut weights = Pair { primal: TRIAL_WEIGHTS[0], dual: TRIAL_WEIGHTS[0] };
    let mut best = ratios[0];
    for (&weight, longest) in TRIAL_WEIGHTS.iter().zip(ratios).filter(|&(&weight, _)| weight >= least) {
        if longest.primal.min(1.0) > best.primal {
            weights.primal = weight;
            best.primal = longest.primal;
        }
        if longest.dual.min(1.0) > best.dual {
            weights.dual = weight;
            best.dual = longest.dual;
        }
    }
    (weights, best)
}
