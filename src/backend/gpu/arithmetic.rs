//! The three number formats of the kernels.

use rayon::prelude::*;

use super::Failure;
use crate::backend::Precision;

/// The fewest numbers that one thread converts. Less work would not repay the scheduling.
pub(crate) const LEAST_SHARE: usize = 8192;

/// A number format of the kernels. It selects a prelude in `shaders/scalar/`, and the size of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Arithmetic {
    F32,
    Df64,
    F64,
}

impl Arithmetic {
    pub(crate) const ALL: [Self; 3] = [Self::F32, Self::Df64, Self::F64];

    /// The arithmetic of a precision, or `None` for [`Precision::Auto`].
    pub(crate) fn named(precision: Precision) -> Option<Self> {
        Self::ALL.into_iter().find(|arithmetic| arithmetic.precision() == precision)
    }

    pub(crate) fn precision(self) -> Precision {
        match self {
            Self::F32 => Precision::F32,
            Self::Df64 => Precision::Df64,
            Self::F64 => Precision::F64,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.precision().name()
    }

    /// The 32-bit words of one number.
    pub(crate) fn words(self) -> usize {
        if self == Self::F32 { 1 } else { 2 }
    }

    pub(crate) fn bytes(self, numbers: usize) -> u64 {
        4 * self.words() as u64 * numbers as u64
    }

    /// The relative error of one operation.
    pub(crate) fn epsilon(self) -> f64 {
        match self {
            Self::F32 => f32::EPSILON as f64,
            Self::Df64 => f32::EPSILON as f64 * f32::EPSILON as f64,
            Self::F64 => f64::EPSILON,
        }
    }

    /// Encodes a number as the device stores it. Only the first [`words`](Self::words) of the two words are used.
    #[inline]
    pub(crate) fn to_words(self, value: f64) -> [u32; 2] {
        let high = value as f32;
        match self {
            Self::F32 => [high.to_bits(), 0],
            Self::Df64 => [high.to_bits(), ((value - high as f64) as f32).to_bits()],
            Self::F64 => [value.to_bits() as u32, (value.to_bits() >> 32) as u32],
        }
    }

    /// Decodes the number with this index from `words`.
    #[inline]
    pub(crate) fn number(self, words: &[u32], index: usize) -> f64 {
        let single = |word: u32| f32::from_bits(word) as f64;
        match self {
            Self::F32 => single(words[index]),
            Self::Df64 => single(words[2 * index]) + single(words[2 * index + 1]),
            Self::F64 => f64::from_bits(words[2 * index] as u64 | (words[2 * index + 1] as u64) << 32),
        }
    }

    /// Fails if a result in this arithmetic has overflowed, which a wider one may not.
    pub(crate) fn require_finite(self, numbers: &[f64]) -> Result<(), Failure> {
        match numbers.iter().all(|number| number.is_finite()) {
            true => Ok(()),
            false => Err(Failure::Inexact(format!("{} gave numbers that are not finite", self.name()))),
        }
    }

    pub(crate) fn decode(self, words: &[u32]) -> Vec<f64> {
        let indices = (0..words.len() / self.words()).into_par_iter().with_min_len(LEAST_SHARE);
        indices.map(|index| self.number(words, index)).collect()
    }
}

/// The arithmetic of the factor and that of the vectors. In a KKT solve the vectors are never f32, and a factor wider
/// than f32 has the vectors' arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct PrecisionLevel {
    pub factor: Arithmetic,
    pub vectors: Arithmetic,
}

impl PrecisionLevel {
    /// The vectors are in `wide` if the factor is f32, and otherwise in the factor's arithmetic.
    pub(crate) fn new(factor: Arithmetic, wide: Arithmetic) -> Self {
        Self { factor, vectors: if factor == Arithmetic::F32 { wide } else { factor } }
    }

    pub(crate) fn uniform(arithmetic: Arithmetic) -> Self {
        Self { factor: arithmetic, vectors: arithmetic }
    }

    pub(crate) fn name(self) -> String {
        match self.factor == self.vectors {
            true => self.factor.name().to_owned(),
            false => format!("{} with {} vectors", self.factor.name(), self.vectors.name()),
        }
    }
}
