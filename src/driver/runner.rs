//! Takes one problem to a method and a device.

use super::auto::FlopCeiling;
use super::pivoting::CrossoverStart;
use crate::device::Devices;
use crate::ipm::standard::StandardForm;
use crate::ipm::{Judge, Task, affine, primal_dual};
use crate::linalg::kkt::symbolic;
use crate::linalg::kkt::symbolic::{Refusal, Symbolic};
use crate::lp::method::Method;
use crate::lp::problem::{Candidate, GapUnit, Point, Problem};
use crate::pdhg;
use crate::pdhg::Ending;
use crate::pdhg::backend::Scaled;
use crate::runtime::memory;
use crate::runtime::monitor::{Monitor, Stop};

/// An auxiliary problem's points are offered from this accuracy on, since a certificate need not be optimal.
const AUXILIARY_OFFERS: f64 = 1e-3;
/// But where a model is barely infeasible, its certificate needs all the accuracy that there is.
const AUXILIARY_TOLERANCE: f64 = 1e-12;

pub(super) struct Runner<'a> {
    pub monitor: &'a Monitor<'a>,
    pub devices: Devices,
    /// The method that the answer names.
    pub method: Method,
    pub handover: CrossoverStart,
}

/// A problem that is ready to be factored.
struct Analysed {
    form: StandardForm,
    symbolic: Symbolic,
}

impl<'a> Runner<'a> {
    pub(super) fn new(monitor: &'a Monitor<'a>, devices: Devices) -> Self {
        let method = match monitor.options.method {
            Method::Auto => Method::PrimalDual,
            named => {
                monitor.info(format!("Method: {}", named.name()));
                named
            }
        };
        Self { monitor, devices, method, handover: CrossoverStart::default() }
    }

    /// Runs until the judge is content or nothing more is gained.
    pub(super) fn run(
        &mut self,
        method: Method,
        problem: &Problem,
        start: Option<&Point>,
        mut judge: Judge,
    ) -> Result<(), Stop> {
        let analysed = match method {
            Method::Auto => self.run_until_worth_factoring(problem, &mut judge)?,
            Method::Pdhg => {
                let scaled = Scaled::new(problem, self.monitor)?;
                self.first_order(problem, &scaled, start)?.go_on(u64::MAX, &mut judge)?;
                None
            }
            Method::PrimalDual | Method::Affine | Method::Simplex => {
                let (form, matrix) = StandardForm::new(problem);
                Some(Analysed { symbolic: symbolic::analyse(&matrix, self.monitor)?, form })
            }
        };
        let Some(Analysed { form, symbolic }) = analysed else { return Ok(()) };
        self.handover.begin_interior_steps(&symbolic, self.monitor);
        let mut kkt = self.devices.kkt(&symbolic, self.monitor)?;
        let (system, kkt, monitor) = (&symbolic.system, kkt.as_mut(), self.monitor);
        let mut task = Task { form: &form, system, kkt, monitor, judge: judge.reborrow() };
        if method == Method::Affine {
            let with_activities = |start: &Point| [&start.values[..], &problem.matrix.times(&start.values)].concat();
            affine::run(&mut task, start.map(|start| form.standardised(&with_activities(start))))
        } else {
            primal_dual::run(&mut task, symbolic.solves_per_factor())
        }
    }

    /// Solves a problem that always has an optimum: by PDHG if that ran last, and by the primal-dual method in place of
    /// affine scaling.
    pub(super) fn run_auxiliary(
        &mut self,
        problem: &Problem,
        incumbent: &mut dyn FnMut(Candidate) -> bool,
    ) -> Result<(), Stop> {
        let method = match (self.method, self.monitor.options.method) {
            (Method::Pdhg, _) => Method::Pdhg,
            (_, Method::Auto) => Method::Auto,
            _ => Method::PrimalDual,
        };
        let tolerance = AUXILIARY_TOLERANCE.min(self.monitor.options.tolerance);
        let is_too_large_to_factor = self.handover.is_too_large_to_factor;
        let judge = Judge { incumbent, gap_unit: GapUnit::of(problem), tolerance, offer_from: AUXILIARY_OFFERS };
        let outcome = self.run(method, problem, None, judge);
        self.handover.is_too_large_to_factor = is_too_large_to_factor;
        outcome
    }

    /// Runs PDHG for as long as the factor is too costly, and returns the analysis if it comes to be worth it.
    fn run_until_worth_factoring(&mut self, problem: &Problem, judge: &mut Judge) -> Result<Option<Analysed>, Stop> {
        let mut ceiling = FlopCeiling::new(problem, judge.tolerance);
        let mut steps = match self.choose(problem, ceiling)? {
            Ok(analysed) => return Ok(Some(analysed)),
            Err(steps) => steps,
        };
        let scaled = Scaled::new(problem, self.monitor)?;
        let mut run = self.first_order(problem, &scaled, None)?;
        self.handover.is_too_large_to_factor = true;
        while run.go_on(steps, judge)? == Ending::Paused {
            ceiling = ceiling.raised();
            steps = match self.choose(problem, ceiling)? {
                Ok(analysed) => return Ok(Some(analysed)),
                Err(steps) => steps,
            };
        }
        Ok(None)
    }

    /// The analysis, or else the steps that PDHG may take in all before the next one. Logs the choice.
    fn choose(&mut self, problem: &Problem, ceiling: FlopCeiling) -> Result<Result<Analysed, u64>, Stop> {
        let (form, matrix) = StandardForm::new(problem);
        let (cause, steps) = match symbolic::analyse_below(&matrix, ceiling.flops, self.monitor) {
            Ok(symbolic) => {
                self.method = Method::PrimalDual;
                self.monitor.info("Method: primal-dual");
                return Ok(Ok(Analysed { form, symbolic }));
            }
            Err(Refusal::TooCostly(flops)) => {
                (format!("each factorisation would take {flops:.0e} flops or more"), ceiling.steps())
            }
            Err(Refusal::Stopped(Stop::MemoryLimit(needed))) => {
                (memory::shortage(needed, self.monitor.memory_limit()), u64::MAX)
            }
            Err(Refusal::Stopped(stop)) => return Err(stop),
        };
        self.method = Method::Pdhg;
        self.monitor.notice(format!("the method is pdhg, which needs no factor: {cause}"));
        Ok(Err(steps))
    }

    fn first_order<'r>(
        &mut self,
        problem: &'r Problem,
        scaled: &'r Scaled,
        start: Option<&Point>,
    ) -> Result<pdhg::Run<'r>, Stop>
    where
        'a: 'r,
    {
        self.handover.begin_first_order_steps(problem, self.monitor);
        let backend = self.devices.backend(scaled, scaled.start(start), self.monitor)?;
        Ok(pdhg::Run::new(problem, scaled, backend, self.monitor))
    }
}
