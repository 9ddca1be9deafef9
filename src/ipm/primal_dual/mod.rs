//! The infeasible primal-dual interior-point method: the predictor-corrector of Mehrotra (1992), with the multiple
//! centrality correctors of Gondzio (1996).
//!
//! `step` and `newton` are the method. They reach the vectors through the trait in `iterate`, which `cpu` and `gpu`
//! implement.

mod cpu;
#[cfg(feature = "gpu")]
pub(crate) mod gpu;
mod iterate;
mod lift;
mod newton;
mod reduction;
mod regularization;
mod step;

use super::run::{InteriorMethod, Run};
use super::task::Task;
use crate::lp::Algorithm;
use crate::runtime::{Breakdown, Work};
use cpu::{CpuIterate, CpuPoint, Direction};
use iterate::Measures;
use step::{Diverging, State};

/// The default iteration limit of one run. A run that fails usually stalls long before.
const DEFAULT_ITERATION_LIMIT: u64 = 2000;
/// A run stalls after this many iterations without gain.
const PATIENCE: u32 = 15;
/// Iterations of under a millisecond go on after their error has settled, since one of them may yet pass.
const CHEAP: Work = Work(5e5);

pub(crate) fn begin(mut task: Task<'_>) -> Box<dyn Algorithm + '_> {
    let mut point = CpuPoint::new(task.form, task.system);
    let method = cpu::start(&mut point, task.kkt.solver()).map(|()| PrimalDual {
        state: State::new(task.form, task.termination, point.measure()),
        direction: Direction::new(&point),
        has_direction: true,
        point,
        #[cfg(feature = "gpu")]
        residency: Default::default(),
    });
    Run::boxed(task, method)
}

struct PrimalDual<'a> {
    state: State<'a>,
    /// The current point, unless the GPU has moved on from it.
    point: CpuPoint<'a>,
    direction: Direction,
    /// Whether `direction` is that of the last step, which it is not after a step on the GPU.
    has_direction: bool,
    #[cfg(feature = "gpu")]
    residency: gpu::Residency<'a>,
}

impl PrimalDual<'_> {
    /// x and y, if the CPU has the current ones.
    fn vectors(&self) -> Option<[&[f64]; 2]> {
        #[cfg(feature = "gpu")]
        if self.residency.is_ahead() {
            return None;
        }
        Some([&self.point.values, &self.point.duals])
    }

    /// Offers Farkas multipliers or a ray if an objective diverges. Without an optimum the iterates diverge along a
    /// certificate, so the iterate is offered, and the last step too if the CPU took it.
    fn offer_certificates(&self, task: &mut Task) {
        let step = self.has_direction.then_some(&self.direction.step);
        match self.state.diverging() {
            Some(Diverging::Dual) => {
                task.offer_farkas(&self.point.duals);
                if let Some(step) = step {
                    task.offer_farkas(&step.dual.iter().map(|entry| -entry).collect::<Vec<_>>());
                }
            }
            Some(Diverging::Primal) => {
                task.offer_ray(&self.point.values);
                if let Some(step) = step {
                    task.offer_ray(&step.primal);
                }
            }
            None => {}
        }
    }
}

impl InteriorMethod for PrimalDual<'_> {
    fn examine(&mut self, task: &mut Task) -> Result<(), Breakdown> {
        task.report(self.state.iteration());
        if self.state.is_candidate() {
            task.offer_point(&self.point.values, &self.point.duals);
            self.state.lower_gap_floor();
        }
        self.offer_certificates(task);
        Ok(())
    }

    fn step(&mut self, task: &mut Task) -> Result<bool, Breakdown> {
        let Measures { primal_norm, dual_norm, complementarity, .. } = self.state.measures;
        let merits = [primal_norm, dual_norm, complementarity];
        let progresses = task.progress.record(&self.state.iteration(), merits, self.vectors(), PATIENCE);
        if self.state.lifted_gap().is_some() {
            task.progress.renew();
        } else if self.state.has_lowered_gap_floor() && self.vectors().is_some() && task.iteration_work > CHEAP {
            task.progress.record_refusal();
        }
        let progresses = progresses && !task.progress.has_settled();
        #[cfg(feature = "gpu")]
        let progresses = progresses || self.retry_on_cpu(task)?;
        if !progresses {
            return Ok(false);
        }
        task.allow_iteration(DEFAULT_ITERATION_LIMIT)?;
        #[cfg(feature = "gpu")]
        {
            self.has_direction = !self.step_on_gpu(task)?;
        }
        if self.has_direction {
            let correctors = task.correctors();
            let point = &mut self.point;
            let direction = &mut self.direction;
            let kkt = task.kkt.solver();
            self.state = self.state.step(&mut CpuIterate { point, direction, kkt }, correctors)?;
        }
        task.finish_iteration();
        Ok(true)
    }

    #[cfg(feature = "gpu")]
    fn finish(&mut self, task: &mut Task) {
        if self.residency.is_ahead() {
            self.catch_up(task);
            task.progress.keep_if_best(&self.state.iteration(), [&self.point.values, &self.point.duals]);
        }
    }
}
