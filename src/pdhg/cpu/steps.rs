//! An epoch's steps on the CPU. A step is one fused pass over the columns, and one over the rows.
//!
//! Where it pays, the sleeping lines are dropped from the matrix for the epoch. With a split matrix, the passes are over
//! all the lines at hand, and take their products from an [`Exchange`].

use std::cell::RefCell;
use std::sync::OnceLock;

use super::Anchored;
use crate::linalg::codes::Codes;
use crate::linalg::sweep::sweep;
use crate::linalg::tasks::{tabulate, total};
use crate::linalg::{NONE, vectorised};
use crate::pdhg::backend::line::{Step, flushed};
use crate::pdhg::backend::sliced::{CACHED_ENTRIES, NO_PRODUCTS, Products, Sliced};
use crate::pdhg::backend::split::Exchange;
use crate::pdhg::backend::step_work;
use crate::pdhg::backend::{Both, Lines, Readings, Scaled, StepSums};
use crate::runtime::{Cancel, Stop, Work};

/// The work of laying a line out, and of each of its entries.
const LAYOUT_LINE_WORK: f64 = 25.0;
const LAYOUT_ENTRY_WORK: f64 = 4.0;
/// A step of less work runs on one thread, since more would not repay the scheduling.
const LEAST_THREADED: Work = Work(3e4);
/// Cancellation is checked after about this much work.
const UNCHECKED_WORK: f64 = 2e6;

thread_local! {
    static PRODUCTS: RefCell<Products> = const { RefCell::new(NO_PRODUCTS) };
}

/// The lines of one side that take part in the steps. Its vectors are by place, and all are relative to the anchor.
struct Active {
    matrix: Sliced,
    /// The place of each line, or `NONE`.
    places: Vec<u32>,
    steps: Step<Vec<f32>>,
    inverse_units: Vec<f32>,
    iterate: Vec<f32>,
    /// 2x⁺ − x. Empty for the rows, which send their iterate.
    reflected: Vec<f32>,
    /// Those of the last measured step.
    image: Vec<f32>,
    last_move: Vec<f32>,
}

/// Some of one side's lines, and their entries in the whole matrix.
#[derive(Clone, Copy, Default, derive_more::Add)]
struct Count {
    lines: usize,
    entries: usize,
    /// Those that are not active.
    missing: usize,
}

pub(super) struct Steps<'a> {
    scaled: &'a Scaled<'a>,
    cancel: &'a Cancel,
    pub exchange: Option<Box<dyn Exchange + 'a>>,
    codes: OnceLock<Option<Codes>>,
    active: Option<Both<Active>>,
    /// The work of one step.
    work: Work,
    /// The steps of this epoch, if it has begun, and those of the one before.
    count: Option<u64>,
    last_count: u64,
    opening: Both<StepSums>,
}

impl<'a> Steps<'a> {
    pub(super) fn new(scaled: &'a Scaled<'a>, cancel: &'a Cancel) -> Self {
        Self {
            scaled,
            cancel,
            exchange: None,
            codes: OnceLock::new(),
            active: None,
            work: Work::default(),
            count: None,
            last_count: 0,
            opening: Both::default(),
        }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.count.is_some()
    }

