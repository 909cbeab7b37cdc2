//! The words and symbols of one line.

use std::str::FromStr;

use super::source::{Line, Location};
use crate::error::{Error, Result, ensure, error};
use crate::limits;
use crate::number::Int;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// A word that starts with a digit.
    Number,
    /// An operator, or any other character.
    Symbol,
    /// The end of the line, or a comment.
    End,
}

pub(super) fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.')
}

pub(crate) fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| !first.is_ascii_digit()) && text.chars().all(is_name_part)
}

/// Besides white space: a byte-order mark where files were joined, and the end-of-file mark of DOS.
fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{FEFF}' | '\u{1A}')
}

/// A line, read up to one token. Copy it to look ahead. No word is reserved.
#[derive(Clone, Copy)]
pub(super) struct Tokens<'a> {
    pub(super) place: Location<'a>,
    pub(super) kind: Kind,
    pub(super) text: &'a str,
}

impl<'a> Tokens<'a> {
    pub(super) fn new(line: Line<'a>) -> Self {
        Tokens { place: Location { line, offset: 0 }, kind: Kind::End, text: "" }.following()
    }

    /// The same line, one token further on.
    pub(super) fn following(mut self) -> Self {
        self.advance();
        self
    }

    /// Returns the token that it passed.
    pub(super) fn advance(&mut self) -> &'a str {
        let line = self.place.line.text;
        let rest = line[self.place.offset + self.text.len()..].trim_start_matches(is_blank);
        let word = || rest.find(|character| !is_name_part(character)).unwrap_or(rest.len());
        let (kind, length) = match (rest.as_bytes(), rest.chars().next()) {
            (_, None | Some('#')) => (Kind::End, 0),
            (_, Some('0'..='9')) => (Kind::Number, word()),
            (_, Some(first)) if is_name_part(first) => (Kind::Name, word()),
            ([b':' | b'<' | b'>' | b'=' | b'!', b'=', ..] | [b'-' | b'>', b'>', ..] | [b'<', b'<', ..], _) => {
                (Kind::Symbol, 2)
            }
            (_, Some(other)) => (Kind::Symbol, other.len_utf8()),
        };
        (self.kind, self.place.offset) = (kind, line.len() - rest.len());
        std::mem::replace(&mut self.text, &rest[..length])
    }

    /// Passes the token if it is `text`.
    #[inline]
    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.text == text;
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn expect_end(&self) -> Result<()> {
        if self.kind == Kind::End { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    /// Passes a name and returns what `resolve` makes of it. `what` is its role, for the message.
    pub(super) fn name<T>(&mut self, what: &str, resolve: impl FnOnce(&'a str) -> Result<T>) -> Result<T> {
        if self.kind != Kind::Name {
            return Err(self.expected(what));
        }
        let resolved = resolve(self.text).map_err(|error| self.place.blame(error))?;
        self.advance();
        Ok(resolved)
    }

    /// Passes a literal without a sign.
    pub(super) fn integer(&mut self, what: &str) -> Result<Int> {
        if self.kind != Kind::Number {
            return Err(self.expected(what));
        }
        let value = integer(self.text).map_err(|error| self.place.blame(error))?;
        self.advance();
        Ok(value)
    }

    /// Passes a fact, a label or the like.
    pub(super) fn index(&mut self, what: &str) -> Result<u32> {
        let place = self.place;
        let value = self.integer(what)?;
        let index = value.to_i64().and_then(|value| u32::try_from(value).ok());
        index.ok_or_else(|| place.blame(error!(OutOfRange, "{value} is too large for {what}")))
    }

    /// The text from this token up to the comment.
    pub(super) fn rest(&self) -> &'a str {
        let rest = &self.place.line.text[self.place.offset..];
        rest.split('#').next().unwrap_or(rest).trim_end_matches(is_blank)
    }

    #[cold]
    pub(super) fn expected(&self, what: &str) -> Error {
        let hint = match self.text {
            "=" => "; `:=` assigns and `==` compares",
            "!" => "; write `not`",
            "\u{FFFD}" => "; save the file as UTF-8",
            _ => "",
        };
        self.place.blame(match self.kind {
            Kind::End => error!(Syntax, "expected {what}, found the end of the line"),
            _ => error!(Syntax, "expected {what}, found `{}`{hint}", self.text.escape_debug()),
        })
    }
}

/// A decimal or `0x` literal without a sign.
pub(super) fn integer(word: &str) -> Result<Int> {
    let (digits, radix) = match word.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&word[2..], 16),
        _ => (word, 10),
    };
    // Conversion takes quadratic time, so the length is checked first.
    let most = limits::NUMBER_BITS;
    let is_short = digits.trim_start_matches('0').len() as u64 <= most;
    ensure!(is_short, Limit, "the number has more than {most} bits");
    let value = Int::parse(digits, radix);
    let value = value.ok_or_else(|| error!(Syntax, "`{word}` is not a number, and no name starts with a digit"))?;
    ensure!(value.bits() <= most, Limit, "the number has more than {most} bits");
    Ok(value)
}

/// A decimal count.
pub(super) fn count<T: FromStr>(word: &str) -> Result<T> {
    word.parse().map_err(|_| error!(InvalidArgument, "`{word}` is not a count that fits {} bits", 8 * size_of::<T>()))
}
