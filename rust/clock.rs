//! The time column: which format it has, and the moment that each of its cells stands for.

use std::ops::Range;
use std::time::Duration;

use chrono::SecondsFormat;
use rtlola_interpreter::time::parse_float_time;

use crate::calendar::{Calendar, Moment, DAY, HOUR, SECOND};
use crate::dates::{date_at, Pattern, Spelling};
use crate::notes::{Cause, Notes};
use crate::numbers::Mark;
use crate::settings::{Layout, Settings};

pub const LATEST: i128 = u64::MAX as i128;
const MILLI: i128 = 1_000_000;
const MICRO: i128 = 1_000;
/// A first time beyond this, over three years, is unlikely to be a relative one.
const LATEST_GUESSED_START: i128 = 100_000_000 * SECOND;
/// From 2001 to 2099. These are the same in no two units.
const UNIX_TIMES: Range<i128> = 1_000_000_000 * SECOND..4_100_000_000 * SECOND;
/// The serial number of 1 January 1970, and those of the years 2000 to 2049.
const SERIAL_EPOCH: i128 = 25_569;
const SERIALS: Range<i128> = 36_526 * SECOND..54_789 * SECOND;
const DURATIONS: [(&str, i128); 8] = [
    ("ns", 1),
    ("us", MICRO),
    ("ms", MILLI),
    ("s", SECOND),
    ("min", 60 * SECOND),
    ("h", HOUR),
    ("d", DAY),
    ("w", 7 * DAY),
];

/// A number has its unit, in nanoseconds.
#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Auto,
    Relative(i128),
    Offset(i128),
    Unix(i128),
    Date,
    /// Days since 30 December 1899, in local time, as spreadsheets count them.
    Serial,
}

#[derive(Clone)]
pub struct Clock {
    /// The format that the user named, and that of the last cell.
    named: Format,
    pub format: Format,
    pub calendar: Calendar,
    unit: Option<i128>,
    dated: bool,
    verbatim: bool,
    mark: Mark,
    sum: i128,
}

impl Clock {
    /// The error is the name of a bad option.
    pub fn new(layout: &Layout, settings: &Settings, mark: Mark) -> Result<Self, Cause> {
        let pattern = settings.time_pattern.as_deref();
        let pattern = pattern.map(|text| Pattern::new(text).ok_or("time_pattern"));
        let zone = settings.time_zone.as_deref();
        let zone = zone.map(|name| name.parse().map_err(|_| "time_zone"));
        let spelling = Spelling {
            orders: settings.date_orders.clone(),
            learns: !settings.hide_times,
            since: None,
        };
        let (kind, unit) = settings
            .time_format
            .split_once('-')
            .unwrap_or((&settings.time_format, ""));
        let unit = match unit {
            "millis" => MILLI,
            "micros" => MICRO,
            "nanos" => 1,
            "rfc3339" => 0,
            _ => layout.time_unit.map_or(SECOND, i128::from),
        };
        let named = match kind {
            _ if unit == 0 || pattern.is_some() => Format::Date,
            "relative" => Format::Relative(unit),
            "offset" => Format::Offset(unit),
            "absolute" => Format::Unix(unit),
            "spreadsheet" => Format::Serial,
            _ => Format::Auto,
        };
        Ok(Self {
            named,
            format: named,
            calendar: Calendar::new(spelling, pattern.transpose()?, zone.transpose()?),
            unit: layout.time_unit.map(i128::from),
            dated: layout.dated,
            verbatim: settings.verbatim,
            mark,
            sum: 0,
        })
    }

    /// `joined` says that the text comes from several columns.
    pub fn read(&mut self, text: &str, joined: bool, notes: &mut Notes) -> Result<Moment, Cause> {
        if matches!(text, "" | "#") {
            return Err("no-time");
        }
        if self.format == Format::Auto {
            self.format = match joined {
                true => Format::Date,
                false => self.guess(text, notes)?,
            };
        }
        let nanos = match self.format {
            Format::Auto | Format::Date => return self.calendar.next(text, notes),
            Format::Unix(unit) => {
                let nanos = self.number(text, unit, notes)?;
                if nanos.abs() > LATEST && self.learns() {
                    return Err("late");
                }
                return Ok(self.calendar.moment(nanos, 0));
            }
            Format::Serial => {
                // A fraction of a day is cut short, and must not fall just before its hour.
                let nanos = self.number(text, DAY, notes)? - SERIAL_EPOCH * DAY + SECOND / 2;
                if !(0..LATEST).contains(&nanos) {
                    return Err("late");
                }
                let local = date_at(nanos - nanos % SECOND).to_string();
                return self.calendar.next(&local, notes);
            }
            Format::Relative(unit) => self.number(text, unit, notes)?,
            Format::Offset(unit) => self.sum + self.number(text, unit, notes)?,
        };
        if nanos < 0 && self.learns() {
            return Err("time");
        }
        self.sum = nanos;
        Ok(Moment {
            nanos,
            offset: None,
        })
    }

