//! The sections of an MPS file.

use super::record::{Data, Side};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Section {
    /// Before the first header.
    #[default]
    Title,
    Name,
    Sense,
    ObjectiveName,
    Data(Data),
    End,
    /// A section that no linear program has, with its description. It is accepted only if empty.
    Nonlinear(&'static str),
}

impl Section {
    pub(super) fn named(word: &[u8]) -> Option<Self> {
        let mut buffer = [0; 12];
        let keyword = buffer.get_mut(..word.len())?;
        keyword.copy_from_slice(word);
        keyword.make_ascii_uppercase();
        Some(match &*keyword {
            b"NAME" => Self::Name,
            b"OBJSENSE" | b"OBJSENS" => Self::Sense,
            b"OBJNAME" => Self::ObjectiveName,
            b"ROWS" | b"LAZYCONS" => Self::Data(Data::Rows),
            b"COLUMNS" => Self::Data(Data::Columns),
            b"RHS" => Self::Data(Data::Sides(Side::RightSide)),
            b"RANGES" => Self::Data(Data::Sides(Side::Range)),
            b"BOUNDS" => Self::Data(Data::Bounds),
            b"ENDATA" => Self::End,
            b"QUADOBJ" | b"QMATRIX" | b"QSECTION" | b"QCMATRIX" => Self::Nonlinear("quadratic terms"),
            b"SOS" | b"SETS" => Self::Nonlinear("special ordered sets (SOS)"),
            b"INDICATORS" => Self::Nonlinear("indicator constraints"),
            b"CSECTION" => Self::Nonlinear("cones"),
            b"GENCONS" | b"PWLOBJ" => Self::Nonlinear("general constraints or piecewise-linear terms"),
            _ => return None,
        })
    }
}
