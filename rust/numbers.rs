//! Decimal marks and thousands separators.
//!
//! A cell may be private, so its reading depends on nothing but itself, the delimiter and the options. A mark that
//! was learnt from one cell would let that cell change all others, and so would a refusal of a valid number.

use std::borrow::Cow;

use crate::notes::{Cause, Notes};

const SEPARATORS: [char; 8] = [
    '.', ',', ' ', '\'', '\u{2019}', '\u{a0}', '\u{2009}', '\u{202f}',
];

#[derive(Clone, Copy)]
pub struct Mark {
    pub delimiter: char,
    /// The decimal mark that the user named.
    pub named: Option<char>,
}

impl Mark {
    /// `text` with a decimal point, an ASCII minus, and no thousands separators.
    pub fn number<'a>(
        &self,
        text: &'a str,
        integer: bool,
        notes: &mut Notes,
    ) -> Result<Cow<'a, str>, Cause> {
        let text = match text.strip_prefix('\u{2212}') {
            Some(digits) => Cow::Owned(format!("-{digits}")),
            None => Cow::Borrowed(text),
        };
        let Some((at, last)) = text.char_indices().rfind(|(_, c)| SEPARATORS.contains(c)) else {
            return Ok(text);
        };
        let (whole, fraction) = (&text[..at], &text[at + last.len_utf8()..]);
        let usual = if self.delimiter == ';' { ',' } else { '.' };
        let is_mark = matches!(last, '.' | ',');
        let is_decimal = match self.named {
            Some(named) => last == named,
            None if !is_grouped(&text) => is_mark,
            None if !is_mark || whole.contains(last) => false,
            None if last == usual => {
                if integer {
                    notes.add("decimal");
                }
                true
            }
            None => {
                let decimal = !integer && last != self.delimiter;
                notes.add(if decimal { "decimal" } else { "thousands" });
                decimal
            }
        };
        match is_decimal {
            false if is_grouped(&text) => Ok(text.replace(last, "").into()),
            false if is_mark => Err("marks"),
            false => Ok(text),
            true if last == '.' && !whole.contains(SEPARATORS) => Ok(text),
            true if !whole.contains(SEPARATORS) || (is_grouped(whole) && !whole.contains(last)) => {
                Ok(format!("{}.{fraction}", whole.replace(SEPARATORS, "")).into())
            }
            true => Err("grouped"),
        }
    }
}

/// Whether `text` is a whole number in groups with one kind of separator: `1,234,567`, or the Indian `12,34,567`.
fn is_grouped(text: &str) -> bool {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text);
    let Some(separator) = digits.chars().find(|c| SEPARATORS.contains(c)) else {
        return false;
    };
    let has = |group: &str, length: usize| {
        group.len() == length && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let mut groups = digits.split(separator);
    let (Some(first), Some(last)) = (groups.next(), groups.next_back()) else {
        return false;
    };
    has(last, 3)
        && (1..=3).any(|length| has(first, length))
        && !first.starts_with('0')
        && (groups.clone().all(|group| has(group, 3))
            || (separator == ',' && groups.all(|group| has(group, 2))))
}
