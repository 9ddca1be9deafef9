//! The objective or one row, token by token: `[label:] [number relation] terms [relation number]`.

use super::draft::{Draft, finite, restrict};
use super::tokens::{Relation, Token};
use crate::io::token::quoted;
use crate::lp::Bounds;

/// The state of the term that is being read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Open {
    /// A term may start, without a sign.
    #[default]
    Nothing,
    Sign(f64),
    /// A coefficient, or else a constant.
    Number(f64),
    /// A term has ended, so a name cannot come next.
    Term,
}

#[derive(Default)]
pub(super) struct Row {
    pub open: Open,
    /// Whether any token of the row has been read.
    pub has_begun: bool,
    /// A number and a relation before the terms.
    left: Option<(Relation, f64)>,
    /// The relation after the terms.
    right: Option<Relation>,
    /// The sum of the constants among the terms, if there are any.
    constant: Option<f64>,
}

impl Row {
    /// Takes a token that is no label, and returns whether it has ended the row.
    #[inline]
    pub(super) fn take(&mut self, token: Token<'_>, text: &[u8], draft: &mut Draft) -> Result<bool, String> {
        self.has_begun = true;
        if let Some(relation) = self.right {
            let sign = if let Open::Sign(sign) = self.open { sign } else { 1.0 };
            match token {
                Token::Sign(more) => self.open = Open::Sign(sign * more),
                Token::Number(value) => self.close(Some((relation, sign * value)), draft)?,
                _ => return Err(format!("the right-hand side must be a number, and not {}", quoted(text))),
            }
            return Ok(matches!(token, Token::Number(_)));
        }
        self.open = match (token, self.open) {
            (Token::Sign(sign), Open::Sign(earlier)) => Open::Sign(sign * earlier),
            (Token::Sign(sign), _) => self.end_term().map(|()| Open::Sign(sign))?,
            (Token::Number(value), Open::Nothing) => Open::Number(value),
            (Token::Number(value), Open::Sign(sign)) => Open::Number(sign * value),
            (Token::Name(name), Open::Nothing) => draft.add_term(1.0, name).map(|()| Open::Term)?,
            (Token::Name(name), Open::Sign(value) | Open::Number(value)) => {
                draft.add_term(value, name).map(|()| Open::Term)?
            }
            (Token::Relation(relation), _) => {
                self.end_term()?;
                match self.constant {
                    Some(value) if draft.terms.is_empty() && self.left.is_none() => {
                        self.left = Some((relation.reversed(), value));
                        self.constant = None;
                    }
                    _ => self.right = Some(relation),
                }
                Open::Nothing
            }
            _ => return Err(format!("expected +, - or a relation such as <= before {}", quoted(text))),
        };
        Ok(false)
    }

    fn end_term(&mut self) -> Result<(), String> {
        match std::mem::take(&mut self.open) {
            Open::Sign(_) => return Err("a sign has no term after it".to_owned()),
            Open::Number(value) => self.constant = Some(self.constant.unwrap_or(0.0) + value),
            Open::Nothing | Open::Term => {}
        }
        Ok(())
    }

    /// Whether the row so far is `number relation number`. The end of the line then ends it.
    pub(super) fn is_bare(&self, draft: &Draft) -> bool {
        self.left.is_some() && self.right.is_none() && draft.terms.is_empty() && matches!(self.open, Open::Number(_))
    }

    /// Whether the row is whole without a relation after its terms.
    pub(super) fn may_end(&self) -> bool {
        self.left.is_some() && self.right.is_none() && self.open == Open::Term
    }

    /// Ends the row because something else starts. Does nothing if no row has begun.
    pub(super) fn end(&mut self, draft: &mut Draft) -> Result<(), String> {
        if self.right.is_some() || self.left.is_some() && self.open == Open::Nothing {
            return Err(format!("{} has no right-hand side", draft.open_row()));
        }
        self.end_term()?;
        match (self.has_begun, self.left) {
            (false, _) => Ok(()),
            (true, Some(_)) => self.close(None, draft),
            (true, None) => Err(format!("{} has no relation such as <=", draft.open_row())),
        }
    }

    pub(super) fn end_objective(&mut self, draft: &mut Draft) -> Result<(), String> {
        self.end_term()?;
        draft.constant = finite(std::mem::take(self).constant.unwrap_or(0.0))?;
        draft.end_objective()
    }

    fn close(&mut self, right: Option<(Relation, f64)>, draft: &mut Draft) -> Result<(), String> {
        let Self { left, constant, .. } = std::mem::take(self);
        if left.zip(right).is_some_and(|(left, right)| left.0.clashes_with(right.0)) {
            return Err("a row with two sides must have <= twice, or >= twice".to_owned());
        }
        let mut bounds = Bounds::FREE;
        let constant = finite(constant.unwrap_or(0.0))?;
        left.into_iter()
            .chain(right)
            .try_for_each(|(relation, value)| restrict(&mut bounds, relation, value - constant))?;
        draft.end_row(bounds)
    }
}
