//! The problem while it is being reduced, under its original indices.

use super::activity::Activity;
use super::agenda::Agenda;
use super::matrix::{Matrix, SWEEP_ADVANTAGE, Term, View, clean_sum};
use super::stack::PostsolveStack;
use crate::linalg::tasks;
use crate::lp::{Bounds, Problem};
use crate::runtime::{Cancel, Stop};

/// A row violated by at most this, relative to its terms, counts as satisfied: a tenth of the default tolerance.
const FEASIBILITY: f64 = 1e-9;
/// The budget of all rules together, in visits per row, column and entry. It guards against quadratic cases.
const WORK_PER_NONZERO: u64 = 200;
/// The work between two checks for cancellation: about a millisecond.
pub(super) const WORK_PER_CHECK: u64 = 100_000;

/// Why presolve ends before the rules are exhausted.
#[derive(Debug, PartialEq)]
pub(super) enum Exit {
    /// Multipliers of rows of the current problem that prove it infeasible.
    Infeasible(Vec<Term>),
    /// A ray of the current problem, as steps of its columns.
    Ray(Vec<Term>),
    OutOfWork,
    Stopped(Stop),
}

/// The partly reduced problem. Rules change it through its methods, which keep the agendas and cached activities valid.
pub(super) struct Workspace<'a> {
    pub matrix: Matrix,
    pub cost: Vec<f64>,
    pub offset: f64,
    /// The bounds of each column.
    pub bounds: Vec<Bounds>,
    /// The bounds of each row.
    pub sides: Vec<Bounds>,
    pub rows: Agenda,
    pub columns: Agenda,
    pub stack: PostsolveStack,
    /// For each row, whether it may have a singleton column. It is never false for a row that has one.
    pub may_have_slack: Vec<bool>,
    /// For each row, the largest term moved into its sides, whose rounding error they still carry.
    moved: Vec<f64>,
    pub activities: Vec<Activity>,
    /// For each row, whether its entry of `activities` is up to date.
    is_current: Vec<bool>,
    cancel: &'a Cancel,
    next_check: u64,
    budget: u64,
}

pub(super) struct Snapshot<'a> {
    pub matrix: View<'a>,
    pub bounds: &'a [Bounds],
    sides: &'a [Bounds],
    activities: &'a [Activity],
    can_imply: Vec<bool>,
}

impl Snapshot<'_> {
    /// Each row that can imply bounds for a column, with those bounds, moved inwards by `ease` times the size of its terms.
    #[inline]
    pub(super) fn implied(&self, column: usize, ease: f64) -> impl Iterator<Item = (usize, Bounds)> {
        let terms = self.matrix.column(column).filter(|term| self.can_imply[term.0]);
        terms.map(move |(row, value)| {
            (row, self.activities[row].implied(self.sides[row], value, self.bounds[column], ease))
        })
    }
}

impl<'a> Workspace<'a> {
    /// No bounds of `problem` may cross.
    pub(super) fn new(problem: &Problem, cancel: &'a Cancel) -> Self {
        let (nrows, ncols) = (problem.rows.len(), problem.columns.len());
        Self {
            matrix: Matrix::new(&problem.matrix),
            cost: tasks::copied(&problem.cost),
            offset: problem.offset,
            bounds: tasks::copied(&problem.columns),
            sides: tasks::copied(&problem.rows),
            rows: Agenda::new(nrows),
            columns: Agenda::new(ncols),
            stack: PostsolveStack::default(),
            may_have_slack: vec![false; nrows],
            moved: vec![0.0; nrows],
            activities: tasks::tabulate(nrows, |_| Activity::default()),
            is_current: vec![false; nrows],
            cancel,
            next_check: 0,
            budget: WORK_PER_CHECK + WORK_PER_NONZERO * (problem.matrix.nonzeros() + nrows + ncols) as u64,
        }
    }

    /// Checks for cancellation and the budget, once per `WORK_PER_CHECK`. Rules call this between reductions.
    #[inline]
    pub(super) fn check_budget(&mut self) -> Result<(), Exit> {
        if self.matrix.work() < self.next_check {
            return Ok(());
        }
        self.next_check = self.matrix.work() + WORK_PER_CHECK;
        self.check()?;
        if self.matrix.work() > self.budget { Err(Exit::OutOfWork) } else { Ok(()) }
    }

    pub(super) fn check(&self) -> Result<(), Exit> {
        self.cancel.check().map_err(Exit::Stopped)
    }

    /// The rows, columns and entries left.
    pub(super) fn size(&self) -> usize {
        self.rows.live_count() + self.columns.live_count() + self.matrix.nonzeros()
    }

