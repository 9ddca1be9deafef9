//! The MPS reader: sections, and the choice between the two layouts.
//!
//! Nearly every fixed-format file is also valid free format, so each line is split at blanks first. It is split by
//! position only if that fails. Once that has worked, names are known to hold blanks, and position is tried first.

mod draft;
mod entries;
mod fields;
mod record;
mod sets;
pub(super) mod writer;

use super::escape;
use super::lines::Lines;
use super::token::quoted;
use crate::lp::{Model, NameTable, Sense, decode};
use crate::runtime::{Error, Merger};
pub(crate) use draft::ColumnFilter;
use draft::{Draft, Fault, Side};
use fields::Fields;
use record::ColumnLine;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Section {
    /// Before the first header.
    #[default]
    Title,
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Sides(Side),
    Bounds,
    End,
    /// A section that no linear program has, with its description. It is accepted only if empty.
    Nonlinear(&'static str),
}

impl Section {
    fn named(word: &[u8]) -> Option<Self> {
        let mut buffer = [0; 12];
        let keyword = buffer.get_mut(..word.len())?;
        keyword.copy_from_slice(word);
        keyword.make_ascii_uppercase();
        Some(match &*keyword {
            b"NAME" => Self::Name,
            b"OBJSENSE" | b"OBJSENS" => Self::Sense,
            b"OBJNAME" => Self::ObjectiveName,
            b"ROWS" | b"LAZYCONS" => Self::Rows,
            b"COLUMNS" => Self::Columns,
            b"RHS" => Self::Sides(Side::RightSide),
            b"RANGES" => Self::Sides(Side::Range),
            b"BOUNDS" => Self::Bounds,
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

pub(super) fn read(lines: &mut Lines<'_>) -> Result<Model, Error> {
    Ok(read_filtered(lines, None)?.unescaped(Merger::WHOLE))
}

/// A model as the file has it, with the entries of the columns that a filter has kept.
pub(crate) struct Parsed {
    model: Model,
    pub kept_columns: Vec<u32>,
    is_escaped: bool,
}

impl Parsed {
    pub(crate) fn unescaped(self, merger: Merger) -> Model {
        if self.is_escaped { escape::remove(self.model, merger) } else { self.model }
    }
}

pub(crate) fn read_filtered(lines: &mut Lines<'_>, filter: Option<Box<dyn ColumnFilter>>) -> Result<Parsed, Error> {
    let mut reader = Reader { draft: Draft::new(filter), ..Reader::default() };
    // Reading on past ENDATA verifies a compressed file's checksum, and finds quadratic terms appended there.
    while lines.advance()? {
        if reader.line(lines.text(), lines.number()).map_err(|cause| lines.error(cause))? {
            lines.note_progress();
        }
        reader.draft.look_for_repeats().map_err(|fault| located(lines, fault))?;
    }
    let cause = match reader.has_ended {
        true if reader.has_rows => return reader.finish(lines),
        _ if reader.has_rows => format!("the file ends after line {} with no ENDATA: is it cut short?", lines.number()),
        _ if lines.number() == 0 => "the file is empty".to_owned(),
        _ => {
            "this is not an MPS file, which has ROWS, or an LP file, which starts with Minimize or Maximize".to_owned()
        }
    };
    Err(lines.file_error(cause))
}

#[derive(Default)]
struct Reader {
    draft: Draft,
    section: Section,
    has_rows: bool,
    has_ended: bool,
    /// The keyword of the last nonlinear section, quoted for a message.
    keyword: String,
    /// Whether OBJSENSE or OBJNAME still needs its value.
    awaits_value: bool,
    prefers_fixed: bool,
    commented_sense: Option<Sense>,
    title_lines: usize,
    is_escaped: bool,
}

impl Reader {
    /// Reads one line, and returns whether it was part of the model.
    #[inline]
    fn line(&mut self, text: &[u8], number: u32) -> Result<bool, String> {
        if let Some(comment) = text.strip_prefix(b"*") {
            if self.section == Section::Title && comment.trim_ascii().eq_ignore_ascii_case(b"SENSE:Maximize") {
                self.commented_sense = Some(Sense::Maximize);
            }
            self.is_escaped |= self.section == Section::Title && escape::is_announced(comment);
            return Ok(false);
        }
        let fields = Fields::free(text);
        if fields.as_slice().is_empty() {
            return Ok(false);
        }
        let may_be_header = text[0] > b' ' || !(self.has_rows || self.awaits_value);
        if may_be_header && self.header(text, fields.as_slice())? {
            return Ok(self.section != Section::End);
        }
        match self.section {
            Section::Title => self.title_lines += 1,
            Section::End => {}
            Section::Nonlinear(what) => {
                return Err(format!("{} holds {what}, which cannot be part of a linear program", self.keyword));
            }
            _ => return self.data(text, &fields, number).map(|()| true),
        }
        Ok(false)
    }

    /// Reads the line if it is a section header, and returns whether it is. Some writers do not indent data, so a
    /// leading keyword is not enough.
    fn header(&mut self, text: &[u8], fields: &[&[u8]]) -> Result<bool, String> {
        let is_short = fields.len() <= 2 || fields[1].starts_with(b"$");
        let section = match Section::named(fields[0]) {
            Some(section @ Section::Nonlinear(_))
                if self.has_rows && (is_short || self.section != Section::Columns) =>
            {
                self.keyword = quoted(fields[0]);
                section
            }
            Some(Section::End) if self.has_ended => Section::End,
            _ if self.has_ended => return Ok(false),
            Some(Section::Name) if !self.has_rows => Section::Name,
            Some(section @ (Section::Sense | Section::ObjectiveName)) => section,
            Some(Section::Nonlinear(_)) => return Ok(false),
            Some(section) if is_short => section,
            None if matches!(self.section, Section::Nonlinear(_)) => return Ok(false),
            None if fields.len() == 1 && self.has_rows && !self.awaits_value => {
                return Err(format!("{} is not a section of a linear program's MPS file", quoted(fields[0])));
            }
            _ => return Ok(false),
        };
        if self.awaits_value {
            return Err("the section before this one has no value".to_owned());
        }
        self.section = section;
        self.has_rows |= section == Section::Rows;
        self.has_ended |= section == Section::End;
        self.awaits_value = matches!(section, Section::Sense | Section::ObjectiveName);
        let keyword_end = fields[0].as_ptr().addr() - text.as_ptr().addr() + fields[0].len();
        let rest = text[keyword_end..].trim_ascii();
        if section == Section::Name {
            self.draft.name = decode(rest).into_owned();
        } else if self.awaits_value && !rest.is_empty() {
            self.value(rest)?;
        }
        Ok(true)
    }

    fn value(&mut self, text: &[u8]) -> Result<(), String> {
        self.awaits_value = false;
        if self.section == Section::ObjectiveName {
            return self.draft.name_objective(text);
        }
        self.draft.sense = match &text.to_ascii_uppercase()[..] {
            b"MAX" | b"MAXIMIZE" | b"MAXIMISE" => Some(Sense::Maximize),
            b"MIN" | b"MINIMIZE" | b"MINIMISE" => Some(Sense::Minimize),
            _ => return Err(format!("{} is not a sense: expected MAX or MIN", quoted(text))),
        };
        Ok(())
    }

    #[inline]
    fn data(&mut self, text: &[u8], fields: &Fields<'_>, number: u32) -> Result<(), String> {
        let draft = &mut self.draft;
        let prefers_fixed = &mut self.prefers_fixed;
        match self.section {
            Section::Columns => {
                let free = uncommented(fields, 1, &draft.row_names);
                if free.len() == 1 && fields.as_slice().len() > 1 && !*prefers_fixed {
                    return draft.open_column(free[0], number).map(drop);
                }
                match either_layout(text, free, prefers_fixed, |fields| record::column(fields, &draft.row_names))? {
                    ColumnLine::Entries(values) => draft.add_entries(&values, number)?,
                    ColumnLine::Marker(is_integer) => draft.is_in_integer_block = is_integer,
                }
            }
            Section::Rows => {
                let free = uncommented(fields, 2, &draft.row_names);
                let (kind, name) = either_layout(text, free, prefers_fixed, record::row)?;
                draft.add_row(kind, name, number)?;
            }
            Section::Sides(side) => {
                let free = uncommented(fields, 1, &draft.row_names);
                if free.len() > 1 || fields.as_slice().len() == 1 {
                    let parse = |fields: &[_]| record::sides(fields, &draft.row_names);
                    let values = either_layout(text, free, prefers_fixed, parse)?;
                    draft.add_sides(side, &values, number)?;
                }
            }
            Section::Bounds => {
                let free = uncommented(fields, 2, &draft.column_names);
                let parse = |fields: &[_]| record::bound(fields, &draft.column_names, draft.last_bounded);
                let bound = either_layout(text, free, prefers_fixed, parse)?;
                draft.add_bound(&bound, number);
            }
            _ if self.awaits_value => self.value(text.trim_ascii())?,
            _ => return Err("expected a section such as ROWS".to_owned()),
        }
        Ok(())
    }

    fn finish(mut self, lines: &Lines<'_>) -> Result<Parsed, Error> {
        self.draft.note(self.title_lines, "lines above the first section, left out");
        if self.draft.sense.is_none() && self.commented_sense.is_some() {
            self.draft.sense = self.commented_sense;
            self.draft.notices.push("maximising, as the comment *SENSE:Maximize asks".to_owned());
        }
        let kept_columns = self.draft.kept_columns();
        let model = self.draft.finish().map_err(|fault| located(lines, fault))?;
        Ok(Parsed { model, kept_columns, is_escaped: self.is_escaped })
    }
}

fn located(lines: &Lines<'_>, (line, cause): Fault) -> Error {
    match line {
        Some(line) => lines.error_at(line.into(), &[], cause),
        None => lines.file_error(cause),
    }
}

/// The fields before any comment. A field from `first` on opens a comment if it starts with `$` and is not in `names`.
#[inline]
fn uncommented<'a, 'b>(fields: &'b Fields<'a>, first: usize, names: &NameTable) -> &'b [&'a [u8]] {
    let all = fields.as_slice();
    if !fields.has_dollar {
        return all;
    }
    let comment = (first..all.len()).find(|&index| all[index][0] == b'$' && names.find(all[index]).is_none());
    &all[..comment.unwrap_or(all.len())]
}

/// Parses a line in the likelier layout and then in the other. If both fail, the likelier one's cause is given.
#[inline]
fn either_layout<'a, T>(
    text: &'a [u8],
    free: &[&'a [u8]],
    prefers_fixed: &mut bool,
    parse: impl Fn(&[&'a [u8]]) -> Result<T, String>,
) -> Result<T, String> {
    if *prefers_fixed && let Some(fixed) = Fields::fixed(text) {
        return parse(fixed.as_slice()).or_else(|cause| parse(free).or(Err(cause)));
    }
    parse(free).or_else(|cause| {
        let record = Fields::fixed(text).and_then(|fixed| parse(fixed.as_slice()).ok());
        *prefers_fixed |= record.is_some();
        record.ok_or(cause)
    })
}