    pub fn learns(&self) -> bool {
        self.calendar.spelling.learns
    }

    pub fn names_numbers(&self) -> bool {
        !matches!(self.named, Format::Auto | Format::Date)
    }

    /// Whether `text` is a date, if maybe an ambiguous one. Nothing is learnt from it.
    pub fn is_date(&self, text: &str) -> bool {
        let mut spelling = self.calendar.spelling.clone();
        match (&self.calendar.pattern, self.named) {
            (Some(pattern), _) => pattern.read(text, spelling.since).err() != Some("pattern"),
            (None, Format::Auto | Format::Date) => spelling.read(text).err() != Some("date"),
            _ => false,
        }
    }

    /// A pattern is for whole dates, so under one any text may be.
    pub fn is_time_of_day(&self, text: &str) -> bool {
        self.calendar.pattern.is_some() || self.is_date(&format!("2000-01-01 {text}"))
    }

    /// `--start-time`: a date, a clock time or a Unix time.
    pub fn start(&mut self, text: &str) -> Option<Moment> {
        let start = match self.number(text, SECOND, &mut Notes::default()) {
            Ok(value) if !self.is_compact_date(text) => {
                let unit = self.unix_unit(value).unwrap_or(SECOND);
                self.calendar
                    .moment(scaled(value, unit).filter(|n| *n <= LATEST)?, 0)
            }
            _ => self.calendar.option(text).ok()?,
        };
        if !self.calendar.undated {
            let local = start.nanos + i128::from(start.offset?) * SECOND;
            self.calendar.spelling.since = Some(date_at(local).date());
        }
        Some(start)
    }

    /// `--until`: a time as the trace spells it, or a duration from the start. No row has a say in its meaning.
    pub fn until(&mut self, text: &str) -> Option<Moment> {
        let number = |text: &str, unit| self.number(text.trim(), unit, &mut Notes::default()).ok();
        let duration = |(name, unit): &(&str, i128)| number(text.strip_suffix(name)?, *unit);
        let nanos = match (DURATIONS.iter().find_map(duration), number(text, SECOND)) {
            (Some(duration), _) => duration,
            (None, Some(value)) if !self.is_compact_date(text) => match self.named {
                Format::Relative(unit) | Format::Offset(unit) => scaled(value, unit)?,
                _ => match self.unix_unit(value) {
                    Some(unit) => return Some(self.calendar.moment(scaled(value, unit)?, 0)),
                    None => scaled(value, self.unit.unwrap_or(SECOND))?,
                },
            },
            _ => return self.calendar.option(text).ok(),
        };
        (0..=LATEST).contains(&nanos).then_some(Moment {
            nanos,
            offset: None,
        })
    }

    /// The cell of the row at `moment`, in the format of `rtlola-cli` that is nearest to its own.
    pub fn verbatim(&self, text: &str, moment: Moment) -> Result<String, Cause> {
        let plain = text.bytes().all(|b| b.is_ascii_digit() || b == b'.');
        let written = |unit| self.number(text, unit, &mut Notes::default());
        Ok(match self.format {
            _ if !(0..=LATEST).contains(&moment.nanos) => return Err("late"),
            Format::Auto | Format::Date | Format::Serial => rfc3339(moment.nanos),
            Format::Relative(1) | Format::Offset(1) if self.named != Format::Auto => {
                written(1)?.to_string()
            }
            Format::Relative(unit) | Format::Offset(unit) | Format::Unix(unit) => match unit {
                SECOND if plain && parse_float_time(text).is_ok() => text.into(),
                _ => seconds(written(unit)?),
            },
        })
    }

