//! The dual test: bounds how much the reduced costs allow the objective to improve.
//!
//! Moving a column against its reduced cost r gains at most |r| times the distance that the column can go. The sum
//! of those gains is the columns' share of the duality gap, as in Neumaier and Shcherbina's safe bound. The distance
//! is that to the column's bound, or for a small r to the bound that the rows imply. A reduced cost counts as zero
//! only if it is negligible beside its own cost, and is also what is left of terms that cancel.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use super::{Checker, DATA_ROUNDING, ENTRY_FACTOR, Violation, defined, implied, strict_tolerance};
use crate::linalg::double::{self, Double, Sum};
use crate::linalg::tasks::{self, Cuts};
use crate::lp::{Bounds, Place};

/// At the default tolerance and below, a reduced cost is negligible up to `NEGLIGIBLE` × tolerance × `cost_size`.
const NEGLIGIBLE: f64 = 0.01;
/// A cost up to this size may be rounding error in the program that wrote the model.
const ZERO_COST: f64 = 1e-15;
/// When deciding whether refinement is worth trying, a reduced cost's terms count up to this many times `cost_size`.
const MOST_TERMS: f64 = 1e4;
/// Clearing stray duals gives up after this many passes, as by then it is removing duals that the proof needs.
const CLEARING_PASSES: usize = 20;
/// The first passes shrink a dual only as far as needed, and the later ones set it to zero.
const SHRINKING_PASSES: usize = 10;

/// The gain from moving a column further than |x|. It counts towards the gap only at tolerances less than `below`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct FarGain {
    column: usize,
    reduced_cost: f64,
    below: f64,
    gain: f64,
}

impl FarGain {
    pub(super) fn fault(self) -> Violation {
        let cause = "the objective may improve by more than the gap allows, as the duals leave a reduced cost of";
        Violation { cause, size: self.reduced_cost, place: Some(Place::Column(self.column)) }
    }
}

/// What a pass over the columns adds up. A reduced cost is *weighty* if it could alone exceed the gap.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Totals {
    /// Σ |r| × min(distance to the bound, |x|), which counts at every tolerance.
    pub near: f64,
    /// Σ r², over the reduced costs that point to an infinite bound.
    squares: f64,
    /// The sum of the far gains of the reduced costs that are too large for refinement to be worth trying.
    pub unexplained: f64,
    /// The number of weighty reduced costs that are more than rounding error.
    pub inexact: f64,
    /// The least tolerance at which each weighty reduced cost is negligible, whether or not its terms cancel.
    pub negligible_from: f64,
    /// The largest weighty reduced cost, relative to its scale and its terms.
    pub leaning: f64,
}

impl Totals {
    fn merged(self, other: Self) -> Self {
        Self {
            near: self.near + other.near,
            squares: self.squares + other.squares,
            unexplained: self.unexplained + other.unexplained,
            inexact: self.inexact + other.inexact,
            negligible_from: self.negligible_from.max(other.negligible_from),
            leaning: self.leaning.max(other.leaning),
        }
    }
}

/// The columns' share of the gap.
pub(super) struct Gains {
    /// c − Aᵀy, with zero for a reduced cost so small that the gap omits part of the distance to its bound.
    pub reduced_costs: Vec<f64>,
    pub totals: Totals,
    /// The gains beyond the near ones, by decreasing `below`.
    far: Vec<FarGain>,
    /// The norm of the reduced costs that point to an infinite bound, over 1 + ‖c‖.
    pub residual: f64,
}

impl Gains {
    /// The least tolerance t at which `gap` plus the far gains that count at t is at most t × `unit`.
    pub(super) fn least_tolerance(&self, mut gap: f64, unit: f64) -> f64 {
        let mut least = f64::INFINITY;
        for far in &self.far {
            if gap / unit >= far.below {
                break;
            }
            (least, gap) = (far.below, gap + far.gain);
        }
        least.min(defined(gap / unit))
    }

    fn counted(&self, tolerance: f64) -> impl Iterator<Item = &FarGain> {
        self.far.iter().take_while(move |far| far.below > tolerance)
    }

    /// The sum of the finite far gains.
    pub(super) fn far_sum(&self, tolerance: f64) -> f64 {
        self.counted(tolerance).map(|far| far.gain).filter(|gain| gain.is_finite()).sum()
    }

