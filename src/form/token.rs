//! The words of a form: names, numbers as C and Fortran write them, and punctuation.

use std::fmt;

use num_complex::Complex64;

use crate::error::{Error, Result, error};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Word {
    Name,
    Number(Complex64),
    /// One of `+ - * / ^ ( ) [ ] , . =`, where `^` also stands for `**` and `.` for `%`.
    Sign(char),
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub word: Word,
    pub text: &'a str,
    /// Where it starts, counting from 1.
    pub column: usize,
}

impl Token<'_> {
    /// An error at this token.
    pub fn error(&self, message: impl fmt::Display) -> Error {
        error!(Form, "column {}: {message}", self.column)
    }

    pub fn expected(&self, what: &str) -> Error {
        self.error(format_args!("found {self}; expected {what}"))
    }
}

impl fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.word {
            Word::End => f.write_str("the end of the text"),
            _ => write!(f, "'{}'", self.text.escape_debug()),
        }
    }
}

/// Whether `text` is a letter, followed by letters, digits and underscores.
pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic()) && name_len(text) == text.len()
}

/// The tokens of `text`. The last one is [`Word::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>> {
    let mut found: Vec<Token> = Vec::new();
    let mut rest = text.trim_ascii_start();
    loop {
        // Every character before this one was ASCII, so bytes count columns.
        let column = text.len() - rest.len() + 1;
        let token = |word, len: usize| Token { word, text: &rest[..len], column };
        let follows_value = found
            .last()
            .is_some_and(|last| matches!(last.word, Word::Name | Word::Sign(')' | ']')));
        let next = match rest.as_bytes() {
            [] => token(Word::End, 0),
            [b'*', b'*', ..] => token(Word::Sign('^'), 2),
            [b'%', ..] => token(Word::Sign('.'), 1),
            [b'0'..=b'9', ..] => number(rest, column)?,
            [b'.', b'0'..=b'9', ..] if !follows_value => number(rest, column)?,
            [sign, ..] if b"+-*/^()[],.=".contains(sign) => token(Word::Sign(char::from(*sign)), 1),
            [letter, ..] if letter.is_ascii_alphabetic() => token(Word::Name, name_len(rest)),
            _ => {
                let stray = token(Word::Name, rest.chars().next().map_or(0, char::len_utf8));
                return Err(stray.error(format_args!("the character {stray} has no meaning here")));
            }
        };
        found.push(next);
        if next.word == Word::End {
            return Ok(found);
        }
        rest = rest[next.text.len()..].trim_ascii_start();
    }
}

fn name_len(text: &str) -> usize {
    text.bytes().take_while(|&c| c.is_ascii_alphanumeric() || c == b'_').count()
}

/// The number that `text` starts with: `2`, `.5`, `1e-3`, `1.5d0`, `1.5_dp`, or imaginary `1.5i`.
fn number(text: &str, column: usize) -> Result<Token<'_>> {
    let digits = |from: usize| text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let has = |at: usize, set: &[u8]| text.as_bytes().get(at).is_some_and(|c| set.contains(c));
    let mut len = digits(0);
    if has(len, b".") {
        len += 1 + digits(len + 1);
    }
    if has(len, b"eEdD") {
        let exponent = len + 1 + usize::from(has(len + 1, b"+-"));
        if digits(exponent) > 0 {
            len = exponent + digits(exponent);
        }
    }
    let size: f64 = text[..len].replace(['d', 'D'], "e").parse().unwrap_or(f64::NAN);
    let suffix = &text[len..len + name_len(&text[len..])];
    let token =
        |value| Token { word: Word::Number(value), text: &text[..len + suffix.len()], column };
    let real = token(size.into());
    match suffix.as_bytes() {
        _ if !size.is_finite() => Err(real.error(format_args!("the number {real} is too large"))),
        [] | [b'_', _, ..] => Ok(real),
        [b'i' | b'I' | b'j' | b'J'] => Ok(token(Complex64::new(0.0, size))),
        _ => Err(real.error(format_args!("{real} is not a number; a product needs a '*'"))),
    }
}
