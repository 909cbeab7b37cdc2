//! From the bytes of a file, however an editor saved them, to numbered lines, and from a place in
//! a line to a message that shows it.

use std::borrow::Cow;

use crate::error::{Error, Result, ensure, error};
use crate::limits;

/// Characters shown on either side of a mistake.
const CONTEXT: usize = 60;
/// Characters kept from either end of a cause that quotes a huge name.
const CAUSE_ENDS: usize = 250;

/// Reads UTF-8, UTF-16 and UTF-32. What is not valid becomes U+FFFD, which only a comment may hold.
pub(super) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    ensure!(bytes.len() <= limits::FILE_BYTES, Limit, "the file has more than {} bytes", limits::FILE_BYTES);
    // A file starts with a byte-order mark or with ASCII, whose zero bytes give the encoding away.
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let (units, rest) = bytes.as_chunks();
        collect(bytes.len(), units.iter().map(|&bytes| char::from_u32(unit(bytes))), rest)
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (units, rest) = bytes.as_chunks();
        collect(bytes.len(), char::decode_utf16(units.iter().map(|&bytes| unit(bytes))).map(Result::ok), rest)
    };
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => utf32(u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => Ok(String::from_utf8_lossy(bytes)),
    }
}

fn collect(size: usize, characters: impl Iterator<Item = Option<char>>, rest: &[u8]) -> Result<Cow<'static, str>> {
    let mut text = String::new();
    text.try_reserve(size / 2).map_err(|_| error!(OutOfMemory, "no memory to decode {size} bytes"))?;
    let truncated = rest.first().map(|_| None);
    text.extend(characters.chain(truncated).map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)));
    Ok(Cow::Owned(text))
}

/// One line, without its ending.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    file: &'a str,
    pub(super) number: u32,
    pub(super) text: &'a str,
}

/// Lines end with LF, CRLF or CR. `file` names the text in messages.
pub(super) fn lines<'a>(file: &'a str, text: &'a str) -> impl Iterator<Item = Line<'a>> {
    let mut rest = Some(text.trim_start_matches('\u{FEFF}'));
    (1..=u32::MAX).map_while(move |number| {
        let text = rest?;
        let end = text.bytes().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(text.len());
        let (text, tail) = text.split_at(end);
        rest = tail.strip_prefix("\r\n").or_else(|| tail.get(1..));
        Some(Line { file, number, text })
    })
}

/// A byte offset into a line.
#[derive(Clone, Copy)]
pub(super) struct Location<'a> {
    pub(super) line: Line<'a>,
    pub(super) offset: usize,
}

impl Location<'_> {
    /// Adds the file, line and column to `cause`, and the line itself with a mark below it.
    #[cold]
    pub(super) fn blame(self, cause: Error) -> Error {
        let Line { file, number, text } = self.line;
        let (before, after) = text.split_at(self.offset);
        let column = before.chars().count() + 1;
        let (before, after) = (printable(&last(before, CONTEXT)), printable(&first(after, CONTEXT)));
        let indent: String = before.chars().map(|shown| if shown == '\t' { '\t' } else { ' ' }).collect();
        let mut message = cause.to_string();
        if message.chars().count() > 2 * CAUSE_ENDS {
            message = format!("{}{}", first(&message, CAUSE_ENDS), last(&message, CAUSE_ENDS));
        }
        let message = printable(&message);
        Error::new(cause.kind(), format_args!("{file}:{number}:{column}: {message}\n  {before}{after}\n  {indent}^"))
    }
}

fn first(text: &str, count: usize) -> Cow<'_, str> {
    text.char_indices().nth(count).map_or(text.into(), |(end, _)| format!("{}...", &text[..end]).into())
}

fn last(text: &str, count: usize) -> Cow<'_, str> {
    let cut = text.char_indices().nth_back(count);
    cut.map_or(text.into(), |(start, dropped)| format!("...{}", &text[start + dropped.len_utf8()..]).into())
}

/// Keeps a binary file, or a host's name, from sending commands to the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(|character: char| character.is_control() && character != '\t', "\u{FFFD}")
}
