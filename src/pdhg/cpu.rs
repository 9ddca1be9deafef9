//! The PDHG back end on the CPU. A step is one fused pass over the columns, and one over the rows.
//!
//! With a split matrix, the passes are over the lines at hand, and take their products from an [`Exchange`].

use std::cell::RefCell;

use super::backend::{Chunk, Exchange, Lines, PdhgBackend, Reading, Readings, Scaled, Side, Snapshot, StepBatch, Sums};
use crate::linalg::vectorised;
use crate::lp::Point;
use crate::runtime::{Breakdown, Cancel, Stop, memory};

/// A pass over fewer entries and lines than this runs on one thread, since more would not repay the scheduling.
const LEAST_THREADED: usize = 20_000;
/// The tasks per thread in a pass, so that idle threads can steal work from a slow one.
const TASKS_OF_A_THREAD: usize = 4;
/// From this many nonzeros on, cancellation is checked before each step of a batch.
const CHECKED_SIZE: usize = 1 << 19;

thread_local! {
    /// The products of the chunk at hand.
    static PRODUCTS: RefCell<[Vec<f64>; 2]> = const { RefCell::new([Vec::new(), Vec::new()]) };
}

pub(crate) struct CpuPdhg<'a> {
    scaled: &'a Scaled,
    cancel: &'a Cancel,
    iterate: Point,
    anchor: Point,
    /// 2x⁺ − x.
    reflected: Vec<f64>,
    last: Snapshot,
    /// The number of steps since the last restart.
    steps: u64,
    exchange: Option<Box<dyn Exchange + 'a>>,
}

impl<'a> CpuPdhg<'a> {
    pub(crate) fn new(scaled: &'a Scaled, start: Point, cancel: &'a Cancel) -> Result<Self, Stop> {
        let copy = |vector: &[f64]| {
            let mut copy = memory::zeros(vector.len()).map_err(Stop::MemoryLimit)?;
            copy.copy_from_slice(vector);
            Ok::<_, Stop>(copy)
        };
        let point = || Ok::<_, Stop>(Point { values: copy(&start.values)?, duals: copy(&start.duals)? });
        let (iterate, anchor, reflected) = (point()?, point()?, copy(&start.values)?);
        Ok(Self { scaled, cancel, iterate, anchor, reflected, last: Snapshot::at(start), steps: 0, exchange: None })
    }

    pub(crate) fn with_exchange(self, exchange: Box<dyn Exchange + 'a>) -> Self {
        Self { exchange: Some(exchange), ..self }
    }

    fn step<const IS_MEASURED: bool>(&mut self, batch: &StepBatch) {
        let Self { scaled: Scaled { columns, rows, cost, .. }, iterate, anchor, reflected, last, exchange, .. } = self;
        let pull = 1.0 / (self.steps + 2) as f64;
        self.steps += 1;

        // 1. The primal step to x⁺, with its reflection and the Halpern average.
        let exchanged = exchange.as_mut().map(|exchange| exchange.multiply(Lines::Columns, &iterate.duals));
        let outputs = [&mut iterate.values[..], reflected, &mut last.image.values, &mut last.movement.values];
        sweep(columns, outputs, &|chunk, outputs, [buffer, _]| {
            vectorised(
                #[inline(always)]
                || {
                    let prices = products(columns, chunk, &iterate.duals, exchanged, buffer);
                    let inputs = [&cost[..], &columns.lower, &columns.upper, &anchor.values];
                    step_columns::<IS_MEASURED>(batch.primal_step, pull, prices, parts(inputs, chunk), outputs);
                },
            );
            Sums::default()
        });
        // 2. The dual step to y⁺ at 2x⁺ − x, with its reflection and the Halpern average.
        let exchanged = exchange.as_mut().map(|exchange| exchange.multiply(Lines::Rows, reflected));
        let outputs = [&mut iterate.duals[..], &mut last.image.duals, &mut last.movement.duals];
        sweep(rows, outputs, &|chunk, outputs, [buffer, _]| {
            vectorised(
                #[inline(always)]
                || {
                    let activities = products(rows, chunk, reflected, exchanged, buffer);
                    let inputs = [&rows.lower[..], &rows.upper, &anchor.duals];
                    step_rows::<IS_MEASURED>(batch.dual_step, pull, activities, parts(inputs, chunk), outputs);
                },
            );
            Sums::default()
        });
    }

