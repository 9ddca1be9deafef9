//! Tests that the GPU's PDHG step agrees with the CPU's, and that the CPU takes over when it fails.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::faults::{logged_solve, sabotaged, self_test, under_auto};
use crate::analysis::bench::{Benchmark, Stage};
use crate::backend::gpu::sabotage::Fault;
use crate::backend::gpu::testing::{adapter, session};
use crate::backend::gpu::{Arithmetic, Kernel, PrecisionLevel, Rates, Session};
use crate::internal::thresholds;
use crate::offload::self_test::relative_difference;
use crate::pdhg::backend::{Both, Fit, Kept, PdhgBackend, Restart, Scaled, Setback, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::gpu::GpuPdhg;
use crate::pdhg::gpu::checked::CheckedPdhg;
use crate::runtime::Context;
use crate::{
    Crossover, Device, Event, Family, Iteration, Method, Milestone, Model, Options, Precision, Solution, Status, pdhg,
};

const WRONG_PRODUCT: Fault = Fault::Miscompiled(Kernel::Step, "Term(entry, ", "Term(multiply(entry, real(-0.5)), ");
const BATCH: StepBatch = StepBatch { weight: 1.5, count: 9 };
const FIT: Fit = Fit { memory: 0.5, gain: 0.25, margin: 1e-3 };
/// It says that the epoch was long, so that the CPU drops the lines that sleep.
const RESTART: Restart =
    Restart { steps: 10_000, lookahead: 3.0, fits: Both { columns: FIT, rows: FIT }, keeps_anchor: true };

fn model() -> Model {
    crate::generate(Family::Transport, 600, 1).unwrap()
}

/// Solves to 1e-8, and checks the answer against the primal-dual method's.
fn solve(session: Session, precision: Precision) -> (Solution, String) {
    let mut options = Options::new();
    options.method(Method::Pdhg).precision(precision).crossover(Crossover::Off).presolve(false);
    let (found, log) = logged_solve(&model(), &options, session);
    let right = crate::solve(&model(), Options::new().device(Device::Cpu)).unwrap();
    assert_eq!(found.status, Status::Optimal, "{log}");
    assert!(relative_difference(&[found.objective.unwrap()], &[right.objective.unwrap()]) < 1e-7, "{log}");
    (found, log)
}

fn numbers<T: bytemuck::Pod>(sums: &Both<T>) -> Vec<f64> {
    bytemuck::cast_slice(&[sums.columns, sums.rows]).to_vec()
}

#[test]
fn conformance_of_epochs_with_the_cpus_in_every_precision_and_over_several_buffers() {
    let Some(session) = session() else { return };
    let context = Context::default();
    let wides = [Arithmetic::Df64, Arithmetic::F64].into_iter().filter(|&wide| session.gpu.offers(wide));
    let levels: Vec<_> =
        wides.flat_map(|wide| [Arithmetic::F32, wide].map(|it| PrecisionLevel::new(it, wide))).collect();
    let mut has_dropped_lines = false;
    for &family in Family::ALL {
        let problem = crate::generate(family, 2000, 1).unwrap().problem;
        let scaled = Scaled::new(&problem, &context.cancel).unwrap();
        for &level in &levels {
            let session = Session { largest_segment: 16384, ..session.clone() };
            let mut gpu = GpuPdhg::new(&session, &scaled, &scaled.start(None), level, &context).unwrap();
            let mut cpu = CpuPdhg::new(&scaled, &scaled.start(None), &context.cancel).unwrap();
            // Each sum is compared by itself. Those that cancel are measured against a millionth of the largest.
            let assert_close = |what: &str, found: Vec<f64>, right: Vec<f64>| {
                let floor = 1e-6 * right.iter().fold(0.0, |most: f64, it| most.max(it.abs()));
                let is_close =
                    found.iter().zip(&right).all(|(found, right)| (found - right).abs() <= 2e-2 * right.abs() + floor);
                assert!(is_close, "{what} of {family:?} in {level:?}:\n{found:?}\n{right:?}");
            };
            for restart in [Restart::default(), RESTART, RESTART] {
                assert_close(
                    "survey",
                    numbers(&gpu.restart(restart).unwrap()),
                    numbers(&cpu.restart(restart).unwrap()),
                );
                for kept in [Kept::Anchor, Kept::Best, Kept::Travel] {
                    let (found, right) = (gpu.fetch(kept).unwrap(), cpu.fetch(kept));
                    let error = relative_difference(&found.values, &right.values)
                        .max(relative_difference(&found.duals, &right.duals));
                    assert!(error < 1e-4, "{kept:?} of {family:?} in {level:?}: {error}");
                }
                for is_first in [true, false] {
                    let (found, right) = (gpu.advance(BATCH).unwrap(), cpu.advance(BATCH).unwrap());
                    assert_close("opening", numbers(&found.opening), numbers(&right.opening));
                    assert_close("reading", numbers(&found.last), numbers(&right.last));
                    has_dropped_lines |= !is_first && right.work < found.work;
                }
                let errors = gpu.audit().unwrap().0;
                let roundings =
                    [errors.of_factor / level.factor.epsilon(), errors.of_vectors / level.vectors.epsilon()];
                assert!(roundings.iter().all(|&it| it < 100.0), "{family:?} in {level:?}: {roundings:?}");
            }
        }
    }
    assert!(has_dropped_lines);
}

#[test]
fn steps_in_f32_reach_the_tolerance_on_the_gpu_and_read_back_only_sums() {
    let Some(session) = session() else { return };
    for precision in [Precision::Auto, Precision::F32] {
        let (solution, log) = solve(Session::new(session.gpu.clone()), precision);
        let usage = solution.gpu.unwrap();
        assert!(!log.contains("from here") && usage.iterations == solution.iterations, "{log}");
        assert!(14 * usage.syncs <= usage.iterations, "{usage:?}");
    }
    let session = Session::new(session.gpu);
    let mut options = Options::new();
    options.method(Method::Pdhg).presolve(false).iteration_limit(512);
    let model = crate::generate(Family::Dispatch, 50_000, 1).unwrap();
    let usage = logged_solve(&model, &options, session).0.gpu.unwrap();
    let point_bytes = 8 * (model.column_count() + model.row_count()) as u64;
    assert!(usage.iterations == 512 && usage.bytes_read < 5 * point_bytes, "{usage:?} for a point of {point_bytes}");
}

#[test]
fn a_batch_takes_one_pass() {
    let Some(session) = session() else { return };
    let (session, context) = (Session { rates: Rates::DATA_CENTRE, ..Session::new(session.gpu) }, Context::default());
    let problem = model().problem;
    let scaled = Scaled::new(&problem, &context.cancel).unwrap();
    let level = PrecisionLevel::new(Arithmetic::F32, Arithmetic::Df64);
    let mut gpu = GpuPdhg::new(&session, &scaled, &scaled.start(None), level, &context).unwrap();
    gpu.restart(Restart::default()).unwrap();
    let mut passes_after_a_batch = || {
        gpu.advance(StepBatch { count: 64, ..BATCH }).unwrap();
        session.tally.passes.load(Relaxed)
    };
    let first = passes_after_a_batch();
    assert_eq!([passes_after_a_batch(), passes_after_a_batch()], [first + 1, first + 2]);
}

#[test]
fn a_device_that_fails_in_mid_solve_is_left() {
    let (Some(adapter), Some(shared)) = (adapter(), session()) else { return };
    let wrong_sum = |right, wrong| (Fault::Miscompiled(Kernel::Restart, right, wrong), "wrong when checked in f64");
    for (fault, cause) in [
        (Fault::Lost, "the device was lost"),
        (Fault::Aborted(Kernel::Step), "aborted"),
        (Fault::OutOfMemory, "out of memory"),
        (Fault::Miscompiled(Kernel::Step, "Term(entry, ", "Term(Real(), "), "wrong when checked in f64"),
        wrong_sum("square(shifted(residual, unscaling))", "real(1.0)"),
        wrong_sum("anchored[at(NEW_PRODUCT, place)]", "multiply(anchored[at(NEW_PRODUCT, place)], real(1.01))"),
        (Fault::Miscompiled(Kernel::Restart, "real(image / unit)", "real(bitcast<f32>(~opaque_zero))"), "not finite"),
        (Fault::Miscompiled(Kernel::Step, "steps + u32(is_row)", "steps"), "aborted"),
    ] {
        let gpu = if matches!(fault, Fault::Lost) { adapter.open_private().unwrap() } else { shared.gpu.clone() };
        let (solution, log) = solve(sabotaged(Session::new(gpu), fault, 5), Precision::Auto);
        let on_gpu = solution.gpu.unwrap().iterations;
        assert!(0 < on_gpu && on_gpu < solution.iterations, "{fault:?}: {on_gpu} on the GPU\n{log}");
        assert!(
            log.lines().any(|line| line.starts_with("the CPU takes over") && line.contains(cause)),
            "{fault:?}: {log}"
        );
    }
}

#[test]
fn the_self_test_and_the_benchmark_show_a_wrong_step() {
    let Some(session) = session() else { return };
    let (level, benchmark) = (PrecisionLevel::uniform(Arithmetic::Df64), Benchmark::new(&model(), Method::Pdhg));
    let collapsed = |kernel| Fault::Miscompiled(kernel, "pinned(small - pinned(sum - high))", "0.0");
    let wrong_pace = Fault::Miscompiled(Kernel::Restart, "clock.gain[side] * stride", "stride");
    assert_eq!(self_test(&session, pdhg::gpu::JOB, level), Ok(()));
    for fault in
        [WRONG_PRODUCT, collapsed(Kernel::Step), collapsed(Kernel::Multiply), collapsed(Kernel::Restart), wrong_pace]
    {
        let verdict = self_test(&sabotaged(session.clone(), fault, 0), pdhg::gpu::JOB, level);
        assert!(verdict.as_ref().is_err_and(|cause| cause.contains("is off by")), "{fault:?}: {verdict:?}");
    }
    let error = |session| benchmark.time_on_gpu(Stage::Step, &session, level, 1, &Context::default()).unwrap().error;
    assert!(error(session.clone()) < 1e-10 && error(sabotaged(session, WRONG_PRODUCT, 0)) > 1e-4);
}

#[test]
fn auto_moves_the_steps_to_a_gpu_that_pays_and_keeps_the_anchor_and_the_weight() {
    let Some(session) = session() else { return };
    let (context, problem) = (Context::default(), model().problem);
    let scaled = Scaled::new(&problem, &context.cancel).unwrap();
    let levels = under_auto(pdhg::gpu::JOB, &session, 1e6, &context);
    let mut checked = CheckedPdhg::new(levels, &scaled, scaled.start(None));
    let mut cpu = CpuPdhg::new(&scaled, &scaled.start(None), &context.cancel).unwrap();
    for backend in [&mut checked as &mut dyn PdhgBackend, &mut cpu] {
        backend.restart(Restart::default()).and_then(|_| backend.advance(BATCH)).unwrap();
    }
    let right = cpu.restart(RESTART).unwrap();
    assert!(matches!(checked.restart(RESTART), Err(Setback::Moved { weight: Some(1.5) })));
    let found = checked.restart(Restart::default()).unwrap();
    assert!(relative_difference(&checked.fetch(Kept::Anchor).values, &cpu.fetch(Kept::Anchor).values) < 1e-12);
    assert!(
        relative_difference(&[found.columns.data_squares], &[right.columns.data_squares]) < 1e-5,
        "the paces are kept"
    );
    checked.advance(BATCH).unwrap();
    assert_eq!(session.tally.iterations.load(Relaxed), BATCH.count);
}

#[test]
fn both_methods_race_on_the_gpu_and_either_can_win() {
    let Some(shared) = session() else { return };
    let mut options = Options::new();
    options.device(Device::Gpu).crossover(Crossover::Off).threads(2);
    thresholds(&mut options).race_scale = 1e3;
    thresholds(&mut options).races_on_software = true;
    let alone = logged_solve(&model(), options.clone().method(Method::Pdhg), Session::new(shared.gpu.clone())).0;
    // Once on the GPU, the leader waits until PDHG has taken its steps there. A limit keeps those from being enough.
    for (winner, steps) in [(Method::Pdhg, alone.iterations), (Method::PrimalDual, 64)] {
        let session = Session::new(shared.gpu.clone());
        let (tally, has_joined) = (session.tally.clone(), Arc::new(AtomicBool::new(false)));
        let (mut options, report) = (options.clone(), has_joined.clone());
        options.iteration_limit(steps).hardware.session = Some(session);
        options.on_event(move |event| match event {
            Event::Milestone(Milestone::GpuRival) => report.store(true, Relaxed),
            Event::Iteration(Iteration { number: 1, .. }) => {
                let began = Instant::now();
                while tally.iterations.load(Relaxed) < steps && began.elapsed() < Duration::from_secs(100) {
                    std::thread::sleep(Duration::from_millis(10));
                }
                std::thread::sleep(Duration::from_secs(1));
            }
            _ => {}
        });
        let found = crate::solve(&model(), &options).unwrap();
        assert_eq!((found.status, found.method, has_joined.load(Relaxed)), (Status::Optimal, winner, true));
        assert!(relative_difference(&[found.objective.unwrap()], &[alone.objective.unwrap()]) < 1e-7);
        assert!(found.gpu.unwrap().iterations > steps, "both methods have used the GPU");
    }
}
