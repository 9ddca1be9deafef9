//! A model that is changed and solved again.

use std::fmt;
use std::ops::{RangeBounds, RangeInclusive};
use std::sync::{Mutex, PoisonError};

use sprs::{CsMatViewI, SpIndex};

use super::budgets::warm::MOST_CRASHED_SIZE;
use super::options::{Crossover, Options};
use super::pivots::warm::Warm;
use super::plan::Plan;
use super::resources::{self, Threads};
use super::solve::run;
use crate::backend::Device;
use crate::lp::{Axis, Basis, Bounds, Editor, Method, Model, Sense, Solution, Start};
use crate::offload::Devices;
use crate::runtime::{Budget, Context, Error};
use crate::simplex::Simplex;

/// A model that can be changed and solved again, as in column generation, cutting planes or a rolling horizon.
///
/// With [`Method::Auto`] or [`Method::Simplex`], a solve pivots from the last one's basis, and keeps its scaling,
/// factors and edge weights. If that takes a good part of the work of a cold solve, it changes over to one. The other
/// methods, and `Auto` with crossover off, start afresh unless the options give a basis. Every answer is verified as
/// that of [`solve`](crate::solve) is. The threads and the GPU start when they are first needed, and are then kept.
///
/// A change that fails leaves the solver as it was. Bounds are ranges, as for a [`ModelBuilder`](crate::ModelBuilder).
/// If an index is listed twice, the later value holds.
///
/// ```
/// use dikin::{Model, Options, Solver};
///
/// let mut solver = Solver::new(Model::read("data/bakery.mps")?, &Options::new())?;
/// assert_eq!(solver.solve()?.objective, Some(332.0));
/// solver.set_row_bounds(&[0], [..=70.0])?;
/// assert_eq!(solver.solve()?.objective, Some(352.0));
/// # Ok::<(), dikin::Error>(())
/// ```
pub struct Solver {
    editor: Editor,
    options: Options,
    warm: Warm,
    /// Whether `warm` has a basis from the caller, which even a method that otherwise starts afresh pivots from.
    has_given_basis: bool,
    has_solved: bool,
    threads: Threads,
    /// The lock is never taken. It only keeps the solver `Sync`.
    devices: Mutex<Devices>,
}

impl Solver {
    /// A solver for `model`.
    ///
    /// # Errors
    /// If an option is not valid.
    pub fn new(model: Model, options: &Options) -> Result<Self, Error> {
        let mut solver = Self {
            editor: Editor::new(model),
            options: Options::new(),
            warm: Warm::default(),
            has_given_basis: false,
            has_solved: false,
            threads: Threads::new(options),
            devices: resources::devices(options).into(),
        };
        solver.set_options(options).map(|()| solver)
    }

    /// The options, without any basis.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Replaces the options. A [basis](Options::basis) among them replaces the solver's own for the next solve, and a
    /// [start](Options::start) holds until rows or columns are added or deleted.
    pub fn set_options(&mut self, options: &Options) -> Result<(), Error> {
        options.validate(self.row_count(), self.column_count())?;
        if options.basis.is_some() {
            self.editor.take_reshaping();
            self.warm.simplex = Warm::from_basis(&self.editor.model, options.basis.as_ref()).simplex;
            self.has_given_basis = true;
        }
        self.options = Options { basis: None, ..options.clone() };
        Ok(())
    }

    /// Sets the basis that the next solve starts from.
    pub fn set_basis(&mut self, basis: Basis) -> Result<(), Error> {
        self.set_options(self.options.clone().basis(basis))
    }

    /// Sets the point that affine scaling and PDHG start from, until rows or columns are added or deleted.
    pub fn set_start(&mut self, start: impl Into<Start>) -> Result<(), Error> {
        self.set_options(self.options.clone().start(start))
    }

    /// The model as it now stands. The solver is borrowed mutably, as new entries join the matrix only when it is read.
    pub fn model(&mut self) -> &Model {
        self.editor.complete();
        &self.editor.model
    }

    /// The number of rows. Unlike [`model`](Self::model), this and the next three never take a pass over the matrix.
    pub fn row_count(&self) -> usize {
        self.editor.model.row_count()
    }

    /// The number of columns.
    pub fn column_count(&self) -> usize {
        self.editor.model.column_count()
    }

    /// These rows' bounds.
    pub fn row_bounds(&self, rows: &[usize]) -> Result<Vec<RangeInclusive<f64>>, Error> {
        self.editor.check_indices(Axis::Rows, rows)?;
        Ok(ranges(&self.editor.model.problem.rows, rows))
    }

    /// These columns' bounds.
    pub fn column_bounds(&self, columns: &[usize]) -> Result<Vec<RangeInclusive<f64>>, Error> {
        self.editor.check_indices(Axis::Columns, columns)?;
        Ok(ranges(&self.editor.model.problem.columns, columns))
    }

    /// Adds the columns of `matrix`, which has all the model's rows. Without `names`, each is named `x` plus an unused
    /// number.
    pub fn add_columns<Index: SpIndex, Pointer: SpIndex>(
        &mut self,
        costs: &[f64],
        matrix: CsMatViewI<'_, f64, Index, Pointer>,
        bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
        names: Option<&[&str]>,
    ) -> Result<(), Error> {
        self.editor.add(Axis::Columns, costs, matrix, bounds, names).map(|()| self.options.start = None)
    }