    /// The largest far gain.
    pub(super) fn worst(&self, tolerance: f64) -> Option<FarGain> {
        self.counted(tolerance).copied().reduce(|worst, far| if far.gain > worst.gain { far } else { worst })
    }
}

fn sorted(mut far: Vec<FarGain>) -> Vec<FarGain> {
    tasks::sort_by(&mut far, |one, other| other.below.total_cmp(&one.below));
    far
}

/// Adds up the gains whose `below` agree in their leading bits, and gives the sum the largest of those. No sum mixes
/// gains that count at `tolerance` with gains that do not. So the verdict stays the same, and only the least tolerance
/// that is reported can be up to 7% larger.
fn shortened(far: Vec<FarGain>, tolerance: f64) -> Vec<FarGain> {
    let class = |far: &FarGain| (far.below.to_bits() >> 48, far.below > tolerance);
    let mut sums = Vec::new();
    for members in sorted(far).chunk_by(|one, other| class(one) == class(other)) {
        // The infinite gains are summed apart, since the reported gap leaves them out.
        for is_finite in [true, false] {
            let members = members.iter().filter(|far| far.gain.is_finite() == is_finite);
            let largest = members.clone().max_by(|one, other| one.gain.total_cmp(&other.gain));
            let (below, gain) = members.fold((0.0, 0.0), |(below, gain), far| (far.below.max(below), gain + far.gain));
            sums.extend(largest.map(|&largest| FarGain { below, gain, ..largest }));
        }
    }
    sums
}

