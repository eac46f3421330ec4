//! Dates and clock times as people spell them, before any time zone is applied.

use chrono::format::{parse, parse_and_remainder, Fixed, Item, Numeric, Parsed, StrftimeItems};
use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Weekday};

use crate::notes::Cause;

const NAMED_MONTHS: [&str; 10] = [
    "%d/%B/%Y",
    "%d %B %Y",
    "%d-%B-%Y",
    "%B %d, %Y",
    "%B %d %Y",
    "%d. %B %Y",
    "%d %B, %Y",
    "%Y-%B-%d",
    "%d-%B-%y",
    "%d/%B/%y",
];
const TIMES: [&str; 5] = [
    "%H:%M:%S%.f",
    "%H:%M",
    "%I:%M:%S%.f %p",
    "%I:%M %p",
    "%H.%M.%S%.f",
];

#[derive(PartialEq)]
pub enum Zone {
    Unsaid,
    /// Seconds east of UTC.
    Offset(i32),
    /// An abbreviation, such as `CEST`.
    Named(String),
}

pub struct Spelt {
    /// None for a clock time alone.
    pub day: Option<NaiveDate>,
    /// Whether the time is `24:00`, which ends its day.
    pub ends_day: bool,
    pub time: NaiveTime,
    pub zone: Zone,
}

#[derive(Clone)]
pub struct Spelling {
    /// The orders, of `dmy`, `mdy` and `ymd`, that a date such as `01/02/03` may have.
    pub orders: Vec<String>,
    /// Whether what one time settles is kept for later ones. If not, a spelling is read only if all like it can be.
    pub learns: bool,
    /// The day that gives its year to a date without one.
    pub since: Option<NaiveDate>,
}

/// The user's own format, in the notation of `strftime`.
#[derive(Clone)]
pub struct Pattern {
    items: Vec<Item<'static>>,
    commas: bool,
}

impl Pattern {
    /// Python's `%f` and `%z` are chrono's `%.f` and `%#z`.
    pub fn new(text: &str) -> Option<Self> {
        let commas = text.contains(",%f");
        let text = text.replace(',', if commas { "." } else { "," });
        let text = text.replace(".%f", "%.f").replace("%z", "%#z");
        let items = StrftimeItems::new(&text).parse_to_owned().ok()?;
        text.contains('%').then_some(Self { items, commas })
    }

    pub fn read(&self, text: &str, since: Option<NaiveDate>) -> Result<Spelt, Cause> {
        let mut found = Parsed::new();
        let text = text.replace(',', if self.commas { "." } else { "," });
        let named = self.fill(&mut found, text).ok_or("pattern")?;
        let mut zone = found.offset().map_or(named, Zone::Offset);
        let has_year = found.year().is_some() || found.year_mod_100().is_some();
        let of_day = |day| Some(NaiveDate::from_yo_opt(2000, day)?.month());
        let month = found.month().or(found.ordinal().and_then(of_day));
        if let (Some(month), false) = (month, has_year) {
            let _ = found.set_year(year_of(month, since)?.into());
        }
        // A field that is set keeps its value.
        if found.timestamp().is_none() {
            let _ = found.set_minute(0);
            if found.hour_mod_12().is_none() {
                let _ = found.set_hour(0);
            }
            if found.month().is_some() {
                let _ = found.set_day(1);
            }
        } else if zone == Zone::Unsaid {
            zone = Zone::Offset(0);
        }
        let weeks = [
            found.week_from_mon(),
            found.week_from_sun(),
            found.isoweek(),
        ];
        let is_dated = has_year
            || found.isoyear().or(found.isoyear_mod_100()).is_some()
            || month.or(found.day()).is_some()
            || weeks.iter().any(Option::is_some);
        let (day, time) = match found.to_naive_datetime_with_offset(found.offset().unwrap_or(0)) {
            Ok(date) => (Some(date.date()), date.time()),
            Err(_) if is_dated => return Err("pattern"),
            Err(_) => (None, found.to_naive_time().map_err(|_| "pattern")?),
        };
        Ok(Spelt {
            day,
            ends_day: false,
            time,
            zone,
        })
    }

    /// The zone that `%Z` names. Left to itself, chrono skips that, counts `%f` in nanoseconds, and reads `130` as 13:00.
    fn fill(&self, found: &mut Parsed, mut text: String) -> Option<Zone> {
        let (mut named, mut in_number) = (Zone::Unsaid, false);
        for (at, item) in self.items.iter().enumerate() {
            let digits = leading_digits(&text);
            if let [Item::Numeric(Numeric::Hour | Numeric::Hour12, _), Item::Numeric(Numeric::Minute, _), rest @ ..] =
                &self.items[at..]
            {
                let has_seconds = matches!(rest.first(), Some(Item::Numeric(Numeric::Second, _)));
                let width: usize = if has_seconds { 6 } else { 4 };
                // Only the start of a number can have lost its zeros.
                if in_number && digits < width {
                    return None;
                }
                if digits > 0 {
                    text.insert_str(0, &"0".repeat(width.saturating_sub(digits)));
                }
            }
            let used = match item {
                Item::Numeric(Numeric::Nanosecond, _) if digits > 0 => {
                    let nanos = format!("{:0<9.9}", &text[..digits]);
                    found.set_nanosecond(nanos.parse().ok()?).ok()?;
                    digits
                }
                Item::Fixed(Fixed::TimezoneName) => {
                    let is_end = |c: char| !c.is_ascii_alphanumeric() && !"+-:".contains(c);
                    let name = text.split(is_end).next()?;
                    named = zone(name).unwrap_or_else(|| Zone::Named(name.into()));
                    name.len()
                }
                _ => {
                    text.len()
                        - parse_and_remainder(found, &text, [item].into_iter())
                            .ok()?
                            .len()
                }
            };
            in_number = text[..used].ends_with(is_digit);
            text.drain(..used);
        }
        text.is_empty().then_some(named)
    }
}

