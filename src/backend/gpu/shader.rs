//! Each kernel's source and bindings.

use super::arithmetic::Arithmetic;
use super::layouts;

/// A file or a folder of `shaders/`.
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
    FactorPanels,
    AddParts,
    SolveByRows,
    SolveByColumns,
    Conjugate,
    Operands,
    Iterate(IterateStage),
    Step,
    Restart,
}

/// Whether an update reads from the segment that it writes, or from an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    Same,
    Earlier,
}

/// A file of `shaders/iterate/`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum IterateStage {
    Measure,
    Aim,
    Ratios,
    Advance,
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

    /// The declarations that the kernel shares with the host, beyond the common ones.
    fn layouts(self) -> String {
        use layouts::*;
        let of_iterate = || operand_places::wgsl() + &iterate::wgsl();
        match self {
            Self::Mark | Self::Clear | Self::Chase | Self::Scale => String::new(),
            Self::Multiply => sliced::wgsl() + &multiply::wgsl(),
            Self::UpdateEntries(_) | Self::UpdateTiles(_) | Self::FactorPanels | Self::AddParts => factor::wgsl(),
            Self::SolveByRows | Self::SolveByColumns => factor::wgsl(),
            Self::Conjugate => conjugate_state::wgsl() + &conjugate::wgsl(),
            Self::Operands => conjugate_state::wgsl() + &operand_places::wgsl() + &operands::wgsl(),
            Self::Iterate(IterateStage::Measure) => of_iterate() + &iterate_measure::wgsl(),
            Self::Iterate(IterateStage::Ratios) => of_iterate() + &iterate_ratios::wgsl(),
            Self::Iterate(_) => of_iterate(),
            Self::Step => sliced::wgsl() + &pdhg::wgsl(),
            Self::Restart => pdhg::wgsl() + &restart::wgsl(),
        }
    }

    /// For each binding after the work list, whether the kernel writes it.
    pub(crate) fn writes(self) -> &'static [bool] {
        match self {
            Self::Mark | Self::Clear | Self::Chase => &[true],
            Self::Multiply => &[false, false, true, false, false],
            Self::SolveByRows => &[false, false, true],
            Self::SolveByColumns => &[false, false, true, false],
            Self::AddParts => &[true, false],
            Self::Scale => &[false, false, false, false, true, true],
            Self::UpdateEntries(Source::Earlier) | Self::UpdateTiles(Source::Earlier) => &[true, true, false],
            Self::UpdateEntries(_) | Self::UpdateTiles(_) => &[true, true],
            Self::FactorPanels => &[true],
            Self::Conjugate => &[true, true],
            Self::Operands => &[true, true, true, false, true, true],
            Self::Iterate(_) => &[true, false, true, true],
            Self::Step => &[false, false, true, true],
            Self::Restart => &[false, true, true, true],
        }
    }
}