    /// Whether this is still `problem`. Costs and entries change only when a line is removed.
    pub(super) fn is_still(&self, problem: &Problem) -> bool {
        self.rows.live_count() + self.columns.live_count() == problem.rows.len() + problem.columns.len()
            && self.stack.is_empty()
            && self.sides == problem.rows
            && self.bounds == problem.columns
    }

    /// The largest violation of a row that does not prove infeasibility, given the `size` of its terms.
    pub(super) fn allowance(&self, row: usize, size: f64) -> f64 {
        FEASIBILITY * (1.0 + size + self.moved[row])
    }

    #[inline]
    pub(super) fn activity(&mut self, row: usize) -> &Activity {
        if !self.is_current[row] {
            self.activities[row] = Activity::of(self.matrix.row(row), |column| self.bounds[column]);
            self.is_current[row] = true;
        }
        &self.activities[row]
    }

    /// Brings all activities up to date.
    pub(super) fn refresh_activities(&mut self) {
        let Self { matrix, bounds, is_current, activities, .. } = self;
        let view = matrix.view();
        let cuts = view.row_tasks();
        let stale =
            cuts.map(|rows| rows.filter(|&row| !is_current[row]).map(|row| view.row_length(row)).sum::<usize>());
        let stale: usize = stale.into_iter().sum();
        matrix.spend(stale);
        if !view.scans_rows() && stale * SWEEP_ADVANTAGE > matrix.nonzeros() {
            activities.fill(Activity::default());
            view.all().for_each(|(row, (column, value))| activities[row].add(value, bounds[column]));
        } else {
            cuts.map_mut(activities, |rows, activities| {
                for (row, activity) in rows.zip(activities).filter(|it| !is_current[it.0]) {
                    *activity = Activity::of(view.row(row), |column| bounds[column]);
                }
            });
        }
        is_current.fill(true);
    }

    /// The problem for a search on many threads, with its activities up to date.
    pub(super) fn snapshot(&mut self) -> Snapshot<'_> {
        self.refresh_activities();
        let Self { bounds, sides, activities, .. } = self;
        let can_imply = tasks::tabulate(sides.len(), |row| activities[row].can_imply(sides[row]));
        Snapshot { matrix: self.matrix.sweep(), bounds, sides, activities, can_imply }
    }

    /// Whether [`activity`](Self::activity) would return without a scan.
    pub(super) fn knows_activity(&self, row: usize) -> bool {
        self.is_current[row]
    }

    pub(super) fn touch_row(&mut self, row: usize) {
        self.rows.touch(row, self.matrix.row_length(row));
    }

    pub(super) fn touch_column(&mut self, column: usize) {
        self.columns.touch(column, self.matrix.column_length(column));
    }

    pub(super) fn set_bounds(&mut self, column: usize, bounds: Bounds) {
        self.bounds[column] = bounds;
        self.touch_column(column);
        for (row, _) in self.matrix.column(column) {
            self.is_current[row] = false;
            self.rows.touch(row, self.matrix.row_length(row));
        }
    }

    pub(super) fn set_sides(&mut self, row: usize, sides: Bounds) {
        let earlier = std::mem::replace(&mut self.sides[row], sides);
        self.touch_row(row);
        // The column rules depend only on which sides are finite.
        if earlier.recession_cone() != sides.recession_cone() {
            for (column, _) in self.matrix.row(row) {
                self.columns.touch(column, self.matrix.column_length(column));
            }
        }
    }

    /// Moves a constant term of a row to its sides.
    #[inline]
    pub(super) fn move_to_sides(&mut self, row: usize, term: f64) {
        let Bounds { lower, upper } = self.sides[row];
        self.sides[row] = Bounds::new(clean_sum(lower, -term), clean_sum(upper, -term));
        self.moved[row] = self.moved[row].max(term.abs());
    }

    pub(super) fn add_cost(&mut self, column: usize, change: f64) {
        self.cost[column] = clean_sum(self.cost[column], change);
        self.touch_column(column);
    }

    pub(super) fn add_entry(&mut self, row: usize, column: usize, change: f64) {
        self.matrix.add(row, column, change);
        self.is_current[row] = false;
        self.touch_row(row);
        self.touch_column(column);
    }

    pub(super) fn remove_row(&mut self, row: usize) {
        self.rows.remove(row);
        self.matrix.clear_row(row, |(column, _), length| self.columns.touch(column, length));
    }

    pub(super) fn remove_column(&mut self, column: usize) {
        self.columns.remove(column);
        self.matrix.clear_column(column, |(row, _), length| {
            self.is_current[row] = false;
            self.rows.touch(row, length);
        });
    }
}
