//! Runs the stages of a KKT solve one at a time, for the benchmark. Each returns its seconds and its unscaled result.

use super::GpuKkt;
use super::factor::Target;
use crate::backend::gpu::Failure;
use crate::linalg::kkt::KktDiagonal;
use crate::linalg::kkt::symbolic::Symbolic;

impl GpuKkt<'_> {
    /// Times forming K, and factoring it too if `factors`. The returned vector is K times `probe`, or else none.
    pub(crate) fn time_factor(
        &mut self,
        symbolic: &Symbolic,
        scaling: KktDiagonal<'_>,
        factors: bool,
        probe: &[f64],
    ) -> Result<(f64, Vec<f64>), Failure> {
        self.guard(|this| {
            this.upload(&scaling)?;
            let seconds = this.stream.time(|stream| {
                stream.run(&this.scaling)?;
                stream.run(&this.factor.product)?;
                stream.run(if factors { &this.factor.elimination } else { &[] })
            })?;
            if factors {
                return Ok((seconds, Vec::new()));
            }
            let unscaled = |vector: &[f64]| vector.iter().zip(&this.scales.nodes).map(|(a, b)| a / b).collect();
            let probe: Vec<f64> = unscaled(probe);
            let target = Target::of(&this.stream.session, this.level.vectors);
            let product = this.factor.formed_times(&mut this.stream, symbolic, target, &probe)?;
            Ok((seconds, unscaled(&product)))
        })
    }

    /// Times the two triangular solves with the last factor.
    pub(crate) fn time_solves(&mut self, right_side: &[f64]) -> Result<(f64, Vec<f64>), Failure> {
        self.guard(|this| {
            let scaled = |vector: &[f64]| vector.iter().zip(&this.scales.nodes).map(|(a, b)| a * b).collect::<Vec<_>>();
            let operands = this.conjugate.preconditioner_operands();
            let arithmetic = this.level.vectors;
            let input = operands.input as usize;
            let numbers = scaled(right_side);
            this.stream.write(operands.halted, 0, &[0])?;
            this.stream
                .write_numbers(operands.vectors, arithmetic, input..input + numbers.len(), |node| numbers[node])?;
            let seconds = this.stream.time(|stream| stream.run(&this.factor.solves))?;
            let output = operands.output as usize;
            Ok((seconds, scaled(&this.stream.fetch(operands.vectors, arithmetic, output..output + right_side.len())?)))
        })
    }
}
