//! Text as numbered lines, within the limits on size. Every reader starts here.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::ahead::Ahead;
use super::bytes::{self, BLOCK};
use super::token::printable;
use crate::lp::decode;
use crate::runtime::{Error, address_space, memory};

/// The default limit on a line's length, so that a file without line ends is refused before it fills the memory.
const LONGEST_LINE: usize = 1 << 20;
/// The limit on the text's size. It fits the largest model allowed, and stops a compressed file that unpacks endlessly.
const MOST_BYTES: u64 = 128 << 30;
/// The limit on consecutive comments and blank lines. It stops a small compressed file of padding within seconds.
const MOST_IDLE_BYTES: u64 = 256 << 20;
/// The bytes read between two checks of the address-space limit.
const BYTES_PER_MEMORY_CHECK: u64 = 1 << 20;
/// An error shows at most this many characters of its line.
const SHOWN_CHARACTERS: usize = 160;

/// Runs `parse` on the lines of `reader`, which errors call `file`.
pub(crate) fn scan<T>(
    reader: impl Read + Send,
    file: &str,
    parse: impl FnOnce(&mut Lines<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    address_space::require_least_room()?;
    std::thread::scope(|scope| {
        let source = bytes::text(reader, scope).map_err(|error| read_error(file, error))?;
        parse(&mut Lines { file, source: Ahead::new(source), ..Lines::default() })
    })
}

/// Runs `parse` on the lines of the file at `path`.
pub(super) fn scan_file<T>(path: &Path, parse: impl FnOnce(&mut Lines<'_>) -> Result<T, Error>) -> Result<T, Error> {
    let name = path.display().to_string();
    match File::open(path) {
        Ok(file) => scan(file, &name, parse),
        Err(source) => Err(Error::Io { file: name, source }),
    }
}

/// The lines of a [preview](Lines::preview) that are not blank, with one blank between their fields. They tell a format.
pub(super) fn first_lines(text: &[u8]) -> impl Iterator<Item = String> {
    let fields = |line| decode(line).split_ascii_whitespace().collect::<Vec<_>>().join(" ");
    text.split(|byte| b"\r\n".contains(byte)).map(fields).filter(|line| !line.is_empty())
}

fn read_error(file: &str, source: io::Error) -> Error {
    match source.kind() {
        ErrorKind::InvalidData => {
            Error::Format { file: file.to_owned(), line: None, text: String::new(), cause: source.to_string() }
        }
        _ => Error::Io { file: file.to_owned(), source },
    }
}

/// A cursor over lines that end in LF, CR LF or CR.
#[derive(smart_default::SmartDefault)]
pub(crate) struct Lines<'a> {
    file: &'a str,
    #[default(Ahead::new(Box::new(io::empty())))]
    source: Ahead<'a>,
    #[default(vec![0; BLOCK])]
    buffer: Vec<u8>,
    line: std::ops::Range<usize>,
    unread: std::ops::Range<usize>,
    number: u32,
    /// The bytes taken from the source so far.
    total: u64,
    /// The value of `total` when the parser last found data.
    last_progress: u64,
    after_return: bool,
    /// The unread bytes that are known to hold no line end.
    searched: usize,
    /// The free address space at the first check, if it is limited.
    address_space: Option<u64>,
    /// The value of `total` at the last check of the address space.
    last_memory_check: u64,
    #[default(LONGEST_LINE)]
    pub longest_line: usize,
    /// The most threads that may parse the text. The default is one for each core.
    pub threads: Option<usize>,
}

/// The whole lines at the start of some text that a parser has used.
#[derive(Clone, Copy, Default, derive_more::Add)]
pub(super) struct Taken {
    pub bytes: usize,
    pub lines: u32,
    /// How many of them held data.
    pub records: u32,
}

/// The first line of `text`, and its length with its ending. `None` for one that only [`Lines::advance`] can judge.
#[inline]
pub(super) fn first_line(text: &[u8]) -> Option<(&[u8], usize)> {
    let length = memchr::memchr3(b'\n', b'\r', 0, text).filter(|&length| length <= LONGEST_LINE)?;
    match text[length..] {
        [b'\r', b'\n', ..] => Some((&text[..length], length + 2)),
        [b'\n', ..] | [b'\r', _, ..] => Some((&text[..length], length + 1)),
        _ => None,
    }
}

impl Lines<'_> {
    /// Moves to the next line, if there is one.
    #[inline]
    pub(super) fn advance(&mut self) -> Result<bool, Error> {
        loop {
            let unread = &self.buffer[self.unread.clone()];
            let searched = std::mem::take(&mut self.searched);
            let length = match memchr::memchr3(b'\n', b'\r', 0, &unread[searched..]).map(|end| searched + end) {
                Some(0) if self.after_return && unread[0] == b'\n' => {
                    self.unread.start += 1;
                    self.after_return = false;
                    continue;
                }
                Some(length) if unread[length] == 0 => {
                    return Err(self.refuse_next("the file is not text: it holds a zero byte".to_owned()));
                }
                Some(length) => {
                    self.after_return = unread[length] == b'\r';
                    length
                }
                None if unread.len() > self.longest_line => unread.len(),
                None => {
                    let length = unread.len();
                    if self.refill()? {
                        self.searched = length;
                        continue;
                    } else if length == 0 {
                        return Ok(false);
                    }
                    length
                }
            };
            if length > self.longest_line {
                return Err(self.refuse_next(format!("the line is over the limit of {} bytes", self.longest_line)));
            }
            if self.number == u32::MAX {
                return Err(self.file_error(format!("the file is over the limit of {} lines", u32::MAX)));
            }
            self.number += 1;
            self.line = self.unread.start..self.unread.start + length;
            self.unread.start = self.unread.end.min(self.line.end + 1);
            return Ok(true);
        }
    }

    /// Shows `parse` the next `count` blocks of lines and the current line's number, and moves past what it has taken.
    /// Returns whether that is all of them.
    pub(super) fn advance_in_bulk(
        &mut self,
        count: usize,
        parse: impl FnOnce(&[Vec<u8>], u32) -> Taken + Send,
    ) -> Result<bool, Error> {
        self.check_limits()?;
        let unread = &self.buffer[self.unread.clone()];
        if self.after_return && unread.is_empty() {
            return Ok(false);
        }
        let unread = unread.strip_prefix(b"\n").filter(|_| self.after_return).unwrap_or(unread);
        self.source.put_back(unread);
        self.total -= unread.len() as u64;
        self.unread = 0..0;
        self.after_return = false;
        let number = self.number;
        let (taken, length) = self.source.look(count, |blocks| {
            let length: usize = blocks.iter().map(Vec::len).sum();
            let may_overflow = length as u64 > u64::from(u32::MAX - number);
            (if may_overflow { Taken::default() } else { parse(blocks, number) }, length)
        });
        self.source.skip(taken.bytes);
        self.total += taken.bytes as u64;
        self.number += taken.lines;
        if taken.records > 0 {
            self.note_progress();
        }
        Ok(length > 0 && taken.bytes == length)
    }

    /// The bytes of the lines so far.
    #[inline]
    pub(super) fn position(&self) -> u64 {
        self.total - self.unread.len() as u64
    }

    fn check_limits(&mut self) -> Result<(), Error> {
        if self.total > MOST_BYTES {
            return Err(self.file_error(format!("the text is over the limit of {} GiB", MOST_BYTES >> 30)));
        }
        if self.total > self.last_progress + MOST_IDLE_BYTES {
            let limit = MOST_IDLE_BYTES >> 20;
            return Err(self.file_error(format!("the text is over the limit of {limit} MiB in a row without data")));
        }
        self.check_memory()
    }

    /// Appends more input to the unread bytes, and returns whether there was any.
    fn refill(&mut self) -> Result<bool, Error> {
        self.check_limits()?;
        self.buffer.copy_within(self.unread.clone(), 0);
        self.line = 0..0;
        self.unread = 0..self.unread.len();
        if self.unread.end == self.buffer.len() {
            self.buffer.resize(2 * self.buffer.len(), 0);
        }
        loop {
            match self.source.read(&mut self.buffer[self.unread.end..]) {
                Ok(length) => {
                    self.unread.end += length;
                    self.total += length as u64;
                    return Ok(length > 0);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(read_error(self.file, error)),
            }
        }
    }

    /// Fails once reading has taken a third of the address space that was free. Past that, a growing array or the
    /// finished matrix might not fit, which would abort the process. No solve would fit anyway.
    fn check_memory(&mut self) -> Result<(), Error> {
        let is_first = self.last_memory_check == 0;
        if self.total < self.last_memory_check + BYTES_PER_MEMORY_CHECK || !is_first && self.address_space.is_none() {
            return Ok(());
        }
        self.last_memory_check = self.total;
        let Some(left) = address_space::left() else { return Ok(()) };
        let at_first = *self.address_space.get_or_insert(left);
        if left < at_first / 3 * 2 {
            let line = self.number;
            let room = memory::size(at_first);
            return Err(
                self.file_error(format!("by line {line} the model is too large for the {room} that ulimit leaves"))
            );
        }
        Ok(())
    }

    /// Records that the current line held data, which resets the count towards `MOST_IDLE_BYTES`.
    #[inline]
    pub(super) fn note_progress(&mut self) {
        self.last_progress = self.total;
    }

    /// The current line, without its ending.
    #[inline]
    pub(super) fn text(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// The current line's number, from 1.
    pub(super) fn number(&self) -> u32 {
        self.number
    }

    /// The first byte ahead that is not white space. The search gives up after about `LONGEST_LINE` bytes.
    pub(super) fn peek(&mut self) -> Result<Option<u8>, Error> {
        loop {
            let first = self.buffer[self.unread.clone()].trim_ascii_start().first().copied();
            if first.is_some() || self.unread.len() > LONGEST_LINE || !self.refill()? {
                return Ok(first);
            }
        }
    }

    /// The text ahead, or about a block of it.
    pub(super) fn preview(&mut self) -> Result<&[u8], Error> {
        while self.unread.len() < BLOCK / 2 && self.refill()? {}
        Ok(&self.buffer[self.unread.clone()])
    }

    pub(super) fn file(&self) -> &str {
        self.file
    }

    /// All the text ahead, for a format that has no lines. It must be shorter than `limit` bytes.
    pub(super) fn rest(&mut self, limit: u64) -> Result<Vec<u8>, Error> {
        let mut text = self.buffer[std::mem::take(&mut self.unread)].to_vec();
        self.source.by_ref().take(limit).read_to_end(&mut text).map_err(|error| read_error(self.file, error))?;
        match text.len() as u64 >= limit {
            true => Err(self.file_error(format!("the text is over the limit of {} MiB for this model", limit >> 20))),
            false => Ok(text),
        }
    }

    /// An error in the current line.
    pub(super) fn error(&self, cause: String) -> Error {
        self.error_at(self.number.into(), self.text(), cause)
    }

    pub(super) fn error_at(&self, line: u64, text: &[u8], cause: String) -> Error {
        let text = printable(text.trim_ascii(), SHOWN_CHARACTERS);
        Error::Format { file: self.file.to_owned(), line: Some(line), text, cause }
    }

    /// An error of the file as a whole.
    pub(crate) fn file_error(&self, cause: String) -> Error {
        Error::Format { file: self.file.to_owned(), line: None, text: String::new(), cause }
    }

    fn refuse_next(&self, cause: String) -> Error {
        let start = self.buffer[self.unread.clone()].split(|byte| b"\n\r\0".contains(byte)).next();
        self.error_at(u64::from(self.number) + 1, start.unwrap_or_default(), cause)
    }
}
