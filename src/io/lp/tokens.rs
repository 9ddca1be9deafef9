//! A line of an LP file as tokens.

use crate::io::invisible;
use crate::io::token::{number, quoted};

const QUADRATIC: &str = "a quadratic term cannot be part of a linear program";
/// How many bytes to look ahead: for the bracket that makes signs part of a name, or for the colon of a label.
const LONGEST_LOOK: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Relation {
    Less,
    Greater,
    Equal,
}

impl Relation {
    /// Whether `x self a` and `x other b` are anything but one lower and one upper bound on x.
    pub(super) fn clashes_with(self, other: Self) -> bool {
        self == other || [self, other].contains(&Self::Equal)
    }

    /// The relation with its two sides swapped.
    pub(super) fn reversed(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::Greater => Self::Less,
            Self::Equal => Self::Equal,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// An unsigned number, which may be infinite.
    Number(f64),
    Sign(f64),
    Relation(Relation),
    Name(&'a [u8]),
    /// A name and its colon.
    Label(&'a [u8]),
}

/// What a file's names may have, beyond what the format allows.
#[derive(Clone, Copy, Default)]
pub(super) struct Naming {
    /// Whether a name may hold `+`, `-` and `->` after its first character.
    pub has_signs: bool,
    pub has_digit_first: bool,
}

/// The text that is left of a line, without its comment.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a>(&'a [u8], Naming);

impl<'a> Tokens<'a> {
    /// The tokens, and the comment after the backslash.
    pub(super) fn new(line: &'a [u8], naming: Naming) -> (Self, &'a [u8]) {
        match memchr::memchr(b'\\', line) {
            Some(place) => (Self(line[..place].trim_ascii(), naming), &line[place + 1..]),
            None => (Self(line.trim_ascii(), naming), &[]),
        }
    }

    /// The remaining text, without leading blanks.
    pub(super) fn rest(self) -> &'a [u8] {
        self.0
    }

    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest.trim_ascii_start();
        taken
    }

    /// Takes `text`, in either case, if it comes next and no more of a name follows.
    pub(super) fn take_word(&mut self, text: &str) -> bool {
        let is_next = self.0.get(..text.len()).is_some_and(|start| start.eq_ignore_ascii_case(text.as_bytes()))
            && self.0.get(text.len()).is_none_or(|&byte| ends_name(byte))
            && !self.name_goes_on(text.len());
        if is_next {
            self.take(text.len());
        }
        is_next
    }

    /// Whether the byte at `place`, which would normally end a name, continues the name at the start of the text.
    /// A label may always have hyphens and arrows, since nothing else can be meant.
    #[inline]
    fn name_goes_on(self, place: usize) -> bool {
        let is_dash_or_arrow = |place: usize| match self.0[place] {
            b'-' => true,
            b'>' => self.0[..place].ends_with(b"-"),
            _ => false,
        };
        let is_label = || {
            let ahead = (place..self.0.len()).take(LONGEST_LOOK);
            let length = ahead.take_while(|&next| is_dash_or_arrow(next) || !ends_name(self.0[next])).count();
            self.0[place + length..].trim_ascii_start().starts_with(b":")
        };
        match self.0.get(place) {
            Some(b'+') => self.1.has_signs,
            Some(_) => is_dash_or_arrow(place) && (self.1.has_signs || is_label()),
            None => false,
        }
    }

    /// The next token and its text.
    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<(Token<'a>, &'a [u8])>, String> {
        let (token, length) = match *self.0 {
            [] => return Ok(None),
            [b'-', b'>', ..] => return Err("an indicator constraint cannot be part of a linear program".to_owned()),
            [b'+', ..] => (Token::Sign(1.0), 1),
            [b'-', ..] => (Token::Sign(-1.0), 1),
            [b'<', b'=', ..] | [b'=', b'<', ..] => (Token::Relation(Relation::Less), 2),
            [b'>', b'=', ..] | [b'=', b'>', ..] => (Token::Relation(Relation::Greater), 2),
            [b'=', b'=', ..] => (Token::Relation(Relation::Equal), 2),
            [b'<', ..] => (Token::Relation(Relation::Less), 1),
            [b'>', ..] => (Token::Relation(Relation::Greater), 1),
            [b'=', ..] => (Token::Relation(Relation::Equal), 1),
            [b'[' | b'^' | b'*', ..] => return Err(QUADRATIC.to_owned()),
            [b':', ..] => return Err("a colon must follow a row's name, on the same line".to_owned()),
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => return self.number().map(Some),
            _ => return self.name().map(Some),
        };
        Ok(Some((token, self.take(length))))
    }

    fn number(&mut self) -> Result<(Token<'a>, &'a [u8]), String> {
        let word = &self.0[..self.0.iter().take(LONGEST_LOOK).take_while(|&&byte| !ends_name(byte)).count()];
        if self.0[word.len()..].trim_ascii_start().starts_with(b":") {
            return self.name();
        }
        let (value, length) =
            fast_float2::parse_partial(self.0).map_err(|_| format!("{} is not a number", quoted(word)))?;
        let touches_name = self.0.get(length).is_some_and(|&byte| !ends_name(byte));
        if touches_name && (self.1.has_digit_first || self.1.has_signs && self.name_goes_on(word.len()))
            || self.name_goes_on(length)
        {
            return self.name();
        }
        // A coefficient may touch its name, but not if the name starts like the rest of a number.
        if matches!(self.0[length..], [b',' | b'.' | b'/' | b';' | b'%' | b'\'', ..] | [b'_', b'0'..=b'9', ..]) {
            return Err(number(word).err().unwrap_or_else(|| format!("{} is not a number", quoted(word))));
        }
        let text = self.take(length);
        if self.0.starts_with(b"*") {
            self.take(1);
        }
        Ok((Token::Number(value), text))
    }

    fn name(&mut self) -> Result<(Token<'a>, &'a [u8]), String> {
        let mut length = 0;
        while let Some(&byte) = self.0.get(length).filter(|&&byte| !ends_name(byte) || self.name_goes_on(length)) {
            let inside = self.0[length + 1..].iter().take(LONGEST_LOOK).take_while(|byte| !byte.is_ascii_whitespace());
            length += 1 + match byte {
                b'[' => inside.take_while(|&&byte| byte != b'[').position(|&byte| byte == b']').unwrap_or(0),
                b'(' => inside.take_while(|&&byte| byte != b'(').position(|&byte| byte == b')').unwrap_or(0),
                _ => 0,
            };
        }
        let name = self.take(length);
        if name.iter().any(u8::is_ascii_control) {
            return Err(format!("{} holds a control character", quoted(name)));
        } else if self.0.starts_with(b":") {
            self.take(1);
            return Ok((Token::Label(name), name));
        } else if !name.is_ascii() && ["−", "–", "—", "≤", "≥", "×", "·", "\u{a0}"].iter().any(|sign| holds(name, sign))
        {
            return Err(format!(
                "{} holds a typographic sign or a no-break space: write -, <=, >=, * or a blank",
                quoted(name)
            ));
        }
        if let Some(character) = invisible::stray(name) {
            return Err(format!("{} {}", quoted(name), invisible::complaint(character)));
        }
        let is_infinite = name.eq_ignore_ascii_case(b"inf") || name.eq_ignore_ascii_case(b"infinity");
        Ok((if is_infinite { Token::Number(f64::INFINITY) } else { Token::Name(name) }, name))
    }
}

fn holds(name: &[u8], sign: &str) -> bool {
    memchr::memmem::find(name, sign.as_bytes()).is_some()
}

#[inline]
fn ends_name(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, b'+' | b'-' | b'<' | b'>' | b'=' | b':' | b'*' | b'^')
}
