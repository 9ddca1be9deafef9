//! Whole solves on a device that fails. Each must give the right answer, and log why the GPU was given up.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::analysis::bench::{Benchmark, Stage};
use crate::backend::gpu::sabotage::{Fault, Sabotage};
use crate::backend::gpu::testing::{adapter, session};
use crate::backend::gpu::{Arithmetic, CacheFile, Failure, Kernel, PrecisionLevel, Rates, Session, Source};
use crate::ipm::gpu::checked::CheckedKkt;
use crate::ipm::gpu::errors::KktErrors;
use crate::ipm::gpu::self_test::Known;
use crate::ipm::primal_dual::gpu::CHECK_INTERVAL;
use crate::ipm::standard::StandardForm;
use crate::linalg::kkt::{KktSolver, Step, symbolic};
use crate::offload::forecast::{FactorWork, Workload};
use crate::offload::placement::Placement;
use crate::offload::precision::PrecisionPolicy;
use crate::offload::self_test::{self, relative_difference};
use crate::offload::startup::{Ready, Trials, learn_rates};
use crate::offload::{Devices, Job, Settings};
use crate::runtime::Context;
use crate::{Device, Event, Family, Method, Model, Options, Precision, Solution, Status, ipm, pdhg};

/// After this many submits, the solve of [`model`] has done some of its iterations on the GPU, but not all.
pub(super) const MID_SOLVE: u32 = 18;
pub(super) const DF64: PrecisionLevel = PrecisionLevel { factor: Arithmetic::Df64, vectors: Arithmetic::Df64 };
/// Gets every fourth column of a tile wrong.
const WRONG_TILES: Fault =
    Fault::Miscompiled(Kernel::UpdateTiles(Source::Same), "staged[columns + 3u]", "staged[columns + 2u]");

pub(super) fn model() -> Model {
    crate::generate(Family::Multicommodity, 1500, 1).unwrap()
}

pub(super) fn sabotaged(session: Session, fault: Fault, after_submits: u32) -> Session {
    Session { sabotage: Some(Sabotage::new(session.gpu.clone(), fault, after_submits)), ..session }
}

pub(super) fn self_test(session: &Session, job: Job, level: PrecisionLevel) -> Result<(), String> {
    self_test::run(session, job, level, &Context::default()).unwrap()
}

fn ready(session: &Session, levels: &[PrecisionLevel]) -> Ready {
    Ready { gpu: session.gpu.clone(), levels: levels.to_vec(), remarks: Vec::new() }
}

fn on_gpu<'a, G>(
    job: Job,
    session: &Session,
    sequence: &[PrecisionLevel],
    context: &'a Context,
) -> PrecisionPolicy<'a, G> {
    let mut levels = PrecisionPolicy::new(job, Settings::default(), Arc::new(session.clone().into()), context);
    levels.enter(ready(session, sequence));
    levels
}

/// A policy as under `--device auto` once the GPU has started, with the CPU's iterations taking `cpu_seconds` each. The
/// workload is made up to cost the GPU almost nothing, so the real times decide nothing.
pub(super) fn under_auto<'a, G>(
    job: Job,
    session: &Session,
    cpu_seconds: f64,
    context: &'a Context,
) -> PrecisionPolicy<'a, G> {
    let factor = job.has_factor.then_some(FactorWork { flops: 0.0, entries: 0.0, levels: 0.0 });
    let work = Workload { threads: 1.0, ..Workload::new(0, 0, factor) };
    let mut levels = PrecisionPolicy::new(job, Settings::default(), Arc::new(session.clone().into()), context);
    levels.placement = Some(Placement::with_ready(job, work, ready(session, &[DF64]), cpu_seconds));
    levels
}

/// Solves on the GPU, and returns the answer with the log.
pub(super) fn logged_solve(model: &Model, options: &Options, session: Session) -> (Solution, String) {
    let log = Arc::new(Mutex::new(String::new()));
    let mut options = options.clone();
    options.device(Device::Gpu).hardware.session = Some(session);
    let writer = log.clone();
    options.on_event(move |event| {
        if let Event::Info(text) | Event::Notice(text) = event {
            *writer.lock().unwrap() += &format!("{text}\n");
        }
    });
    let found = crate::solve(model, &options).unwrap();
    (found, log.lock().unwrap().clone())
}

/// Solves [`model`] on the GPU, checks the answer against the CPU's, and returns it with the log.
fn solve(session: Session, precision: Precision) -> (Solution, String) {
    let (model, is_sound) = (model(), session.sabotage.is_none());
    let (found, log) = logged_solve(&model, Options::new().precision(precision), session);
    let right = crate::solve(&model, Options::new().device(Device::Cpu)).unwrap();
    assert_eq!(found.status, Status::Optimal, "{log}");
    assert!(relative_difference(&[found.objective.unwrap()], &[right.objective.unwrap()]) < 1e-7, "{log}");
    // A fault discards the iterations since the last check.
    let most = right.iterations + 2 + if is_sound { 0 } else { u64::from(CHECK_INTERVAL) - 1 };
    assert!(found.iterations <= most, "{} iterations against {}\n{log}", found.iterations, right.iterations);
    (found, log)
}

