//! Depots on a grid, each customer served by those around it.

use super::{Dice, rounded};
use crate::lp::ModelBuilder;
use crate::runtime::Error;

const CUSTOMERS_PER_DEPOT: usize = 8;
/// A customer can be served from this many cells away.
const REACH: usize = 2;

pub(super) fn build(builder: &mut ModelBuilder, size: usize, dice: &mut Dice) -> Result<(), Error> {
    let side = (size / (2 * CUSTOMERS_PER_DEPOT * (2 * REACH + 1).pow(2))).isqrt() + 2;
    let mut shipments = vec![Vec::new(); side * side];
    let mut home_demand = vec![0.0; side * side];
    let near = |cell: usize| cell.saturating_sub(REACH)..side.min(cell + REACH + 1);
    for customer in 0..side * side * CUSTOMERS_PER_DEPOT {
        let (east, north, demand) = (dice.below(side), dice.below(side), dice.between(5.0, 50.0));
        let place = (east as f64 + dice.between(-0.5, 0.5), north as f64 + dice.between(-0.5, 0.5));
        home_demand[north * side + east] += demand;
        let mut terms = Vec::new();
        for (x, y) in near(north).flat_map(|y| near(east).map(move |x| (x, y))) {
            let (depot, across, up) = (y * side + x, place.0 - x as f64, place.1 - y as f64);
            let cost = rounded(1.0 + (across * across + up * up).sqrt() * dice.between(9.0, 11.0));
            let term = (builder.add_column(&format!("ship[{depot},{customer}]"), cost, 0.0..)?, 1.0);
            terms.push(term);
            shipments[depot].push(term);
        }
        builder.add_row(&format!("demand[{customer}]"), demand.., terms)?;
    }
    // Each depot's capacity matches the demand nearest to a neighbouring depot, so goods must travel.
    for (depot, terms) in shipments.into_iter().enumerate() {
        let partner = if (depot % side) ^ 1 < side { depot - depot % side + ((depot % side) ^ 1) } else { depot };
        builder.add_row(
            &format!("supply[{depot}]"),
            ..=rounded(1.0 + home_demand[partner] * dice.between(1.0, 1.2)),
            terms,
        )?;
    }
    Ok(())
}