    /// Adds the rows of `matrix`, which has all the model's columns. Without `names`, each is named `r` plus an unused
    /// number.
    pub fn add_rows<Index: SpIndex, Pointer: SpIndex>(
        &mut self,
        matrix: CsMatViewI<'_, f64, Index, Pointer>,
        bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
        names: Option<&[&str]>,
    ) -> Result<(), Error> {
        self.editor.add(Axis::Rows, &[], matrix, bounds, names).map(|()| self.options.start = None)
    }

    /// Sets these columns' coefficients in the objective.
    pub fn set_costs(&mut self, columns: &[usize], costs: &[f64]) -> Result<(), Error> {
        self.editor.set_costs(columns, costs)
    }

    /// Sets whether the objective is minimised or maximised. Its coefficients stay as they are.
    pub fn set_sense(&mut self, sense: Sense) {
        self.editor.model.set_sense(sense);
    }

    /// Sets the objective's constant term.
    pub fn set_constant(&mut self, constant: f64) -> Result<(), Error> {
        self.editor.model.set_constant(constant)
    }

    /// Sets these columns' bounds.
    pub fn set_column_bounds(
        &mut self,
        columns: &[usize],
        bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
    ) -> Result<(), Error> {
        self.editor.set_bounds(Axis::Columns, columns, bounds)
    }

    /// Sets these rows' bounds.
    pub fn set_row_bounds(
        &mut self,
        rows: &[usize],
        bounds: impl IntoIterator<Item = impl RangeBounds<f64>>,
    ) -> Result<(), Error> {
        self.editor.set_bounds(Axis::Rows, rows, bounds)
    }

    /// Sets the matrix's entry in row `rows[k]` and column `columns[k]` to `values[k]`, for each k.
    pub fn set_coefficients(&mut self, rows: &[usize], columns: &[usize], values: &[f64]) -> Result<(), Error> {
        self.editor.set_coefficients(rows, columns, values)
    }

    /// Deletes these rows. The later ones move up, so a call takes a pass over the model, however few it deletes.
    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), Error> {
        self.editor.delete(Axis::Rows, rows).map(|()| self.options.start = None)
    }

    /// Deletes these columns, in the same way.
    pub fn delete_columns(&mut self, columns: &[usize]) -> Result<(), Error> {
        self.editor.delete(Axis::Columns, columns).map(|()| self.options.start = None)
    }

    /// Solves the model as it now stands. The limits apply to each solve alone. The next solve goes on from the last
    /// basis, whatever the status was; a cold solve that a limit stops has none.
    ///
    /// # Errors
    /// As for [`solve`](crate::solve).
    pub fn solve(&mut self) -> Result<Solution, Error> {
        let _headroom = resources::headroom(&self.editor.model.problem)?;
        let Self { editor, options, warm, threads, devices, .. } = self;
        let reshaping = editor.take_reshaping();
        let model = &editor.model;
        let is_warm = options.allows_warm_starts();
        match &mut warm.simplex {
            Some(simplex) if is_warm || self.has_given_basis => simplex.set_problem(&model.problem, reshaping.as_ref()),
            _ => warm.simplex = options.starts_by_pivots(model).then(|| crashed(model)).flatten(),
        }
        let mut plan = Plan::new(model, options)?;
        // A second solve shows that a basis will be used again.
        plan.reuses_basis = self.has_solved && is_warm;
        if !threads.suit(options) {
            *threads = Threads::new(options);
        }
        let devices = devices.get_mut().unwrap_or_else(PoisonError::into_inner);
        devices.renew(options.hardware.clone());
        let solution = run(model, options, plan, warm, threads, devices)?;
        self.has_solved = true;
        self.has_given_basis = false;
        if !is_warm {
            warm.simplex = None;
        } else if warm.simplex.is_none() {
            warm.simplex = Warm::from_basis(model, solution.basis.as_ref()).simplex;
        }
        Ok(solution)
    }
}

fn ranges(bounds: &[Bounds], indices: &[usize]) -> Vec<RangeInclusive<f64>> {
    indices.iter().map(|&index| bounds[index].lower..=bounds[index].upper).collect()
}

impl Options {
    /// A warm start ends at a vertex, so `auto` takes none when crossover is off.
    fn allows_warm_starts(&self) -> bool {
        self.method == Method::Simplex || self.method == Method::Auto && self.wanted_crossover() != Crossover::Off
    }

    /// Whether `model` is small, and the options leave the way to its first solution open.
    fn starts_by_pivots(&self, model: &Model) -> bool {
        (self.method, self.iteration_limit, self.presolve) == (Method::Auto, None, None)
            && self.crossover != Crossover::Off
            && self.hardware.device != Device::Gpu
            && model.problem.size() <= MOST_CRASHED_SIZE
    }
}

fn crashed(model: &Model) -> Option<Simplex> {
    let mut simplex = Simplex::new(&model.problem, &Budget::unlimited(&Context::default()));
    simplex.crash().ok().map(|()| simplex)
}

impl fmt::Debug for Solver {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let model = &self.editor.model;
        formatter
            .debug_struct("Solver")
            .field("rows", &model.row_count())
            .field("columns", &model.column_count())
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}
