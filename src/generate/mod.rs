//! Seeded families of realistic linear programs. Each model is feasible and bounded by construction.

mod coverage;
mod dispatch;
mod multicommodity;
mod regression;
mod transport;

use strum::{IntoStaticStr, VariantArray};

use crate::lp::{Model, ModelBuilder, Sense};
use crate::runtime::Error;

/// The most nonzeros that can be asked for.
const LARGEST_SIZE: usize = 1 << 30;

/// A kind of generated model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "snake_case")]
#[non_exhaustive]
pub enum Family {
    /// Depots on a plane supply the customers near them.
    Transport,
    /// Commodities share the arcs of a grid network. Its factor is heavy.
    Multicommodity,
    /// Generators, storage and lines meet hourly demand. Its matrix is banded.
    Dispatch,
    /// Least absolute deviations with an L1 penalty. Its columns are fairly dense.
    Regression,
    /// Transmitters cover the cells of a building. From a few million nonzeros on, it is too costly to factor.
    Coverage,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = Self::VARIANTS;

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// A model of `family` with about `size` nonzeros. The same arguments give the same model on every machine.
///
/// ```
/// let model = dikin::generate(dikin::Family::Transport, 2000, 1)?;
/// assert!(dikin::solve(&model, &Default::default())?.status.is_proven());
/// # Ok::<(), dikin::Error>(())
/// ```
pub fn generate(family: Family, size: usize, seed: u64) -> Result<Model, Error> {
    if size > LARGEST_SIZE {
        return Err(Error::Invalid(format!("a generated model can have at most {LARGEST_SIZE} nonzeros")));
    }
    let mut builder = ModelBuilder::new(family.name(), Sense::Minimize);
    let build = match family {
        Family::Transport => transport::build,
        Family::Multicommodity => multicommodity::build,
        Family::Dispatch => dispatch::build,
        Family::Regression => regression::build,
        Family::Coverage => coverage::build,
    };
    build(&mut builder, size, &mut Dice(fastrand::Rng::with_seed(seed)))?;
    Ok(builder.build())
}

struct Dice(fastrand::Rng);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        rounded(low + (high - low) * self.0.f64())
    }

    fn below(&mut self, count: usize) -> usize {
        self.0.u64(..count as u64) as usize
    }
}

/// Rounds to three decimals, like typical real data.
fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