    /// Gives each line's last image and last move.
    pub(super) fn ends(&self, lines: Lines) -> impl Fn(usize) -> (f32, f32) + Sync + '_ {
        let side = self.active.as_ref().filter(|_| self.has_begun()).map(|active| &active[lines]);
        move |line| match side.map(|side| (side, side.places[line])) {
            Some((side, place)) if place != NONE => (side.image[place as usize], side.last_move[place as usize]),
            _ => (0.0, 0.0),
        }
    }

    pub(super) fn end_epoch(&mut self, count: u64) {
        (self.count, self.last_count) = (None, count);
    }

    /// Chooses the active lines, and gives them their numbers for the epoch. Returns the work that this has taken.
    pub(super) fn begin_epoch(&mut self, anchored: &Both<Anchored>, weight: f64) -> Work {
        let work = self.choose_lines(anchored);
        let active = self.active.as_mut().expect("lines have been chosen");
        for lines in [Lines::Columns, Lines::Rows] {
            let (side, Anchored { sent, states }) = (&self.scaled.sides[lines], &anchored[lines]);
            let Active { matrix, steps: Step { size, shift, lower, upper }, iterate, .. } = active.split(lines).0;
            let outputs = [size, shift, lower, upper, iterate].map(|vector| &mut vector[..]);
            sweep(&matrix.cuts, true, outputs, &|chunk, mut outputs| {
                for (own, &line) in matrix.chunks[chunk].lines.iter().enumerate() {
                    let line = line as usize;
                    let Step { size, shift, lower, upper } =
                        side.line(line).step(sent[line].anchor, &states[line], weight);
                    outputs.iter_mut().zip([size, shift, lower, upper, 0.0]).for_each(|(to, it)| to[own] = it as f32);
                }
                0
            });
        }
        self.count = Some(0);
        work
    }

    /// Takes the cheapest of three for an epoch as long as the last: the same lines if they still hold all that are
    /// awake, just those that are awake, or all.
    fn choose_lines(&mut self, anchored: &Both<Anchored>) -> Work {
        let sides = &self.scaled.sides;
        let awake = Both::of(|lines| {
            let (starts, places) = (sides[lines].matrix.starts(), self.active.as_ref().map(|it| &it[lines].places));
            total(sides[lines].len(), |line| match anchored[lines].states[line].is_asleep {
                true => Count::default(),
                false => Count {
                    lines: 1,
                    entries: (starts[line + 1] - starts[line]) as usize,
                    missing: usize::from(places.is_none_or(|places| places[line] == NONE)),
                },
            })
        });
        let (both, nonzeros) = (awake.columns + awake.rows, self.scaled.nonzeros as f64);
        // An entry stays if its column and its row are awake, which is taken to be independent.
        let staying = awake.columns.entries as f64 * awake.rows.entries as f64 / nonzeros.max(1.0);
        let layout = Work(LAYOUT_LINE_WORK * both.lines as f64 + LAYOUT_ENTRY_WORK * both.entries as f64);
        let whole = self.scaled.step_work();
        let steps = self.last_count as f64;
        let pays_over = |work: Work| steps * step_work(staying, both.lines as f64) + layout < steps * work;
        let holds_all = self.active.is_some() && (both.missing == 0 || self.exchange.is_some());
        let drops = self.exchange.is_none() && pays_over(if holds_all { self.work } else { whole });
        if holds_all && !drops {
            return Work::default();
        }
        self.active = None;
        let active = self.lay_out(drops.then_some(anchored));
        let Both { columns: Active { matrix: columns, .. }, rows: Active { matrix: rows, .. } } = &active;
        let entries = (columns.entries + rows.entries) as f64 / 2.0;
        self.work = if drops { step_work(entries, (columns.len() + rows.len()) as f64).min(whole) } else { whole };
        self.active = Some(active);
        layout
    }

    /// Lays out the lines that are awake in `anchored`, or all.
    fn lay_out(&self, anchored: Option<&Both<Anchored>>) -> Both<Active> {
        let sides = &self.scaled.sides;
        // The flags are copied, since the entries look them up at random.
        let awake =
            anchored.map(|it| Both::of(|lines| tabulate(sides[lines].len(), |line| !it[lines].states[line].is_asleep)));
        let mut active = Both::of(|lines| {
            let is_chosen = |line: usize| awake.as_ref().is_none_or(|awake| awake[lines][line]);
            let is_kept =
                awake.as_ref().map(|awake| &awake[lines.other()]).map(|others| move |index: usize| others[index]);
            let matrix = Sliced::new(&sides[lines].matrix, is_chosen, is_kept.as_ref());
            let zeros = || vec![0.0; matrix.len()];
            let mut inverse_units = zeros();
            sweep(&matrix.cuts, true, &mut inverse_units[..], &|chunk, part| {
                let units = matrix.chunks[chunk].lines.iter().map(|&line| sides[lines].line(line as usize).unit);
                part.iter_mut().zip(units).for_each(|(inverse, unit)| *inverse = unit.recip() as f32);
                0
            });
            Active {
                places: matrix.places(sides[lines].len()),
                steps: Step { size: zeros(), shift: zeros(), lower: zeros(), upper: zeros() },
                inverse_units,
                iterate: zeros(),
                reflected: if lines == Lines::Columns { zeros() } else { Vec::new() },
                image: zeros(),
                last_move: zeros(),
                matrix,
            }
        });
        let values = sides.columns.matrix.values();
        let find_codes = || Codes::new(values, sides.columns.len().max(sides.rows.len()));
        let codes = (values.len() > CACHED_ENTRIES).then(|| self.codes.get_or_init(find_codes).as_ref()).flatten();
        for lines in [Lines::Columns, Lines::Rows] {
            let (own, Active { matrix, places, .. }) = active.split(lines);
            own.matrix.fill(&sides[lines].matrix, |index| places[index], matrix.len(), codes);
        }
        active
    }

    pub(super) fn advance(&mut self, count: u64) -> Result<Readings, Stop> {
        let unchecked = (UNCHECKED_WORK / self.work.0).max(1.0) as u64;
        let mut last = Both::default();
        for number in 1..=count {
            if number % unchecked == 0 {
                self.scaled.check(self.cancel)?;
            }
            let is_first = self.count == Some(0);
            if is_first || number == count {
                self.step::<true>();
                last = Both::of(|lines| self.measure(lines));
            } else {
                self.step::<false>();
            }
            if is_first {
                self.opening = last;
            }
        }
        self.exchange.iter_mut().for_each(|exchange| exchange.end_batch(count));
        Ok(Readings { opening: self.opening, last, work: (count + 2) as f64 * self.work })
    }

    pub(super) fn step<const IS_MEASURED: bool>(&mut self) {
        let (Some(Both { columns, rows }), Some(count)) = (&mut self.active, &mut self.count) else { return };
        let pull = 1.0 / (*count + 2) as f32;
        *count += 1;
        let is_threaded = self.work >= LEAST_THREADED;

        // 1. The primal step to x⁺, with its reflection and the Halpern average.
        let exchanged = self.exchange.as_mut().map(|exchange| exchange.multiply(Lines::Columns, &rows.iterate));
        let Active { matrix, steps, iterate, reflected, image, last_move, .. } = columns;
        let pass = Pass { matrix, vector: &rows.iterate, exchanged, is_threaded };
        pass.run(
            [iterate, image, last_move, reflected].map(|vector| &mut vector[..]),
            #[inline(always)]
            |first, products, [iterate, image, last_move, reflected]| {
                let outputs = [iterate, image, last_move, reflected];
                step_lines::<IS_MEASURED, true>(steps, first, products, pull, outputs);
            },
        );
        // 2. The dual step to y⁺ at 2x⁺ − x, with its reflection and the Halpern average.
        let exchanged = self.exchange.as_mut().map(|exchange| exchange.multiply(Lines::Rows, &columns.reflected));
        let Active { matrix, steps, iterate, image, last_move, .. } = rows;
        let pass = Pass { matrix, vector: &columns.reflected, exchanged, is_threaded };
        pass.run(
            [iterate, image, last_move].map(|vector| &mut vector[..]),
            #[inline(always)]
            |first, products, [iterate, image, last_move]| {
                step_lines::<IS_MEASURED, false>(steps, first, products, pull, [iterate, image, last_move, &mut []]);
            },
        );
    }

    fn measure(&mut self, lines: Lines) -> StepSums {
        let Some(active) = &self.active else { return StepSums::default() };
        let Active { matrix, steps, inverse_units, image, last_move, .. } = &active[lines];
        let is_threaded = self.work >= LEAST_THREADED;
        let mut sums = sweep(&matrix.cuts, is_threaded, (), &|chunk, ()| {
            let places = matrix.cuts[chunk]..matrix.cuts[chunk + 1];
            let vectors = [&steps.size, inverse_units, image, last_move].map(|vector| &vector[places.clone()]);
            vectorised(
                #[inline(always)]
                || sum_lines(vectors),
            )
        });
        if lines == Lines::Rows {
            let vector = &active.columns.last_move;
            let exchanged = self.exchange.as_mut().map(|exchange| exchange.multiply(lines, vector));
            let pass = Pass { matrix, vector, exchanged, is_threaded };
            sums.coupling = sweep(&matrix.cuts, is_threaded, (), &|chunk, ()| {
                pass.on_chunk(chunk, |first, products| {
                    products
                        .iter()
                        .zip(&last_move[first..])
                        .map(|(&it, &own)| f64::from(it) * f64::from(own))
                        .sum::<f64>()
                })
            });
        }
        self.scaled.total(sums)
    }

    /// The bytes that a step reads and writes, each array counted once a pass.
    #[cfg(feature = "gpu")]
    pub(super) fn bytes(&self) -> f64 {
        let bytes = |side: &Active| side.matrix.bytes() + 4 * 8 * side.matrix.len();
        self.active.as_ref().map_or(0, |active| bytes(&active.columns) + bytes(&active.rows)) as f64
    }
}

