//! The MPS reader, which goes through the sections line by line, and leaves long runs of data lines to `bulk`.

mod bulk;
mod draft;
mod entries;
mod fields;
mod record;
mod section;
mod sets;
#[cfg(test)]
mod tests;
pub(super) mod writer;

use super::bytes::BLOCK;
use super::escape;
use super::lines::Lines;
use super::threads::with_threads;
use super::token::quoted;
use crate::linalg::tasks;
use crate::lp::{Model, Sense, decode};
use crate::runtime::{Error, Merger, address_space};
use bulk::Blocks;
pub(crate) use draft::ColumnFilter;
use draft::{Draft, Fault};
use fields::Fields;
use record::{Data, Parser};
use section::Section;

/// The bytes that are read line by line at the start of a file. A shorter file would not repay any threads.
const SMALL_FILE: u64 = 1 << 20;
/// The blocks that are parsed at once, for each thread and in all.
const BLOCKS_OF_A_THREAD: usize = 8;
const MOST_BLOCKS: usize = 256;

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
    // A filter must see the entries one by one, and threads would use up the room that a limit leaves for the model.
    let is_alone = |reader: &Reader| reader.draft.is_filtered() || address_space::left().is_some();
    if !reader.read_until(SMALL_FILE, lines)? || is_alone(&reader) && !reader.read_until(u64::MAX, lines)? {
        return reader.finish(lines);
    }
    with_threads(lines.threads, || {
        loop {
            reader.read_in_bulk(lines)?;
            if !reader.read_until(lines.position() + BLOCK as u64, lines)? {
                return reader.finish(lines);
            }
        }
    })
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
    parser: Parser,
    /// Whether the names or the counts have been too irregular to add in bulk.
    is_irregular: bool,
    commented_sense: Option<Sense>,
    title_lines: usize,
    is_escaped: bool,
}

impl Reader {
    /// Reads line by line up to this `position`, and returns whether the file may go on.
    fn read_until(&mut self, position: u64, lines: &mut Lines<'_>) -> Result<bool, Error> {
        // Reading on past ENDATA verifies a compressed file's checksum, and finds quadratic terms appended there.
        while lines.position() < position {
            if !lines.advance()? {
                return Ok(false);
            } else if self.line(lines.text(), lines.number()).map_err(|cause| lines.error(cause))? {
                lines.note_progress();
            }
            self.draft.look_for_repeats().map_err(|fault| located(lines, fault))?;
        }
        Ok(true)
    }

    /// Reads blocks of data lines in parallel, up to the first line that is out of the ordinary. The work on any later
    /// blocks is lost, so their number starts at one, and doubles.
    fn read_in_bulk(&mut self, lines: &mut Lines<'_>) -> Result<(), Error> {
        let Section::Data(section) = self.section else { return Ok(()) };
        let declares_names = matches!(section, Data::Rows | Data::Columns);
        let mut count = 1;
        while self.has_rows && !(self.is_irregular && declares_names) {
            let is_whole = lines.advance_in_bulk(count, |blocks, line| {
                let taken = bulk::add(&mut self.draft, Blocks { blocks, line, section, parser: self.parser });
                self.is_irregular |= taken.is_none();
                taken.unwrap_or_default()
            })?;
            self.draft.look_for_repeats().map_err(|fault| located(lines, fault))?;
            if !is_whole {
                break;
            }
            count = (2 * count).min(BLOCKS_OF_A_THREAD * tasks::threads()).min(MOST_BLOCKS);
        }
        Ok(())
    }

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
            Section::Data(section) => {
                let record =
                    self.parser.parse(section, text, &fields, [&self.draft.row_names, &self.draft.column_names])?;
                return self.draft.add(&record, number).map(|()| true);
            }
            _ if self.awaits_value => return self.value(text.trim_ascii()).map(|()| true),
            _ => return Err("expected a section such as ROWS".to_owned()),
        }
        Ok(false)
    }

    /// Reads the line if it is a section header, and returns whether it is. Some writers do not indent data, so a
    /// leading keyword is not enough.
    fn header(&mut self, text: &[u8], fields: &[&[u8]]) -> Result<bool, String> {
        let is_short = fields.len() <= 2 || fields[1].starts_with(b"$");
        let section = match Section::named(fields[0]) {
            Some(section @ Section::Nonlinear(_))
                if self.has_rows && (is_short || self.section != Section::Data(Data::Columns)) =>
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
        self.has_rows |= section == Section::Data(Data::Rows);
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

    fn finish(mut self, lines: &Lines<'_>) -> Result<Parsed, Error> {
        if !(self.has_ended && self.has_rows) {
            return Err(lines.file_error(match lines.number() {
                last if self.has_rows => format!("the file ends after line {last} with no ENDATA: is it cut short?"),
                0 => "the file is empty".to_owned(),
                _ => "this is not an MPS file, which has ROWS, or an LP file, which starts with Minimize or Maximize"
                    .to_owned(),
            }));
        }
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
