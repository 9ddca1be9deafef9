//! Each kernel's source and bindings.

use super::arithmetic::Arithmetic;

/// A file of `shaders/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub(crate) enum Kernel {
    Mark,
    Clear,
    Chase,
    Multiply,
    Scale,
    UpdateEntries(Source),
    UpdateTiles(Source),
    FactorDiagonal,
    FactorRows,
    AddParts,
    Invert,
    SolveForward,
    SolveBackward,
    Conjugate,
    Step,
    Measure,
}

/// Whether an update reads from the segment that it writes, or from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    Same,
    Earlier,
}

/// A kernel in one arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Shader {
    pub kernel: Kernel,
    pub real: Arithmetic,
    /// The factor's format, which is `real` or f32.
    pub stored: Arithmetic,
}

macro_rules! wgsl {
    ($($name:literal),+) => { concat!($(include_str!(concat!("../../../shaders/", $name, ".wgsl"))),+) };
}

impl Kernel {
    pub(crate) fn in_arithmetic(self, real: Arithmetic) -> Shader {
        Shader { kernel: self, real, stored: real }
    }

    /// The name of the kernel's file, without `.wgsl`.
    pub(crate) fn name(self) -> &'static str {
        self.into()
    }

    /// For each binding after the work list, whether the kernel writes it.
    pub(crate) fn writes(self) -> &'static [bool] {
        match self {
            Self::Mark | Self::Clear | Self::Chase => &[true],
            Self::Multiply => &[false, false, false, true],
            Self::SolveForward | Self::Invert => &[false, false, true],
            Self::SolveBackward => &[false, false, true, false],
            Self::AddParts => &[true, false],
            Self::Scale => &[false, false, false, false, true, true],
            Self::UpdateEntries(Source::Earlier) | Self::UpdateTiles(Source::Earlier) => &[true, true, false],
            Self::UpdateEntries(_) | Self::UpdateTiles(_) => &[true, true],
            Self::FactorDiagonal | Self::FactorRows => &[true],
            Self::Conjugate => &[true, true],
            Self::Step => &[true, false, true, false, false],
            Self::Measure => &[true, false, true],
        }
    }
}

impl Shader {
    /// The whole WGSL module.
    pub(crate) fn source(self) -> String {
        let scalar = match self.real {
            Arithmetic::F32 => wgsl!("scalar/f32"),
            Arithmetic::Df64 => wgsl!("scalar/df64"),
            Arithmetic::F64 => wgsl!("scalar/f64"),
        };
        let stored = if self.stored == self.real { wgsl!("stored/same") } else { wgsl!("stored/f32") };
        let source = |source| if source == Source::Same { wgsl!("source/same") } else { wgsl!("source/earlier") };
        let (variant, kernel) = match self.kernel {
            Kernel::Mark => ("", wgsl!("mark")),
            Kernel::Clear => ("", wgsl!("clear")),
            Kernel::Chase => ("", wgsl!("chase")),
            Kernel::Multiply => ("", wgsl!("lines", "products", "multiply")),
            Kernel::Scale => (stored, wgsl!("scale")),
            Kernel::UpdateEntries(from) => (source(from), wgsl!("lines", "update_entries")),
            Kernel::UpdateTiles(from) => (source(from), wgsl!("update_tiles")),
            Kernel::FactorDiagonal => ("", wgsl!("factor_diagonal")),
            Kernel::FactorRows => ("", wgsl!("factor_rows")),
            Kernel::AddParts => ("", wgsl!("add_parts")),
            Kernel::Invert => ("", wgsl!("invert")),
            Kernel::SolveForward => (stored, wgsl!("lines", "products", "solve_forward")),
            Kernel::SolveBackward => (stored, wgsl!("lines", "products", "solve_backward")),
            Kernel::Conjugate => ("", wgsl!("conjugate")),
            Kernel::Step => ("", wgsl!("lines", "products", "pdhg", "step")),
            Kernel::Measure => ("", wgsl!("pdhg", "measure")),
        };
        [scalar, wgsl!("work_list"), variant, kernel].concat()
    }
}

/// Every shader that a solve can ask for.
#[cfg(test)]
pub(crate) fn every_shader() -> Vec<Shader> {
    use super::PrecisionLevel;

    let mut shaders = std::collections::BTreeSet::new();
    shaders.extend([Kernel::Mark, Kernel::Clear, Kernel::Chase].map(|it| it.in_arithmetic(Arithmetic::F32)));
    for wide in [Arithmetic::Df64, Arithmetic::F64] {
        for PrecisionLevel { factor, vectors } in
            [Arithmetic::F32, wide].map(|factor| PrecisionLevel::new(factor, wide))
        {
            let updates =
                [Source::Same, Source::Earlier].map(|from| [Kernel::UpdateEntries(from), Kernel::UpdateTiles(from)]);
            let of_factor = updates.into_iter().flatten().chain([
                Kernel::AddParts,
                Kernel::FactorDiagonal,
                Kernel::FactorRows,
                Kernel::Invert,
            ]);
            shaders.extend(of_factor.map(|kernel| kernel.in_arithmetic(factor)));
            shaders
                .extend([Kernel::Multiply, Kernel::Step, Kernel::Measure].map(|kernel| kernel.in_arithmetic(factor)));
            shaders.insert(Kernel::Conjugate.in_arithmetic(vectors));
            shaders.extend([Kernel::Scale, Kernel::SolveForward, Kernel::SolveBackward].map(|kernel| Shader {
                kernel,
                real: vectors,
                stored: factor,
            }));
        }
    }
    shaders.into_iter().collect()
}