/// A product with one side's lines.
struct Pass<'a> {
    matrix: &'a Sliced,
    vector: &'a [f32],
    /// The product, if it has come from other processes.
    exchanged: Option<&'a [f32]>,
    is_threaded: bool,
}

impl Pass<'_> {
    /// Calls `work` with each chunk's first place, its products, and its part of `outputs`.
    #[inline(always)]
    fn run<const N: usize>(&self, outputs: [&mut [f32]; N], work: impl Fn(usize, &[f32], [&mut [f32]; N]) + Sync) {
        sweep(&self.matrix.cuts, self.is_threaded, outputs, &|chunk, outputs| {
            self.on_chunk(
                chunk,
                #[inline(always)]
                |first, products| work(first, products, outputs),
            );
            0
        });
    }

    #[inline(always)]
    fn on_chunk<R>(&self, chunk: usize, work: impl FnOnce(usize, &[f32]) -> R) -> R {
        let (first, end) = (self.matrix.cuts[chunk], self.matrix.cuts[chunk + 1]);
        PRODUCTS.with_borrow_mut(|buffer| {
            vectorised(
                #[inline(always)]
                || {
                    let products = match self.exchanged {
                        Some(products) => &products[first..end],
                        None => self.matrix.products(chunk, self.vector, buffer),
                    };
                    work(first, products)
                },
            )
        })
    }
}

