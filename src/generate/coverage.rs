//! Transmitters in a building share the task of reaching each of its cells.

use super::{Dice, rounded};
use crate::lp::ModelBuilder;
use crate::runtime::Error;

const SITES_PER_CELL: usize = 2;
/// A signal travels this many cells along each axis.
const REACH: usize = 4;
/// Walls leave a cell in sight of only so many sites.
const SITES_IN_SIGHT: usize = 50;

pub(super) fn build(builder: &mut ModelBuilder, size: usize, dice: &mut Dice) -> Result<(), Error> {
    let side = (2..).find(|side: &usize| (2 * side + 1).pow(3) * SITES_IN_SIGHT >= 8 * size).unwrap_or(2);
    let cells = side.pow(3);
    for site in 0..cells * SITES_PER_CELL {
        builder.add_column(&format!("power[{site}]"), dice.between(1.0, 3.0), 0.0..=1.0)?;
    }
    let mut terms: Vec<(usize, f64)> = Vec::new();
    for cell in 0..cells {
        let place = [cell / (side * side), cell / side % side, cell % side];
        for _ in 0..SITES_IN_SIGHT {
            let (mut other, mut distance) = (0, 0);
            for here in place {
                let nearest = here.saturating_sub(REACH);
                let there = nearest + dice.below(side.min(here + REACH + 1) - nearest);
                (other, distance) = (other * side + there, distance + here.abs_diff(there).pow(2));
            }
            let gain = dice.between(8.0, 12.0) / (10 + distance) as f64;
            terms.push((other * SITES_PER_CELL + dice.below(SITES_PER_CELL), rounded(gain)));
        }
        terms.sort_by_key(|term| term.0);
        terms.dedup_by_key(|term| term.0);
        // The need is a share of the signal at full power, which keeps the model feasible.
        let need = rounded(terms.iter().map(|term| term.1).sum::<f64>() * dice.between(0.1, 0.3));
        builder.add_row(&format!("signal[{cell}]"), need.., terms.drain(..))?;
    }
    Ok(())
}
