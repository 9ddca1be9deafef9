//! Optimises from any basis, by alternating the dual and the primal simplex method. The dual method shifts costs, and
//! the primal method shifts bounds. Undoing one method's shifts can leave infeasibilities, which the other removes.

use super::stage::{End, Pause, Progress, Stage};
use super::state::Simplex;
use crate::lp::Candidate;
use crate::runtime::SimplexError;

/// The size of the first shifts against degeneracy, in tolerances. It decays after each primal run, so that the rounds
/// end.
const FIRST_SHIFT: f64 = 200.0;
const SHIFT_DECAY: f64 = 0.5;
const MOST_ROUNDS: usize = 30;
/// A run is taken to be cycling after `SPARE_ITERATIONS` + `ITERATIONS_OF_A_VARIABLE` × the number of variables.
const SPARE_ITERATIONS: usize = 1000;
const ITERATIONS_OF_A_VARIABLE: usize = 20;
/// A *setback* is a refactorisation that inaccuracy forces, and the repair of a singular basis counts as several. A run
/// with too many is going round in its rounding errors, and leaves the rest to refinement.
const SPARE_SETBACKS: usize = 200;
const ITERATIONS_OF_A_SETBACK: usize = 50;
const REPAIR_SETBACKS: usize = 10;
/// The factor by which [`Simplex::tighten`] multiplies the tolerance.
const TIGHTENING: f64 = 0.03;
/// A routine refactorisation recomputes the point only after work of this many passes over the matrix.
const PASSES_PER_RECOMPUTATION: f64 = 100.0;

impl Simplex {
    /// Pivots to an optimal basis, or to one that shows that there is none. With a ray, the point is feasible.
    pub(crate) fn optimise(&mut self) -> Result<Candidate, SimplexError> {
        self.resume(Pause::NEVER)?.ok_or(SimplexError::OutOfWork)
    }

    /// Like [`optimise`](Self::optimise), but returns `None` at `pause`. The next call then takes the same pivots as if
    /// there had been no pause.
    pub(crate) fn resume(&mut self, pause: Pause) -> Result<Option<Candidate>, SimplexError> {
        let outcome = self.run_stages(pause);
        if !matches!(outcome, Ok(None)) {
            self.progress = Progress::default();
        }
        outcome
    }

    fn run_stages(&mut self, pause: Pause) -> Result<Option<Candidate>, SimplexError> {
        loop {
            let stage = self.progress.stage;
            let end = match stage {
                Stage::Review => match self.review()? {
                    Some(candidate) => return Ok(Some(candidate)),
                    None => continue,
                },
                Stage::DualPhase1 | Stage::Dual => self.run_dual(pause)?,
                Stage::Primal => self.run_primal(pause)?,
            };
            match (stage, end) {
                (_, End::Paused) => return Ok(None),
                // Any dual infeasibility that phase 1 leaves is shifted away, and the primal method then finds a ray.
                (Stage::DualPhase1, _) => {
                    self.bounds.copy_from_slice(&self.form.bounds);
                    self.compute_reduced_costs();
                    self.place_by_reduced_costs();
                    self.begin_dual(Stage::Dual);
                }
                (Stage::Dual, End::Unblocked(variable)) => {
                    // The checker needs the products of a proof to cancel to their last bits.
                    self.refine_row(variable);
                    return Ok(Some(Candidate::Farkas(self.farkas(variable))));
                }
                (_, End::Unblocked(variable)) => {
                    self.progress.ray = Some(self.ray(variable));
                    self.progress.stage = Stage::Review;
                }
                (_, End::Optimal) => self.progress.stage = Stage::Review,
            }
            if stage == Stage::Primal {
                self.progress.shift *= SHIFT_DECAY;
            }
        }
    }

