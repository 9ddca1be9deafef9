//! Tests that the primal-dual iterate stays on the GPU, and that it comes back safely.

use super::faults::{DF64, MID_SOLVE, logged_solve, model, sabotaged, self_test};
use crate::backend::gpu::sabotage::Fault;
use crate::backend::gpu::testing::{adapter, session};
use crate::backend::gpu::{IterateStage, Kernel, Rates, Session};
use crate::ipm::primal_dual::gpu::CHECK_INTERVAL;
use crate::offload::self_test::{relative_difference, verdict};
use crate::runtime::Context;
use crate::{Crossover, Device, Family, Model, Options, Precision, Solution, Status, ipm};

const RETURNS: &str = "The iterate returns to the CPU";

/// A wrong line in each kernel that the iterate adds.
const FAULTS: [Fault; 7] = [
    Fault::Miscompiled(Kernel::Iterate(IterateStage::Measure), "subtract(datum,", "subtract(shifted(datum, 2.0),"),
    Fault::Miscompiled(Kernel::Iterate(IterateStage::Advance), "factors.dual);", "factors.slack);"),
    Fault::Miscompiled(Kernel::Iterate(IterateStage::Advance), "-parameter(DUAL_LENGTH)", "parameter(DUAL_LENGTH)"),
    Fault::Miscompiled(Kernel::Iterate(IterateStage::Ratios), "-multiply_add(weight", "multiply_add(weight"),
    Fault::Miscompiled(Kernel::Iterate(IterateStage::Aim), "signed(side, dual), share", "dual, -share"),
    Fault::Miscompiled(Kernel::Operands, "state.point_unit, -", "0.5 * state.point_unit, -"),
    Fault::Miscompiled(Kernel::Operands, "= start;", "= real(bitcast<f32>(~opaque_zero));"),
];

fn solve_for(iterations: u64, model: &Model, session: &Session) -> Solution {
    // At these rates a stream waits only for its read-backs.
    let session = Session { rates: Rates::DATA_CENTRE, ..Session::new(session.gpu.clone()) };
    let mut options = Options::new();
    options.precision(Precision::Df64).presolve(false).crossover(Crossover::Off).iteration_limit(iterations);
    let (solution, log) = logged_solve(model, &options, session);
    assert!(solution.status == Status::IterationLimit && !log.contains(RETURNS), "{log}");
    solution
}

#[test]
fn between_checks_only_sums_leave_the_device() {
    let Some(session) = session() else { return };
    let model = crate::generate(Family::Transport, 20_000, 1).unwrap();
    let [early, late] = [1, 4].map(|iterations| solve_for(iterations, &model, &session).gpu.unwrap());
    let vector_bytes = 8 * model.problem.columns.len() as u64;
    assert!(late.bytes_sent - early.bytes_sent < vector_bytes / 10, "{early:?} {late:?}");
    assert!(late.bytes_read - early.bytes_read < 3 * vector_bytes, "{early:?} {late:?}");
    // An iteration waits once for each KKT solve, and once for its step.
    assert!(late.syncs - early.syncs <= late.kkt_solves - early.kkt_solves + 3, "{early:?} {late:?}");
}

#[test]
fn a_limit_between_checks_returns_the_gpus_latest_point() {
    let Some(session) = session() else { return };
    let iterations = u64::from(CHECK_INTERVAL) - 2;
    let [earlier, found] = [iterations - 2, iterations].map(|count| solve_for(count, &model(), &session));
    let [earlier, found] = [earlier, found].map(|solution| solution.residuals.unwrap());
    assert!(found.primal.max(found.gap) < earlier.primal.max(earlier.gap), "{found:?} after {earlier:?}");
}

#[test]
fn a_wrong_kernel_of_the_iterate_is_found_and_the_answer_is_right() {
    let Some(session) = session() else { return };
    let right = crate::solve(&model(), Options::new().device(Device::Cpu)).unwrap();
    for fault in FAULTS {
        let broken = sabotaged(Session::new(session.gpu.clone()), fault, MID_SOLVE);
        let (found, log) = logged_solve(&model(), Options::new().crossover(Crossover::Off), broken);
        assert!(found.status == Status::Optimal && log.contains(RETURNS), "{fault:?}\n{log}");
        assert!(relative_difference(&[found.objective.unwrap()], &[right.objective.unwrap()]) < 1e-7, "{fault:?}");
    }
}

#[test]
fn the_self_test_refuses_a_wrong_kernel_of_the_iterate() {
    let Some(session) = session() else { return };
    let stage = Kernel::Iterate(IterateStage::Measure);
    for fault in FAULTS.into_iter().chain([Fault::Miscompiled(stage, "pinned(small - pinned(sum - high))", "0.0")]) {
        let verdict = self_test(&sabotaged(session.clone(), fault, 0), ipm::JOB, DF64);
        assert!(verdict.as_ref().is_err_and(|cause| cause.contains("is off by")), "{fault:?}: {verdict:?}");
    }
}

#[test]
fn an_iterate_that_does_not_fit_leaves_the_kkt_solves_on_the_gpu() {
    let Some(session) = session() else { return };
    let solve = |kilobytes: u64| {
        let mut options = Options::new();
        options.precision(Precision::Df64).memory_limit(kilobytes << 10).iteration_limit(2);
        logged_solve(&model(), &options, Session::new(session.gpu.clone()))
    };
    // The least memory in which the GPU does anything holds the KKT solver alone.
    let limits: Vec<u64> = (100..10_000).step_by(20).collect();
    let least = limits.partition_point(|&limit| solve(limit).0.gpu.is_none_or(|usage| usage.iterations == 0));
    let (solution, log) = solve(limits[least]);
    assert_eq!((log.matches(RETURNS).count(), solution.gpu.unwrap().iterations), (1, 2), "{log}");
}

/// The test holds whether or not this adapter fuses.
#[test]
fn df64_passes_its_self_test_after_a_trial_of_the_fused_product() {
    let Some(adapter) = adapter() else { return };
    let gpu = adapter.open_private().unwrap();
    let passes_fused = self_test(&Session { tries_fusing: true, ..Session::new(gpu.clone()) }, ipm::JOB, DF64).is_ok();
    assert_eq!(verdict(&gpu, ipm::JOB, DF64, &Context::default()), Ok(()));
    assert_eq!(gpu.is_known_to_fuse(), passes_fused && gpu.may_fuse());
}
