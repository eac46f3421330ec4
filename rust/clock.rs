//! The time column: the formats of `rtlola-cli`, and dates as people spell them.

use std::time::Duration;

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat};
use rtlola_interpreter::time::parse_float_time;

use crate::cells::Mark;
use crate::rows::Cause;

const DAYS: [&str; 7] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%d.%m.%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
];
const TIMES: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
const LATEST: Duration = Duration::from_nanos(u64::MAX);
/// A first time beyond this, over three years, is far more likely a Unix time than a relative one.
const LATEST_GUESSED_START: Duration = Duration::from_secs(100_000_000);

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    /// Becomes `Date` or `Relative` at the first row.
    Auto,
    Relative,
    RelativeNanos,
    Offset,
    OffsetNanos,
    Unix,
    Date,
}

impl Format {
    pub fn named(name: &str) -> Self {
        match name {
            "relative" => Self::Relative,
            "relative-nanos" => Self::RelativeNanos,
            "offset" => Self::Offset,
            "offset-nanos" => Self::OffsetNanos,
            "absolute" => Self::Unix,
            "absolute-rfc3339" => Self::Date,
            _ => Self::Auto,
        }
    }
}

pub struct Clock {
    pub index: usize,
    pub format: Format,
    pub mark: Mark,
    /// The Unix time of the monitor's time 0.
    pub start: Option<Duration>,
    pub now: Duration,
}

impl Clock {
    /// The monitor's time at the row with this cell.
    pub fn time(&mut self, cell: &[u8]) -> Result<Duration, Cause> {
        let guessed = self.format == Format::Auto;
        self.read(cell)?;
        if guessed && self.format == Format::Relative && self.now > LATEST_GUESSED_START {
            return Err("ambiguous-time");
        }
        Ok(self.now)
    }

    /// The cell as `rtlola-cli` reads it.
    pub fn text(&mut self, cell: &[u8]) -> Result<String, Cause> {
        let written = self.read(cell)?;
        let plain = |byte: &u8| byte.is_ascii_digit() || *byte == b'.';
        Ok(match self.format {
            Format::Date => rfc3339(written),
            Format::RelativeNanos | Format::OffsetNanos => written.as_nanos().to_string(),
            _ if cell.iter().all(plain) => String::from_utf8_lossy(cell).into(),
            _ => seconds(written),
        })
    }

    /// Moves `now` on, and returns the time as it is written.
    fn read(&mut self, cell: &[u8]) -> Result<Duration, Cause> {
        let text = std::str::from_utf8(cell).map_err(|_| "encoding")?.trim();
        if matches!(text, "" | "#") {
            return Err("no-time");
        }
        if self.format == Format::Auto {
            let is_date = date(text) != Err("date");
            self.format = if is_date {
                Format::Date
            } else {
                Format::Relative
            };
        }
        let written = match self.format {
            Format::Date => date(text)?,
            Format::RelativeNanos | Format::OffsetNanos => {
                Duration::from_nanos(text.parse().map_err(|_| "time")?)
            }
            _ => number(&self.mark.number(text)?)?,
        };
        let time = match self.format {
            Format::Offset | Format::OffsetNanos => self.now.saturating_add(written),
            Format::Unix | Format::Date => {
                let start = *self.start.get_or_insert(written);
                written.checked_sub(start).ok_or("backwards")?
            }
            _ => written,
        };
        if time < self.now {
            return Err("backwards");
        }
        if time.max(written) > LATEST {
            return Err("late");
        }
        self.now = time;
        Ok(written)
    }
}

/// A date or a Unix time.
pub fn instant(text: &str) -> Option<Duration> {
    let time = date(text).or_else(|_| number(text)).ok();
    time.filter(|time| *time <= LATEST)
}

pub fn seconds(time: Duration) -> String {
    format!("{}.{:09}", time.as_secs(), time.subsec_nanos())
}

pub fn rfc3339(time: Duration) -> String {
    let date = DateTime::from_timestamp(time.as_secs() as i64, time.subsec_nanos());
    date.unwrap_or_default()
        .to_rfc3339_opts(SecondsFormat::AutoSi, true)
}

fn number(text: &str) -> Result<Duration, Cause> {
    parse_float_time(text).or_else(|_| {
        let seconds = text.parse().map_err(|_| "time")?;
        Duration::try_from_secs_f64(seconds).map_err(|_| "time")
    })
}

/// The time since 1970. A date without a zone is in UTC.
fn date(text: &str) -> Result<Duration, Cause> {
    let exact = DateTime::parse_from_rfc3339(text).map(|date| date.naive_utc());
    let Some(date) = exact.ok().or_else(|| spelt_date(text)) else {
        let reads = |format: &&str| NaiveDate::parse_and_remainder(text, format).is_ok();
        let unclear = ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%y"];
        return Err(if unclear.iter().any(reads) {
            "ambiguous-date"
        } else {
            "date"
        });
    };
    let since = date.and_utc() - DateTime::UNIX_EPOCH;
    since.to_std().map_err(|_| "late")
}

fn spelt_date(text: &str) -> Option<NaiveDateTime> {
    let day = |format: &&str| {
        let parsed = NaiveDate::parse_and_remainder(text, format).ok();
        parsed.filter(|(day, _)| day.year() >= 1000)
    };
    let (day, rest) = DAYS.iter().find_map(day)?;
    if rest.is_empty() {
        return Some(day.into());
    }
    let rest = rest.trim_start_matches(['T', ',', ' ']).replace(',', ".");
    TIMES.iter().find_map(|format| {
        let (time, zone) = NaiveTime::parse_and_remainder(&rest, format).ok()?;
        let local = day.and_time(time);
        match zone.trim() {
            "" | "Z" | "UTC" | "GMT" => Some(local),
            zone => {
                let zoned = DateTime::parse_from_str(&format!("{local} {zone}"), "%F %T%.f %#z");
                Some(zoned.ok()?.naive_utc())
            }
        }
    })
}
