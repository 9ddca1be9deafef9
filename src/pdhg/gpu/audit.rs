//! Checks the device's last step and last restart in f64: the products on a sample of the lines, and the sums on all.

use super::GpuPdhg;
use super::resident::Resident;
use crate::backend::gpu::Failure;
use crate::backend::gpu::layouts::pdhg::{Anchored, InSteps};
use crate::linalg::tasks::total;
use crate::offload::self_test::TestErrors;
use crate::pdhg::backend::line::State;
use crate::pdhg::backend::{Lines, Scaled, Start, StepSums, Survey};

/// The lines of each side whose products are checked, evenly spaced.
const SAMPLE: usize = 1024;
/// A sum or a step size is wrong if it is off by this fraction. A sum may also be off by what df64 loses to underflow.
const WRONG_SHARE: f64 = 1e-3;
const UNDERFLOW: f64 = 1e-30;
/// The vectors that are read back, which are the first of each buffer.
const ANCHORED: usize = Anchored::Product as usize + 1;
const IN_STEPS: usize = InSteps::LastMove as usize + 1;

/// The device's vectors as they have been read back.
struct Copy<'a> {
    scaled: &'a Scaled<'a>,
    resident: &'a Resident,
    anchored: &'a [u32],
    in_steps: &'a [u32],
    weight: f64,
}

/// A number, and the sum of the magnitudes of the terms that it has come from.
#[derive(Clone, Copy, Default, derive_more::Add)]
struct Sum {
    value: f64,
    terms: f64,
}

impl Sum {
    fn of(term: f64) -> Self {
        Self { value: term, terms: term.abs() }
    }

    /// The error of `found`, relative to the terms. Infinite for NaN.
    fn error(self, found: f64) -> f64 {
        let error = (found - self.value).abs() / (self.terms + UNDERFLOW);
        if error.is_nan() { f64::INFINITY } else { error }
    }
}

