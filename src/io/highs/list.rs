//! Reads one list of a HiGHS file, and matches its entries to the model's rows or columns.

use super::{LIST_TITLES, spelled};
use crate::io::lines::Lines;
use crate::io::token::quoted;
use crate::lp::{Model, NameTable, Names, decode};
use crate::runtime::Error;

/// Moves to the next line that is not blank, and returns whether there is one.
pub(super) fn advance(lines: &mut Lines<'_>) -> Result<bool, Error> {
    while lines.advance()? {
        if !lines.text().trim_ascii().is_empty() {
            lines.note_progress();
            return Ok(true);
        }
    }
    Ok(false)
}

/// The next line that is not blank, with one blank between its fields. `wanted` says what it should hold.
pub(super) fn next_line(lines: &mut Lines<'_>, wanted: &str) -> Result<String, Error> {
    match advance(lines)? {
        true => Ok(decode(lines.text()).split_ascii_whitespace().collect::<Vec<_>>().join(" ")),
        false => Err(lines.file_error(format!("HiGHS's file ends after line {}, before {wanted}", lines.number()))),
    }
}

/// A list's entries, in the model's order.
pub(super) struct List<T> {
    /// `None` for a row or column that the file leaves out.
    pub entries: Vec<Option<T>>,
    /// Whether the list leaves its zeros out.
    pub is_sparse: bool,
    /// The number of names that the model lacks, and the first of them with its line.
    pub unknown: Option<(usize, String, u32)>,
}

/// The model's columns or rows.
pub(super) struct Axis<'a> {
    pub noun: &'static str,
    pub names: &'a Names,
    title: &'static str,
}

impl<'a> Axis<'a> {
    /// The columns, and then the rows.
    pub(super) fn both(model: &'a Model) -> [Self; 2] {
        [
            Self { noun: "column", names: &model.column_names, title: LIST_TITLES[0] },
            Self { noun: "row", names: &model.row_names, title: LIST_TITLES[1] },
        ]
    }

    /// Reads a list's title, and returns the number of its entries and whether it is sparse.
    fn read_title(&self, lines: &mut Lines<'_>) -> Result<(usize, bool), Error> {
        let line = next_line(lines, &format!("the list of {}s", self.noun))?;
        let count = line.strip_prefix(self.title).and_then(|rest| rest.split_ascii_whitespace().next());
        let count = count.and_then(|count| Some((count.trim_start_matches('-').parse().ok()?, count.starts_with('-'))));
        let (count, is_negative) =
            count.ok_or_else(|| lines.error(format!("expected `{}` and a count", self.title)))?;
        Ok((count, is_negative || line.ends_with("sparse")))
    }

    /// Reads a list of `name value` lines. A sparse list also has an index on each line.
    pub(super) fn read<T: Copy>(
        &self,
        lines: &mut Lines<'_>,
        parse: impl Fn(&[u8]) -> Result<T, String>,
    ) -> Result<List<T>, Error> {
        let (count, is_sparse) = self.read_title(lines)?;
        let mut found = Vec::new();
        while found.len() < count {
            let line = next_line(lines, &format!("the last of its {count} {}s", self.noun))?;
            if LIST_TITLES.iter().any(|title| line.starts_with(title)) {
                return Err(lines.error(format!("the list has only {} of its {count} {}s", found.len(), self.noun)));
            }
            let fields = if is_sparse { line.rsplit_once(' ').map(|fields| fields.0) } else { Some(line.as_str()) };
            let fields = fields.and_then(|fields| fields.rsplit_once(' '));
            let (name, value) =
                fields.ok_or_else(|| lines.error(format!("expected a {}'s name and a value", self.noun)))?;
            found.push((spelled(name), parse(value.as_bytes()).map_err(|cause| lines.error(cause))?, lines.number()));
        }
        self.arrange(&found, is_sparse).map_err(|(line, cause)| lines.error_at(line.into(), b"", cause))
    }

    /// Puts entries of a name, a value and a line into the model's order.
    fn arrange<T: Copy>(&self, found: &[(String, T, u32)], is_sparse: bool) -> Result<List<T>, (u32, String)> {
        let mut table = NameTable::default();
        let mut indices = Vec::new();
        for (index, name) in self.names.iter().map(spelled).enumerate() {
            match table.find(name.as_bytes()) {
                // Two names that HiGHS spells alike cannot be told apart, so neither is matched.
                Some(place) => indices[place] = None,
                None => {
                    table.push(name.as_bytes());
                    indices.push(Some(index));
                }
            }
        }
        let find = |name: &str| indices[table.find(name.as_bytes())?];
        // For a model without names, HiGHS makes them up from the places: `c0`, `c1`, … and `r0`, `r1`, ….
        let is_made_up = |place: usize| found[place].0.eq_ignore_ascii_case(&format!("{}{place}", &self.noun[..1]));
        let count = self.names.iter().len();
        let is_by_place =
            found.len() == count && (0..count).all(is_made_up) && found.iter().any(|entry| find(&entry.0).is_none());
        let mut list = List { entries: vec![None; count], is_sparse, unknown: None };
        for (place, (name, value, line)) in found.iter().enumerate() {
            match if is_by_place { Some(place) } else { find(name) } {
                Some(index) if list.entries[index].is_none() => list.entries[index] = Some(*value),
                Some(_) => return Err((*line, format!("{} {} is listed twice", self.noun, quoted(name.as_bytes())))),
                None => list.unknown.get_or_insert_with(|| (0, quoted(name.as_bytes()), *line)).0 += 1,
            }
        }
        Ok(list)
    }

    /// Reads a list of the first version of basis files: one line, with a value for each place and no names.
    pub(super) fn read_unnamed<T>(
        &self,
        lines: &mut Lines<'_>,
        parse: impl Fn(&[u8]) -> Result<T, String>,
    ) -> Result<List<T>, Error> {
        let count = self.read_title(lines)?.0;
        let noun = self.noun;
        let wanted = self.names.iter().len();
        if count != wanted {
            return Err(lines.error(format!("the basis has {count} {noun}s and no names, but the model has {wanted}")));
        }
        lines.longest_line += 2 * count;
        let line = if count == 0 { String::new() } else { next_line(lines, &format!("the {noun}s' statuses"))? };
        let entries = line.split_ascii_whitespace().map(|field| parse(field.as_bytes()).map(Some));
        match entries.collect::<Result<Vec<_>, _>>().map_err(|cause| lines.error(cause))? {
            entries if entries.len() == count => Ok(List { entries, is_sparse: false, unknown: None }),
            entries => Err(lines.error(format!("expected {count} statuses, and not {}", entries.len()))),
        }
    }
}
