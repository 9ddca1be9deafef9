//! Primal affine scaling (Dikin, 1967), with Boah and Twum's step fraction 0 < θ ≤ 1. "The paper" in this folder is
//! Boah and Twum's.
//!
//! A full step puts a column on its bound, where its entry of D is zero and it stays. So θ = 1 ends on some vertex,
//! optimal or not. Long steps with θ < 1 can jam against the boundary in the same way. The safeguard for both is to
//! step back towards an interior point, and go on with a fraction that is proven to converge.

mod direction;
mod position;
mod start;

pub(crate) use start::check_start;

use super::run::{InteriorMethod, Run};
use super::task::Task;
use crate::linalg::dot;
use crate::lp::Algorithm;
use crate::runtime::{Breakdown, Iteration};
use direction::{Artificial, Direction};
use position::Position;

/// Tsuchiya and Muramatsu prove convergence up to this fraction.
const SAFE_THETA: f64 = 2.0 / 3.0;
/// The share of the way back to the anchor that the first safeguard goes. Each later one goes a tenth as far.
const RETREAT: f64 = 0.1;
/// The dual regularisation δ at first and after each safeguard. With too little, rounding moves a degenerate point;
/// with too much, the point drifts from Ax = b. The right amount depends on the model.
const REGULARIZATIONS: [f64; 5] = [1e-16, 1e-15, 1e-13, 1e-18, 1e-20];
/// The artificial column's first cost, relative to the size of the objective's terms.
const PENALTY: f64 = 1e3;
/// The artificial column may be dropped only while its value is at least this. Below it the point is too near the
/// boundary, as it always is in a model with no interior, and only the column's cost keeps the duals right.
const LATEST_ARRIVAL: f64 = 1e-6;
/// The method has jammed after `PATIENCE` ÷ θ iterations without progress.
const PATIENCE: f64 = 60.0;
/// The default iteration limit is this divided by θ, plus one for each column if θ = 1.
const DEFAULT_ITERATION_LIMIT: f64 = 3000.0;
/// The method has jammed when the steps can gain no more than this fraction of the tolerance.
const JAMMED: f64 = 1e-3;
/// Values this large, in the standard form's units, suggest a ray.
const DIVERGENCE: f64 = 1e6;

/// A callback that receives each iterate of a run, as values of the problem being solved.
pub(crate) type Tracer = dyn Fn(&[f64]) + Send + Sync;

struct Affine<'a> {
    position: Position,
    direction: Direction,
    /// The artificial column, until the method has reached Ax = b.
    artificial: Option<Artificial>,
    /// An interior point to step back towards. While there is an artificial column, its value at this point is one.
    anchor: Position,
    theta: f64,
    retreats: usize,
    measures: Measures,
    is_gaining: bool,
    /// The iterations without gain that count as a jam, and the default limit. Both follow from the user's θ.
    patience: u32,
    iteration_limit: u64,
    tracer: Option<&'a Tracer>,
}

/// What the dual estimate says about a position, in the standard form's units.
#[derive(Clone, Copy, Default)]
struct Measures {
    state: Iteration,
    /// The first-order gain in the objective that the columns off their bounds could still make: Σ Dⱼ |reduced cost|.
    attainable: f64,
    /// The size of the objective, which the tolerance is relative to.
    size: f64,
}

/// Begins a run from `start`, which is the standard form's x, or else from a point of its own.
pub(crate) fn begin<'a>(
    mut task: Task<'a>,
    theta: f64,
    start: Option<Vec<f64>>,
    tracer: Option<&'a Tracer>,
) -> Box<dyn Algorithm + 'a> {
    let method = Affine::new(&mut task, theta, start, tracer);
    Run::boxed(task, method)
}

impl InteriorMethod for Affine<'_> {
    fn examine(&mut self, task: &mut Task) -> Result<(), Breakdown> {
        // 1. Project the gradient in the metric D = diag(x), which also gives the dual estimate.
        self.direction.measure(task, &self.position);
        self.direction.find(task, &self.position, self.artificial.as_ref())?;
        // 2. Test for optimality, for a ray, and for the end of progress.
        self.measures = self.measures(task);
        let Measures { state, attainable, .. } = self.measures;
        let (values, duals) = (&self.position.values, &self.direction.duals);
        task.report(state);
        if let Some(tracer) = self.tracer {
            tracer(&task.form.point(values, &[]).values);
        }
        if state.gap.max(state.dual_residual / 1e3) <= 2.0 * task.termination.offer_from {
            task.offer_point(values, duals);
        }
        if self.runs_away(task) {
            task.offer_ray(&self.direction.step.primal);
        }
        let sizes = [state.primal_residual, state.dual_residual, attainable];
        self.is_gaining =
            task.progress.record(&state, sizes, Some([values, duals]), self.patience) || self.takes_full_steps();
        if self.keeps_artificial() {
            task.offer_farkas(duals);
        } else if self.is_jammed(task) {
            task.offer_point(values, duals);
        }
        Ok(())
    }

    fn step(&mut self, task: &mut Task) -> Result<bool, Breakdown> {
        // 3. Apply the safeguards: raise the artificial column's cost, or step back from the boundary.
        if let (true, Some(artificial)) = (self.keeps_artificial(), &mut self.artificial) {
            if !self.is_gaining || artificial.penalty() > 1e20 * self.measures.size {
                return Ok(false);
            }
            artificial.cost *= 100.0;
        } else if self.is_jammed(task) {
            let may_retreat = self.retreats + 1 < REGULARIZATIONS.len();
            if may_retreat {
                self.retreat(task);
            }
            return Ok(may_retreat);
        }
        // 4. Go the fraction θ of the way to the boundary.
        task.allow_iteration(self.iteration_limit)?;
        self.advance(task);
        task.finish_iteration();
        Ok(true)
    }
}

