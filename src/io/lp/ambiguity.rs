//! Words that can be read in two ways.
//!
//! By the format, `3x` is a coefficient and a name, and `a-b` is a difference. But Gurobi writes every name as it is,
//! and PuLP does so for those that start with a digit, so in their files such a word is one name. The rest of the file
//! must settle which is meant. `docs/formats.md` gives the rules.

use foldhash::{HashMap, HashSet};

use super::keywords::{self, Section};
use super::tokens::{Naming, Token, Tokens};
use crate::io::token::quoted;
use crate::lp::NameTable;

/// Why a word is ambiguous. The variants are used as array indices.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Doubt {
    /// A `+` or `-` follows its first character.
    Sign,
    /// A number runs into a name.
    Digit,
}

/// What is known of the way in which a file writes its names.
#[derive(Default)]
pub(super) struct Style {
    /// For each [`Doubt`], whether such a word is one name, once that is settled.
    is_name: [Option<bool>; 2],
    /// For each kind of doubt, whether the file's header shows a writer that leaves such names unescaped.
    pub is_announced: [bool; 2],
    /// A word that is read as a difference although none of its parts is a column elsewhere, quoted for a notice.
    pub unknown_difference: Option<String>,
}

/// A word, as the format's own rules read it.
#[derive(Default)]
struct Word<'t> {
    text: &'t [u8],
    doubt: Option<Doubt>,
    /// Each name, with the coefficient that touches it.
    terms: Vec<(&'t [u8], &'t [u8])>,
    /// Whether the word has a `+`, a `*` or a leading sign, which only a writer known from the header puts in a name.
    is_arithmetic: bool,
    is_number: bool,
    /// Whether the word is a label or a relation, either of which ends a row's terms.
    ends_row: bool,
    is_relation: bool,
}

/// A quick test that a word is unambiguous, which nearly all words pass.
#[inline]
fn is_plain(word: &[u8]) -> bool {
    match word {
        [b'0'..=b'9' | b'.' | b'+' | b'-', rest @ ..] => rest.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.')),
        _ => !word.iter().any(|byte| matches!(byte, b'+' | b'-' | b':')),
    }
}

/// Splits `text` into words at blanks, and at each label and relation.
fn words(text: &[u8]) -> Vec<Word<'_>> {
    let mut words = Vec::new();
    let mut pieces = text.split(u8::is_ascii_whitespace).filter(|piece| !piece.is_empty()).peekable();
    while let Some(whole) = pieces.next() {
        // A label whose colon stands apart.
        if pieces.peek().is_some_and(|next| next[0] == b':') {
            words.push(Word { ends_row: true, ..Word::default() });
            continue;
        }
        let whole = whole.strip_prefix(b":").unwrap_or(whole);
        let mut tokens = Tokens::new(whole, Naming::default()).0;
        let mut word = Word::default();
        let mut coefficient = None;
        let mut start = tokens.rest();
        let mut has_operand = false;
        let mut has_sign = false;
        while !tokens.rest().is_empty() {
            let Ok(Some((token, text))) = tokens.next() else {
                // The format cannot read the word at all, so it is a name or an error.
                let doubt =
                    if has_operand { Some(Doubt::Sign) } else { start[0].is_ascii_digit().then_some(Doubt::Digit) };
                word = Word { text: start, doubt, ..Word::default() };
                break;
            };
            match token {
                Token::Label(_) | Token::Relation(_) => {
                    let is_relation = matches!(token, Token::Relation(_));
                    words.extend([std::mem::take(&mut word), Word { ends_row: true, is_relation, ..Word::default() }]);
                    start = tokens.rest();
                    coefficient = None;
                    has_operand = false;
                    has_sign = false;
                    continue;
                }
                Token::Sign(sign) if has_operand => {
                    word.is_arithmetic |= sign > 0.0 && !tokens.rest().is_empty();
                    word.doubt = Some(Doubt::Sign);
                    coefficient = None;
                }
                Token::Sign(_) => has_sign = true,
                Token::Number(_) => {
                    // A number that touches another is the `inf` of a word like `2inf`.
                    word.doubt = word.doubt.or(coefficient.map(|_| Doubt::Digit));
                    coefficient = Some(text);
                    has_operand = true;
                }
                Token::Name(name) => {
                    word.doubt = word.doubt.or(coefficient.map(|_| Doubt::Digit));
                    word.terms.push((name, coefficient.take().unwrap_or_default()));
                    word.is_arithmetic |= has_sign;
                    has_operand = true;
                }
            }
            word.text = &start[..start.len() - tokens.rest().len()];
            word.is_number = coefficient.is_some() && word.doubt.is_none();
        }
        word.is_arithmetic |= word.doubt.is_some() && word.text.contains(&b'*');
        words.push(word);
    }
    words.retain(|word| word.ends_row || !word.text.is_empty());
    words
}

