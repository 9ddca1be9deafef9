//! The CPLEX LP reader: sections, comments, and where a word is a keyword.
//!
//! A statement may span any number of lines, so each kind is a state machine that takes one token at a time.

mod ambiguity;
mod bound;
mod draft;
mod keywords;
mod row;
mod tokens;
pub(super) mod writer;

use super::escape;
use super::lines::Lines;
use super::token::{number, quoted};
use crate::lp::{Model, Sense, decode};
use crate::runtime::{Error, Merger};
use ambiguity::{Doubt, Style};
use bound::Bound;
use draft::{Draft, Kind};
use keywords::Section;
use row::{Open, Row};
use tokens::{Naming, Token, Tokens};

/// The limit on a line's length. It is high because some writers put the whole objective on one line.
const LONGEST_LINE: usize = 128 << 20;
/// How much text is buffered, from the first ambiguous word on, to decide how such words are read.
const LOOKAHEAD_BYTES: usize = 16 << 20;

/// Whether `line` can come only from an LP file, and not from MPS.
pub(super) fn is_telling(line: &[u8]) -> bool {
    match keywords::ahead(Tokens::new(line, Naming::default()).0) {
        Some((Section::Objective(_), after)) => {
            after.rest().iter().any(|byte| b":+<>=".contains(byte)) || after.rest().is_empty()
        }
        Some((Section::Constraints, after)) => {
            after.rest().is_empty() || after.rest().iter().any(|byte| b"<>=".contains(byte))
        }
        _ => line.trim_ascii_start().starts_with(b"\\"),
    }
}

pub(super) fn read(lines: &mut Lines<'_>) -> Result<Model, Error> {
    lines.longest_line = LONGEST_LINE;
    let mut reader = Reader::default();
    // Reading on past End verifies a compressed file's checksum.
    while lines.advance()? {
        if reader.style.is_in_doubt(lines.text(), reader.section) {
            read_ahead(lines, &mut reader)?;
        } else if reader.line(lines.text(), lines.number()).map_err(|cause| lines.error(cause))? {
            lines.note_progress();
        }
    }
    let cause = match reader.section {
        Section::End => return Ok(reader.finish()),
        _ if lines.number() == 0 => "the file is empty".to_owned(),
        Section::Title => "this is not an LP file: no line starts with Minimize or Maximize".to_owned(),
        _ => format!("the file ends after line {} with no End: is it cut short?", lines.number()),
    };
    Err(lines.file_error(cause))
}

/// Holds the current line and those after it, settles how their words are read, and then reads them.
fn read_ahead(lines: &mut Lines<'_>, reader: &mut Reader) -> Result<(), Error> {
    let first = lines.number();
    let mut held = lines.text().to_vec();
    let mut is_whole = false;
    while held.len() < LOOKAHEAD_BYTES && !is_whole {
        is_whole = !lines.advance()?;
        if !is_whole {
            held.push(b'\n');
            held.extend_from_slice(lines.text());
        }
    }
    let texts = || held.split(|&byte| byte == b'\n');
    let error = |index: usize, cause| {
        lines.error_at(u64::from(first) + index as u64, texts().nth(index).unwrap_or_default(), cause)
    };
    reader.note_header(texts().next().unwrap_or_default(), first);
    let settled = reader.style.settle(texts(), is_whole, reader.section, &reader.draft.column_names);
    settled.map_err(|(index, cause)| error(index, cause))?;
    let mut has_data = false;
    for (index, text) in texts().enumerate() {
        has_data |= reader.line(text, first + index as u32).map_err(|cause| error(index, cause))?;
    }
    if has_data {
        lines.note_progress();
    }
    Ok(())
}

#[derive(Default)]
struct Reader {
    style: Style,
    /// How many of the first lines are as PuLP writes them.
    pulp_lines: u32,
    has_cuts: bool,
    draft: Draft,
    section: Section,
    sense: Sense,
    row: Row,
    bound: Bound,
    name: String,
    /// The objective's constant, if a comment gives it, as in GLPK's files.
    commented_constant: Option<f64>,
    is_escaped: bool,
    title_lines: usize,
    /// The section before the last keyword, and the column named like that keyword, if there is such a column.
    doubtful_end: Option<(Section, usize)>,
}

impl Reader {
    /// Reads one line, and returns whether it was part of the model.
    fn line(&mut self, text: &[u8], number: u32) -> Result<bool, String> {
        let (mut tokens, comment) = Tokens::new(text, self.style.naming());
        self.comment(comment)?;
        self.note_header(text, number);
        if self.section == Section::End && !tokens.rest().is_empty() {
            self.go_on_after_end(tokens)?;
        }
        let mut has_data = false;
        let mut has_ended_row = false;
        while !tokens.rest().is_empty() && self.section != Section::End {
            if let Some((section, after)) = self.keyword(tokens, !has_data)? {
                self.doubtful_end = self.column_between(tokens, after).map(|column| (self.section, column));
                self.enter(section)?;
                tokens = after;
                has_ended_row = false;
            } else if self.section == Section::Title {
                self.title_lines += 1;
                return Ok(false);
            } else if let Some((token, text)) = tokens.next()? {
                if has_ended_row && !matches!(token, Token::Label(_)) {
                    return Err(format!("the right-hand side must be one number, but {} follows it", quoted(text)));
                }
                has_ended_row = self.token(token, text, number, !has_data)?;
            }
            has_data = true;
        }
        if self.row.is_bare(&self.draft) {
            self.row.end(&mut self.draft)?;
        }
        Ok(has_data)
    }

