//! The words that start the sections of an LP file.

use super::tokens::Tokens;
use crate::lp::Sense;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Section {
    /// Before the objective.
    #[default]
    Title,
    Objective(Sense),
    Constraints,
    /// Rows that integer solutions meet anyway. They are no part of the relaxation.
    Cuts,
    Bounds,
    General,
    Binary,
    /// A section that no linear program has, with its description. It is accepted only if empty.
    Nonlinear(&'static str),
    End,
}

/// The keywords of each section. A keyword must come before any other that is a prefix of it.
const KEYWORDS: &[(Section, &[&str])] = &[
    (Section::Objective(Sense::Minimize), &["minimize", "minimise", "minimum", "min"]),
    (Section::Objective(Sense::Maximize), &["maximize", "maximise", "maximum", "max"]),
    (Section::Constraints, &["subject to", "such that", "st", "s.t.", "st.", "lazy constraints"]),
    (Section::Cuts, &["user cuts"]),
    (Section::Bounds, &["bounds", "bound"]),
    (Section::Nonlinear("general constraints"), &["general constraints", "gencons"]),
    (Section::General, &["general", "generals", "gen", "integer", "integers"]),
    (Section::Binary, &["binary", "binaries", "bin"]),
    (Section::Nonlinear("semi-continuous bounds"), &["semi-continuous", "semis", "semi"]),
    (Section::Nonlinear("special ordered sets (SOS)"), &["sos"]),
    (Section::Nonlinear("piecewise-linear terms"), &["pwlobj", "pwl"]),
    (Section::End, &["end"]),
];

/// The section whose keyword comes next, and the tokens after that.
#[inline]
pub(super) fn ahead(tokens: Tokens<'_>) -> Option<(Section, Tokens<'_>)> {
    if !b"bBeEgGiIlLmMpPsSuU".contains(tokens.rest().first()?) {
        return None;
    }
    let first = tokens.rest()[0].to_ascii_lowercase();
    let keywords = KEYWORDS.iter().flat_map(|(section, keywords)| keywords.iter().map(|keyword| (*section, keyword)));
    keywords.filter(|keyword| keyword.1.as_bytes()[0] == first).find_map(|(section, keyword)| {
        let mut after = tokens;
        keyword.split(' ').all(|word| after.take_word(word)).then_some((section, after))
    })
}

/// Whether a reader might take the name for a keyword, for a part of one, or for a number.
pub(super) fn is_reserved(name: &str) -> bool {
    let words = KEYWORDS.iter().flat_map(|entry| entry.1).flat_map(|keyword| keyword.split(' '));
    let starts = |word: &str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    starts("inf") || starts("nan") || words.chain(["free", "int"]).any(|word| word.eq_ignore_ascii_case(name))
}
