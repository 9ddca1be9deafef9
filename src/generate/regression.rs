//! A sparse linear fit: the least absolute deviations, plus a penalty on the coefficients' sizes.

use super::{Dice, rounded};
use crate::lp::ModelBuilder;
use crate::runtime::Error;

/// One in this many features is present in a sample.
const SPARSITY: usize = 4;
const PENALTY: f64 = 0.5;

pub(super) fn build(builder: &mut ModelBuilder, size: usize, dice: &mut Dice) -> Result<(), Error> {
    // Twice as many samples as features, and two columns for each feature.
    let features = (size * SPARSITY / 4).isqrt() + 2;
    let mut coefficients = Vec::new();
    for feature in 0..features {
        let truth = if dice.below(5) == 0 { dice.between(-3.0, 3.0) } else { 0.0 };
        let plus = builder.add_column(&format!("plus[{feature}]"), PENALTY, 0.0..)?;
        coefficients.push((truth, plus, builder.add_column(&format!("minus[{feature}]"), PENALTY, 0.0..)?));
    }
    for sample in 0..2 * features {
        let mut observed = dice.between(-0.5, 0.5) * if dice.below(20) == 0 { 30.0 } else { 1.0 };
        let over = builder.add_column(&format!("over[{sample}]"), 1.0, 0.0..)?;
        let mut terms = vec![(over, -1.0), (builder.add_column(&format!("under[{sample}]"), 1.0, 0.0..)?, 1.0)];
        for &(truth, plus, minus) in &coefficients {
            if dice.below(SPARSITY) == 0 {
                let value = dice.between(-1.0, 1.0);
                observed += truth * value;
                terms.extend([(plus, value), (minus, -value)]);
            }
        }
        builder.add_row(&format!("fit[{sample}]"), rounded(observed)..=rounded(observed), terms)?;
    }
    Ok(())
}