    fn measure(&mut self) -> Reading {
        let (Scaled { columns, rows, .. }, Snapshot { image, movement }) = (self.scaled, &self.last);
        let exchanged = self.exchange.as_mut().map(|it| it.measure([&image.duals, &image.values, &movement.values]));
        let [prices, activities, changes] = exchanged.map_or([None; 3], |products| products.map(Some));
        let step = MeasuredStep { scaled: self.scaled, last: &self.last, anchor: &self.anchor };
        let column_sums = sweep(columns, [], &|chunk, [], [buffer, _]| {
            let prices = products(columns, chunk, &image.duals, prices, buffer);
            let each = chunk.places.clone().zip(prices).map(|(place, &price)| step.column_sums(place, price));
            each.fold(Sums::default(), |total, sums| total + sums)
        });
        let row_sums = sweep(rows, [], &|chunk, [], [first, second]| {
            let activities = products(rows, chunk, &image.values, activities, first);
            let pairs = activities.iter().zip(products(rows, chunk, &movement.values, changes, second));
            let each = chunk.places.clone().zip(pairs).map(|(place, it)| step.row_sums(place, *it.0, *it.1));
            each.fold(Sums::default(), |total, sums| total + sums)
        });
        Reading { columns: self.scaled.total(column_sums), rows: self.scaled.total(row_sums) }
    }
}

/// The vectors from which a step's sums follow.
struct MeasuredStep<'a> {
    scaled: &'a Scaled,
    last: &'a Snapshot,
    anchor: &'a Point,
}

impl MeasuredStep<'_> {
    #[inline(always)]
    fn column_sums(&self, place: usize, price: f64) -> Sums {
        let (columns, cost, value) = (&self.scaled.columns, self.scaled.cost[place], self.last.image.values[place]);
        let reduced_cost = cost - price;
        let bound = columns.bounds(place).priced_by(reduced_cost);
        let (bound, residual) = if bound.is_finite() { (bound, 0.0) } else { (0.0, reduced_cost) };
        Sums {
            move_squares: self.last.movement.values[place].powi(2),
            travel_squares: (value - self.anchor.values[place]).powi(2),
            coupling: 0.0,
            residual_squares: (residual / columns.factors[place]).powi(2),
            gap: (reduced_cost * (value - bound)).abs(),
            primal_objective: cost * value,
            dual_objective: reduced_cost * bound,
        }
    }

    #[inline(always)]
    fn row_sums(&self, place: usize, activity: f64, activity_change: f64) -> Sums {
        let (rows, dual, change) = (&self.scaled.rows, self.last.image.duals[place], self.last.movement.duals[place]);
        let bounds = rows.bounds(place);
        let (bound, inside) =
            (if dual == 0.0 { 0.0 } else { bounds.priced_by(dual) }, clamp(activity, bounds.lower, bounds.upper));
        Sums {
            move_squares: change * change,
            travel_squares: (dual - self.anchor.duals[place]).powi(2),
            coupling: change * activity_change,
            residual_squares: ((activity - inside) / rows.factors[place]).powi(2),
            gap: (dual * (inside - bound)).abs(),
            primal_objective: 0.0,
            dual_objective: dual * bound,
        }
    }
}

/// Reference steps for checking and timing another device.
#[cfg(feature = "gpu")]
impl CpuPdhg<'_> {
    pub(crate) fn into_first_step(mut self, batch: &StepBatch) -> Snapshot {
        self.step::<true>(batch);
        self.last
    }

    /// The mean seconds of the batch's steps, without computing any readings.
    pub(crate) fn time_a_step(&mut self, batch: &StepBatch) -> f64 {
        let began = std::time::Instant::now();
        (0..batch.count).for_each(|_| self.step::<false>(batch));
        began.elapsed().as_secs_f64() / batch.count as f64
    }

    /// The bytes that a step reads and writes, each array counted once a pass and without padding.
    pub(crate) fn bytes_of_a_step(scaled: &Scaled) -> f64 {
        (24 * scaled.nonzeros + 8 * (8 * scaled.columns.len() + 6 * scaled.rows.len())) as f64
    }
}

impl PdhgBackend for CpuPdhg<'_> {
    fn advance(&mut self, batch: StepBatch) -> Result<Readings, Breakdown> {
        if batch.restarts {
            for point in [&mut self.iterate, &mut self.anchor] {
                point.values.copy_from_slice(&self.last.image.values);
                point.duals.copy_from_slice(&self.last.image.duals);
            }
            self.steps = 0;
        }
        let mut opening = None;
        for remaining in (0..batch.count).rev() {
            if self.scaled.nonzeros >= CHECKED_SIZE {
                self.scaled.check(self.cancel)?;
            }
            if self.steps == 0 {
                self.step::<true>(&batch);
                opening = Some(self.measure());
            } else if remaining == 0 {
                self.step::<true>(&batch);
            } else {
                self.step::<false>(&batch);
            }
        }
        let last = opening.filter(|_| batch.count == 1).unwrap_or_else(|| self.measure());
        if let Some(exchange) = &mut self.exchange {
            exchange.end_batch(batch.count, [batch.primal_step, batch.dual_step], last.fixed_point_error(&batch));
        }
        Ok(Readings { opening, last })
    }

    fn snapshot(&mut self) -> &Snapshot {
        &self.last
    }
}

