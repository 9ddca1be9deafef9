//! An oracle and a checker in rational arithmetic. They share no code with the solver.

mod proof;
mod simplex;

use std::ops::RangeInclusive;

use dikin::{Model, Sense};
use num_rational::BigRational as Rational;
use num_traits::{One, Pow, Signed};

pub use proof::assert_proven;
pub use simplex::Answer;

/// `None` is an infinite end.
#[derive(Clone)]
struct Interval {
    lower: Option<Rational>,
    upper: Option<Rational>,
}

impl Interval {
    /// The end that a move in the direction of `step` meets.
    fn end(&self, step: &Rational) -> Option<&Rational> {
        if step.is_positive() { self.upper.as_ref() } else { self.lower.as_ref() }
    }

    fn violated_end(&self, value: &Rational) -> Option<&Rational> {
        self.lower.as_ref().filter(|lower| value < lower).or(self.upper.as_ref().filter(|upper| value > upper))
    }
}

/// A model as a minimisation, without its constant.
#[derive(Clone)]
pub struct Exact {
    costs: Vec<Rational>,
    /// Each entry with its row and its column.
    entries: Vec<(usize, usize, Rational)>,
    /// The columns' and then the rows'.
    bounds: Vec<Interval>,
}

impl Exact {
    /// Takes each number for the decimal that a file would hold.
    pub fn as_written(model: &Model) -> Self {
        Self::new(model, decimal)
    }

    fn new(model: &Model, convert: fn(f64) -> Rational) -> Self {
        let end = |bound: f64| bound.is_finite().then(|| convert(bound));
        let interval =
            |bounds: RangeInclusive<f64>| Interval { lower: end(*bounds.start()), upper: end(*bounds.end()) };
        let matrix = model.matrix();
        Self {
            costs: model.costs().map(|cost| convert(sign(model) * cost)).collect(),
            entries: matrix
                .iter()
                .map(|(&entry, (row, column))| (row as usize, column as usize, convert(entry)))
                .collect(),
            bounds: model.column_bounds().chain(model.row_bounds()).map(interval).collect(),
        }
    }

    /// The model with each bound moved outwards by `share` of 1 + its size.
    pub fn loosened(&self, share: f64) -> Self {
        let slack = |bound: &Rational| decimal(share) * (bound.abs() + Rational::one());
        let loosen = |Interval { lower, upper }: &Interval| Interval {
            lower: lower.as_ref().map(|lower| lower - slack(lower)),
            upper: upper.as_ref().map(|upper| upper + slack(upper)),
        };
        Self { bounds: self.bounds.iter().map(loosen).collect(), ..self.clone() }
    }
}

fn sign(model: &Model) -> f64 {
    if model.sense() == Sense::Maximize { -1.0 } else { 1.0 }
}

fn binary(number: f64) -> Rational {
    Rational::from_float(number).unwrap()
}

fn decimal(number: f64) -> Rational {
    let text = format!("{number:e}");
    let (mantissa, exponent) = text.split_once('e').unwrap();
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    let digits: Rational = mantissa.replace('.', "").parse().unwrap();
    digits * binary(10.0).pow(exponent.parse::<i32>().unwrap() - decimals)
}
