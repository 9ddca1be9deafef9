//! Decides when the iterate lives on the GPU, and checks it there every few iterations.
//!
//! A KKT solve that is too inexact raises the factor's precision, and the iteration is repeated on the GPU. A check
//! reads back the point and the last KKT solve, and recomputes both in f64. After a failed check or a device fault, the
//! iterate returns to the CPU at the last point that passed. After other trouble it returns at the current point, if
//! that passes. The next iteration then has each of its KKT solves checked, which finds out whether the GPU must be
//! left.

use super::resident::{GpuIterate, Resident};
use super::saved::Saved;
use crate::backend::gpu::Failure;
use crate::ipm::gpu::checked::CheckedKkt;
use crate::ipm::gpu::errors::KktErrors;
use crate::ipm::primal_dual::PrimalDual;
use crate::ipm::primal_dual::iterate::{Measures, TARGET};
use crate::ipm::primal_dual::step::State;
use crate::ipm::task::Task;
use crate::linalg::kkt::gpu::GpuKkt;
use crate::runtime::Stop;

/// The most iterations between two checks. A check moves about as many bytes as three KKT solves from the host would.
pub(crate) const CHECK_INTERVAL: u32 = 6;
/// After this many returns, the iterate stays on the CPU.
const MOST_RETURNS: u32 = 3;
/// The device's measures may differ from the CPU's by this share of their size. A relative residual may differ by
/// `ROUNDING` more, and an objective by `DISAGREEMENT` more.
const DISAGREEMENT: f64 = 1e-4;
const ROUNDING: f64 = 1e-11;

#[derive(Default)]
pub(in crate::ipm::primal_dual) struct Residency<'a> {
    resident: Option<Resident>,
    /// The last point that passed its check. It is set exactly while the iterate is on the GPU.
    checkpoint: Option<(Saved, State<'a>)>,
    /// The GPU's iterations since the checkpoint.
    unchecked: u32,
    /// How often the iterate has returned to the CPU.
    returns: u32,
}

/// Whether the GPU has measured a point as the CPU does, to within rounding.
fn agree(claimed: &Measures, right: &Measures) -> bool {
    let is_near = |claimed: f64, right: f64, floor: f64| (claimed - right).abs() <= DISAGREEMENT * right.abs() + floor;
    is_near(claimed.complementarity, right.complementarity, 0.0)
        && is_near(claimed.primal_error, right.primal_error, ROUNDING)
        && is_near(claimed.dual_error, right.dual_error, ROUNDING)
        && is_near(claimed.primal_objective, right.primal_objective, DISAGREEMENT)
        && is_near(claimed.dual_objective, right.dual_objective, DISAGREEMENT)
}

/// Why the next iteration belongs on the CPU, if it does. Diverging iterates leave df64's range, and a candidate that
/// is refused in spite of its small gap may need the last digits of f64.
fn need_for_cpu(state: &State) -> Option<&'static str> {
    let refusal = state.has_lowered_gap_floor().then_some("a point with a small gap was refused");
    state.diverging().map(|_| "an objective diverges").or(refusal)
}

/// The unchecked KKT solver, which holds the iterate's stream.
fn gpu_of<'t, 'a>(task: &'t mut Task<'a>) -> Result<&'t mut GpuKkt<'a>, Failure> {
    task.kkt.checked().and_then(|kkt| kkt.policy.gpu.as_mut()).ok_or(Failure::Aborted)
}

impl Residency<'_> {
    /// Whether the GPU has moved on from the CPU's point.
    pub(in crate::ipm::primal_dual) fn is_ahead(&self) -> bool {
        self.unchecked > 0
    }

    fn resident(&mut self) -> Result<&mut Resident, Failure> {
        self.resident.as_mut().ok_or(Failure::Aborted)
    }
}