/// The products of a chunk's lines with `vector`: its part of `exchanged`, if there is one.
#[inline(always)]
fn products<'b>(
    side: &Side,
    chunk: &Chunk,
    vector: &[f64],
    exchanged: Option<&'b [f64]>,
    buffer: &'b mut Vec<f64>,
) -> &'b [f64] {
    match exchanged {
        Some(products) => &products[chunk.places.clone()],
        None => side.matrix.products(chunk, vector, buffer),
    }
}

#[inline(always)]
fn parts<'v, const N: usize>(vectors: [&'v [f64]; N], chunk: &Chunk) -> [&'v [f64]; N] {
    vectors.map(|vector| &vector[chunk.places.clone()])
}

#[inline(always)]
fn step_columns<const IS_MEASURED: bool>(
    step: f64,
    pull: f64,
    prices: &[f64],
    inputs: [&[f64]; 4],
    outputs: [&mut [f64]; 4],
) {
    let [cost, lower, upper, anchor] = inputs.map(|input| &input[..prices.len()]);
    let [values, reflected, image, movement] = outputs.map(|output| &mut output[..prices.len()]);
    for index in 0..prices.len() {
        let next = clamp(values[index] - step * (cost[index] - prices[index]), lower[index], upper[index]);
        let change = next - values[index];
        if IS_MEASURED {
            (image[index], movement[index]) = (next, change);
        }
        reflected[index] = next + change;
        values[index] = (next + change) + pull * (anchor[index] - (next + change));
    }
}

#[inline(always)]
fn step_rows<const IS_MEASURED: bool>(
    step: f64,
    pull: f64,
    activities: &[f64],
    inputs: [&[f64]; 3],
    outputs: [&mut [f64]; 3],
) {
    let [lower, upper, anchor] = inputs.map(|input| &input[..activities.len()]);
    let [duals, image, movement] = outputs.map(|output| &mut output[..activities.len()]);
    for index in 0..activities.len() {
        let towards = |bound: f64| duals[index] + step * (bound - activities[index]);
        let next = clamp(0.0, towards(lower[index]), towards(upper[index]));
        let change = next - duals[index];
        if IS_MEASURED {
            (image[index], movement[index]) = (next, change);
        }
        duals[index] = (next + change) + pull * (anchor[index] - (next + change));
    }
}

/// Clamps by comparisons, which unlike `f64::max` are single instructions.
#[inline(always)]
fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}

/// Sums `work` over the chunks of a side. Each call gets the chunk's part of each output, and two buffers.
fn sweep<const N: usize, Work>(side: &Side, outputs: [&mut [f64]; N], work: &Work) -> Sums
where
    Work: Fn(&Chunk, [&mut [f64]; N], &mut [Vec<f64>; 2]) -> Sums + Sync,
{
    let (chunks, threads) = (&side.matrix.chunks, rayon::current_num_threads());
    let is_threaded = threads > 1 && side.matrix.size() + 4 * side.len() >= LEAST_THREADED;
    let task_size = if is_threaded { chunks.len().div_ceil(TASKS_OF_A_THREAD * threads) } else { usize::MAX };
    sweep_halves(chunks, outputs, task_size, work)
}

/// Sums `work` by recursive halving. The halving depends on the chunks alone, so the sum has the same bits on any
/// number of threads.
fn sweep_halves<const N: usize, Work>(
    chunks: &[Chunk],
    mut outputs: [&mut [f64]; N],
    task_size: usize,
    work: &Work,
) -> Sums
where
    Work: Fn(&Chunk, [&mut [f64]; N], &mut [Vec<f64>; 2]) -> Sums + Sync,
{
    let (first, second) = match chunks {
        [] => return Sums::default(),
        [chunk] => return PRODUCTS.with_borrow_mut(|buffers| work(chunk, outputs, buffers)),
        _ => chunks.split_at(chunks.len() / 2),
    };
    let lines = second[0].places.start - first[0].places.start;
    let heads = outputs.each_mut().map(|output| output.split_off_mut(..lines).expect("outputs span their chunks"));
    let left = || sweep_halves(first, heads, task_size, work);
    let right = || sweep_halves(second, outputs, task_size, work);
    let (left, right) = if chunks.len() > task_size { rayon::join(left, right) } else { (left(), right()) };
    left + right
}