fn assert_falls_back(session: Session, fault: Fault, cause: &str) -> String {
    let (solution, log) = solve(sabotaged(session, fault, MID_SOLVE), Precision::Auto);
    let on_gpu = solution.gpu.unwrap().iterations;
    assert!(0 < on_gpu && on_gpu < solution.iterations, "{on_gpu} of {} on the GPU\n{log}", solution.iterations);
    assert!(log.lines().any(|line| line.starts_with("the CPU takes over") && line.contains(cause)), "{log}");
    log
}

#[test]
fn a_sound_device_does_every_iteration_in_few_round_trips() {
    let Some(session) = session() else { return };
    let (solution, log) = solve(session, Precision::Auto);
    let usage = solution.gpu.unwrap();
    assert_eq!(usage.iterations, solution.iterations, "{log}");
    assert!(usage.syncs <= 8 * usage.iterations, "{usage:?}");
}

#[test]
fn renewed_devices_count_afresh_and_forget_a_failure() {
    let Some(_) = adapter() else { return };
    let context = Context::default();
    let work = Workload { threads: 1.0, ..Workload::new(0, 0, None) };
    let settings = Settings { device: Device::Gpu, ..Settings::default() };
    let mut devices = Devices::new(settings.clone());
    for count in [5, 2] {
        devices.policy::<()>(pdhg::gpu::JOB, work, &context).unwrap().unwrap().count(count);
        assert_eq!(devices.usage().unwrap().iterations, count);
        devices.renew(settings.clone());
        assert!(devices.usage().is_none() && !devices.watch_gpu()() > 0);
    }
    let failing = Job { self_test: |_, _, _| Err(Failure::Aborted), name: "Failing", ..pdhg::gpu::JOB };
    assert!(devices.policy::<()>(failing, work, &context).is_err() && devices.failure().is_err());
    devices.renew(settings.clone());
    assert!(devices.failure().is_ok());
}

#[test]
fn a_lost_device_is_left() {
    let Some(adapter) = adapter() else { return };
    assert_falls_back(Session::new(adapter.open_private().unwrap()), Fault::Lost, "the device was lost");
}

#[test]
fn a_device_out_of_memory_is_left() {
    let Some(session) = session() else { return };
    assert_falls_back(session, Fault::OutOfMemory, "out of memory");
}

#[test]
fn a_device_that_gives_nan_is_left() {
    let Some(session) = session() else { return };
    let nan = Fault::Miscompiled(Kernel::FactorPanels, "pivot_root(value)", "real(bitcast<f32>(~opaque_zero))");
    assert_falls_back(session, nan, "not finite");
}

#[test]
fn a_wrong_product_that_converges_is_caught() {
    let Some(session) = session() else { return };
    let wrong =
        Fault::Miscompiled(Kernel::Multiply, "Term(entry, operand)", "Term(multiply(entry, real(1.001)), operand)");
    assert_falls_back(session, wrong, "is wrong when checked in f64");
}

#[test]
fn a_wrong_factor_is_caught() {
    let Some(session) = session() else { return };
    assert_falls_back(session, WRONG_TILES, "");
}

#[test]
fn an_aborted_submit_is_not_taken_for_a_lack_of_precision() {
    let Some(session) = session() else { return };
    for kernel in [Kernel::Scale, Kernel::FactorPanels, Kernel::SolveByColumns] {
        let log = assert_falls_back(session.clone(), Fault::Aborted(kernel), "the driver aborted the work");
        assert!(!log.contains("from here"), "{kernel:?}: {log}");
    }
}

#[test]
fn a_device_that_never_answers_is_left_at_the_deadline() {
    let Some(adapter) = adapter() else { return };
    let session = Session { deadline: Duration::from_secs(5), ..Session::new(adapter.open_private().unwrap()) };
    assert_falls_back(session, Fault::Hung, "the device was lost (it did not answer in 5s)");
}

/// With no deadline on the waits, only the interrupt can end these solves.
#[test]
fn a_device_that_never_answers_does_not_outlast_an_interrupt() {
    let Some(session) = session() else { return };
    for method in [Method::PrimalDual, Method::Pdhg] {
        let session = Session { deadline: Duration::MAX, ..Session::new(session.gpu.clone()) };
        let (session, flag) = (sabotaged(session, Fault::Hung, MID_SOLVE), Arc::new(AtomicBool::new(false)));
        let (sabotage, mut options) = (session.sabotage.clone().unwrap(), Options::new());
        options.method(method).interrupt(flag.clone());
        std::thread::spawn(move || {
            while !sabotage.hangs() {
                std::thread::sleep(Duration::from_millis(10));
            }
            flag.store(true, Relaxed);
        });
        let (solution, log) = logged_solve(&model(), &options, session);
        assert_eq!(solution.status, Status::Interrupted, "{log}");
        assert!(solution.objective.is_some(), "the best point is kept");
    }
}

