//! Folding: removes a problem's symmetry by colour refinement (Grohe, Kersting, Mladenov and Selman, 2014).
//!
//! Rows and columns are sorted into classes, such that all members of a class have the same cost and bounds, and the
//! same entries in each class of the other side. Averaging an optimum over each class then gives another optimum. So the
//! folded problem needs only one variable for each class of columns, and one row of each class of rows.

use foldhash::HashMap;
use hashbrown::HashTable;

use crate::linalg::bands::Bands;
use crate::linalg::tasks::{self, Cuts};
use crate::linalg::{NONE, SparseBuilder};
use crate::lp::{Bounds, Candidate, Point, Problem};
use crate::runtime::{Cancel, Context, Milestone, Stop};

/// A problem is folded only if that leaves at most this share of its rows and columns.
const MOST_KEPT: f64 = 0.6;
/// Refinement gives up after this many passes. It needs more only along a chain of like periods, which it then tends to
/// split completely.
const MOST_PASSES: usize = 32;
/// The colours are first counted in a sample of one in this many.
const SAMPLED: u64 = 16;
/// A sample's count is trusted to within this many standard deviations.
const DEVIATIONS: f64 = 6.0;

/// A problem with one row or column for each class of the original's.
pub(crate) struct Folded {
    pub problem: Problem,
    rows: Classes,
    columns: Classes,
}

/// A partition of the rows or of the columns. The classes are numbered in the order of their first members.
struct Classes {
    of_line: Vec<u32>,
    first_members: Vec<usize>,
    sizes: Vec<f64>,
}

/// Folds `problem`, if that makes it clearly smaller.
pub(crate) fn fold(problem: &Problem, context: &Context) -> Result<Option<Folded>, Stop> {
    let folded = fold_any(problem, &context.cancel)?;
    if let Some(Folded { problem: Problem { rows, columns, matrix, .. }, .. }) = &folded {
        let (rows, columns, nonzeros) = (rows.len(), columns.len(), matrix.nonzeros());
        context.log.mark(
            Milestone::Folded,
            format!("Folded by symmetry: {rows} rows, {columns} columns, {nonzeros} nonzeros"),
        );
    }
    Ok(folded)
}

/// A colour is a hash of 64 bits. A collision could merge unlike lines, but the checker would then refuse the answer.
pub(super) fn fold_any(problem: &Problem, cancel: &Cancel) -> Result<Option<Folded>, Stop> {
    let colour = |bounds: Bounds, cost: f64| [bounds.lower, bounds.upper, cost].into_iter().fold(0, mixed);
    let mut rows = tasks::mapped(&problem.rows, |bounds| colour(bounds, 0.0));
    let mut columns =
        tasks::tabulate(problem.cost.len(), |column| colour(problem.columns[column], problem.cost[column]));
    let most = MOST_KEPT * (rows.len() + columns.len()) as f64;
    let (mut bands, mut earlier_count) = (None, 0);
    for pass in 0..=MOST_PASSES {
        cancel.check()?;
        let count = |share: u64| count_colours(&rows, share) + count_colours(&columns, share);
        let sampled = count(SAMPLED) as f64;
        if (sampled - DEVIATIONS * sampled.sqrt()) * SAMPLED as f64 > most {
            break;
        } else if pass > 0 {
            // Classes only ever split, so an unchanged count means an unchanged partition.
            let count = count(1);
            if count as f64 > most {
                break;
            } else if count == std::mem::replace(&mut earlier_count, count) {
                let (rows, columns) = tasks::join(|| Classes::new(&rows), || Classes::new(&columns));
                return Ok(Some(Folded::new(problem, rows, columns)));
            }
        }
        refine(problem, bands.get_or_insert_with(|| Bands::new(&problem.matrix)), &mut rows, &mut columns);
    }
    Ok(None)
}

/// The number of distinct colours that are multiples of `share`, a power of two.
fn count_colours(colours: &[u64], share: u64) -> usize {
    let cuts = Cuts::even(colours.len());
    // Neighbours are often alike.
    let is_counted =
        |line: usize| colours[line] & (share - 1) == 0 && (line == 0 || colours[line - 1] != colours[line]);
    let dealt = tasks::deal(&cuts, cuts.hands(), |line| is_counted(line).then_some((colours[line], colours[line])));
    let counts = tasks::map(0..cuts.hands(), |hand| {
        let mut seen = HashTable::with_capacity(dealt.count(hand));
        // The low bits of a sample are all zero.
        let hash = |colour: &u64| colour ^ colour >> 8;
        dealt
            .hand(hand)
            .for_each(|colour| _ = seen.entry(hash(colour), |other| other == colour, hash).or_insert(*colour));
        seen.len()
    });
    counts.into_iter().sum()
}