impl Copy<'_> {
    fn anchored(&self, vector: Anchored, lines: Lines, line: usize) -> f64 {
        let entry = vector as usize * self.resident.len() + self.resident.entry(lines, line);
        self.resident.level.vectors.number(self.anchored, entry)
    }

    fn in_steps(&self, vector: InSteps, lines: Lines, line: usize) -> f64 {
        let entry = vector as usize * self.resident.len() + self.resident.entry(lines, line);
        self.resident.level.factor.number(self.in_steps, entry)
    }

    fn state(&self, lines: Lines, line: usize) -> State {
        let (product, size) =
            (self.anchored(Anchored::Product, lines, line), self.in_steps(InSteps::Size, lines, line));
        State { product, size: size.abs() as f32, is_asleep: size < 0.0, ..State::default() }
    }

    /// The errors of one line's step, and of its product at the anchor.
    fn line_errors(&self, lines: Lines, line: usize) -> TestErrors {
        let (side, other) = (&self.scaled.sides[lines], lines.other());
        // The columns have sent 2x⁺ − x, and the rows y.
        let sign = if lines == Lines::Rows { 1.0 } else { -1.0 };
        let [mut product, mut load, mut stepped] = [Sum::default(); 3];
        for (index, value) in side.matrix.entries(line) {
            product = product + Sum::of(value * self.anchored(Anchored::Anchor, other, index));
            load = load + Sum::of(value * self.anchored(Anchored::Reach, other, index));
            stepped = stepped + Sum::of(value * self.in_steps(InSteps::Image, other, index));
            stepped = stepped + Sum::of(value * sign * self.in_steps(InSteps::LastMove, other, index));
        }
        let state = self.state(lines, line);
        let step = side.line(line).step(self.anchored(Anchored::Anchor, lines, line), &state, self.weight);
        let (image, last_move) =
            (self.in_steps(InSteps::Image, lines, line), self.in_steps(InSteps::LastMove, lines, line));
        let right = step.image(lines, image - last_move, stepped.value);
        // The step's numbers come from differences in the anchor's arithmetic, whose rounding may be the larger.
        let (narrow, wide) = (self.resident.level.factor.epsilon(), self.resident.level.vectors.epsilon());
        let anchor_terms = self.anchored(Anchored::Anchor, lines, line).abs() + step.size.abs() * product.terms;
        let terms = image.abs() + last_move.abs() + step.size.abs() * stepped.terms + anchor_terms * wide / narrow;
        let reach = self.anchored(Anchored::Reach, lines, line);
        let has_right_size = state.is_asleep
            || load.terms == 0.0
            || Sum::of(reach).error(f64::from(state.size) * load.terms) <= WRONG_SHARE;
        TestErrors {
            of_factor: Sum { value: right, terms }.error(image),
            of_vectors: if has_right_size { product.error(state.product) } else { f64::INFINITY },
        }
    }

    /// Whether the sums that steer the method follow from one side's vectors.
    fn bears_out(&self, lines: Lines, survey: Survey, reading: StepSums) -> bool {
        #[derive(Default, derive_more::Add)]
        struct Sums(Sum, Sum, Sum, Sum);
        let side = &self.scaled.sides[lines];
        let Sums(moves, residuals, gap, objective) = total(side.len(), |line| {
            let terms =
                side.line(line).survey(self.anchored(Anchored::Anchor, lines, line), &self.state(lines, line), 0.0);
            let size = self.in_steps(InSteps::Step, lines, line).abs();
            let moved = if size > 0.0 { self.in_steps(InSteps::LastMove, lines, line).powi(2) / size } else { 0.0 };
            // Residuals are differences, so a few roundings of the objective's terms are no fault in the gap.
            let rounding = (terms.primal_objective.abs() + terms.dual_objective.abs()) * 1e-9;
            let gap = Sum { value: terms.gap, terms: terms.gap + rounding };
            let residual = Sum { value: terms.residual_squares, terms: terms.residual_squares + rounding * rounding };
            Sums(Sum::of(moved), residual, gap, Sum::of(terms.primal_objective) + Sum::of(terms.dual_objective))
        });
        let found = [
            reading.move_squares,
            survey.residual_squares,
            survey.gap,
            survey.primal_objective + survey.dual_objective,
        ];
        [moves, residuals, gap, objective]
            .into_iter()
            .zip(found)
            .all(|(right, found)| right.error(found) <= WRONG_SHARE)
    }
}

impl GpuPdhg<'_> {
    /// The largest errors of the last batch's last step and of the last restart, and the start that would repeat it.
    pub(crate) fn audit(&mut self) -> Result<(TestErrors, Start), Failure> {
        let Self { scaled, stream, resident, weight, surveys, last, .. } = self;
        let spans = [resident.anchored_span(Anchored::Anchor, ANCHORED), resident.steps_span(InSteps::Step, IN_STEPS)];
        let check = |words: &[u32]| {
            let (narrow, wide) = (resident.level.factor, resident.level.vectors);
            let (anchored, in_steps) = words.split_at(wide.words() * ANCHORED * resident.len());
            let copy = Copy { scaled, resident, anchored, in_steps, weight: *weight };
            let mut errors = TestErrors { of_factor: 0.0, of_vectors: 0.0 };
            for lines in [Lines::Columns, Lines::Rows] {
                let count = scaled.sides[lines].len();
                for line in (0..count).step_by(count.div_ceil(SAMPLE).max(1)) {
                    let TestErrors { of_factor, of_vectors } = copy.line_errors(lines, line);
                    errors = TestErrors {
                        of_factor: errors.of_factor.max(of_factor),
                        of_vectors: errors.of_vectors.max(of_vectors),
                    };
                }
                if !copy.bears_out(lines, surveys[lines], last[lines]) {
                    errors.of_vectors = f64::INFINITY;
                }
            }
            let paces =
                resident.point(|entry| narrow.number(in_steps, InSteps::Pace as usize * resident.len() + entry));
            (errors, Start { anchor: resident.point(|entry| wide.number(anchored, entry)), paces })
        };
        stream.session.gpu.clone().guard(|| stream.read(&spans, check))
    }
}