impl<'a> Affine<'a> {
    fn new(
        task: &mut Task,
        theta: f64,
        start: Option<Vec<f64>>,
        tracer: Option<&'a Tracer>,
    ) -> Result<Self, Breakdown> {
        let mut direction = Direction::new(task, REGULARIZATIONS[0]);
        let is_given = start.is_some();
        let values = match start {
            Some(values) => values,
            None => start::inside_bounds(task.form, direction.least_norm_solution(task)?),
        };
        let position = Position::new(task.form, values);
        let mut artificial = None;
        if !is_given {
            direction.measure(task, &position);
            let terms: f64 =
                position.values.iter().zip(&task.form.cost).map(|(value, cost)| (value * cost).abs()).sum();
            let cost = PENALTY * terms.max(1.0);
            artificial = Some(Artificial { column: direction.residuals.clone(), cost, value: 1.0 });
        }
        let full_steps = if theta == 1.0 { position.values.len() as u64 } else { 0 };
        Ok(Self {
            anchor: position.clone(),
            position,
            direction,
            artificial,
            theta,
            retreats: 0,
            measures: Measures::default(),
            is_gaining: true,
            patience: (PATIENCE / theta) as u32,
            iteration_limit: ((DEFAULT_ITERATION_LIMIT / theta) as u64).saturating_add(full_steps),
            tracer,
        })
    }

    /// Whether the other columns have converged while the artificial column remains. Its cost is then too low, or the
    /// problem is infeasible.
    fn keeps_artificial(&self) -> bool {
        self.artificial.as_ref().is_some_and(|artificial| self.measures.attainable < 1e-2 * artificial.penalty())
    }

    fn is_jammed(&self, task: &Task) -> bool {
        let Measures { attainable, size, .. } = self.measures;
        !self.is_gaining || attainable <= JAMMED * task.termination.tolerance * size || attainable.is_nan()
    }

    /// Whether steps go all the way to the boundary. They do only on Ax = b, since the paper's method starts there.
    fn takes_full_steps(&self) -> bool {
        self.theta == 1.0 && self.artificial.is_none()
    }

    fn advance(&mut self, task: &Task) {
        let step = &self.direction.step.primal;
        let repair = self.direction.repair;
        let theta = if self.theta == 1.0 && !self.takes_full_steps() { SAFE_THETA } else { self.theta };
        let usage = self.position.usage(step);
        // The artificial column may reach zero, since it never has to come back.
        let may_arrive = self.artificial.as_ref().is_some_and(|artificial| artificial.value >= LATEST_ARRIVAL);
        let arrives = may_arrive && repair > 0.0 && usage <= theta * repair;
        let length = if arrives {
            1.0 / repair
        } else if usage.max(repair) > 0.0 {
            theta / usage.max(repair)
        } else {
            1.0
        };
        self.position.advance(task.form, step, length);
        if arrives {
            self.artificial = None;
            self.anchor = self.position.clone();
            self.direction.reset(task);
        } else if let Some(artificial) = &mut self.artificial {
            artificial.value *= 1.0 - length * repair;
        }
    }

    fn retreat(&mut self, task: &mut Task) {
        let what = if self.takes_full_steps() {
            "With θ = 1 the paper's method stops here, at a vertex that its reduced costs do not prove optimal"
        } else {
            "The steps have jammed against the boundary"
        };
        self.theta = self.theta.min(SAFE_THETA);
        let objective = task.context.log.objective_sign * self.measures.state.primal_objective;
        task.context.log.notice(format!(
            "{what} (objective {objective:.9e}); stepping back inside, and going on with θ = {:.3}",
            self.theta
        ));
        let share = RETREAT.powi(1 + self.retreats as i32);
        self.position.blend(&self.anchor, share);
        if let Some(artificial) = &mut self.artificial {
            artificial.value += share * (1.0 - artificial.value);
        }
        self.direction.reset(task);
        self.retreats += 1;
        self.direction.regularization = REGULARIZATIONS[self.retreats];
        task.progress.renew();
    }

    /// Whether the direction may be a ray.
    fn runs_away(&self, task: &Task) -> bool {
        let step = &self.direction.step.primal;
        let is_unblocked =
            || self.position.usage(step) == 0.0 || self.position.values.iter().any(|value| value.abs() > DIVERGENCE);
        dot(&task.form.cost, step) < 0.0 && is_unblocked()
    }

    fn measures(&self, task: &Task) -> Measures {
        let form = task.form;
        let position = &self.position;
        let mut gap = 0.0;
        let mut attainable = 0.0;
        let mut dual_error = 0.0f64;
        for (column, &reduced_cost) in self.direction.reduced_costs.iter().enumerate() {
            let room = position.room(column, -reduced_cost);
            let radius = position.radius(column);
            attainable += radius * reduced_cost.abs();
            if room < DIVERGENCE * (1.0 + position.values[column].abs()) {
                gap += room * reduced_cost.abs();
            } else {
                dual_error = dual_error.max(reduced_cost.abs() / (1.0 + form.cost[column].abs()));
            }
        }
        attainable += self.artificial.as_ref().map_or(0.0, |artificial| artificial.gap(&self.direction.duals).abs());
        let linear = dot(&form.cost, &position.values);
        let primal_objective = form.offset + form.objective_scale * linear;
        let size = form.gap_unit(task.termination.gap_unit, linear);
        let state = Iteration {
            primal_objective,
            dual_objective: primal_objective
                - form.objective_scale * (gap - dot(&self.direction.residuals, &self.direction.duals)),
            primal_residual: self.direction.primal_error,
            dual_residual: dual_error,
            gap: gap / size,
            ..Iteration::default()
        };
        Measures { state, attainable, size }
    }
}