    /// Takes off the shifts. Returns the candidate if nothing is left to do, and otherwise begins the primal method if
    /// the basis is feasible, or else the dual method. From a crash basis the dual method is the faster in any case.
    fn review(&mut self) -> Result<Option<Candidate>, SimplexError> {
        if !self.is_factored || self.lu.should_refactor() {
            self.refactor()?;
        }
        self.cost.copy_from_slice(&self.form.cost);
        self.bounds.copy_from_slice(&self.form.bounds);
        self.recompute();
        let progress = &mut self.progress;
        (progress.rounds, progress.iterations, progress.is_perturbed) = (progress.rounds + 1, 0, false);
        progress.recomputed_at = self.budget.spent();
        if progress.rounds == 1 {
            progress.shift = FIRST_SHIFT * self.tolerance;
        }
        let is_cold = progress.is_cold && progress.rounds == 1;
        if progress.rounds > MOST_ROUNDS || !self.values.iter().chain(&self.reduced_costs).all(|it| it.is_finite()) {
            return Err(SimplexError::Stuck);
        }
        let is_feasible = self.lu.basis().all(|variable| self.violation(variable) <= self.tolerance);
        if is_feasible && let Some(ray) = self.progress.ray.take() {
            return Ok(Some(Candidate::Ray(ray)));
        } else if is_feasible && (0..self.values.len()).all(|it| self.dual_infeasibility(it) <= self.tolerance) {
            return Ok(Some(Candidate::Optimum(self.point())));
        }
        if is_feasible && !is_cold {
            self.progress.stage = Stage::Primal;
            self.reset_primal_weights();
            self.begin_primal();
        } else if is_cold {
            let needs_phase_1 = self.needs_phase_1();
            self.place_by_reduced_costs();
            self.perturb_costs();
            if needs_phase_1 {
                self.impose_phase_1_bounds();
            }
            self.begin_dual(if needs_phase_1 { Stage::DualPhase1 } else { Stage::Dual });
        } else {
            self.begin_dual(Stage::Dual);
        }
        Ok(None)
    }

    fn begin_dual(&mut self, stage: Stage) {
        (self.progress.stage, self.progress.iterations, self.progress.degenerate) = (stage, 0, 0);
        self.restore_dual_feasibility();
        self.load_basics();
    }

    /// Tests the limits before an iteration. Returns false if it is time to pause.
    #[inline]
    pub(super) fn begin_iteration(&mut self, pause: Pause) -> Result<bool, SimplexError> {
        self.budget.check()?;
        if self.budget.spent() >= pause.work || self.pivots >= pause.pivots {
            return Ok(false);
        }
        self.progress.iterations += 1;
        let is_cycling = self.progress.iterations > SPARE_ITERATIONS + ITERATIONS_OF_A_VARIABLE * self.values.len();
        if is_cycling { Err(SimplexError::Stuck) } else { Ok(true) }
    }

    /// Refactors during a run. Recomputes the point too, unless the refactorisation is routine and the point recent.
    /// Returns whether it has.
    pub(super) fn renew_factors(&mut self) -> Result<bool, SimplexError> {
        let is_routine = self.lu.is_accurate() && self.lu.should_refactor() && !self.is_precise;
        let is_repaired = self.refactor()?;
        self.progress.setbacks +=
            if is_repaired { REPAIR_SETBACKS } else { usize::from(!is_routine && !self.is_precise) };
        if self.progress.setbacks > SPARE_SETBACKS + self.progress.iterations / ITERATIONS_OF_A_SETBACK {
            self.recompute();
            return Err(SimplexError::Stuck);
        }
        let pass = (self.form.matrix.nonzeros() + self.values.len()) as f64;
        let age = (self.budget.spent() - self.progress.recomputed_at) as f64;
        let is_due = !is_routine || is_repaired || age > PASSES_PER_RECOMPUTATION * pass;
        if is_due {
            self.recompute();
            self.progress.recomputed_at = self.budget.spent();
        }
        Ok(is_due)
    }

    /// Lowers the tolerance for the next [`optimise`](Self::optimise), and refactors.
    pub(crate) fn tighten(&mut self) -> Result<(), SimplexError> {
        self.tolerance *= TIGHTENING;
        self.refactor().map(drop)
    }

    /// The Farkas multipliers given by the pivot row, which must be that of `variable`.
    fn farkas(&self, variable: usize) -> Vec<f64> {
        let sign = if self.values[variable] < self.bounds[variable].lower { -1.0 } else { 1.0 };
        let mut multipliers = vec![0.0; self.form.matrix.nrows()];
        for &(row, value) in self.inverse_row.iter() {
            multipliers[row as usize] = sign * value * self.form.cost_unit(self.form.ncols() + row as usize);
        }
        multipliers
    }

    /// The ray given by the pivot column, which must be that of `variable`.
    fn ray(&self, variable: usize) -> Vec<f64> {
        let sign = self.reduced_costs[variable].signum();
        let mut ray = vec![0.0; self.values.len()];
        for (variable, entry) in
            self.column.iter().map(|&(basic, entry)| (basic as usize, entry)).chain([(variable, -1.0)])
        {
            ray[variable] = sign * entry * self.form.units[variable];
        }
        ray.truncate(self.form.ncols());
        ray
    }
}
