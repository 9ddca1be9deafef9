//! The self-test of the iterate's kernels: one iteration with both kinds of corrector, against the CPU's.

use super::resident::{GpuIterate, Resident};
use super::saved::Saved;
use crate::backend::gpu::Failure;
use crate::ipm::primal_dual::cpu::{CpuIterate, CpuPoint, Direction};
use crate::ipm::primal_dual::iterate::{Goal, Iterate, Measures, Pair, Weighting};
use crate::ipm::standard::StandardForm;
use crate::linalg::kkt::cpu::CpuKkt;
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::symbolic::Symbolic;
use crate::offload::self_test::relative_difference;
use crate::runtime::{Breakdown, Context};

/// The relative difference allowed in the results. The device computes weights and targets in f32, since any values
/// near the CPU's give as good a step.
const ALLOWED_DIFFERENCE: f64 = 1e-4;

/// Returns every number that the method would read in the iteration.
fn iteration<I: Iterate>(iterate: &mut I) -> Result<(Vec<f64>, Measures), I::Error> {
    let pair = |primal, dual| Pair { primal, dual };
    // The small gap and norms give large error weights, and so accurate KKT solves.
    let weighting =
        Weighting { proximal: 0.01, mean: 0.7, gap: 1e-6, tolerance: 1e-7, primal_norm: 0.0, dual_norm: 0.0 };
    let mut longest = vec![iterate.predict(weighting)?.0];
    let centre = Goal::Centre { product: 0.3, second_order: 0.5, retained: pair(0.1, 0.2) };
    for goal in [centre, Goal::Range { lengths: pair(0.3, 0.2), low: 0.6, high: 0.8 }] {
        longest.extend(iterate.correct(goal)?.0);
        iterate.accept(pair(0.8, 0.6));
    }
    let lengths = pair(0.1, 0.05);
    let sums = longest.iter().flat_map(|it| [it.primal, it.dual]).chain([iterate.complementarity_after(lengths)]);
    Ok((sums.collect(), iterate.advance(lengths)?))
}

/// The relative error of the GPU's sums at its new point. If its iteration differs from the CPU's, returns that
/// difference instead. `symbolic` is the analysis of `form`, and `kkt` its solver.
pub(crate) fn error(
    kkt: &mut GpuKkt,
    form: &StandardForm,
    symbolic: &Symbolic,
    context: &Context,
) -> Result<f64, Failure> {
    let mut point = CpuPoint::new(form, &symbolic.system);
    let mut random = fastrand::Rng::with_seed(2);
    let mut start = Saved::of(&point);
    start.lines.iter_mut().chain(&mut start.pairs).for_each(|entry| *entry = 0.5 + random.f64());
    start.restore(&mut point);
    point.measure();
    let found = kkt.guard(|kkt| {
        let mut resident = Resident::new(kkt, &point)?;
        resident.upload(kkt, &Saved::of(&point))?;
        Ok((iteration(&mut GpuIterate { resident: &mut resident, kkt })?, resident.download(kkt)?))
    });
    let ((sums, measures), saved) = match found {
        Err(Failure::Inexact(_)) => return Ok(f64::INFINITY),
        found => found?,
    };

    let direction = &mut Direction::new(&point);
    let kkt = &mut CpuKkt::new(symbolic, &context.cancel)?;
    let (right_sums, right_measures) = match iteration(&mut CpuIterate { point: &mut point, direction, kkt }) {
        Err(Breakdown::Stopped(stop)) => return Err(stop.into()),
        Err(Breakdown::Failed(cause)) => return Err(Failure::Inexact(cause)),
        Ok(right) => right,
    };
    let right = Saved::of(&point);
    let norms = |it: &Measures| [it.primal_norm, it.dual_norm, it.dual_effect, it.primal_error, it.dual_error];
    let numbers = sums.into_iter().chain(norms(&measures)).zip(right_sums.into_iter().chain(norms(&right_measures)));
    let differences = numbers
        .map(|(found, right)| relative_difference(&[found], &[right]))
        .chain([relative_difference(&saved.lines, &right.lines), relative_difference(&saved.pairs, &right.pairs)]);
    if let Some(difference) = differences.into_iter().find(|&difference| difference > ALLOWED_DIFFERENCE) {
        return Ok(difference);
    }
    saved.restore(&mut point);
    let objectives = |it: Measures| [it.primal_objective, it.dual_objective, it.complementarity];
    Ok(relative_difference(&objectives(measures), &objectives(point.measure())))
}