#[test]
fn the_devices_buffers_count_against_the_memory_limit() {
    let Some(session) = session() else { return };
    let factor_bytes = crate::inspect(&model(), &Options::new()).factor.unwrap().bytes;
    let solve = |limit| logged_solve(&model(), Options::new().memory_limit(limit), Session::new(session.gpu.clone()));
    let (tight, log) = solve(2 * factor_bytes);
    assert_eq!((tight.status, tight.gpu.unwrap().iterations), (Status::Optimal, 0), "{log}");
    assert!(log.contains("the CPU takes over from the GPU: the GPU path needs at least"), "{log}");
    let (roomy, log) = solve(100 * factor_bytes);
    assert_eq!((roomy.status, roomy.gpu.unwrap().iterations), (Status::Optimal, roomy.iterations), "{log}");
}

#[test]
fn a_slower_device_gets_shorter_submits_and_gives_the_same_bits() {
    let Some(session) = session() else { return };
    let run = |tiles: f64| {
        let session =
            Session { rates: Rates { tiles: [tiles; 3], ..Rates::SOFTWARE }, ..Session::new(session.gpu.clone()) };
        let solution = solve(session.clone(), Precision::Df64).0;
        (solution.values, [&session.tally.dispatches, &session.tally.submits].map(|count| count.load(Relaxed)))
    };
    let (fast, slow) = (run(1e12), run(1e6));
    assert!(fast.0 == slow.0);
    assert!(slow.1[0] > fast.1[0] && slow.1[1] > 3 * fast.1[1], "{:?} against {:?}", slow.1, fast.1);
}

#[test]
fn a_model_that_does_not_fit_goes_to_the_cpu() {
    let Some(session) = session() else { return };
    let (solution, log) = solve(Session { largest_segment: 256, ..session }, Precision::Auto);
    assert_eq!(solution.gpu.unwrap().iterations, 0);
    assert!(log.contains("does not fit the device"), "{log}");
}

#[test]
fn the_self_test_refuses_wrong_kernels_and_a_df64_that_has_collapsed() {
    let Some(session) = session() else { return };
    assert_eq!(self_test(&session, ipm::JOB, DF64), Ok(()));
    // Imitates fast-math, which takes the rounding error of a sum for zero.
    let collapse = |kernel| Fault::Miscompiled(kernel, "pinned(small - pinned(sum - high))", "0.0");
    let kernels = [
        Kernel::UpdateEntries(Source::Same),
        Kernel::AddParts,
        Kernel::FactorPanels,
        Kernel::SolveByRows,
        Kernel::SolveByColumns,
        Kernel::Multiply,
    ];
    for fault in kernels.map(collapse).into_iter().chain([WRONG_TILES]) {
        let verdict = self_test(&sabotaged(session.clone(), fault, 0), ipm::JOB, DF64);
        assert!(verdict.as_ref().is_err_and(|cause| cause.contains("is off by")), "{fault:?}: {verdict:?}");
    }
}

#[test]
fn a_wrong_kernel_shows_in_the_benchmark() {
    let Some(session) = session() else { return };
    let benchmark = Benchmark::new(&crate::generate(Family::Regression, 3000, 1).unwrap(), Method::Auto);
    let context = Context::default();
    let wrong = sabotaged(session.clone(), WRONG_TILES, 0);
    for &stage in benchmark.stages().iter().filter(|&&stage| stage != Stage::Step) {
        let error = |session| benchmark.time_on_gpu(stage, session, DF64, 1, &context).unwrap().error;
        let (sound, broken) = (error(&session), error(&wrong));
        assert!(sound < 1e-8 && broken > 1e-5, "{stage:?}: {sound:e} when sound, {broken:e} when wrong");
    }
}

