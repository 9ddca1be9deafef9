//! Times the stages of a KKT solve, with seeded weights near one.

use super::{Run, Stage, Timing, repeat, timed, unavailable};
use crate::backend::gpu::{Failure, PrecisionLevel, Session};
use crate::ipm::gpu::self_test::Known;
use crate::ipm::standard::StandardForm;
use crate::linalg::kkt::cpu::{CpuKkt, CpuStages};
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::symbolic::{self, Symbolic};
use crate::linalg::kkt::{KktSolver, Step};
use crate::lp::Problem;
use crate::runtime::{Breakdown, Context, Error, Stop};

/// The target error of the KKT solve, relative to the norm of its residual. It is typical near the optimum.
const SOLVE_ERROR: f64 = 1e-9;

pub(super) struct KktStages {
    symbolic: Symbolic,
    known: Known,
}

impl KktStages {
    /// `None` if the factor does not fit in memory.
    pub(super) fn new(problem: &Problem, context: &Context) -> Option<Self> {
        let symbolic = symbolic::analyse(&StandardForm::new(problem).1, context).ok()?;
        Some(Self { known: Known::new(&symbolic), symbolic })
    }

    pub(super) fn flops(&self, stage: Stage) -> f64 {
        let (system, supernodes) = (&self.symbolic.system, &self.symbolic.supernodes);
        let eliminated =
            (0..system.ncols()).filter(|&column| system.node_of_column[column] == crate::linalg::sparse::NONE);
        let lengths = eliminated.map(|column| system.columns.column(column).0.len() as f64);
        let product: f64 = lengths.map(|length| length * (length + 2.0)).sum();
        let solves = 4.0 * supernodes.entries() as f64;
        match stage {
            Stage::Product => product,
            Stage::Factor => product + supernodes.flops(),
            Stage::Solves => solves,
            _ => solves + 6.0 * system.columns.nonzeros() as f64,
        }
    }

    pub(super) fn time_on_cpu(&self, stage: Stage, runs: usize, context: &Context) -> Result<Timing, Error> {
        repeat(runs, None, self.on_cpu(stage, context)?)
    }

    fn target(&self) -> f64 {
        let residual = self.known.request(0.0).residual;
        SOLVE_ERROR * crate::linalg::parallel::dot(residual, residual).sqrt()
    }

    fn zero_step(&self) -> Step {
        Step::zero(self.symbolic.system.ncols(), self.symbolic.system.nodes())
    }

    fn on_cpu<'a>(&'a self, stage: Stage, context: &'a Context) -> Result<Box<dyn FnMut() -> Run + 'a>, Error> {
        let failed = move |cause: Breakdown| unavailable(format!("the CPU's {} failed: {cause:?}", stage.name()));
        let stopped = move |stop: Stop| failed(stop.into());
        let scaling = self.known.scaling();
        if stage == Stage::ProjectedGradient {
            let mut kkt = CpuKkt::new(&self.symbolic, &context.cancel).map_err(stopped)?;
            let request = self.known.request(self.target());
            kkt.factor(scaling).map_err(failed)?;
            return Ok(Box::new(move || {
                let mut step = self.zero_step();
                let (seconds, result) = timed(|| kkt.solve(request, &mut step));
                result.map(|_| (seconds, step.primal)).map_err(failed)
            }));
        }
        let mut stages = CpuStages::new(&self.symbolic).map_err(stopped)?;
        let factor = move |stages: &mut CpuStages| stages.factor(&scaling, &context.cancel).map_err(stopped);
        if stage == Stage::Solves {
            factor(&mut stages)?;
        }
        Ok(Box::new(move || {
            let mut vector =
                if stage == Stage::Solves { self.known.system_times_dual(&self.symbolic.system) } else { vec![] };
            let right_side = vector.clone();
            let (seconds, result) = timed(|| {
                match stage {
                    Stage::Product => stages.form(&scaling),
                    Stage::Solves => stages.solve(&right_side, &mut vector),
                    _ => factor(&mut stages)?,
                }
                Ok(())
            });
            result.map(|()| (seconds, vector))
        }))
    }

    pub(super) fn time_on_gpu(
        &self,
        stage: Stage,
        session: &Session,
        level: PrecisionLevel,
        runs: usize,
        context: &Context,
    ) -> Result<Timing, Error> {
        let (symbolic, known) = (&self.symbolic, &self.known);
        let mut gpu = GpuKkt::new(session, symbolic, level, context).map_err(unavailable)?;
        if matches!(stage, Stage::Solves | Stage::ProjectedGradient) {
            gpu.factor(known.scaling()).map_err(unavailable)?;
        }
        let mut run = || -> Result<_, Failure> {
            match stage {
                Stage::Product => gpu.time_factor(symbolic, known.scaling(), false, &known.answer.dual),
                Stage::Factor => {
                    let (seconds, _) = gpu.time_factor(symbolic, known.scaling(), true, &[])?;
                    Ok((seconds, gpu.time_solves(&known.system_times_dual(&symbolic.system))?.1))
                }
                Stage::Solves => gpu.time_solves(&known.system_times_dual(&symbolic.system)),
                _ => {
                    let request = known.request(self.target());
                    let mut step = self.zero_step();
                    let (seconds, result) = timed(|| gpu.solve(request, &mut step));
                    result.map(|_| (seconds, step.primal))
                }
            }
        };
        let right = match stage {
            Stage::Product => known.system_times_dual(&symbolic.system),
            Stage::Factor => self.on_cpu(Stage::Solves, context)?()?.1,
            _ => self.on_cpu(stage, context)?()?.1,
        };
        repeat(runs, Some(right), || run().map_err(unavailable))
    }
}