/// Returns the text of `line` without any leading section keyword, and the section to which that text belongs.
fn after_keyword(line: &[u8], section: Section) -> (&[u8], Section) {
    let tokens = Tokens::new(line, Naming { has_signs: true, ..Naming::default() }).0;
    match keywords::ahead(tokens) {
        Some((next @ Section::Objective(_), after)) if section == Section::Title => (after.rest(), next),
        _ if matches!(section, Section::Title | Section::End) => (&[], section),
        Some((next, after)) if after.rest().is_empty() => (&[], next),
        _ => (tokens.rest(), section),
    }
}

/// Where an ambiguous word has been seen.
struct Sightings<'t> {
    word: Word<'t>,
    line: usize,
    is_in_objective: bool,
    is_in_a_row: bool,
    /// Whether it has stood where only a name can: after a coefficient, or in a list of bounds or integers.
    is_proven: bool,
}

/// What has been seen of a name that follows a touching coefficient, or stands beside a sign.
struct Part<'t> {
    coefficient: &'t [u8],
    row: usize,
    has_other_coefficients: bool,
    /// Whether the name is twice in one row, as `oz` is in `12oz + 16oz`. It is then unlikely to be a column.
    repeats_in_a_row: bool,
}

#[derive(Default)]
struct Evidence<'t> {
    doubtful: HashMap<&'t [u8], Sightings<'t>>,
    parts: HashMap<&'t [u8], Part<'t>>,
    plain_names: HashSet<&'t [u8]>,
    has_arithmetic: bool,
}

impl<'t> Evidence<'t> {
    fn of(lines: impl Iterator<Item = &'t [u8]>, mut section: Section) -> Self {
        let mut evidence = Self::default();
        let mut row = 0;
        let mut awaits_right_side = false;
        for (line, text) in lines.enumerate() {
            let (text, now) = after_keyword(text, section);
            row += usize::from(std::mem::replace(&mut section, now) != now);
            // A number at the end of a line may be a constant, so it proves nothing of the next line's first word.
            let mut follows_coefficient = false;
            for word in words(text) {
                let has_coefficient = follows_coefficient && word.text.first().is_some_and(u8::is_ascii_digit);
                follows_coefficient = word.is_number && !awaits_right_side;
                let is_sign = !word.ends_row && word.text.iter().all(|byte| b"+-".contains(byte));
                awaits_right_side = word.is_relation || awaits_right_side && is_sign;
                row += usize::from(word.ends_row);
                evidence.has_arithmetic |= word.is_arithmetic;
                evidence.add(word, [line, row], section, has_coefficient);
            }
        }
        evidence
    }

    fn add(&mut self, word: Word<'t>, [line, row]: [usize; 2], section: Section, has_coefficient: bool) {
        if word.doubt.is_none() {
            return self.plain_names.extend(word.terms.iter().map(|term| term.0));
        }
        for &(name, coefficient) in word.terms.iter().filter(|_| !has_coefficient) {
            let new = Part { coefficient, row, has_other_coefficients: false, repeats_in_a_row: false };
            if let Some(old) = self.parts.insert(name, new) {
                let part = self.parts.get_mut(name).expect("it has just been put there");
                part.has_other_coefficients = old.has_other_coefficients || old.coefficient != coefficient;
                part.repeats_in_a_row = old.repeats_in_a_row || old.row == row;
            }
        }
        let new = Sightings { word, line, is_in_objective: false, is_in_a_row: false, is_proven: false };
        let sightings = self.doubtful.entry(new.word.text).or_insert(new);
        sightings.is_in_objective |= matches!(section, Section::Objective(_));
        sightings.is_in_a_row |= section == Section::Constraints;
        sightings.is_proven |=
            has_coefficient || matches!(section, Section::Bounds | Section::General | Section::Binary);
    }

    /// Whether `name` has different coefficients in different rows, and is in no row twice.
    fn varies(&self, name: &[u8]) -> bool {
        self.parts.get(name).is_some_and(|part| part.has_other_coefficients && !part.repeats_in_a_row)
    }

    /// Whether a part of a word is a column by other evidence. `columns` are those of the lines before.
    fn is_column(&self, name: &[u8], columns: &NameTable) -> bool {
        columns.find(name).is_some() || self.plain_names.contains(name) || self.varies(name) && name[0] != b'_'
    }

    /// Whether every name within `word` is a column.
    fn splits(&self, word: &Word<'_>, columns: &NameTable) -> bool {
        !word.terms.is_empty() && word.terms.iter().all(|term| self.is_column(term.0, columns))
    }

    /// Whether `word` is like `1_a`, whose number is no coefficient unless it changes from row to row.
    fn is_numbered(&self, word: &Word<'_>) -> bool {
        word.terms.first().is_some_and(|&(name, number)| name[0] == b'_' && !number.is_empty() && !self.varies(name))
    }