    /// Recognises the files of Gurobi, by its comment, and of PuLP, by its first three lines.
    fn note_header(&mut self, text: &[u8], number: u32) {
        let is_flush = !text.first().is_some_and(u8::is_ascii_whitespace);
        let text = text.trim_ascii();
        let has = |word: &[u8]| memchr::memmem::find(text, word).is_some();
        if self.section == Section::Title && text.starts_with(b"\\") && has(b"format") && has(b"browsing") {
            self.style.is_announced = [true; 2];
        }
        let is_like_pulp = match number {
            1 => text.starts_with(b"\\* ") && text.ends_with(b" *\\"),
            2 => text == b"Minimize" || text == b"Maximize",
            3 => is_flush && text.split(u8::is_ascii_whitespace).next().is_some_and(|label| label.ends_with(b":")),
            _ => false,
        };
        if is_like_pulp && self.pulp_lines + 1 == number {
            self.pulp_lines = number;
            self.style.is_announced[Doubt::Digit as usize] |= number == 3;
        }
    }

    /// Handles text after `End`. In a list of integer columns, that `end` was a column's name. Elsewhere a remark is
    /// allowed, and text that looks like part of the model is refused.
    fn go_on_after_end(&mut self, tokens: Tokens<'_>) -> Result<(), String> {
        if let Some((section @ (Section::General | Section::Binary), column)) = self.doubtful_end.take() {
            self.section = section;
            self.draft.mark(column, if section == Section::Binary { Kind::Binary } else { Kind::General });
        } else if tokens.rest().iter().any(|byte| b"<>=".contains(byte))
            || keywords::ahead(tokens)
                .is_some_and(|(section, after)| section != Section::End && after.rest().is_empty())
        {
            return Err("this looks like a part of the model, but stands after End".to_owned());
        }
        Ok(())
    }

    /// The column that is named by the text between two places of a line.
    fn column_between(&self, from: Tokens<'_>, to: Tokens<'_>) -> Option<usize> {
        self.draft.column_names.find(from.rest()[..from.rest().len() - to.rest().len()].trim_ascii())
    }

    fn comment(&mut self, comment: &[u8]) -> Result<(), String> {
        let text = comment.trim_ascii();
        if self.section != Section::Title
            && text.starts_with(b"*")
            && !text.ends_with(b"*\\")
            && text.windows(2).any(|pair| pair == b"*\\")
        {
            return Err("a comment runs to the end of its line, so what follows its `*\\` would be lost".to_owned());
        } else if !matches!(self.section, Section::Title | Section::Objective(_)) {
            return Ok(());
        }
        let text = text.strip_prefix(b"*").and_then(|text| text.strip_suffix(b"*\\")).unwrap_or(text).trim_ascii();
        self.is_escaped |= escape::is_announced(text);
        if let Some(name) = [&b"Problem:"[..], b"Problem name:"].iter().find_map(|start| text.strip_prefix(*start)) {
            self.name = decode(name.trim_ascii()).into_owned();
        } else if let Some(constant) = text.strip_prefix(b"constant term =") {
            self.commented_constant = number(constant.trim_ascii()).and_then(draft::finite).ok();
        }
        Ok(())
    }