#[inline(always)]
fn step_lines<const IS_MEASURED: bool, const ARE_COLUMNS: bool>(
    steps: &Step<Vec<f32>>,
    first: usize,
    products: &[f32],
    pull: f32,
    [iterate, image, last_move, reflected]: [&mut [f32]; 4],
) {
    let count = products.len();
    let lines = if ARE_COLUMNS { Lines::Columns } else { Lines::Rows };
    let [size, shift, lower, upper] =
        [&steps.size, &steps.shift, &steps.lower, &steps.upper].map(|vector| &vector[first..][..count]);
    let [iterate, image, last_move] = [iterate, image, last_move].map(|output| &mut output[..count]);
    let reflected = &mut reflected[..if ARE_COLUMNS { count } else { 0 }];
    for own in 0..count {
        let step = Step { size: size[own], shift: shift[own], lower: lower[own], upper: upper[own] };
        let next = flushed(step.image(lines, iterate[own], products[own]));
        let change = next - iterate[own];
        if IS_MEASURED {
            (image[own], last_move[own]) = (next, change);
        }
        if ARE_COLUMNS {
            reflected[own] = next + change;
        }
        iterate[own] = (next + change) - pull * (next + change);
    }
}

/// The sums but the coupling, from the step sizes, the inverse units, the images and the moves.
#[inline(always)]
fn sum_lines([sizes, inverse_units, images, moves]: [&[f32]; 4]) -> StepSums {
    const LANES: usize = 4;
    let mut lanes = [[0.0; LANES]; 5];
    let mut add = |lane: usize, own: usize| {
        let [size, inverse_unit, image, last_move] =
            [sizes, inverse_units, images, moves].map(|it| f64::from(it[own].abs()));
        let inverse_size = if size > 0.0 { size.recip() } else { 0.0 };
        lanes[0][lane] += last_move * last_move * inverse_size;
        lanes[1][lane] += image * image * inverse_size;
        lanes[2][lane] += last_move * inverse_unit;
        lanes[3][lane] += image * inverse_unit;
        lanes[4][lane] += if image + last_move > 0.0 { 1.0 } else { 0.0 };
    };
    let whole = sizes.len() / LANES * LANES;
    (0..whole).step_by(LANES).for_each(|first| (0..LANES).for_each(|lane| add(lane, first + lane)));
    (whole..sizes.len()).for_each(|own| add(0, own));
    let [move_squares, travel_squares, move_lengths, travel_lengths, moved] = lanes.map(|sums| sums.iter().sum());
    StepSums { move_squares, travel_squares, coupling: 0.0, move_lengths, travel_lengths, moved }
}
