//! The primal-dual iterate in a GPU's memory: the host side of `shaders/iterate/`. A step takes one read-back, of sums
//! and maxima, and so does a KKT solve as a rule. Nothing here checks the device's results; `residency` does that.

use strum::{EnumCount, VariantArray};
use wgpu::Buffer;

use super::saved::Saved;
use crate::backend::gpu::layouts::iterate::{CENTRE, InLines, InPairs, OPTIMUM, PARTS, Parameter, RANGE, TRIALS};
use crate::backend::gpu::layouts::iterate_measure::{self, Total};
use crate::backend::gpu::layouts::iterate_ratios::{SUMS as PRODUCT_SUMS, TOTALS as RATIO_TOTALS};
use crate::backend::gpu::layouts::multiply::Summand;
use crate::backend::gpu::lines::most_parts;
use crate::backend::gpu::{Arithmetic, Failure, IterateStage, Kernel, Launch, Span, Work, WorkList, strided_groups};
use crate::ipm::gpu::errors::ACCEPTED_MULTIPLE;
use crate::ipm::primal_dual::cpu::CpuPoint;
use crate::ipm::primal_dual::iterate::{
    DUAL_REGULARIZATION, Goal, Iterate, Measures, Pair, RatioTests, SolveQuality, TARGET, TRIAL_WEIGHTS, Weighting,
};
use crate::linalg::gpu_matrix::Operands;
use crate::linalg::kkt::gpu::GpuKkt;
use crate::linalg::kkt::gpu::operands::DeviceOperands;

/// What the kernels read of the host's decisions.
#[derive(Clone, Copy, Default)]
struct Parameters {
    /// `None` for the predictor.
    goal: Option<Goal>,
    /// The shares of the last correction that the next kernel adds to the direction.
    accepted: Pair,
    /// The lengths of the step to take, or of a Gondzio corrector's trial step.
    lengths: Pair,
    weighting: Weighting,
}

impl Parameters {
    /// The numbers before the parts of totals.
    fn numbers(self) -> Vec<f64> {
        let Self { goal, accepted, lengths, weighting } = self;
        // The predictor is a correction of the zero direction that removes the residuals whole.
        let retained = goal.map_or(Pair { primal: -1.0, dual: -1.0 }, Goal::retained);
        let number = |&parameter: &Parameter| match (parameter, goal) {
            (Parameter::Goal, None) => OPTIMUM.into(),
            (Parameter::Goal, Some(Goal::Centre { .. })) => CENTRE.into(),
            (Parameter::Goal, Some(Goal::Range { .. })) => RANGE.into(),
            (Parameter::Product, Some(Goal::Centre { product, .. })) => product,
            (Parameter::SecondOrder, Some(Goal::Centre { second_order, .. })) => second_order,
            (Parameter::Low, Some(Goal::Range { low, .. })) => low,
            (Parameter::High, Some(Goal::Range { high, .. })) => high,
            (Parameter::Product | Parameter::SecondOrder | Parameter::Low | Parameter::High, _) => 0.0,
            (Parameter::PrimalShare, _) => accepted.primal,
            (Parameter::DualShare, _) => accepted.dual,
            (Parameter::PrimalLength, _) => lengths.primal,
            (Parameter::DualLength, _) => lengths.dual,
            (Parameter::PrimalRetained, _) => retained.primal,
            (Parameter::DualRetained, _) => retained.dual,
            (Parameter::Proximal, _) => weighting.proximal,
            (Parameter::Mean, _) => weighting.mean,
            (Parameter::Gap, _) => weighting.gap,
            (Parameter::Tolerance, _) => weighting.tolerance,
            (Parameter::PrimalNorm, _) => weighting.primal_norm,
            (Parameter::DualNorm, _) => weighting.dual_norm,
        };
        let trial_weights: [f64; TRIALS] = TRIAL_WEIGHTS;
        Parameter::VARIANTS.iter().map(number).chain(trial_weights).collect()
    }
}

/// The iterate's buffers and launches. They belong to the stream of the KKT solver that they were made with.
pub(super) struct Resident {
    arithmetic: Arithmetic,
    pub operands: DeviceOperands,
    lines: Buffer,
    pairs: Buffer,
    line_count: usize,
    pair_count: usize,
    /// The columns that have a bound.
    bounded: usize,
    measure: Vec<Launch>,
    aim: Vec<Launch>,
    ratios: Vec<Launch>,
    advance: Vec<Launch>,
    parameters: Parameters,
    /// The sums of `iterate/ratios.wgsl` for the last correction.
    products: [f64; PRODUCT_SUMS],
    /// The error that the device has reported for the last KKT solve.
    pub last_error: f64,
    /// Whether the point has moved since the last predictor. If not, an iteration that fails may be repeated.
    pub has_moved: bool,
}

