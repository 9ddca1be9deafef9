use fastrand::Rng;

use super::{Joint, Lu, PivotTolerances, Term, rank};
use crate::linalg::list::List;
use crate::linalg::sparse::{Sparse, SparseBuilder};
use crate::runtime::{Budget, Context};

const PIVOT_TOLERANCES: PivotTolerances =
    PivotTolerances { least_pivot: 1e-7, threshold: 0.1, singleton_threshold: 0.0 };

/// A full column and random ones, each of them twice, and then −I.
fn matrix(nrows: usize, ncols: usize, density: f64, rng: &mut Rng) -> Sparse {
    let mut builder = SparseBuilder::with_capacity(0, 0);
    for index in 0..ncols {
        let entry = |row| (index == 0 || rng.f64() < density).then(|| (row, f64::from(rng.i8(1..9)) / 8.0));
        let column: Vec<_> = (0..nrows).filter_map(entry).collect();
        builder.push_column(column.iter().copied());
        builder.push_column(column.iter().map(|&(row, value)| (row, -value / 3.0)));
    }
    (0..nrows).for_each(|row| builder.push_column([(row, -1.0)]));
    builder.finish(nrows)
}

fn spread(terms: &[Term], length: usize) -> Vec<f64> {
    let mut vector = vec![0.0; length];
    terms.iter().for_each(|&(index, value)| vector[index as usize] = value);
    vector
}

#[test]
fn solves_stay_right_through_repairs_and_updates() {
    let context = Context::default();
    let budget = Budget::unlimited(&context);
    let shapes = [(1, 1.0), (9, 0.3), (64, 0.04), (150, 0.015), (150, 0.06), (70, 0.9), (900, 0.008), (700, 0.3)];
    let mut blocks = 0;
    for (seed, (nrows, density)) in (0..).zip(shapes) {
        let mut rng = Rng::with_seed(seed);
        let matrix = matrix(nrows, 2 * nrows, density, &mut rng);
        let candidates: Vec<u32> = (0..3 * nrows as u32 / 2).collect();
        let mut lu = Lu::default();
        lu.factor(&matrix, &candidates, PIVOT_TOLERANCES, &budget).unwrap();
        blocks += usize::from(!lu.lower_columns.block.slots.is_empty());
        let (mut column, mut row) = (List::default(), List::default());
        let mut joint = Joint::<3>::default();
        for _ in 0..200 {
            assert_eq!(lu.basis().count(), nrows);
            let entering = rng.usize(..matrix.ncols());
            lu.solve(matrix.entries(entering), &mut column, &budget);
            let mut difference = spread(&column, matrix.ncols());
            difference[entering] -= 1.0;
            assert!(matrix.times(&difference).iter().all(|error| error.abs() < 1e-7), "seed {seed}");
            let largest = column.iter().max_by(|one, other| one.1.abs().total_cmp(&other.1.abs()));
            let Some(&(leaving, pivot)) = largest.filter(|_| !lu.holds(entering)) else { continue };
            if rng.bool() {
                lu.invert_row(leaving as usize, &mut row, &budget);
                // The three lanes of a joint solve are those of separate ones.
                let terms = |column| matrix.entries(column).map(|(row, value)| (row as u32, value)).collect::<Vec<_>>();
                let sides = [terms(entering), row.to_vec(), terms(rng.usize(..matrix.ncols()))];
                lu.solve_together(&sides[0], &sides[2], &mut joint, &budget);
                for (lane, side) in sides.iter().enumerate() {
                    lu.solve_aside(side, &mut column, &budget);
                    let mut alone = spread(&column, matrix.ncols());
                    for &(slot, lanes) in joint.solution.iter() {
                        let entry = std::mem::take(&mut alone[lu.column_at(slot as usize)]);
                        assert!((entry - lanes.0[lane]).abs() < 1e-7 * (1.0 + entry.abs()), "seed {seed}");
                    }
                    assert!(lane == 1 || alone.iter().all(|entry| entry.abs() < 1e-7), "seed {seed}");
                }
                let row = spread(&row, nrows);
                let error = |basic| matrix.column_dot(basic, &row) - f64::from(basic == leaving as usize);
                assert!(lu.basis().all(|basic| error(basic).abs() < 1e-7), "seed {seed}");
            }
            lu.replace(leaving as usize, entering, pivot, &budget);
            assert!(lu.is_accurate());
        }
    }
    assert!(blocks >= 3);
}

/// The diagonal, a full row and a full column. Then −I.
fn arrow(nrows: usize) -> Sparse {
    let (mut builder, mut rng) = (SparseBuilder::with_capacity(0, 0), Rng::with_seed(1));
    for column in 0..nrows - 1 {
        builder.push_column([column, nrows - 1].map(|row| (row, 0.5 + rng.f64() / 2.0)));
    }
    builder.push_column((0..nrows).map(|row| (row, -1.0)));
    (0..nrows).for_each(|row| builder.push_column([(row, -1.0)]));
    builder.finish(nrows)
}

#[test]
fn an_arrow_is_factored_in_linear_work() {
    let work = |nrows: usize| {
        let (matrix, budget, mut lu) = (arrow(nrows), Budget::unlimited(&Context::default()), Lu::default());
        lu.factor(&matrix, &(0..nrows as u32).collect::<Vec<_>>(), PIVOT_TOLERANCES, &budget).unwrap();
        assert!((0..nrows).all(|column| lu.holds(column)));
        let mut column = List::default();
        lu.solve(matrix.entries(nrows), &mut column, &budget);
        let mut difference = spread(&column, matrix.ncols());
        difference[nrows] -= 1.0;
        assert!(matrix.times(&difference).iter().all(|error| error.abs() < 1e-9));
        budget.spent()
    };
    assert!(work(80_000) < 9 * work(10_000));
}

#[test]
fn copies_add_nothing_to_the_rank() {
    let context = Context::default();
    for density in [0.1, 0.9] {
        let matrix = matrix(100, 40, density, &mut Rng::with_seed(1));
        let columns: Vec<u32> = (0..80).collect();
        assert_eq!(rank(&matrix, &columns, PIVOT_TOLERANCES, &Budget::unlimited(&context)), Ok(40));
    }
}
