//! Small LPs whose answer is known by construction. All numbers are exact in binary.

use dikin::{Model, ModelBuilder, Sense, Status};
use fastrand::Rng;

const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    Degenerate,
    RankDeficient,
    BadlyScaled,
    NoInterior,
    Infeasible,
    BarelyInfeasible,
    Unbounded,
}

pub const KINDS: [Kind; 8] = [
    Kind::Plain,
    Kind::Degenerate,
    Kind::RankDeficient,
    Kind::BadlyScaled,
    Kind::NoInterior,
    Kind::Infeasible,
    Kind::BarelyInfeasible,
    Kind::Unbounded,
];

/// A minimisation.
#[derive(Clone, Debug)]
pub struct Known {
    pub matrix: Vec<Vec<f64>>,
    pub cost: Vec<f64>,
    pub columns: Vec<(f64, f64)>,
    pub rows: Vec<(f64, f64)>,
    pub status: Status,
    pub optimum: f64,
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

/// Bounds around `value`, and a multiplier that is complementary to them.
fn bounds_and_multiplier(rng: &mut Rng, value: f64, is_degenerate: bool, equalities: u8) -> ((f64, f64), f64) {
    let room = |rng: &mut Rng| if rng.bool() { INFINITY } else { f64::from(rng.u8(1..20)) };
    let size = if is_degenerate && rng.bool() { 0.0 } else { f64::from(rng.u8(1..10)) };
    match rng.u8(0..8 + equalities) {
        0..=2 => ((value, value + room(rng)), size),
        3..=4 => ((value - room(rng), value), -size),
        5..=7 => ((value - room(rng), value + room(rng)), 0.0),
        _ => ((value, value), if rng.bool() { size } else { -size }),
    }
}

/// The numbers of a minimisation. Its answer is not known.
impl From<&Model> for Known {
    fn from(model: &Model) -> Self {
        let mut matrix = vec![vec![0.0; model.column_count()]; model.row_count()];
        model.matrix().iter().for_each(|(&entry, (row, column))| matrix[row as usize][column as usize] = entry);
        Self {
            matrix,
            cost: model.costs().collect(),
            columns: model.column_bounds().map(|bounds| bounds.into_inner()).collect(),
            rows: model.row_bounds().map(|bounds| bounds.into_inner()).collect(),
            status: Status::Stalled,
            optimum: f64::NAN,
        }
    }
}

impl Known {
    pub fn new(kind: Kind, rng: &mut Rng) -> Self {
        let largest = if rng.u8(..10) == 0 { 60 } else { 14 };
        let (height, width) = (rng.usize(1..largest), rng.usize(2..largest * 3 / 2));
        let density = (1.5 + 4.0 * rng.f64()) / width as f64;
        let mut entry = || if rng.f64() < density { f64::from(rng.i8(-6..=6)) } else { 0.0 };
        let mut matrix: Vec<Vec<f64>> = (0..height).map(|_| (0..width).map(|_| entry()).collect()).collect();
        if kind == Kind::RankDeficient {
            for _ in 0..rng.usize(1..5) {
                let (first, second, factor) = (rng.usize(..height), rng.usize(..height), f64::from(rng.i8(-3..=3)));
                matrix.push((0..width).map(|column| matrix[first][column] + factor * matrix[second][column]).collect());
            }
        }
        let values: Vec<f64> = (0..width).map(|_| if rng.bool() { 0.0 } else { f64::from(rng.i8(-10..=30)) }).collect();
        let is_degenerate = kind == Kind::Degenerate || rng.u8(..4) == 0;
        let equalities = if kind == Kind::RankDeficient { 30 } else { 4 };
        let (columns, mut cost): (Vec<_>, Vec<_>) =
            values.iter().map(|&value| bounds_and_multiplier(rng, value, is_degenerate, 1)).unzip();
        let mut rows = Vec::new();
        for row in &matrix {
            let (bounds, dual) = bounds_and_multiplier(rng, dot(row, &values), is_degenerate, equalities);
            cost.iter_mut().zip(row).for_each(|(cost, entry)| *cost += dual * entry);
            rows.push(bounds);
        }
        let mut known = Self { optimum: dot(&cost, &values), matrix, cost, columns, rows, status: Status::Optimal };
        match kind {
            Kind::BadlyScaled => known.rescale(rng, 12),
            Kind::NoInterior => known.oppose(rng, &values, 0.0),
            Kind::Infeasible => known.oppose(rng, &values, 4.0),
            Kind::BarelyInfeasible => known.oppose(rng, &values, 1.0 / 1024.0),
            Kind::Unbounded => known.open_a_ray(rng),
            _ => {}
        }
        known
    }

    /// Adds rows that hold with equality at `values`, and one that asks their sum to be `margin` less than they allow.
    fn oppose(&mut self, rng: &mut Rng, values: &[f64], margin: f64) {
        let mut sum = vec![0.0; values.len()];
        for _ in 0..rng.usize(1..4) {
            let mut entry = || if rng.usize(..values.len()) < 3 { f64::from(rng.i8(-4..=4)) } else { 0.0 };
            let row: Vec<f64> = values.iter().map(|_| entry()).collect();
            sum.iter_mut().zip(&row).for_each(|(sum, entry)| *sum += entry);
            self.rows.push((dot(&row, values), INFINITY));
            self.matrix.push(row);
        }
        self.rows.push((-INFINITY, dot(&sum, values) - margin));
        self.matrix.push(sum);
        if margin > 0.0 {
            self.status = Status::Infeasible;
        }
    }

