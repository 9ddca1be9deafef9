//! Parses and prints numbers, and makes text safe for messages.

use std::fmt;

use crate::lp::decode;

/// A message shows at most this many characters of a name or a number.
const SHOWN_CHARACTERS: usize = 80;

/// At most `limit` characters of `bytes`, with control and invisible characters escaped.
pub(crate) fn printable(bytes: &[u8], limit: usize) -> String {
    let mut shown = String::new();
    for (count, character) in decode(bytes).chars().enumerate() {
        match character {
            _ if count == limit => return shown + "…",
            '\t' => shown.push(' '),
            '\'' | '"' | '\\' => shown.push(character),
            _ => shown.extend(character.escape_debug()),
        }
    }
    shown
}

/// A token as a message shows it.
pub(super) fn quoted(token: &[u8]) -> String {
    format!("`{}`", printable(token, SHOWN_CHARACTERS))
}

/// The notice for a basis file that has `count` names which the model lacks, or the error if it has no others.
pub(super) fn unknown_basis_names(count: usize, first: &str, is_any_known: bool) -> Result<String, String> {
    match is_any_known {
        true => Ok(format!("{count} of the basis's names are not in the model, the first being {first}")),
        false => Err(format!("the basis is another model's: this one has none of its names, such as {first}")),
    }
}

/// The shortest text that reads back to the same bits.
pub(super) struct Number(pub f64);

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 == 0.0 || (1e-5..1e15).contains(&self.0.abs()) {
            true => write!(formatter, "{}", self.0 + 0.0),
            false => write!(formatter, "{:e}", self.0),
        }
    }
}

/// A decimal number or an infinity, never NaN. The exponent may be Fortran's `D`.
#[inline]
pub(super) fn number(token: &[u8]) -> Result<f64, String> {
    match fast_float2::parse::<f64, _>(token) {
        Ok(value) if !value.is_nan() => Ok(value),
        _ => unusual_number(token),
    }
}

#[cold]
fn unusual_number(token: &[u8]) -> Result<f64, String> {
    let mut buffer = [0; 64];
    if let Some(exponent) = token.iter().position(|byte| matches!(byte, b'D' | b'd'))
        && let Some(copy) = buffer.get_mut(..token.len())
    {
        copy.copy_from_slice(token);
        copy[exponent] = b'e';
        if let Ok(value) = fast_float2::parse(copy) {
            return Ok(value);
        }
    }
    let hint = if token.contains(&b',') && token.iter().any(u8::is_ascii_digit) {
        ": write a decimal point for a decimal comma, and no separator of thousands"
    } else if !token.is_ascii() {
        ": it holds a character outside ASCII, such as a typographic minus or a no-break space"
    } else {
        ""
    };
    Err(format!("{} is not a number{hint}", quoted(token)))
}