impl Resident {
    /// Uploads the problem, but no point yet.
    pub(super) fn new(kkt: &mut GpuKkt, point: &CpuPoint) -> Result<Self, Failure> {
        let operands = kkt.device_operands(DUAL_REGULARIZATION)?;
        let form = point.form;
        let arithmetic = kkt.level.vectors;
        let stream = &mut kkt.stream;
        let (ncols, nodes) = (point.values.len(), point.duals.len());
        let (line_count, pair_count) = (ncols + nodes, form.lower.len() + form.upper.len());
        let line_parts = InLines::Parameters as usize * line_count + PARTS + RATIO_TOTALS * strided_groups(line_count);
        let lines = stream.buffer(arithmetic.bytes(line_parts + most_parts(kkt.matrix.unscaled.nonzeros())))?;
        let pairs = stream.buffer(arithmetic.bytes(InPairs::COUNT * pair_count))?;
        let data = [&form.cost[..], &point.rhs].concat();
        stream.write_all(&lines, arithmetic, InLines::Data as usize * line_count, &data)?;
        let units = [&form.cost_units[..], &point.units].concat();
        stream.write_all(&lines, arithmetic, InLines::Unit as usize * line_count, &units)?;
        let bounds = [&form.lower[..], &form.upper].concat();
        stream.write_all(&pairs, arithmetic, InPairs::Bound as usize * pair_count, &bounds)?;

        let stage = |stage: IterateStage, length: usize, numbers: u64| {
            let sizes = [ncols, nodes, form.lower.len(), form.boxed().start].map(|size| size as u32);
            let buffers = [&operands.vectors, &operands.partners, &lines, &pairs].map(Buffer::clone).to_vec();
            let list = WorkList::new(0, &[sizes]).strided(length, numbers);
            Work { shader: Kernel::Iterate(stage).in_arithmetic(arithmetic), list, buffers }
        };
        let summands = [(InLines::Residual, Summand::Plain), (InLines::Terms, Summand::Magnitude)].into_iter();
        let matrix = kkt.matrix.unscaled.upload(stream, kkt.matrix.unscaled.lines())?;
        let products = summands.flat_map(|(vector, summand)| {
            let (halted, output) = (&operands.never_halted, (vector as usize * line_count) as u32);
            matrix.product(summand, Operands { halted, vectors: &lines, input: 0, output, parts: line_parts as u32 })
        });
        let resident = Self {
            measure: stream.prepare(products.chain([stage(IterateStage::Measure, line_count, 10)]))?,
            aim: stream.prepare([stage(IterateStage::Aim, line_count, 14)])?,
            ratios: stream.prepare([stage(IterateStage::Ratios, form.lower.len(), 9)])?,
            advance: stream.prepare([stage(IterateStage::Advance, line_count, 12)])?,
            arithmetic,
            operands,
            lines,
            pairs,
            line_count,
            pair_count,
            bounded: form.lower.len(),
            parameters: Parameters::default(),
            products: [0.0; PRODUCT_SUMS],
            last_error: 0.0,
            has_moved: false,
        };
        // The checks' read-back is allocated now, while a lack of memory loses no iterations.
        kkt.stream.staging(arithmetic.bytes(kkt.last_solve_numbers().max(line_count + 2 * pair_count)))?;
        Ok(resident)
    }

    /// Uploads a point, and queues the computation of its residuals.
    pub(super) fn upload(&self, kkt: &mut GpuKkt, point: &Saved) -> Result<(), Failure> {
        kkt.stream.write_all(&self.lines, self.arithmetic, 0, &point.lines)?;
        kkt.stream.write_all(&self.pairs, self.arithmetic, 0, &point.pairs)?;
        kkt.stream.run(&self.measure)
    }

    /// Reads the point back, even if the solve is cancelled.
    pub(super) fn download(&self, kkt: &mut GpuKkt) -> Result<Saved, Failure> {
        let arithmetic = self.arithmetic;
        let lines = Span::numbers(&self.lines, arithmetic, 0, self.line_count);
        let pairs = Span::numbers(&self.pairs, arithmetic, 0, 2 * self.pair_count);
        let decode = |words: &[u32]| {
            let (lines, pairs) = words.split_at(arithmetic.words() * self.line_count);
            Saved { lines: arithmetic.decode(lines), pairs: arithmetic.decode(pairs) }
        };
        kkt.stream.without_stop(|stream| stream.read(&[lines, pairs], decode))
    }

    /// The parts that a pass over `length` entries leaves for this many totals.
    fn parts(&self, length: usize, totals: usize) -> Span<'_> {
        let first = InLines::Parameters as usize * self.line_count + PARTS;
        Span::numbers(&self.lines, self.arithmetic, first, totals * strided_groups(length))
    }

    /// Combines the workgroups' parts of `N` totals, of which the first `sums` are sums and the others maxima.
    fn totals<const N: usize>(&self, parts: &[f64], sums: usize) -> Result<[f64; N], Failure> {
        self.arithmetic.require_finite(parts)?;
        Ok(std::array::from_fn(|index| {
            let parts = parts.iter().copied().skip(index).step_by(N);
            if index < sums { parts.sum() } else { parts.fold(0.0, f64::max) }
        }))
    }
}