impl Spelling {
    pub fn read(&mut self, text: &str) -> Result<Spelt, Cause> {
        if let Ok(date) = DateTime::parse_from_rfc3339(text) {
            return Ok(Spelt {
                day: Some(date.date_naive()),
                ends_day: false,
                time: date.time(),
                zone: Zone::Offset(date.offset().local_minus_utc()),
            });
        }
        let text = without_weekday(text.trim_matches(['[', ']']));
        if text.trim_start_matches(is_digit).starts_with(':') && leading_digits(text) <= 2 {
            return time_of_day(None, text);
        }
        if let Some((days, rest)) = self.numeric_day(text) {
            // The time comes first, so that text which is no date is not called ambiguous.
            let spelt = time_of_day(None, rest)?;
            let day = Some(self.settled(days)?);
            return Ok(Spelt { day, ..spelt });
        }
        if let Some(text) = self.with_year_first(text)? {
            return named_day(&text);
        }
        named_day(text)
    }

    /// The day under each order that can apply, with "" where no order is needed, and the rest of the text.
    fn numeric_day<'a>(&self, text: &'a str) -> Option<(Readings, &'a str)> {
        let (first, rest) = text.split_at(leading_digits(text));
        let day = |order, [a, b, c]: [&str; 3]| match order {
            "dmy" => day_of(c, b, a),
            "mdy" => day_of(c, a, b),
            _ => day_of(a, b, c),
        };
        if let 6 | 8 | 12 | 14 = first.len() {
            let (digits, rest) = text.split_at(first.len().min(8));
            let parts = |order| {
                let cut = if order == "ymd" { digits.len() - 4 } else { 2 };
                [&digits[..cut], &digits[cut..cut + 2], &digits[cut + 2..]]
            };
            let usual = day("ymd", parts("ymd")).filter(|day| (1900..2100).contains(&day.year()));
            return Some(match usual {
                Some(day) if digits.len() == 8 => (vec![("", Some(day))], rest),
                _ => (ORDERS.map(|o| (o, day(o, parts(o)))).to_vec(), rest),
            });
        }
        let separator = rest.chars().next().filter(|c| "-/.".contains(*c))?;
        let (second, rest) = rest[1..].split_at(leading_digits(&rest[1..]));
        let rest = rest.strip_prefix(separator)?;
        let (third, rest) = rest.split_at(leading_digits(rest));
        let parts = [first, second, third];
        let readings = match (first.len(), third.len()) {
            (4, _) => vec![("", day("ymd", parts))],
            // Those who write points put the day first.
            (_, 4) if separator == '.' && self.orders != ["mdy"] => vec![("", day("dmy", parts))],
            (_, 4) => ["dmy", "mdy"].map(|o| (o, day(o, parts))).to_vec(),
            _ => ORDERS.map(|o| (o, day(o, parts))).to_vec(),
        };
        Some((readings, rest))
    }

    fn settled(&mut self, mut days: Readings) -> Result<NaiveDate, Cause> {
        if let [("", day)] = days[..] {
            return day.ok_or("date");
        }
        if days.iter().all(|(_, day)| day.is_none()) {
            return Err("date");
        }
        if !self.learns && self.orders.len() > 1 {
            return Err("ambiguous-date");
        }
        days.retain(|(order, day)| day.is_some() && self.orders.iter().any(|o| o == order));
        let day = days.first().and_then(|(_, day)| *day).ok_or("date-order")?;
        self.orders
            .retain(|order| days.iter().any(|(fits, _)| fits == order));
        match days.iter().all(|(_, other)| *other == Some(day)) {
            true => Ok(day),
            false => Err("ambiguous-date"),
        }
    }

    /// ctime has its year after the time, and syslog has none: `Mar  1 06:58:55 2024`.
    fn with_year_first(&self, text: &str) -> Result<Option<String>, Cause> {
        let words: Vec<_> = text.split_whitespace().collect();
        let [month, day, time, rest @ ..] = &words[..] else {
            return Ok(None);
        };
        let (Ok(number), true) = (month.parse::<chrono::Month>(), time.contains(':')) else {
            return Ok(None);
        };
        let (year, zone) = match rest {
            [zone @ .., year] if leading_digits(year) == 4 => (year.to_string(), zone),
            zone => {
                let year = year_of(number.number_from_month(), self.since)?;
                (year.to_string(), zone)
            }
        };
        let zone = zone.join(" ");
        Ok(Some(format!("{month} {day} {year} {time} {zone}")))
    }
}

