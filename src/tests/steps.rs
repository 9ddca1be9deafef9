//! Tests that the GPU's PDHG step agrees with the CPU's, and that the CPU takes over when it fails.

use super::faults::{logged_solve, sabotaged, self_test, under_auto};
use crate::analysis::bench::{Benchmark, Stage};
use crate::backend::gpu::sabotage::Fault;
use crate::backend::gpu::testing::{adapter, session};
use crate::backend::gpu::{Arithmetic, Kernel, PrecisionLevel, Rates, Session};
use crate::offload::self_test::relative_difference;
use crate::pdhg::backend::{PdhgBackend, Scaled, StepBatch};
use crate::pdhg::cpu::CpuPdhg;
use crate::pdhg::gpu::GpuPdhg;
use crate::pdhg::gpu::checked::CheckedPdhg;
use crate::runtime::Context;
use crate::{Crossover, Device, Family, Method, Model, Options, Precision, Solution, Status, pdhg};

const WRONG_PRODUCT: Fault = Fault::Miscompiled(Kernel::Step, "values[entry]", "multiply(values[entry], real(1.1))");
const BATCH: StepBatch = StepBatch { primal_step: 0.5, dual_step: 1.5, count: 9, restarts: false, is_inspected: true };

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

#[test]
fn conformance_of_batches_with_the_cpus_in_every_precision_and_over_several_buffers() {
    let Some(session) = session() else { return };
    let context = Context::default();
    for &family in Family::ALL {
        let scaled = Scaled::new(&crate::generate(family, 2000, 1).unwrap().problem, &context.cancel).unwrap();
        for arithmetic in Arithmetic::ALL.into_iter().filter(|&arithmetic| session.gpu.offers(arithmetic)) {
            let session = Session { largest_segment: 4096, ..session.clone() };
            let mut gpu = GpuPdhg::new(&session, &scaled, &scaled.start(None), arithmetic, &context).unwrap();
            let mut cpu = CpuPdhg::new(&scaled, scaled.start(None), &context.cancel).unwrap();
            // The anchor's weight is rounded to f32 in every arithmetic.
            let allowed = if arithmetic == Arithmetic::F32 { 1e-4 } else { 1e-6 };
            for restarts in [false, false, true] {
                let batch = StepBatch { restarts, ..BATCH };
                let ((found, snapshot), right) = (gpu.advance(batch).unwrap(), cpu.advance(batch).unwrap());
                let (image, right_image) = (snapshot.unwrap().image, &cpu.snapshot().image);
                assert_eq!(found.opening.is_some(), right.opening.is_some());
                let errors = [
                    relative_difference(&image.values, &right_image.values),
                    relative_difference(&image.duals, &right_image.duals),
                    relative_difference(&found.last.columns.to_array(), &right.last.columns.to_array()),
                    relative_difference(&found.last.rows.to_array(), &right.last.rows.to_array()),
                ];
                assert!(errors.iter().all(|&error| error < allowed), "{family:?} in {arithmetic:?}: {errors:?}");
            }
        }
    }
}

#[test]
fn f32_gives_way_to_more_precision_on_the_gpu_with_a_sync_in_forty_steps() {
    let Some(session) = session() else { return };
    let (solution, log) = solve(session.clone(), Precision::Auto);
    let usage = solution.gpu.unwrap();
    assert!(log.contains("the rounding of f32") && usage.iterations == solution.iterations, "{log}");
    assert!(40 * usage.syncs <= usage.iterations, "{usage:?}");
    assert!(solve(session, Precision::F32).1.contains("the CPU takes over"));
}