    /// The section whose keyword comes next, if any. A name can look like a keyword, so the parser's state decides.
    fn keyword<'t>(&self, tokens: Tokens<'t>, starts_line: bool) -> Result<Option<(Section, Tokens<'t>)>, String> {
        let Some((section, after)) = keywords::ahead(tokens) else { return Ok(None) };
        let next = after.rest().first();
        let is_objective = matches!(section, Section::Objective(_));
        if self.section == Section::Title {
            return match next {
                _ if !is_objective && next.is_none() => {
                    Err("expected Minimize or Maximize before this section".to_owned())
                }
                Some(b':') if is_objective => Err("this looks like lp_solve's format; Dikin reads CPLEX's".to_owned()),
                _ => Ok(is_objective.then_some((section, after))),
            };
        }
        if !is_objective && after.rest() == b":" {
            return Err("a section's keyword has no colon".to_owned());
        }
        let is_column = || self.column_between(tokens, after).is_some();
        let stands_alone = || next.is_none_or(|next| !b"+-<>=".contains(next) && !is_column());
        let is_keyword = match (self.section, self.row.open) {
            _ if next == Some(&b':') => false,
            (Section::Bounds, _) => !matches!(self.bound, Bound::Left(..)) && stands_alone(),
            (Section::Objective(_), Open::Number(_)) => {
                matches!(section, Section::Constraints | Section::Bounds | Section::End)
                    && stands_alone()
                    && (starts_line || next.is_some())
            }
            (Section::General | Section::Binary, _) => section == Section::End && next.is_none() || !is_column(),
            (_, Open::Nothing) => !is_objective && stands_alone(),
            (_, Open::Term) => true,
            (_, Open::Sign(_) | Open::Number(_)) => false,
        };
        Ok(is_keyword.then_some((section, after)))
    }

    fn enter(&mut self, section: Section) -> Result<(), String> {
        match (self.section, section) {
            (Section::Title, Section::Objective(sense)) => self.sense = sense,
            (_, Section::Objective(_)) => return Err("a linear program has only one objective".to_owned()),
            (Section::Objective(_), _) => self.row.end_objective(&mut self.draft)?,
            (Section::Bounds, _) if !self.bound.is_whole() => return Err(self.bound.expectation(&self.draft)),
            _ => self.row.end(&mut self.draft)?,
        }
        self.section = section;
        self.bound = Bound::Nothing;
        Ok(())
    }

    /// Reads one token, and returns whether it has ended a row.
    #[inline]
    fn token(&mut self, token: Token<'_>, text: &[u8], line: u32, starts_line: bool) -> Result<bool, String> {
        let Self { draft, row, .. } = self;
        match (self.section, token) {
            (Section::Objective(_), Token::Label(_)) if !row.has_begun => row.has_begun = true,
            (Section::Objective(_), Token::Label(_) | Token::Relation(_)) => {
                return Err(format!("expected Subject To between the objective and {}", quoted(text)));
            }
            (Section::Objective(_), Token::Number(f64::INFINITY)) => {
                return Err(format!("{} is infinite", quoted(text)));
            }
            (Section::Objective(_), Token::Name(_)) if starts_line && row.open == Open::Term => {
                return Err(format!("expected +, - or a section such as Subject To, and not {}", quoted(text)));
            }
            (Section::Constraints, Token::Label(name)) => {
                row.end(draft)?;
                draft.label(name, line)?;
                row.has_begun = true;
            }
            (Section::Objective(_) | Section::Constraints, _) => {
                if starts_line && row.may_end() && matches!(token, Token::Name(_) | Token::Number(_)) {
                    row.end(draft)?;
                }
                return row.take(token, text, draft);
            }
            (Section::Bounds, _) => self.bound.take(token, text, draft)?,
            (Section::General | Section::Binary, Token::Name(name)) => {
                let column = draft.column(name)?;
                draft.mark(column, if self.section == Section::Binary { Kind::Binary } else { Kind::General });
            }
            (Section::Cuts, _) => self.has_cuts = true,
            (Section::Nonlinear(what), _) => return Err(format!("{what} cannot be part of a linear program")),
            _ => return Err(format!("expected the name of a column, and not {}", quoted(text))),
        }
        Ok(false)
    }

    fn finish(mut self) -> Model {
        let commented = self.commented_constant.filter(|_| self.draft.constant == 0.0);
        self.draft.constant += commented.unwrap_or(0.0);
        let mut model = self.draft.finish();
        model.name = self.name;
        model.set_sense(self.sense);
        let mut note = |notice: String| model.notices.push(notice);
        if let Some(constant) = commented {
            note(format!("the objective has the constant {constant}, as GLPK's comment says"));
        }
        let first_name = |test: &dyn Fn(&&str) -> bool| Some(quoted(model.column_names.iter().find(test)?.as_bytes()));
        let Naming { has_signs, has_digit_first } = self.style.naming();
        let is_whole_word = |name: &&str| {
            has_signs && name.contains(['+', '-'])
                || has_digit_first && name.starts_with(|it: char| it.is_ascii_digit())
        };
        if let Some(name) = first_name(&is_whole_word) {
            note(format!("words such as {name} are read as names, as Gurobi or PuLP writes them"));
        }
        if let Some(word) = self.style.unknown_difference {
            note(format!("{word} is read as a difference, since the file has signs that touch their names"));
        }
        if let Some(name) = first_name(&|name| !self.is_escaped && looks_like_arithmetic(name)) {
            note(format!("{name} is read as a column's name: the format has no brackets, division or `;`"));
        }
        if self.has_cuts {
            note("the user cuts are left out, as they are no part of the linear program".to_owned());
        }
        if self.title_lines > 0 {
            note(format!("lines above the objective, left out: {}", self.title_lines));
        }
        if self.is_escaped { escape::remove(model, Merger::WHOLE) } else { model }
    }
}

fn looks_like_arithmetic(name: &str) -> bool {
    let is_quotient = name.rsplit_once('/').is_some_and(|(_, divisor)| divisor.parse::<f64>().is_ok());
    is_quotient || name.starts_with('(') || name.ends_with(';')
}
