//! The factor that preconditions the CPU's KKT solves, and the choice of its precision.
//!
//! A factor in f32 takes half the time and memory of one in f64, but conjugate gradients need more steps with it as the
//! weights spread. So a heavy factor begins in f32, and changes to f64 for good once those steps cost what it saves.

use super::factor::Factor;
use super::real::Real;
use super::solves::Solves;
use crate::linalg::kkt::KktDiagonal;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::runtime::{Cancel, Stop};

/// A factor begins in f32 if it has this many flops, and costs as much as this many KKT solves.
const LEAST_FLOPS: f64 = 1e9;
const LEAST_SOLVES: f64 = 15.0;
/// The extra steps with a factor in f32 may cost this share of a factorisation in f64. They are averaged over two
/// factorisations, since a single count can be far above its neighbours.
const EXTRA_SHARE: f64 = 0.5;

struct FactorWithSolves<'a, T> {
    factor: Factor<'a, T>,
    solves: Solves<T>,
}

impl<'a, T: Real> FactorWithSolves<'a, T> {
    fn new(symbolic: &'a Symbolic) -> Result<Self, Stop> {
        let factor = Factor::new(symbolic)?;
        Ok(Self { solves: Solves::new(&factor), factor })
    }
}

/// At most one of the two factors exists at a time.
pub(super) struct Preconditioner<'a> {
    symbolic: &'a Symbolic,
    single: Option<FactorWithSolves<'a, f32>>,
    double: Option<FactorWithSolves<'a, f64>>,
    /// The steps after the first, over the KKT solves with the factor before the present one, and with the present one.
    extra_steps: [usize; 2],
}

impl<'a> Preconditioner<'a> {
    pub(super) fn pays_in_f32(symbolic: &Symbolic) -> bool {
        symbolic.supernodes.flops() >= LEAST_FLOPS && symbolic.cost().solves_per_factor() >= LEAST_SOLVES
    }

    pub(super) fn new(symbolic: &'a Symbolic, is_single: bool) -> Result<Self, Stop> {
        let single = is_single.then(|| FactorWithSolves::new(symbolic)).transpose()?;
        let double = (!is_single).then(|| FactorWithSolves::new(symbolic)).transpose()?;
        Ok(Self { symbolic, single, double, extra_steps: [0; 2] })
    }

    pub(super) fn is_single(&self) -> bool {
        self.single.is_some()
    }

    pub(super) fn count_extra_steps(&mut self, steps: usize) {
        self.extra_steps[1] += steps;
    }

    /// Makes the next factorisation, and all later ones, use f64.
    pub(super) fn widen(&mut self) {
        self.single = None;
    }

    pub(super) fn compute(&mut self, scaling: &KktDiagonal, cancel: &Cancel) -> Result<(), Stop> {
        let [earlier, latest] = self.extra_steps;
        self.extra_steps = [latest, 0];
        if self.is_single() && (earlier + latest) as f64 / 2.0 > EXTRA_SHARE * self.symbolic.cost().solves_per_factor()
        {
            self.widen();
        }
        match (&mut self.single, &mut self.double) {
            (Some(single), _) => single.factor.compute(scaling, cancel),
            (_, Some(double)) => double.factor.compute(scaling, cancel),
            (_, double) => double.insert(FactorWithSolves::new(self.symbolic)?).factor.compute(scaling, cancel),
        }
    }

    /// `solution` ← (L S Lᵀ)⁻¹ `vector`.
    pub(super) fn apply(&mut self, vector: &[f64], solution: &mut [f64]) {
        self.single.iter_mut().for_each(|FactorWithSolves { factor, solves }| solves.solve(factor, vector, solution));
        self.double.iter_mut().for_each(|FactorWithSolves { factor, solves }| solves.solve(factor, vector, solution));
    }
}