#[test]
fn a_batch_takes_one_pass_and_long_rows_are_cut_to_short_chains() {
    let Some(session) = session() else { return };
    let (session, context) = (Session { rates: Rates::DATA_CENTRE, ..Session::new(session.gpu) }, Context::default());
    let mut model = crate::ModelBuilder::new("long rows", crate::Sense::Minimize);
    let columns: Vec<_> = (0..9000).map(|it| model.add_column(&format!("x{it}"), 1.0, 0.0..=1.0).unwrap()).collect();
    for length in [2040, 2050, 4000, 9000] {
        model.add_row(&format!("r{length}"), 1.0.., columns[..length].iter().map(|&it| (it, 1.0))).unwrap();
    }
    let scaled = Scaled::new(&model.build().problem, &context.cancel).unwrap();
    let mut gpu = GpuPdhg::new(&session, &scaled, &scaled.start(None), Arithmetic::F32, &context).unwrap();
    assert!(gpu.longest_chain() <= 32, "{}", gpu.longest_chain());
    let mut passes_after = |restarts| {
        gpu.advance(StepBatch { count: 64, restarts, ..BATCH }).unwrap();
        session.tally.passes.load(std::sync::atomic::Ordering::Relaxed)
    };
    let first = passes_after(false);
    assert_eq!([passes_after(true), passes_after(false)], [first + 1, first + 2]);
}

#[test]
fn a_device_that_fails_in_mid_solve_is_left() {
    let (Some(adapter), Some(shared)) = (adapter(), session()) else { return };
    for (fault, cause) in [
        (Fault::Lost, "the device was lost"),
        (Fault::Aborted(Kernel::Step), "aborted"),
        (Fault::OutOfMemory, "out of memory"),
        (WRONG_PRODUCT, "wrong when checked in f64"),
        (Fault::Miscompiled(Kernel::Measure, "square(change)", "square(image)"), "wrong when checked in f64"),
        (Fault::Miscompiled(Kernel::Measure, "square(change)", "real(bitcast<f32>(~opaque_zero))"), "not finite"),
        (Fault::Miscompiled(Kernel::Step, "steps + u32(is_row)", "steps"), "aborted"),
    ] {
        let gpu = if matches!(fault, Fault::Lost) { adapter.open_private().unwrap() } else { shared.gpu.clone() };
        let (solution, log) = solve(sabotaged(Session::new(gpu), fault, 2), Precision::Auto);
        let on_gpu = solution.gpu.unwrap().iterations;
        assert!(0 < on_gpu && on_gpu < solution.iterations, "{fault:?}: {on_gpu} on the GPU\n{log}");
        assert!(log.lines().any(|line| line.starts_with("the CPU takes over") && line.contains(cause)), "{log}");
    }
}

#[test]
fn the_self_test_and_the_benchmark_show_a_wrong_step() {
    let Some(session) = session() else { return };
    let (level, benchmark) = (PrecisionLevel::uniform(Arithmetic::Df64), Benchmark::new(&model(), Method::Pdhg));
    let collapsed = Fault::Miscompiled(Kernel::Step, "pinned(small - pinned(sum - high))", "0.0");
    assert_eq!(self_test(&session, pdhg::gpu::JOB, level), Ok(()));
    for fault in [WRONG_PRODUCT, collapsed] {
        let verdict = self_test(&sabotaged(session.clone(), fault, 0), pdhg::gpu::JOB, level);
        assert!(verdict.as_ref().is_err_and(|cause| cause.contains("is off by")), "{fault:?}: {verdict:?}");
    }
    let error = |session| benchmark.time_on_gpu(Stage::Step, &session, level, 1, &Context::default()).unwrap().error;
    assert!(error(session.clone()) < 1e-10 && error(sabotaged(session, WRONG_PRODUCT, 0)) > 1e-4);
}

#[test]
fn auto_moves_the_steps_to_a_gpu_that_pays_and_restarts_where_the_cpu_left_off() {
    let Some(session) = session() else { return };
    let context = Context::default();
    let scaled = Scaled::new(&model().problem, &context.cancel).unwrap();
    let levels = under_auto(pdhg::gpu::JOB, &session, 1e6, &context);
    let mut checked = CheckedPdhg::new(levels, &scaled, scaled.start(None));
    let mut cpu = CpuPdhg::new(&scaled, scaled.start(None), &context.cancel).unwrap();
    for restarts in [false, true, false] {
        let (found, right) = (checked.advance(BATCH).unwrap(), cpu.advance(StepBatch { restarts, ..BATCH }).unwrap());
        assert_eq!(found.opening.is_some(), right.opening.is_some());
        assert!(relative_difference(&checked.snapshot().image.values, &cpu.snapshot().image.values) < 1e-6);
    }
    assert_eq!(session.tally.iterations.load(std::sync::atomic::Ordering::Relaxed), 2 * BATCH.count);
}
