//! Generated LPs with penalties, big-M rows, huge bounds and mixed units get the answers of the exact oracle.

use std::sync::LazyLock;

use dikin::{Crossover, Method, Milestone, Model, Options, Status};
use fastrand::Rng;

use crate::exact::{Answer, Exact};
use crate::known::{Kind, Known};
use crate::{Milestones, is_close, on_cpu, solve};

const INFINITY: f64 = f64::INFINITY;

/// A number of twelve digits, as a modeller would write it.
fn written(number: f64) -> f64 {
    format!("{number:.11e}").parse().unwrap()
}

fn power(rng: &mut Rng, least: i32, most: i32) -> f64 {
    written(10f64.powi(rng.i32(least..=most)))
}

/// A model that has an optimum, and is small enough for the oracle.
pub fn small_model(rng: &mut Rng) -> Known {
    let draw = || Known::new(if rng.bool() { Kind::Plain } else { Kind::Degenerate }, rng);
    std::iter::repeat_with(draw).find(|known| known.rows.len() <= 9 && known.columns.len() <= 12).unwrap()
}

/// The habits of real models. After any of them, only the oracle knows the answer.
impl Known {
    fn push_column(&mut self, cost: f64, bounds: (f64, f64), entry: impl Fn(usize, &[f64]) -> f64) -> usize {
        self.matrix.iter_mut().enumerate().for_each(|(row, entries)| entries.push(entry(row, entries)));
        self.cost.push(cost);
        self.columns.push(bounds);
        self.cost.len() - 1
    }

    fn push_row(&mut self, bounds: (f64, f64), terms: &[(usize, f64)]) {
        let mut entries = vec![0.0; self.cost.len()];
        terms.iter().for_each(|&(column, entry)| entries[column] += entry);
        self.matrix.push(entries);
        self.rows.push(bounds);
    }

    /// Lets rows be violated at a penalty, and moves some so that they may have to be.
    pub fn soften(&mut self, rng: &mut Rng) {
        let penalty = power(rng, 6, 9);
        for soft in (0..self.rows.len()).filter(|_| rng.bool()).collect::<Vec<_>>() {
            for sign in [1.0, -1.0] {
                self.push_column(penalty, (0.0, INFINITY), |row, _| if row == soft { sign } else { 0.0 });
            }
            if rng.u8(..6) == 0 {
                self.rows[soft] = (self.rows[soft].0 + 500.0, self.rows[soft].1 + 500.0);
            }
        }
    }

    /// Charges for a switch that must be on for a column to be positive.
    pub fn add_switches(&mut self, rng: &mut Rng) {
        let (big, width) = (power(rng, 6, 9), self.cost.len());
        for _ in 0..rng.usize(1..4) {
            let switch = self.push_column(power(rng, 0, 3), (0.0, 1.0), |_, _| 0.0);
            self.push_row((-INFINITY, 0.0), &[(rng.usize(..width), 1.0), (switch, -big)]);
        }
    }

    /// Adds a way to buy and to sell two columns' worth of the rows, with a thin margin and perhaps a far limit.
    fn add_arbitrage(&mut self, rng: &mut Rng) {
        let (one, other, price) =
            (rng.usize(..self.cost.len()), rng.usize(..self.cost.len()), f64::from(rng.u8(30..99)));
        let buy = self.push_column(price, (0.0, INFINITY), |_, entries| entries[one] + entries[other]);
        let margin = price * power(rng, -7, -3);
        let sell = self.push_column(written(-price - margin), (0.0, INFINITY), |_, entries| -entries[buy]);
        match rng.u8(..3) {
            0 => self.columns[sell].1 = power(rng, 4, 9),
            1 => self.push_row((-INFINITY, power(rng, 4, 9)), &[(buy, 1.0), (sell, 2.0)]),
            _ => {}
        }
    }

    /// Asks a row for a little more than its upper bound allows.
    fn add_conflict(&mut self, rng: &mut Rng) {
        let row = rng.usize(..self.rows.len());
        if self.rows[row].1.is_finite() {
            let demand = self.rows[row].1 + power(rng, -5, -2) * (1.0 + self.rows[row].1.abs());
            self.matrix.push(self.matrix[row].iter().map(|entry| 3.0 * entry).collect());
            self.rows.push((written(3.0 * demand), INFINITY));
        }
    }

    /// Writes a huge number for each missing bound of a column.
    fn close_bounds(&mut self, rng: &mut Rng) {
        let huge = power(rng, 9, 15);
        self.columns.iter_mut().for_each(|bounds| *bounds = (bounds.0.max(-huge), bounds.1.min(huge)));
    }

    fn spread_entries(&mut self, rng: &mut Rng) {
        self.matrix.iter_mut().flatten().for_each(|entry| *entry = written(*entry * power(rng, -4, 4)));
    }

