//! From a cell as people spell it to the spelling that the interpreter reads.

use std::borrow::Cow;

use rtlola_frontend::mir::{FixedTy, FloatTy, IntTy, Type, UIntTy};
use rtlola_interpreter::Value;

use crate::rows::Cause;

/// The decimal mark of one column.
#[derive(Clone, Copy)]
pub struct Mark {
    /// The mark that goes with the file's delimiter.
    pub usual: char,
    /// The mark that the user named, or that the column has shown.
    pub known: Option<char>,
}

impl Mark {
    /// `text` with a decimal point and an ASCII minus.
    pub fn number<'a>(&mut self, text: &'a str) -> Result<Cow<'a, str>, Cause> {
        let text = match text.strip_prefix('\u{2212}') {
            Some(digits) => Cow::Owned(format!("-{digits}")),
            None => Cow::Borrowed(text),
        };
        let Some(at) = text.bytes().position(|byte| matches!(byte, b'.' | b',')) else {
            return Ok(text);
        };
        let mark = char::from(text.as_bytes()[at]);
        let (whole, fraction) = (text[..at].trim_start_matches(['-', '+']), &text[at + 1..]);
        let groups_thousands = || {
            (1..=3).contains(&whole.len())
                && !whole.starts_with('0')
                && fraction.len() == 3
                && fraction.bytes().all(|byte| byte.is_ascii_digit())
        };
        match self.known {
            _ if fraction.contains(['.', ',']) => return Err("grouped"),
            Some(known) if known != mark => return Err("marks"),
            None if mark != self.usual && groups_thousands() => return Err("ambiguous-number"),
            _ => self.known = Some(mark),
        }
        Ok(match mark {
            ',' => text.replace(',', ".").into(),
            _ => text,
        })
    }
}

pub struct Column {
    pub index: usize,
    /// None where no specification gives the type.
    ty: Option<Type>,
    mark: Mark,
}

impl Column {
    /// The interpreter holds every number in 64 bits, so the declared width does not matter.
    pub fn new(index: usize, ty: &str, mark: Mark) -> Self {
        let ty = match ty.split(|c: char| c.is_ascii_digit()).next() {
            Some("Bool") => Some(Type::Bool),
            Some("Int") => Some(Type::Int(IntTy::Int64)),
            Some("UInt") => Some(Type::UInt(UIntTy::UInt64)),
            Some("Float") => Some(Type::Float(FloatTy::Float64)),
            Some("Fixed" | "UFixed") => Some(Type::Fixed(FixedTy::Fixed64_32)),
            Some("String") => Some(Type::String),
            Some("Bytes") => Some(Type::Bytes),
            _ => None,
        };
        Self { index, ty, mark }
    }

    pub fn value(&mut self, cell: &[u8]) -> Result<Value, Cause> {
        let text = self.respell(cell)?;
        self.parse(&text)
    }

    /// The cell as `rtlola-cli` reads it. One of a known type is checked.
    pub fn text<'a>(&mut self, cell: &'a [u8]) -> Result<Cow<'a, [u8]>, Cause> {
        let text = match self.respell(cell) {
            Err("encoding") if self.ty.is_none() => return Ok(cell.into()),
            text => text?,
        };
        self.parse(&text)?;
        Ok(match text {
            Cow::Borrowed(text) => text.as_bytes().into(),
            Cow::Owned(text) => text.into_bytes().into(),
        })
    }

    fn parse(&self, text: &str) -> Result<Value, Cause> {
        let Some(ty) = &self.ty else {
            return Ok(Value::None);
        };
        Value::try_from_bytes(text.as_bytes(), ty).map_err(|_| "value")
    }

    fn respell<'a>(&mut self, cell: &'a [u8]) -> Result<Cow<'a, str>, Cause> {
        let text = std::str::from_utf8(cell).map_err(|_| "encoding")?;
        let bare = text.trim();
        let is = |words: &[&str]| words.iter().any(|word| bare.eq_ignore_ascii_case(word));
        Ok(match self.ty {
            _ if bare.is_empty() => "#".into(),
            Some(Type::Bool) if is(&["true", "yes", "1"]) => "true".into(),
            Some(Type::Bool) if is(&["false", "no", "0"]) => "false".into(),
            Some(Type::Float(_) | Type::Fixed(_)) => self.mark.number(bare)?,
            Some(Type::Int(_) | Type::UInt(_)) => whole(self.mark.number(bare)?),
            None if is(&["true", "false"]) => bare.to_ascii_lowercase().into(),
            None if looks_numeric(bare) => self.mark.number(bare)?,
            _ => text.into(),
        })
    }
}

/// Spreadsheets and data frames write 3 as `3.0`.
fn whole(text: Cow<'_, str>) -> Cow<'_, str> {
    match text.split_once('.') {
        Some((digits, zeros)) if zeros.bytes().all(|byte| byte == b'0') => digits.to_owned().into(),
        _ => text,
    }
}

fn looks_numeric(text: &str) -> bool {
    let digits = text.strip_prefix('\u{2212}').unwrap_or(text);
    digits.parse::<f64>().is_ok() || digits.replacen(',', ".", 1).parse::<f64>().is_ok()
}
