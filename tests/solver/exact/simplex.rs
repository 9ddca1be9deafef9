//! The bounded simplex method on a dense tableau. Bland's rule keeps both phases from cycling.

use num_traits::{Signed, ToPrimitive, Zero};

use super::{Exact, Rational};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    /// The minimum.
    Optimal(f64),
    Infeasible,
    Unbounded,
}

struct Tableau<'a> {
    model: &'a Exact,
    /// Row i gives the change of `basic[i]` per unit of each nonbasic variable, and the last row that of the objective.
    rows: Vec<Vec<Rational>>,
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    values: Vec<Rational>,
}

impl Exact {
    pub fn solve(&self) -> Answer {
        let mut tableau = Tableau::new(self);
        if !tableau.find_feasible_point() {
            Answer::Infeasible
        } else if !tableau.minimise() {
            Answer::Unbounded
        } else {
            let objective: Rational = self.costs.iter().zip(&tableau.values).map(|(cost, value)| cost * value).sum();
            Answer::Optimal(objective.to_f64().unwrap())
        }
    }
}

impl<'a> Tableau<'a> {
    /// The rows' activities are basic, and each column is at its value nearest to zero.
    fn new(model: &'a Exact) -> Self {
        let (width, count, zero) = (model.costs.len(), model.bounds.len(), Rational::zero());
        let mut rows = vec![vec![zero.clone(); width]; count - width];
        model.entries.iter().for_each(|(row, column, entry)| rows[*row][*column] = entry.clone());
        rows.push(model.costs.clone());
        let (basic, nonbasic) = ((width..count).collect(), (0..width).collect());
        let mut tableau = Self { model, rows, basic, nonbasic, values: vec![zero.clone(); count] };
        for column in 0..width {
            tableau.shift(column, model.bounds[column].violated_end(&zero).unwrap_or(&zero));
        }
        tableau
    }

    /// Takes one violated basic variable after another to its bound.
    fn find_feasible_point(&mut self) -> bool {
        loop {
            let shortfall = |row: usize| {
                let value = &self.values[self.basic[row]];
                Some((row, self.model.bounds[self.basic[row]].violated_end(value)? - value))
            };
            let violated = (0..self.basic.len()).filter_map(shortfall).min_by_key(|(row, _)| self.basic[*row]);
            let Some((row, change)) = violated else { return true };
            let Some(column) = self.entering(row, &change) else { return false };
            self.shift(column, &(change / &self.rows[row][column]));
            self.pivot(row, column);
        }
    }

    fn minimise(&mut self) -> bool {
        let (objective, fall) = (self.basic.len(), super::binary(-1.0));
        while let Some(column) = self.entering(objective, &fall) {
            let direction = -self.rows[objective][column].signum();
            let block = |variable: usize, rate: Rational, row: Option<usize>| {
                let end = self.model.bounds[variable].end(&rate).filter(|_| !rate.is_zero())?;
                Some(((end - &self.values[variable]) / rate, variable, row))
            };
            let by_rows =
                (0..objective).map(|row| block(self.basic[row], &direction * &self.rows[row][column], Some(row)));
            let first = by_rows.chain([block(self.nonbasic[column], direction.clone(), None)]).flatten().min();
            let Some((length, _, row)) = first else { return false };
            self.shift(column, &(length * direction));
            row.inspect(|&row| self.pivot(row, column));
        }
        true
    }

    /// The place of the first nonbasic variable that can change a row in the direction of `change`.
    fn entering(&self, row: usize, change: &Rational) -> Option<usize> {
        let can_move = |&column: &usize| {
            let (variable, step) = (self.nonbasic[column], self.rows[row][column].signum() * change.signum());
            !step.is_zero() && self.model.bounds[variable].end(&step) != Some(&self.values[variable])
        };
        (0..self.nonbasic.len()).filter(can_move).min_by_key(|&column| self.nonbasic[column])
    }

    fn shift(&mut self, column: usize, step: &Rational) {
        self.values[self.nonbasic[column]] += step;
        for (&variable, row) in self.basic.iter().zip(&self.rows) {
            self.values[variable] += step * &row[column];
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let reciprocal = self.rows[row][column].recip();
        let mut solved: Vec<Rational> = self.rows[row].iter().map(|entry| -entry * &reciprocal).collect();
        solved[column] = reciprocal;
        for other in self.rows.iter_mut().filter(|other| !other[column].is_zero()) {
            let factor = std::mem::take(&mut other[column]);
            let pairs = other.iter_mut().zip(&solved).filter(|(_, term)| !term.is_zero());
            pairs.for_each(|(entry, term)| *entry += &factor * term);
        }
        self.rows[row] = solved;
        std::mem::swap(&mut self.basic[row], &mut self.nonbasic[column]);
    }
}

#[test]
fn the_oracle_finds_the_answers_that_are_known_by_construction() {
    for (known, model, _) in crate::vertices::cases(400).filter(|case| case.1.row_count() < 20) {
        let expected = match known.status {
            dikin::Status::Optimal => Answer::Optimal(known.optimum),
            dikin::Status::Infeasible => Answer::Infeasible,
            _ => Answer::Unbounded,
        };
        assert_eq!(Exact::new(&model, super::binary).solve(), expected, "{}", model.name());
    }
}