/// The rows come in pairs that f32 cannot tell apart, too many for twenty conjugate-gradient steps to correct.
#[test]
fn the_precision_escalates_within_one_solve_and_stays_on_the_gpu() {
    let Some(session) = session() else { return };
    let mut matrix = crate::linalg::sparse::SparseBuilder::with_capacity(0, 0);
    for pair in 0..100 {
        matrix.push_column([(2 * pair, 1.0), (2 * pair + 1, 1.0)]);
        matrix.push_column([(2 * pair, 10f64.powf(-3.0 - pair as f64 / 40.0))]);
    }
    let context = Context::default();
    let symbolic = symbolic::Symbolic::keeping(&matrix.finish(200), &[], &context);
    let (ones, residual) = ([1.0; 200], symbolic.system.to_nodes(&[1e-3, -1e-3].repeat(100)));
    let scaling = crate::linalg::kkt::KktDiagonal { weights: &ones, regularization: 0.0, error_weights: &ones };
    let request = crate::linalg::kkt::KktRhs { gradient: &ones, residual: &residual, target: 1e-10 };
    let iterations_on_gpu = |levels: &[PrecisionLevel]| {
        let session = Session::new(session.gpu.clone());
        let (mut checked, mut step) =
            (CheckedKkt::new(on_gpu(ipm::JOB, &session, levels, &context), &symbolic), Step::zero(200, 200));
        checked.factor(scaling).unwrap();
        checked.solve(request, &mut step).unwrap();
        checked.finish_iteration();
        assert!(KktErrors::new(&symbolic.system, &scaling, &request, &step).error < 1e-8);
        session.tally.iterations.load(Relaxed)
    };
    let single = PrecisionLevel { factor: Arithmetic::F32, ..DF64 };
    assert_eq!(iterations_on_gpu(&[single]), 0);
    assert_eq!(iterations_on_gpu(&[single, DF64]), 1);
}

#[test]
fn auto_moves_the_factor_to_a_gpu_that_pays() {
    let Some(session) = session() else { return };
    let context = Context::default();
    let symbolic = symbolic::analyse(&StandardForm::new(&model().problem).1, &context).unwrap();
    let known = Known::new(&symbolic);
    let mut checked = CheckedKkt::new(under_auto(ipm::JOB, &session, 1e6, &context), &symbolic);
    for _ in 0..6 {
        let mut step = Step::zero(symbolic.system.ncols(), symbolic.system.nodes());
        checked.factor(known.scaling()).unwrap();
        checked.solve(known.request(1e-11), &mut step).unwrap();
        checked.finish_iteration();
        assert!(relative_difference(&step.primal, &known.answer.primal) < 1e-9);
    }
    assert_eq!(session.tally.iterations.load(Relaxed), 5, "the first iteration is the CPU's");
}

#[test]
fn auto_leaves_a_gpu_only_after_three_slow_iterations_in_a_row() {
    let Some(session) = session() else { return };
    let context = Context::default();
    let after_one_on_cpu = |seconds: f64| {
        let mut levels = under_auto::<()>(ipm::JOB, &session, seconds, &context);
        levels.review(1, seconds);
        levels
    };
    let left_after = |gpu_seconds: &[f64]| {
        let mut levels = after_one_on_cpu(1.0);
        assert!(levels.current().is_some());
        gpu_seconds.iter().position(|&seconds| levels.review(1, seconds).is_some())
    };
    assert_eq!(left_after(&[0.9; 9]), None);
    assert_eq!(left_after(&[5.0, 5.0, 0.1, 5.0, 5.0, 0.1]), None);
    assert_eq!(left_after(&[0.1, 1.1, 1.1, 1.1, 1.1]), Some(3));
    assert!(after_one_on_cpu(1e-6).current().is_none(), "the CPU is faster");
}

#[test]
fn auto_starts_a_driver_only_once_the_cpu_proves_slow_and_takes_no_software_adapter() {
    let Some(adapter) = adapter() else { return };
    let context = Context::default();
    let work = Workload { threads: 1.0, ..Workload::new(1000, 1000, None) };
    let mut placement = Placement::new(pdhg::gpu::JOB, work, Settings::default());
    assert!(placement.after_cpu(64, 1e-4, &context).is_none() && !placement.is_settled());
    let moves = loop {
        match placement.after_cpu(64, 64.0, &context) {
            None if !placement.is_settled() => std::thread::sleep(Duration::from_millis(10)),
            ready => break ready.is_some(),
        }
    };
    assert_eq!(moves, !adapter.is_software());
}

#[test]
fn rates_are_measured_once_and_then_read_from_the_cache() {
    let Some(adapter) = adapter() else { return };
    let folder = tempfile::tempdir().unwrap();
    let file = CacheFile::at(folder.path().join("rates"));
    let learnt = |trials| {
        let gpu = adapter.open_private().unwrap();
        learn_rates(&gpu, &file, trials, &Context::default()).unwrap();
        *gpu.measured_rates.lock().unwrap()
    };
    assert_eq!(learnt(Trials::Skip), None);
    assert!(learnt(Trials::Discard).is_some() && file.read().is_none());
    let kept = learnt(Trials::Keep).unwrap();
    assert!(kept.dispatch > 0.0 && kept.bandwidth.is_finite() && kept.tiles[0] > 0.0, "{kept:?}");
    assert_eq!(learnt(Trials::Skip), Some(kept));
}