impl PrimalDual<'_> {
    /// Tries one step on the GPU. `false` means that the CPU must take it. The CPU then has the current point, as it
    /// also has whenever the new point is a candidate or diverges.
    pub(in crate::ipm::primal_dual) fn step_on_gpu(&mut self, task: &mut Task) -> Result<bool, Stop> {
        self.try_step(task).or_else(|failure| self.give_up(failure, task).map(|()| false))
    }

    /// After a stall on the GPU, which its rounding may have caused, returns to the CPU. Returns whether it has.
    pub(in crate::ipm::primal_dual) fn retry_on_cpu(&mut self, task: &mut Task) -> Result<bool, Stop> {
        let is_on_gpu = self.residency.checkpoint.is_some();
        if is_on_gpu {
            self.residency.returns = MOST_RETURNS;
            self.give_up(Failure::Inexact("it makes no more progress".to_owned()), task)?;
        }
        Ok(is_on_gpu)
    }

    /// Gives the CPU the GPU's point if it passes its check. If not, the iterate returns to the checkpoint.
    pub(in crate::ipm::primal_dual) fn catch_up(&mut self, task: &mut Task) {
        if gpu_of(task).and_then(|gpu| self.check_point(gpu)).is_err() {
            self.go_back(task);
        }
    }

    fn try_step(&mut self, task: &mut Task) -> Result<bool, Failure> {
        let Some(kkt) = task.kkt.checked() else { return Ok(false) };
        if let Some(slowness) = kkt.review_device() {
            return Err(slowness);
        }
        let is_on_gpu = self.residency.checkpoint.is_some();
        if let Some(cause) = need_for_cpu(&self.state) {
            return if is_on_gpu { Err(Failure::Inexact(cause.to_owned())) } else { Ok(false) };
        }
        if !is_on_gpu && !self.enter(kkt)? {
            return Ok(false);
        }
        self.advance(task)?;
        self.residency.unchecked += 1;
        let is_due = self.residency.unchecked >= CHECK_INTERVAL;
        if is_due || self.state.is_candidate() || need_for_cpu(&self.state).is_some() {
            let gpu = gpu_of(task)?;
            let outcome = self.check_solve(gpu).and_then(|()| self.check_point(gpu));
            if outcome.as_ref().is_err_and(|failure| !matches!(failure, Failure::Stopped(_))) {
                self.go_back(task);
            }
            outcome?;
        }
        Ok(true)
    }

    /// Moves the iterate to the GPU if the KKT solves are there and were accurate. Returns whether it has.
    fn enter(&mut self, kkt: &mut CheckedKkt) -> Result<bool, Failure> {
        if !kkt.host.was_accurate || self.residency.returns >= MOST_RETURNS {
            return Ok(false);
        }
        // If the work has only just moved, this sets its solver up.
        kkt.policy.attempt(&mut kkt.host, |_, _| Ok(()))?;
        let Some(gpu) = &mut kkt.policy.gpu else { return Ok(false) };
        if self.residency.resident.is_none() {
            match gpu.guard(|gpu| gpu.all_or_nothing(|gpu| Resident::new(gpu, &self.point))) {
                Err(shortage @ (Failure::TooLarge { .. } | Failure::OverLimit { .. })) => {
                    self.residency.returns = MOST_RETURNS;
                    return Err(Failure::Inexact(shortage.to_string()));
                }
                resident => self.residency.resident = Some(resident?),
            }
        }
        let saved = Saved::of(&self.point);
        gpu.guard(|gpu| self.residency.resident()?.upload(gpu, &saved))?;
        self.residency.checkpoint = Some((saved, self.state));
        Ok(true)
    }

    /// Takes a step at the lowest precision level whose KKT solves are accurate enough. Only a failure that the next
    /// level can mend goes to the policy. Any other is returned, since the iterate must be saved before the GPU is left.
    fn advance(&mut self, task: &mut Task) -> Result<(), Failure> {
        let correctors = task.correctors();
        let kkt = task.kkt.checked().ok_or(Failure::Aborted)?;
        let last = kkt.policy.last();
        kkt.policy.start_clock();
        let outcome = kkt.policy.attempt(&mut kkt.host, |_, gpu| {
            let resident = self.residency.resident()?;
            match gpu.guard(|kkt| self.state.step(&mut GpuIterate { resident, kkt }, correctors)) {
                // The point is saved first, as the next level may not fit the device, and would take the point with it.
                Err(inexact @ Failure::Inexact(_)) if !resident.has_moved && Some(gpu.level) != last => {
                    match self.check_point(gpu) {
                        Ok(()) => Err(inexact),
                        Err(failure) => Ok(Err(failure)),
                    }
                }
                outcome => Ok(outcome),
            }
        })?;
        self.state = outcome.ok_or(Failure::Aborted)??;
        Ok(())
    }

    fn check_solve(&mut self, gpu: &mut GpuKkt) -> Result<(), Failure> {
        let resident = self.residency.resident()?;
        let last = gpu.guard(|gpu| gpu.last_solve(&resident.operands))?;
        let errors = KktErrors::new(self.point.system, &last.scaling(), &last.request(TARGET), &last.step());
        errors.confirm(resident.last_error, TARGET, gpu.level)
    }

    /// Gives the CPU the GPU's point, and makes it the checkpoint. After a failure the CPU's point may be wrong.
    fn check_point(&mut self, gpu: &mut GpuKkt) -> Result<(), Failure> {
        if !self.residency.is_ahead() {
            return Ok(());
        }
        let saved = gpu.guard(|gpu| self.residency.resident()?.download(gpu))?;
        saved.restore(&mut self.point);
        let measures = self.point.measure();
        if !(saved.is_interior() && agree(&self.state.measures, &measures)) {
            return Err(Failure::Inexact("its point is wrong when checked in f64".to_owned()));
        }
        self.state.measures = measures;
        self.residency.checkpoint = Some((saved, self.state));
        self.residency.unchecked = 0;
        Ok(())
    }

    /// Returns the iterate to the CPU at the checkpoint.
    fn go_back(&mut self, task: &Task) {
        let Some((saved, state)) = self.residency.checkpoint.take() else { return };
        let steps = std::mem::take(&mut self.residency.unchecked);
        if steps > 0 {
            task.context.log.info(format!("Back at the last point that was checked, {steps} steps earlier"));
            saved.restore(&mut self.point);
            self.point.measure();
            self.state = state;
        }
    }

    /// Returns the iterate to the CPU after `failure`, and leaves the GPU altogether if the device is at fault.
    fn give_up(&mut self, failure: Failure, task: &mut Task) -> Result<(), Stop> {
        match failure {
            Failure::Stopped(stop) => return Err(stop),
            Failure::Inexact(_) | Failure::Slow(_) => self.catch_up(task),
            _ => {}
        }
        self.go_back(task);
        task.progress.renew();
        if let Failure::Inexact(cause) = failure {
            task.context.log.info(format!("The iterate returns to the CPU: {cause}"));
            self.residency.returns += 1;
        } else if let Some(kkt) = task.kkt.checked() {
            self.residency.resident = None;
            kkt.policy.leave(failure)?;
        }
        Ok(())
    }
}