    fn guess(&self, text: &str, notes: &mut Notes) -> Result<Format, Cause> {
        let unit = self.unit.unwrap_or(SECOND);
        let Ok(value) = self.number(text, SECOND, &mut Notes::default()) else {
            return Ok(match self.dated || self.is_date(text) {
                true => Format::Date,
                false => Format::Relative(unit),
            });
        };
        let digits = match self.unit.is_none() && text.bytes().all(|byte| byte.is_ascii_digit()) {
            true => text.len(),
            false => 0,
        };
        // Read on its own, `20240130` may well be a second of the eighth month.
        let is_compact = self.is_compact_date(text) && (self.learns() || digits > 8);
        if is_compact || (self.dated && matches!(digits, 6 | 8)) {
            notes.add("compact");
            return Ok(Format::Date);
        }
        let is_large = scaled(value, unit).is_none_or(|nanos| nanos > LATEST_GUESSED_START);
        // `rtlola-cli` is told the format of such numbers by its own option.
        if is_large && self.verbatim && unit == SECOND && value <= LATEST {
            notes.add("verbatim-dates");
            return Ok(Format::Relative(unit));
        }
        if let Some(unit) = self.unix_unit(value) {
            if digits == 10 && self.is_compact_date(&format!("{text}00")) && self.learns() {
                return Err("ambiguous-time");
            }
            notes.add("unix");
            return Ok(Format::Unix(unit));
        }
        if self.unit.is_none() && SERIALS.contains(&value) {
            if self.dated {
                return Ok(Format::Serial);
            }
            if self.learns() {
                notes.add("serial");
            }
        }
        if self.dated || (is_large && self.learns()) {
            return Err("ambiguous-time");
        }
        let padded = text.starts_with('0') && !text.starts_with("000");
        let is_padded_clock = padded && matches!(digits, 4 | 6) && self.is_time_of_day(text);
        if is_padded_clock && self.learns() {
            return Err("ambiguous-clock");
        }
        // A program that takes a date or a clock time for a number adds a fraction, or drops the first zero.
        let whole = text.split(['.', ',']).next().unwrap_or(text);
        let is_doubtful = is_padded_clock
            || match whole.len() {
                _ if self.unit.is_some() => false,
                2 => {
                    padded
                        && text.len() == 5
                        && self.is_time_of_day(&format!("{whole}:{}", &text[3..]))
                }
                7 => whole.starts_with("19") || whole.starts_with("20"),
                5 => self.is_time_of_day(&format!("0{whole}")),
                6 | 8 => self.is_time_of_day(whole) || self.is_date(whole),
                _ => self.is_compact_date(whole),
            };
        notes.plain_seconds |= !is_doubtful;
        if !notes.plain_seconds {
            notes.add("seconds");
        }
        notes.add("relative");
        Ok(Format::Relative(unit))
    }

    /// Whether the digits are a date, such as `20240130` or `20240130095800`, or fit the pattern.
    fn is_compact_date(&self, text: &str) -> bool {
        let is_compact = matches!(text.len(), 8 | 12 | 14)
            && (text.starts_with("19") || text.starts_with("20"))
            && text.bytes().all(|byte| byte.is_ascii_digit())
            && chrono::NaiveDate::parse_from_str(&text[..8], "%Y%m%d").is_ok();
        match &self.calendar.pattern {
            Some(pattern) if pattern.read(text, self.calendar.spelling.since).is_ok() => true,
            Some(_) => is_compact,
            None => is_compact && self.unit.is_none() && self.is_date(text),
        }
    }

    /// The unit that makes a Unix time of a number, which is given as if it were seconds.
    fn unix_unit(&self, value: i128) -> Option<i128> {
        let fits = |unit: i128, years: Range<i128>| {
            scaled(value, unit).is_some_and(|nanos| years.contains(&nanos))
        };
        match (self.named, self.unit) {
            (Format::Unix(unit), _) if fits(unit, LATEST_GUESSED_START..LATEST) => Some(unit),
            (_, Some(unit)) => fits(unit, UNIX_TIMES).then_some(unit),
            _ => [SECOND, MILLI, MICRO, 1]
                .into_iter()
                .find(|unit| fits(*unit, UNIX_TIMES)),
        }
    }

    fn number(&self, text: &str, unit: i128, notes: &mut Notes) -> Result<i128, Cause> {
        let text = self.mark.number(text, false, notes).map_err(|_| "time")?;
        let (sign, text) = text
            .strip_prefix('-')
            .map_or((1, &*text), |digits| (-1, digits));
        let seconds = parse_float_time(text).or_else(|_| {
            let seconds = text.parse().map_err(|_| "time")?;
            Duration::try_from_secs_f64(seconds).map_err(|_| "time")
        })?;
        scaled(sign * seconds.as_nanos() as i128, unit).ok_or("late")
    }
}

/// The nanoseconds in a number of `unit`, which is given as if it were seconds.
fn scaled(value: i128, unit: i128) -> Option<i128> {
    match unit {
        SECOND => Some(value),
        _ => Some(value.checked_mul(unit)? / SECOND),
    }
}

pub fn seconds(nanos: i128) -> String {
    let (sign, nanos) = (if nanos < 0 { "-" } else { "" }, nanos.abs());
    format!("{sign}{}.{:09}", nanos / SECOND, nanos % SECOND)
}

pub fn rfc3339(nanos: i128) -> String {
    let date = date_at(nanos).and_utc();
    date.to_rfc3339_opts(SecondsFormat::AutoSi, true)
}