type Readings = Vec<(&'static str, Option<NaiveDate>)>;
const ORDERS: [&str; 3] = ["dmy", "mdy", "ymd"];

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

fn leading_digits(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

/// The year of the start, or the next one for a month that is nearer there, as January is to a start in November.
fn year_of(month: u32, since: Option<NaiveDate>) -> Result<i32, Cause> {
    let since = since.ok_or("no-year")?;
    Ok(since.year() + i32::from(month + 6 <= since.month()))
}

/// Years of two digits run from 1969 to 2068, as in POSIX.
fn day_of(year: &str, month: &str, day: &str) -> Option<NaiveDate> {
    let year = match (year.len(), year.parse::<i32>().ok()?) {
        (2, short) => short + if short < 69 { 2000 } else { 1900 },
        (4, year @ 1000..) => year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year, month.parse().ok()?, day.parse().ok()?)
}

fn without_weekday(text: &str) -> &str {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphabetic());
    match text[..text.len() - rest.len()].parse::<Weekday>() {
        Ok(_) => rest.trim_start_matches([',', '.', ' ']),
        Err(_) => text,
    }
}

fn named_day(text: &str) -> Result<Spelt, Cause> {
    let text = &text.replace("September", "Sep").replace("Sept", "Sep");
    let day = |format: &&str| {
        let parsed = NaiveDate::parse_and_remainder(text, format).ok();
        parsed.filter(|(day, rest)| day.year() >= 1000 && !rest.starts_with(is_digit))
    };
    let (day, rest) = NAMED_MONTHS.iter().find_map(day).ok_or("date")?;
    time_of_day(Some(day), rest)
}

fn time_of_day(day: Option<NaiveDate>, text: &str) -> Result<Spelt, Cause> {
    let is_iso = text.starts_with('T');
    let text = text.trim_start_matches(['T', ',', ' ', ':', '_', '\u{a0}']);
    let text = text.strip_prefix("at ").unwrap_or(text).replace(',', ".");
    let ends_day = matches!(&text[..], "24:00" | "24:00:00");
    let formats: &[&str] = match leading_digits(&text) {
        6 => &["%H%M%S%.f"],
        4 => &["%H%M"],
        _ => &TIMES,
    };
    // `08:00-09:00` is more often a slot than a time west of Greenwich.
    let is_minute = |text: &str| {
        let digits = text.replacen(':', "", 1);
        matches!(digits.len(), 3 | 4) && digits.chars().all(is_digit)
    };
    if !is_iso
        && text
            .split_once('-')
            .is_some_and(|(from, to)| is_minute(from) && is_minute(to))
    {
        return Err("slot");
    }
    let read = |format: &&str| {
        let (time, rest) = NaiveTime::parse_and_remainder(&text, format).ok()?;
        Some((time, zone(rest.trim())?))
    };
    let (time, zone) = match text.is_empty() || ends_day {
        true => (NaiveTime::MIN, Zone::Unsaid),
        false => formats.iter().find_map(read).ok_or("date")?,
    };
    Ok(Spelt {
        day,
        ends_day,
        time,
        zone,
    })
}

fn zone(text: &str) -> Option<Zone> {
    let bare = ["UTC", "GMT"].iter().find_map(|utc| text.strip_prefix(utc));
    Some(match bare.unwrap_or(text) {
        "" if bare.is_none() => Zone::Unsaid,
        "" | "Z" | "z" => Zone::Offset(0),
        offset if offset.starts_with(['+', '-']) => {
            let mut found = Parsed::new();
            let (offset, name) = offset.split_once(' ').unwrap_or((offset, ""));
            // JavaScript and Go write a name after the offset, and Go its monotonic clock.
            if !(name.starts_with('(') && name.ends_with(')')) {
                let name = name.split(" m=").next()?;
                zone(Some(name).filter(|name| !name.contains(' '))?)?;
            }
            parse(&mut found, offset, StrftimeItems::new("%#z")).ok()?;
            Zone::Offset(found.offset().filter(|offset| offset.abs() < 86_400)?)
        }
        name if name.len() > 2 && name.bytes().all(|byte| byte.is_ascii_uppercase()) => {
            Zone::Named(name.into())
        }
        _ => return None,
    })
}

/// Nanoseconds since 1970, if `date` were in UTC.
pub fn nanos(date: NaiveDateTime) -> i128 {
    let date = date.and_utc();
    i128::from(date.timestamp()) * 1_000_000_000 + i128::from(date.timestamp_subsec_nanos())
}

pub fn date_at(nanos: i128) -> NaiveDateTime {
    let (seconds, part) = (
        nanos.div_euclid(1_000_000_000),
        nanos.rem_euclid(1_000_000_000),
    );
    let date = DateTime::from_timestamp(seconds as i64, part as u32);
    date.unwrap_or_default().naive_utc()
}
