//! From a cell as people spell it to the spelling that the interpreter reads. No cell depends on another.

use std::borrow::Cow;

use rtlola_frontend::mir::{FixedTy, FloatTy, IntTy, Type, UIntTy};
use rtlola_interpreter::Value;

use crate::notes::{Cause, Notes};
use crate::numbers::Mark;

/// Each stands for no value, unless the input takes text.
const MISSING: [&str; 15] = [
    "NA", "N/A", "N.A.", "#N/A", "<NA>", "NaN", "-NaN", "null", "none", "nil", "\\N", "?", "-",
    "--", ".",
];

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

    /// The cell's value, which is None without a type, and the cell as `rtlola-cli` reads it.
    pub fn read<'a>(
        &self,
        cell: &'a [u8],
        notes: &mut Notes,
    ) -> Result<(Value, Cow<'a, str>), Cause> {
        let Some(ty) = &self.ty else {
            return Ok((Value::None, self.untyped(cell, notes)));
        };
        let text = std::str::from_utf8(cell).map_err(|_| "encoding")?;
        let bare = text.trim();
        let is = |words: &[&str]| words.iter().any(|word| bare.eq_ignore_ascii_case(word));
        let text: Cow<'a, str> = match ty {
            _ if bare.is_empty() => "#".into(),
            Type::String => text.into(),
            _ if !bare.ends_with(|c: char| c.is_ascii_digit()) && is(&MISSING) => {
                notes.add("missing");
                "#".into()
            }
            Type::Bool if is(&["true", "yes", "1", "t", "y"]) => "true".into(),
            Type::Bool if is(&["false", "no", "0", "f", "n"]) => "false".into(),
            Type::Float(_) | Type::Fixed(_) => self.mark.number(bare, false, notes)?,
            Type::Int(_) | Type::UInt(_) => whole(self.mark.number(bare, true, notes)?, notes),
            _ => text.into(),
        };
        let value = Value::try_from_bytes(text.as_bytes(), ty).map_err(|_| "value")?;
        Ok((value, text))
    }

    fn untyped<'a>(&self, cell: &'a [u8], notes: &mut Notes) -> Cow<'a, str> {
        let Ok(text) = std::str::from_utf8(cell) else {
            return String::from_utf8_lossy(cell);
        };
        match text.trim() {
            "" => "#".into(),
            bare if bare.eq_ignore_ascii_case("true") => "true".into(),
            bare if bare.eq_ignore_ascii_case("false") => "false".into(),
            bare if looks_numeric(bare) => {
                self.mark.number(bare, false, notes).unwrap_or(text.into())
            }
            _ => text.into(),
        }
    }
}

/// Spreadsheets and data frames write 3 as `3.0`, and R writes 100000 as `1e+05`.
fn whole<'a>(text: Cow<'a, str>, notes: &mut Notes) -> Cow<'a, str> {
    if !text.contains(['.', 'e', 'E']) {
        return text;
    }
    let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (digits, fraction) = number.split_once('.').unwrap_or((number, ""));
    let fraction = fraction.trim_end_matches('0');
    match exponent.parse::<u8>().map(usize::from) {
        Ok(places)
            if fraction.len() <= places && digits.ends_with(|c: char| c.is_ascii_digit()) =>
        {
            if !fraction.is_empty() {
                notes.add("rounded");
            }
            format!("{digits}{fraction:0<places$}").into()
        }
        _ => text,
    }
}

fn looks_numeric(text: &str) -> bool {
    let digits = text.strip_prefix('\u{2212}').unwrap_or(text);
    digits.parse::<f64>().is_ok() || digits.replacen(',', ".", 1).parse::<f64>().is_ok()
}