    /// Whether `word` is like `3x`, `2y_1` or `x2-s1`: each name is one letter with its index, and is in no row twice.
    /// A difference must also have a known column.
    fn is_from_a_textbook(&self, word: &Word<'_>, columns: &NameTable) -> bool {
        let is_short = |&(name, _): &(&[u8], &[u8])| {
            let has_index = name[1..].iter().all(|&byte| byte.is_ascii_digit() || byte == b'_');
            name[0].is_ascii_alphabetic() && has_index && self.parts.get(name).is_some_and(|it| !it.repeats_in_a_row)
        };
        word.terms.iter().all(is_short)
            && (word.doubt == Some(Doubt::Digit) || word.terms.iter().any(|term| self.is_column(term.0, columns)))
    }
}

impl Style {
    pub(super) fn naming(&self) -> Naming {
        let [has_signs, has_digit_first] = self.is_name.map(|is_name| is_name == Some(true));
        Naming { has_signs, has_digit_first }
    }

    /// Whether a line has a word of a kind that is not yet settled.
    #[inline]
    pub(super) fn is_in_doubt(&self, line: &[u8], section: Section) -> bool {
        let is_open = |doubt: Doubt| self.is_name[doubt as usize].is_none();
        let has_doubt = |text: &[u8]| words(text).iter().any(|word| word.doubt.is_some_and(is_open));
        // A label is no column, so only what follows its colon counts.
        let is_harmless =
            |word: &[u8]| is_plain(word) || word.ends_with(b":") || fast_float2::parse::<f64, _>(word).is_ok();
        self.is_name.contains(&None)
            && !line.split(u8::is_ascii_whitespace).all(is_harmless)
            && has_doubt(after_keyword(line, section).0)
    }

    /// Decides how each kind of ambiguous word in `lines` is read, or returns a message with the index of a line whose
    /// word stays ambiguous. `is_whole` says whether the lines reach the end of the file.
    pub(super) fn settle<'t>(
        &mut self,
        lines: impl Iterator<Item = &'t [u8]>,
        is_whole: bool,
        section: Section,
        columns: &NameTable,
    ) -> Result<(), (usize, String)> {
        let evidence = Evidence::of(lines, section);
        for doubt in [Doubt::Sign, Doubt::Digit] {
            let mut words: Vec<_> = evidence.doubtful.values().filter(|it| it.word.doubt == Some(doubt)).collect();
            words.sort_by_key(|it| (it.line, it.word.text.as_ptr()));
            let Some(&first) = words.first().filter(|_| self.is_name[doubt as usize].is_none()) else { continue };
            let splits = |it: &&Sightings<'_>| evidence.splits(&it.word, columns);
            let has_fraction =
                |it: &&Sightings<'_>| it.word.terms.iter().any(|term| term.1.contains(&b'.')) && !it.is_proven;
            let is_name = |it: &&Sightings<'_>| it.is_proven || evidence.is_numbered(&it.word);
            // Without plain arithmetic in the file, signs are arithmetic only if every such word splits into columns.
            // For digits, one word that splits or has a decimal point is enough.
            let is_arithmetic = evidence.has_arithmetic
                || match doubt {
                    Doubt::Sign => words.iter().all(splits),
                    Doubt::Digit => words.iter().any(|it| splits(it) || has_fraction(it)),
                };
            let verdict = if self.is_announced[doubt as usize] {
                // A word that splits into known columns may be arithmetic that someone added to the written file, so
                // it is refused. A word that is in both the objective and a row is taken for a name all the same.
                let is_typed = |it: &&Sightings<'_>| {
                    is_whole && !(it.is_in_objective && it.is_in_a_row) && !is_name(it) && splits(it)
                };
                words.iter().copied().find(is_typed).map_or(Ok(true), Err)
            } else if is_arithmetic || words.iter().all(|it| it.word.terms.is_empty() && !it.is_proven) {
                Ok(false)
            } else if words.iter().any(is_name) {
                words.iter().copied().find(|it| splits(it) && !it.is_proven).map_or(Ok(true), Err)
            } else if words.iter().all(|it| splits(it) || evidence.is_from_a_textbook(&it.word, columns)) {
                Ok(false)
            } else {
                Err(words.iter().copied().find(|it| !splits(it)).unwrap_or(first))
            };
            if doubt == Doubt::Sign && matches!(verdict, Ok(false)) {
                let is_unknown = |it: &&&Sightings<'_>| {
                    !it.word.is_arithmetic
                        && it.word.terms.len() > 1
                        && !it.word.terms.iter().any(|term| evidence.is_column(term.0, columns))
                };
                self.unknown_difference = words.iter().find(is_unknown).map(|it| quoted(it.word.text));
            }
            self.is_name[doubt as usize] = Some(verdict.map_err(|it| (it.line, refusal(it.word.text, doubt)))?);
        }
        Ok(())
    }
}

fn refusal(word: &[u8], doubt: Doubt) -> String {
    let (other, cure) = match doubt {
        Doubt::Sign => ("a sum or difference", "put blanks around the sign"),
        Doubt::Digit => ("a coefficient and a name", "put a blank after the coefficient"),
    };
    let word = quoted(word);
    format!(
        "{word} can be one column's name, or {other}, and the file does not show which: {cure}, or rename the column"
    )
}