    /// Removes the bounds that a random direction would meet, and makes the objective fall along it.
    fn open_a_ray(&mut self, rng: &mut Rng) {
        let mut ray: Vec<f64> =
            self.cost.iter().map(|_| if rng.u8(..4) == 0 { f64::from(rng.i8(-3..=3)) } else { 0.0 }).collect();
        ray[0] = 1.0;
        let steps = ray.iter().copied().chain(self.matrix.iter().map(|row| dot(row, &ray)));
        for (bounds, step) in self.columns.iter_mut().chain(&mut self.rows).zip(steps) {
            *bounds = (if step < 0.0 { -INFINITY } else { bounds.0 }, if step > 0.0 { INFINITY } else { bounds.1 });
        }
        self.cost[0] -= dot(&self.cost, &ray) + f64::from(rng.u8(1..5));
        self.status = Status::Unbounded;
    }

    /// Changes the units of every row and column by up to 2 to the power of `reach`.
    pub fn rescale(&mut self, rng: &mut Rng, reach: i32) {
        (0..self.rows.len()).for_each(|row| self.scale_row(row, 2f64.powi(rng.i32(-reach..=reach))));
        (0..self.cost.len()).for_each(|column| self.scale_column(column, 2f64.powi(rng.i32(-reach..=reach))));
    }

    pub fn scale_row(&mut self, row: usize, factor: f64) {
        self.matrix[row].iter_mut().for_each(|entry| *entry *= factor);
        self.rows[row] = (self.rows[row].0 * factor, self.rows[row].1 * factor);
    }

    /// Multiplies the column's entries and cost, and so divides its value.
    pub fn scale_column(&mut self, column: usize, factor: f64) {
        self.matrix.iter_mut().for_each(|row| row[column] *= factor);
        self.cost[column] *= factor;
        self.columns[column] = (self.columns[column].0 / factor, self.columns[column].1 / factor);
    }

    pub fn permute(&mut self, rng: &mut Rng) {
        for row in 0..self.rows.len() {
            let other = rng.usize(..=row);
            self.rows.swap(row, other);
            self.matrix.swap(row, other);
        }
        for column in 0..self.columns.len() {
            let other = rng.usize(..=column);
            self.columns.swap(column, other);
            self.cost.swap(column, other);
            self.matrix.iter_mut().for_each(|row| row.swap(column, other));
        }
    }

    /// Three copies, each of whose rows takes the mean of two neighbouring copies of a column. Turning the copies round
    /// changes nothing, so the mean of an optimum's turns is an optimum with three equal copies.
    pub fn tripled(&self) -> Self {
        let share = |copy: usize, of_row: usize| if copy == (of_row + 2) % 3 { 0.0 } else { 0.5 };
        let row = |of_row: usize, entries: &[f64]| {
            (0..3).flat_map(|copy| entries.iter().map(move |entry| share(copy, of_row) * entry)).collect()
        };
        Self {
            matrix: (0..3).flat_map(|of_row| self.matrix.iter().map(move |entries| row(of_row, entries))).collect(),
            cost: self.cost.repeat(3),
            columns: self.columns.repeat(3),
            rows: self.rows.repeat(3),
            status: self.status,
            optimum: 3.0 * self.optimum,
        }
    }

    /// Adds eight times as many rows as there are columns, each the sum of two rows, and so implied by them.
    pub fn heighten(&mut self, rng: &mut Rng) {
        let height = self.rows.len();
        for _ in 0..8 * self.cost.len() {
            let [one, other] = [rng.usize(..height), rng.usize(..height)];
            self.matrix.push(self.matrix[one].iter().zip(&self.matrix[other]).map(|pair| pair.0 + pair.1).collect());
            self.rows.push((self.rows[one].0 + self.rows[other].0, self.rows[one].1 + self.rows[other].1));
        }
    }

    /// The dual, negated to a minimisation, with a column for each finite bound. The primal must be feasible.
    pub fn dual(&self) -> Self {
        let width = self.cost.len();
        let units =
            (0..width).map(|column| (0..width).map(|other| f64::from(u8::from(other == column))).collect::<Vec<_>>());
        let (mut matrix, mut cost) = (vec![Vec::new(); width], Vec::new());
        for (entries, bounds) in self.matrix.iter().cloned().chain(units).zip(self.rows.iter().chain(&self.columns)) {
            for (bound, sign) in [(bounds.0, 1.0), (bounds.1, -1.0)].into_iter().filter(|(bound, _)| bound.is_finite())
            {
                matrix.iter_mut().zip(&entries).for_each(|(row, entry)| row.push(sign * entry));
                cost.push(-sign * bound);
            }
        }
        Self {
            matrix,
            columns: vec![(0.0, INFINITY); cost.len()],
            cost,
            rows: self.cost.iter().map(|&cost| (cost, cost)).collect(),
            status: if self.status == Status::Unbounded { Status::Infeasible } else { self.status },
            optimum: -self.optimum,
        }
    }

    pub fn model(&self, name: &str) -> Model {
        let mut builder = ModelBuilder::new(name, Sense::Minimize);
        for (column, (&cost, &(lower, upper))) in self.cost.iter().zip(&self.columns).enumerate() {
            builder.add_column(&format!("x{column}"), cost, lower..=upper).unwrap();
        }
        for (row, (entries, &(lower, upper))) in self.matrix.iter().zip(&self.rows).enumerate() {
            builder.add_row(&format!("r{row}"), lower..=upper, entries.iter().copied().enumerate()).unwrap();
        }
        builder.build()
    }
}