impl Shader {
    /// The whole WGSL module. With `fuses`, df64 relies on a fused multiply-add.
    pub(crate) fn source(self, fuses: bool) -> String {
        let scalar = match self.real {
            Arithmetic::F32 => wgsl!("scalar/f32"),
            Arithmetic::Df64 if fuses => wgsl!("scalar/df64", "scalar/fused_product"),
            Arithmetic::Df64 => wgsl!("scalar/df64", "scalar/split_product"),
            Arithmetic::F64 => wgsl!("scalar/f64"),
        };
        let stored = if self.stored == self.real { wgsl!("stored/same") } else { wgsl!("stored/f32") };
        let source = |source| if source == Source::Same { wgsl!("source/same") } else { wgsl!("source/earlier") };
        let (variant, kernel) = match self.kernel {
            Kernel::Mark => ("", wgsl!("mark")),
            Kernel::Clear => ("", wgsl!("clear")),
            Kernel::Chase => ("", wgsl!("chase")),
            Kernel::Multiply => ("", wgsl!("sliced", "multiply")),
            Kernel::Scale => (stored, wgsl!("scale")),
            Kernel::UpdateEntries(from) => (source(from), wgsl!("lines", "update_entries")),
            Kernel::UpdateTiles(from) => (source(from), wgsl!("update_tiles")),
            Kernel::FactorPanels => ("", wgsl!("factor_panels")),
            Kernel::AddParts => ("", wgsl!("add_parts")),
            Kernel::SolveByRows => (stored, wgsl!("lines", "products", "solve_by_rows")),
            Kernel::SolveByColumns => (stored, wgsl!("lines", "products", "solve_by_columns")),
            Kernel::Conjugate => ("", wgsl!("reduce", "conjugate_state", "conjugate")),
            Kernel::Operands => (stored, wgsl!("reduce", "conjugate_state", "operand_places", "operands")),
            Kernel::Iterate(stage) => (
                wgsl!("operand_places", "iterate/places"),
                match stage {
                    IterateStage::Measure => wgsl!("reduce", "iterate/measure"),
                    IterateStage::Aim => wgsl!("iterate/aim"),
                    IterateStage::Ratios => wgsl!("reduce", "iterate/ratios"),
                    IterateStage::Advance => wgsl!("iterate/advance"),
                },
            ),
            Kernel::Step => ("", wgsl!("sliced", "pdhg/places", "pdhg/step")),
            Kernel::Restart => (stored, wgsl!("reduce", "pdhg/places", "pdhg/restart")),
        };
        let kernel =
            if self.real == Arithmetic::Df64 { kernel.to_owned() } else { kernel.lines().map(unrolled).collect() };
        // The prelude comes first, since it may begin with a directive.
        [scalar, &layouts::common::wgsl(), &self.kernel.layouts(), wgsl!("numbers", "work_list"), variant, &kernel]
            .concat()
    }
}

/// A line of WGSL. A loop over a panel's columns that is marked `// Unrolled.` becomes a copy of its body for each, so that
/// an array that it indexes can stay in registers. WGSL has no way to ask a compiler for that.
fn unrolled(line: &str) -> String {
    let copies = || {
        let (name, rest) = line.trim().strip_suffix("// Unrolled.")?.strip_prefix("for (var ")?.split_once(" = ")?;
        let [first, test, rest] = rest.splitn(3, "; ").collect::<Vec<_>>()[..] else { return None };
        let body = rest.split_once("++)")?.1;
        let copy = |column| format!("{{ let {name} = {column}u; if ({name} >= {first}) & ({test}){body}}}\n");
        Some((0..layouts::factor::TILE).map(copy).collect())
    };
    copies().unwrap_or_else(|| format!("{line}\n"))
}

/// Every shader that a solve can ask for.
#[cfg(test)]
pub(crate) fn every_shader() -> Vec<Shader> {
    use super::PrecisionLevel;

    let mut shaders = std::collections::BTreeSet::new();
    shaders.extend([Kernel::Mark, Kernel::Chase].map(|it| it.in_arithmetic(Arithmetic::F32)));
    for wide in [Arithmetic::Df64, Arithmetic::F64] {
        for PrecisionLevel { factor, vectors } in
            [Arithmetic::F32, wide].map(|factor| PrecisionLevel::new(factor, wide))
        {
            let updates =
                [Source::Same, Source::Earlier].map(|from| [Kernel::UpdateEntries(from), Kernel::UpdateTiles(from)]);
            let of_factor =
                updates.into_iter().flatten().chain([Kernel::Clear, Kernel::AddParts, Kernel::FactorPanels]);
            shaders.extend(of_factor.map(|kernel| kernel.in_arithmetic(factor)));
            shaders.extend([Kernel::Multiply, Kernel::Step].map(|kernel| kernel.in_arithmetic(factor)));
            let stages = [IterateStage::Measure, IterateStage::Aim, IterateStage::Ratios, IterateStage::Advance];
            let of_vectors = stages.map(Kernel::Iterate).into_iter().chain([Kernel::Conjugate]);
            shaders.extend(of_vectors.map(|kernel| kernel.in_arithmetic(vectors)));
            shaders.extend(
                [Kernel::Scale, Kernel::Operands, Kernel::Restart, Kernel::SolveByRows, Kernel::SolveByColumns]
                    .map(|kernel| Shader { kernel, real: vectors, stored: factor }),
            );
        }
    }
    shaders.into_iter().collect()
}
