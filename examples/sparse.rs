//! Makes a transport problem from a `sprs` matrix, and solves it again from its basis as demand grows.

use dikin::sprs::TriMat;
use dikin::{Error, Model, Options, Sense};

const SUPPLY: [f64; 2] = [350.0, 600.0];
const DEMAND: [f64; 3] = [300.0, 275.0, 250.0];
/// From each plant to each market.
const COSTS: [f64; 6] = [2.5, 1.7, 1.8, 2.6, 1.8, 1.4];

fn main() -> Result<(), Error> {
    let mut entries = TriMat::new((SUPPLY.len() + DEMAND.len(), COSTS.len()));
    for route in 0..COSTS.len() {
        entries.add_triplet(route / DEMAND.len(), route, 1.0);
        entries.add_triplet(SUPPLY.len() + route % DEMAND.len(), route, 1.0);
    }
    let (matrix, mut options) = (entries.to_csc::<usize>(), Options::new());
    for growth in [1.0, 1.05, 1.1] {
        let supply = SUPPLY.iter().map(|&supply| 0.0..=supply);
        let rows = supply.chain(DEMAND.iter().map(|demand| growth * demand..=f64::INFINITY));
        let model = Model::from_sparse(Sense::Minimize, &COSTS, matrix.view(), COSTS.map(|_| 0.0..), rows)?;
        let solution = dikin::solve(&model, &options)?;
        let (cost, iterations) = (solution.objective.unwrap_or(f64::NAN), solution.iterations);
        println!("demand × {growth:.2}: cost {cost:.2}, after {iterations} iterations and {} pivots", solution.pivots);
        if let Some(basis) = solution.basis {
            options.basis(basis);
        }
    }
    Ok(())
}