    fn change_units(&mut self, rng: &mut Rng) {
        (0..self.rows.len()).for_each(|row| self.scale_row(row, power(rng, -4, 4)));
        (0..self.cost.len()).for_each(|column| self.scale_column(column, power(rng, -4, 4)));
        let ends = self.rows.iter_mut().chain(&mut self.columns).flat_map(|bounds| [&mut bounds.0, &mut bounds.1]);
        self.matrix
            .iter_mut()
            .flatten()
            .chain(&mut self.cost)
            .chain(ends)
            .for_each(|number| *number = written(*number));
    }
}

type Habit = fn(&mut Known, &mut Rng);

/// Each habit, and one in how many models has it.
const HABITS: [(Habit, u8); 7] = [
    (Known::spread_entries, 8),
    (Known::add_arbitrage, 2),
    (Known::soften, 2),
    (Known::add_switches, 3),
    (Known::add_conflict, 6),
    (Known::close_bounds, 4),
    (Known::change_units, 4),
];

/// Whether a point within the tolerance of the bounds could have another answer.
fn depends_on_the_tolerance(exact: &Exact, answer: Answer) -> bool {
    match answer {
        Answer::Infeasible => exact.loosened(1e-6).solve() != Answer::Infeasible,
        Answer::Optimal(optimum) => {
            !matches!(exact.loosened(1e-9).solve(), Answer::Optimal(loose) if is_close(Some(loose), optimum, 1e-6))
        }
        Answer::Unbounded => false,
    }
}

static CASES: LazyLock<Vec<(Model, Answer)>> = LazyLock::new(|| {
    let case = |seed: u64| {
        let mut rng = Rng::with_seed(seed);
        let mut known = small_model(&mut rng);
        for (habit, rarity) in HABITS {
            if rng.u8(..rarity) == 0 {
                habit(&mut known, &mut rng);
            }
        }
        let model = known.model(&format!("scaled-{seed}"));
        let exact = Exact::as_written(&model);
        Some((model, exact.solve())).filter(|&(_, answer)| !depends_on_the_tolerance(&exact, answer))
    };
    (0..crate::properties::seeds()).filter_map(case).collect()
});

/// No answer may be wrong. The shares bound the solves without a proof, and those that pivots must finish.
fn hold(label: &str, options: &mut Options, [most_stalls, most_rescues]: [f64; 2]) {
    let rescues = Milestones::of(options.threads(1));
    let (mut stalled, mut wrong) = (Vec::new(), Vec::new());
    for (model, answer) in CASES.iter() {
        let solution = solve(model, options);
        match (solution.status, *answer) {
            (Status::Optimal, Answer::Optimal(optimum)) if is_close(solution.objective, optimum, 1e-6) => continue,
            (Status::Infeasible, Answer::Infeasible) | (Status::Unbounded, Answer::Unbounded) => continue,
            (Status::InfeasibleOrUnbounded, Answer::Infeasible | Answer::Unbounded) => stalled.push(model.name()),
            (status, _) if !status.is_proven() => stalled.push(model.name()),
            (status, _) => wrong.push(format!("{}: {status:?} {:?}, not {answer:?}", model.name(), solution.objective)),
        }
        crate::properties::keep_failure(model);
    }
    let (count, rescues) = (CASES.len(), rescues.count(Milestone::Rescue));
    println!("{label}: {count} models, {} wrong, {} stalled, {rescues} rescued", wrong.len(), stalled.len());
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert!(stalled.len() as f64 <= most_stalls * count as f64, "{stalled:?}");
    assert!(rescues as f64 <= most_rescues * count as f64, "{rescues} rescues");
}

#[test]
fn the_cases_have_every_status() {
    for status in [Answer::Optimal(0.0), Answer::Infeasible, Answer::Unbounded] {
        let count =
            CASES.iter().filter(|case| std::mem::discriminant(&case.1) == std::mem::discriminant(&status)).count();
        assert!(count as u64 > crate::properties::seeds() / 20, "{status:?}: {count}");
    }
}

#[test]
fn the_default_gives_the_exact_answers() {
    hold("scaled", &mut on_cpu(), [0.001, 0.2]);
}

#[test]
fn the_interior_method_gives_them_without_presolve_and_crossover() {
    hold("scaled, unreduced", on_cpu().presolve(false).crossover(Crossover::Off), [0.001, 0.3]);
}

#[test]
fn affine_scaling_gives_them() {
    hold("scaled, affine", on_cpu().method(Method::Affine).crossover(Crossover::Off), [0.01, 0.3]);
}

#[test]
fn the_simplex_method_gives_them() {
    for presolve in [true, false] {
        hold("scaled, simplex", on_cpu().method(Method::Simplex).presolve(presolve), [0.001, 0.0]);
    }
}

#[test]
fn the_first_order_method_gives_no_other() {
    hold("scaled, pdhg", crate::first_order::options(1e-8).iteration_limit(20_000), [0.3, 0.3]);
}