/// Recolours each column by its entries and their rows' colours, and then each row likewise. The terms are added, so
/// that their order does not matter.
fn refine(problem: &Problem, bands: &Bands<'_>, rows: &mut Vec<u64>, columns: &mut [u64]) {
    problem.matrix.column_tasks().map_mut(columns, |range, colours| {
        for (column, colour) in range.zip(colours) {
            let terms = problem.matrix.entries(column).map(|(row, entry)| mixed(rows[row], entry));
            *colour = terms.fold(mixed(*colour, 0.0), u64::wrapping_add);
        }
    });
    *rows = tasks::mapped(rows, |colour| mixed(colour, 0.0));
    bands.scatter(rows, |colour, _, column, entry| *colour = colour.wrapping_add(mixed(columns[column], entry)));
}

/// A hash of a colour and a number, in which both zeros are alike.
#[inline]
fn mixed(colour: u64, number: f64) -> u64 {
    std::hash::BuildHasher::hash_one(&foldhash::quality::FixedState::default(), (colour, (number + 0.0).to_bits()))
}

impl Classes {
    fn new(colours: &[u64]) -> Self {
        let (mut numbers, mut first_members, mut sizes) = (HashMap::default(), Vec::new(), Vec::new());
        let classify = |(line, &colour): (usize, &u64)| {
            let class = *numbers.entry(colour).or_insert_with(|| {
                first_members.push(line);
                sizes.push(0.0);
                sizes.len() as u32 - 1
            });
            sizes[class as usize] += 1.0;
            class
        };
        Self { of_line: colours.iter().enumerate().map(classify).collect(), first_members, sizes }
    }

    /// Gives each line the number that `of_class` has for its class.
    fn spread(&self, of_class: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        tasks::mapped(&self.of_line, |class| of_class(class as usize))
    }
}

impl Folded {
    /// A folded row is the mean of its class. Its entry for a class of columns is therefore the sum of one such column's
    /// entries in those rows, times the number of columns, over the number of rows.
    fn new(original: &Problem, rows: Classes, columns: Classes) -> Self {
        let mut matrix = SparseBuilder::with_capacity(columns.sizes.len(), 0);
        let (mut places, mut terms) = (vec![NONE; rows.sizes.len()], Vec::<(usize, f64, f64)>::new());
        for (&column, count) in columns.first_members.iter().zip(&columns.sizes) {
            for (row, entry) in original.matrix.entries(column) {
                let class = rows.of_line[row] as usize;
                if places[class] == NONE {
                    places[class] = terms.len() as u32;
                    terms.push((class, 0.0, 0.0));
                }
                let (_, sum, size) = &mut terms[places[class] as usize];
                (*sum, *size) = (*sum + entry, *size + entry.abs());
            }
            terms.iter().for_each(|term| places[term.0] = NONE);
            terms.sort_unstable_by_key(|term| term.0);
            let kept = terms.drain(..).filter(|&(_, sum, size)| sum.abs() > super::matrix::ROUNDING * size);
            matrix.push_column(kept.map(|(class, sum, _)| (class, sum * count / rows.sizes[class])));
        }
        let costs = columns.first_members.iter().zip(&columns.sizes);
        let problem = Problem {
            matrix: matrix.finish(rows.sizes.len()),
            cost: costs.map(|(&column, count)| count * original.cost[column]).collect(),
            offset: original.offset,
            columns: columns.first_members.iter().map(|&column| original.columns[column]).collect(),
            rows: rows.first_members.iter().map(|&row| original.rows[row]).collect(),
        };
        Self { problem, rows, columns }
    }

    /// Unfolds a candidate: each column takes its class's value, and the rows of a class share its dual.
    pub(crate) fn restore(&self, candidate: Candidate) -> Candidate {
        let values = |folded: &[f64]| self.columns.spread(|class| folded[class]);
        let duals = |folded: &[f64]| self.rows.spread(|class| folded[class] / self.rows.sizes[class]);
        match candidate {
            Candidate::Optimum(it) => Candidate::Optimum(Point { values: values(&it.values), duals: duals(&it.duals) }),
            Candidate::Farkas(multipliers) => Candidate::Farkas(duals(&multipliers)),
            Candidate::Ray(steps) => Candidate::Ray(values(&steps)),
        }
    }
}