impl Checker<'_> {
    pub(super) fn reduced_costs(&self, duals: &[Double]) -> Vec<Sum> {
        let cost = &self.problem.cost;
        double::all_reduced_costs(&self.problem.matrix, |column| cost[column], duals)
    }

    /// The scale of a column's reduced cost: its cost unit + |c|.
    pub(super) fn cost_size(&self, column: usize) -> f64 {
        self.cost_units[column] + self.problem.cost[column].abs()
    }

    /// The least tolerances at which a reduced cost is negligible, and at which its terms have cancelled.
    fn zero_from(&self, column: usize, reduced_cost: f64, terms: f64) -> (f64, f64) {
        let cost = self.problem.cost[column].abs();
        let size = (reduced_cost.abs() - if cost <= ZERO_COST { cost } else { 0.0 }).max(0.0);
        (strict_tolerance(size / self.cost_size(column), NEGLIGIBLE), size / (ENTRY_FACTOR * terms))
    }

    /// Computes the columns' share of the gap. The values must be within their bounds, and `unit` is the gap's scale.
    /// Implied bounds are used only if they have already been computed.
    pub(super) fn gains(&self, values: &[Double], reduced_costs: &[Sum], tolerance: f64, unit: f64) -> Gains {
        let mut stated = vec![0.0; values.len()];
        let parts = Cuts::even(values.len()).map_mut(&mut stated, |columns, stated| {
            self.some_gains(columns, values, reduced_costs, stated, tolerance, unit)
        });
        let (totals, far): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        let totals = self.merger.merge(tasks::merged(totals, Totals::merged), Totals::merged);
        Gains {
            reduced_costs: stated,
            totals: Totals { near: defined(totals.near), ..totals },
            far: sorted(self.merger.concatenate(tasks::concatenated(far), |far| shortened(far, tolerance))),
            residual: defined(totals.squares.sqrt() / (1.0 + self.cost_norm)),
        }
    }

    /// The totals and the far gains of some columns. Writes the reduced costs that are to be `stated` for them.
    fn some_gains(
        &self,
        columns: Range<usize>,
        values: &[Double],
        reduced_costs: &[Sum],
        stated: &mut [f64],
        tolerance: f64,
        unit: f64,
    ) -> (Totals, Vec<FarGain>) {
        let problem = self.problem;
        let implied_bounds = self.implied_bounds.get().unwrap_or(&problem.columns);
        let mut totals = Totals::default();
        let mut far = Vec::new();
        let mut examine = |column: usize| {
            let (sum, value) = (reduced_costs[column], values[column]);
            let (reduced_cost, size) = (sum.rounded(), sum.rounded().abs());
            let distance = value.minus(problem.columns[column].priced_by(reduced_cost)).abs();
            let near_distance = distance.min(value.rounded().abs());
            totals.near += size * near_distance;
            if size == 0.0 || distance == near_distance || size.is_nan() {
                return reduced_cost;
            }
            totals.squares += if distance.is_infinite() { size * size } else { 0.0 };
            let scale = (self.cost_size(column) + sum.terms).min(MOST_TERMS * self.cost_size(column));
            if size - DATA_ROUNDING * sum.terms > ENTRY_FACTOR * tolerance * scale {
                totals.unexplained += size * (distance - near_distance);
            }
            let (negligible, cancelled) = self.zero_from(column, reduced_cost, sum.terms);
            let small = (size / (ENTRY_FACTOR * self.cost_size(column))).min(negligible);
            let implied = implied_bounds[column];
            let implied_distance = reduced_cost.signum() * value.minus(implied.priced_by(reduced_cost));
            if size * implied_distance > tolerance * unit {
                totals.negligible_from = negligible.max(totals.negligible_from);
                totals.leaning = totals.leaning.max(size / (self.cost_size(column) + sum.terms));
            }
            totals.inexact += f64::from(size * distance > tolerance * unit && size > DATA_ROUNDING * sum.terms);
            let mut push = |below: f64, length: f64| {
                if length > 0.0 {
                    far.push(FarGain {
                        column: self.merger.whole_index(column),
                        reduced_cost,
                        below,
                        gain: size * length,
                    });
                }
            };
            push(negligible.max(cancelled), implied_distance - near_distance);
            push(small, distance - implied_distance.max(near_distance));
            if small <= tolerance { 0.0 } else { reduced_cost }
        };
        columns.zip(stated).for_each(|(column, stated)| *stated = examine(column));
        (totals, far)
    }

    /// Shrinks stray duals: those that give a column a negligible reduced cost that is not due to cancellation, and
    /// whose gain exceeds `least_gain`. If such duals are noise, the proof holds without them.
    pub(super) fn clear_stray_duals(&self, values: &[f64], duals: &mut [Double], tolerance: f64, least_gain: f64) {
        let (problem, implied, mut rounded) = (self.problem, self.implied_bounds(), double::rounded(duals));
        // A stray column's reduced cost r, and the share by which the terms with the sign of r must shrink to zero it.
        let stray = |column: usize, duals: &[f64]| {
            let (priced, terms) = problem.matrix.column_dot_with_terms(column, duals);
            let (cost, reduced_cost) = (problem.cost[column], problem.cost[column] - priced);
            let gain = reduced_cost * (values[column] - implied[column].priced_by(reduced_cost));
            if reduced_cost == 0.0 || gain <= least_gain {
                return None;
            }
            let (negligible, cancelled) = self.zero_from(column, reduced_cost, cost.abs() + terms);
            // Those terms sum to (|r| + Σ |terms|) / 2.
            let excess = 2.0 * reduced_cost.abs() / (reduced_cost.abs() + cost.abs() + terms);
            (negligible <= tolerance && cancelled > tolerance).then_some((reduced_cost, excess))
        };
        let cuts = problem.matrix.column_tasks();
        for pass in 0..CLEARING_PASSES {
            let mut has_cleared = false;
            // A large model is searched in parallel first. A column that turns stray meanwhile waits for the next pass.
            for column in cuts.filter(|column| cuts.count() == 1 || stray(column, &rounded).is_some()) {
                let Some((reduced_cost, excess)) = stray(column as usize, &rounded) else { continue };
                let factor = if pass < SHRINKING_PASSES && excess < 0.9 { 1.0 - excess } else { 0.0 };
                for (row, entry) in problem.matrix.entries(column as usize) {
                    if rounded[row] != 0.0 && (entry * rounded[row]).signum() != reduced_cost.signum() {
                        rounded[row] *= factor;
                        (duals[row], has_cleared) = (rounded[row].into(), true);
                    }
                }
            }
            if !self.merger.any(has_cleared) {
                break;
            }
            // Of a dual that several parts have shrunk, the smallest holds.
            let smaller =
                |one: Double, other: Double| if other.rounded().abs() < one.rounded().abs() { other } else { one };
            self.merger.merge_each(duals, smaller);
            rounded = double::rounded(duals);
        }
    }

    pub(super) fn implied_bounds(&self) -> &[Bounds] {
        self.implied_bounds.get_or_init(|| implied::bounds(self.problem, self.merger))
    }
}