pub(super) struct GpuIterate<'i, 'a> {
    pub resident: &'i mut Resident,
    pub kkt: &'i mut GpuKkt<'a>,
}

impl GpuIterate<'_, '_> {
    /// Sends the parameters. The kernel that runs next adds the accepted shares, so they are cleared here.
    fn send_parameters(&mut self) -> Result<(), Failure> {
        let Resident { lines, line_count, arithmetic, parameters, .. } = self.resident;
        let numbers = parameters.numbers();
        parameters.accepted = Pair::default();
        self.kkt.stream.write_all(lines, *arithmetic, InLines::Parameters as usize * *line_count, &numbers)
    }

    /// Solves for the predictor or a correction. A solve that is too inexact fails.
    fn solve(&mut self, goal: Option<Goal>) -> Result<(RatioTests, SolveQuality), Failure> {
        self.resident.parameters.goal = goal;
        self.send_parameters()?;
        let Self { resident, kkt } = self;
        kkt.stream.run(&resident.aim)?;
        if goal.is_none() {
            kkt.factor_on_device(&mut resident.operands)?;
        }
        let parts = resident.parts(resident.bounded, RATIO_TOTALS);
        let (error, parts) = kkt.solve_on_device(&resident.operands, TARGET, &resident.ratios, parts)?;
        let totals: [f64; RATIO_TOTALS] = resident.totals(&parts, PRODUCT_SUMS)?;
        if error.is_nan() || error > ACCEPTED_MULTIPLE * TARGET {
            return Err(Failure::Inexact(format!("a KKT solve has {:.0e} times the error sought", error / TARGET)));
        }
        let (products, overshoots) = totals.split_at(PRODUCT_SUMS);
        resident.products.copy_from_slice(products);
        resident.last_error = error;
        let longest = |trial: usize| Pair { primal: overshoots[2 * trial], dual: overshoots[2 * trial + 1] };
        Ok((std::array::from_fn(|trial| longest(trial).map(f64::recip)), SolveQuality { error, refinements: 0 }))
    }
}

impl Iterate for GpuIterate<'_, '_> {
    type Error = Failure;

    fn predict(&mut self, weighting: Weighting) -> Result<(Pair, SolveQuality), Failure> {
        self.resident.parameters.weighting = weighting;
        self.resident.has_moved = false;
        let (ratios, quality) = self.solve(None)?;
        self.accept(Pair { primal: TRIAL_WEIGHTS[0], dual: TRIAL_WEIGHTS[0] });
        Ok((ratios[0], quality))
    }

    fn correct(&mut self, goal: Goal) -> Result<(RatioTests, SolveQuality), Failure> {
        if let Goal::Range { lengths, .. } = goal {
            self.resident.parameters.lengths = lengths;
        }
        self.solve(Some(goal))
    }

    fn accept(&mut self, weights: Pair) {
        self.resident.parameters.accepted = weights;
    }

    fn complementarity_after(&self, lengths: Pair) -> f64 {
        let accepted = self.resident.parameters.accepted;
        let primal = [1.0, lengths.primal, lengths.primal * accepted.primal];
        let dual = [1.0, lengths.dual, lengths.dual * accepted.dual];
        let term = |(index, sum): (usize, &f64)| primal[index / 3] * dual[index % 3] * sum;
        // The terms cancel where a step closes the gap, and rounding may then leave their sum below zero.
        self.resident.products.iter().enumerate().map(term).sum::<f64>().max(0.0)
    }

    fn advance(&mut self, lengths: Pair) -> Result<Measures, Failure> {
        self.resident.parameters.lengths = lengths;
        self.resident.has_moved = true;
        self.send_parameters()?;
        let Self { resident, kkt } = self;
        kkt.stream.run(&resident.advance)?;
        kkt.stream.run(&resident.measure)?;
        let parts = resident.parts(resident.line_count, iterate_measure::TOTALS);
        let parts = kkt.stream.read(&[parts], |words| resident.arithmetic.decode(words))?;
        let totals: [f64; iterate_measure::TOTALS] = resident.totals(&parts, iterate_measure::SUMS)?;
        let total = |total: Total| totals[total as usize];
        Ok(Measures {
            primal_objective: total(Total::PrimalObjective),
            dual_objective: total(Total::DualObjective),
            complementarity: total(Total::Complementarity),
            primal_error: total(Total::PrimalError),
            dual_error: total(Total::DualError),
            dual_effect: total(Total::DualEffect),
            primal_norm: total(Total::PrimalSquares).sqrt(),
            dual_norm: total(Total::DualSquares).sqrt(),
        })
    }
}
