//! From a spelt date to an instant: time zones, the repeated hour, and clock times that pass midnight.

use chrono::{
    Datelike, MappedLocalTime, NaiveDateTime, NaiveTime, Offset, TimeZone, Timelike, Weekday,
};
use chrono_tz::Tz;

use crate::dates::{date_at, nanos, Pattern, Spelling, Spelt, Zone};
use crate::notes::{Cause, Notes};

pub const SECOND: i128 = 1_000_000_000;
const MINUTE: i128 = 60 * SECOND;
pub const HOUR: i128 = 60 * MINUTE;
pub const DAY: i128 = 24 * HOUR;
/// Logs are written a little out of order. A step back of this size is not yet a repeated hour.
const JITTER: i128 = MINUTE;

#[derive(Clone, Copy)]
pub struct Moment {
    /// Since 1970 if there is an `offset`, and otherwise since the start.
    pub nanos: i128,
    /// The local time's seconds east of UTC.
    pub offset: Option<i32>,
}

#[derive(Clone)]
pub struct Calendar {
    pub spelling: Spelling,
    pub pattern: Option<Pattern>,
    pub zone: Option<Tz>,
    /// Whether the last time had no date, and whether it had no zone.
    pub undated: bool,
    pub unzoned: bool,
    /// The midnights that clock times have passed.
    pub midnights: i128,
    /// The first and the last instant.
    span: Option<(i128, i128)>,
    /// Whether the last row came an hour from the one before, and whether any two in a row have shared a time.
    hourly: bool,
    tied: bool,
}

impl Calendar {
    pub fn new(spelling: Spelling, pattern: Option<Pattern>, zone: Option<Tz>) -> Self {
        Self {
            spelling,
            pattern,
            zone,
            undated: false,
            unzoned: false,
            midnights: 0,
            span: None,
            hourly: false,
            tied: false,
        }
    }

    /// The time of a row.
    pub fn next(&mut self, text: &str, notes: &mut Notes) -> Result<Moment, Cause> {
        let spelt = match &self.pattern {
            Some(pattern) => pattern.read(text, self.spelling.since)?,
            None => self.spelling.read(text)?,
        };
        if self.span.is_some() && self.undated != spelt.day.is_none() {
            return Err("date");
        }
        self.undated = spelt.day.is_none();
        self.unzoned = spelt.zone == Zone::Unsaid && self.zone.is_none();
        let mut moment = self.instant(&spelt, notes)?;
        if self.undated
            && self
                .span
                .is_some_and(|(_, last)| last - moment.nanos > DAY / 2)
        {
            notes.add("midnight");
            self.midnights += 1;
            moment = self.instant(&spelt, notes)?;
        }
        if self.undated {
            notes.add("undated");
        } else if spelt.time == NaiveTime::MIN && !text.contains(':') {
            notes.add_day(moment.nanos);
        }
        let step = self.span.map(|(_, last)| (moment.nanos - last).abs());
        self.hourly = step == Some(HOUR);
        self.tied |= step == Some(0);
        let first = self.span.map_or(moment.nanos, |(first, _)| first);
        self.span = Some((first, moment.nanos));
        Ok(moment)
    }

    /// The time in an option, which may follow the pattern or not.
    pub fn option(&mut self, text: &str) -> Result<Moment, Cause> {
        let since = self.spelling.since;
        let patterned = self.pattern.as_ref().and_then(|p| p.read(text, since).ok());
        let spelt = patterned.map_or_else(|| self.spelling.read(text), Ok)?;
        self.undated = spelt.day.is_none();
        self.instant(&spelt, &mut Notes::default())
    }

    /// The instant `nanos`, with the offset of the user's zone, or else `written`.
    pub fn moment(&self, nanos: i128, written: i32) -> Moment {
        let offset = |zone: Tz| zone.offset_from_utc_datetime(&date_at(nanos)).fix();
        let offset = self
            .zone
            .map_or(written, |zone| offset(zone).local_minus_utc());
        Moment {
            nanos,
            offset: Some(offset),
        }
    }

    fn instant(&self, spelt: &Spelt, notes: &mut Notes) -> Result<Moment, Cause> {
        let day = spelt.day.or(self.spelling.since).unwrap_or_default();
        let days = self.midnights + i128::from(spelt.ends_day);
        let mut local = nanos(day.and_time(spelt.time)) + days * DAY;
        if let (Zone::Unsaid, Some(zone), false) = (&spelt.zone, self.zone, self.spelling.learns) {
            local = folded(zone, local, notes);
        }
        let offset = match (&spelt.zone, self.zone) {
            (Zone::Offset(offset), _) => *offset,
            (Zone::Unsaid, None) => 0,
            (Zone::Named(_), None) => return Err("zone-name"),
            (said, Some(zone)) => self.offset_in(zone, said, local, notes)?,
        };
        Ok(self.moment(local - i128::from(offset) * SECOND, offset))
    }

    fn offset_in(
        &self,
        zone: Tz,
        said: &Zone,
        local: i128,
        notes: &mut Notes,
    ) -> Result<i32, Cause> {
        let (early, late) = match zone.offset_from_local_datetime(&date_at(local)) {
            MappedLocalTime::Single(only) => (only, only),
            MappedLocalTime::Ambiguous(early, late) => (early, late),
            MappedLocalTime::None => {
                notes.add("skipped-hour");
                let before = zone.offset_from_utc_datetime(&date_at(local - DAY));
                (before, before)
            }
        };
        if let Zone::Named(name) = said {
            let named = [early, late].into_iter().find(|o| o.to_string() == *name);
            return Ok(named.ok_or("zone-name")?.fix().local_minus_utc());
        }
        let [early, late] = [early, late].map(|offset| offset.fix().local_minus_utc());
        if early == late {
            return Ok(early);
        }
        if self.spelling.learns {
            notes.add("repeated-hour");
        }
        let at = |offset: i32| local - i128::from(offset) * SECOND;
        let is_late = match self.span {
            None => false,
            // A series of one row an hour has this time twice, and does not step back.
            Some((_, last))
                if self.hourly && !self.tied && [at(early), at(late)].contains(&last) =>
            {
                last == at(early)
            }
            Some((first, last)) if last < first => at(late) <= last + JITTER,
            Some((_, last)) => at(early) < last - JITTER,
        };
        Ok(if is_late { late } else { early })
    }
}

/// `local`, or the first instant of the repeated hour that it is in.
///
/// A time does not say which of the two hours is meant. As one instant, neither can run backwards from the other.
fn folded(zone: Tz, local: i128, notes: &mut Notes) -> i128 {
    let repeats = |local: &i128| {
        let found = zone.offset_from_local_datetime(&date_at(*local));
        matches!(found, MappedLocalTime::Ambiguous(..))
    };
    let minutes = (0..).map(|back| (local.div_euclid(MINUTE) - back) * MINUTE);
    let first = minutes.take_while(repeats).last();
    first.inspect(|_| notes.add("folded-hour")).unwrap_or(local)
}

/// Whether a step back from `later` to `earlier` is what the end of summer time leaves in local times.
pub fn may_be_repeated_hour(earlier: i128, later: i128) -> bool {
    let is_night = |date: NaiveDateTime| {
        matches!(date.month(), 3 | 4 | 9..=11) && date.weekday() == Weekday::Sun && date.hour() < 5
    };
    // Some countries repeat the hour before midnight.
    (JITTER + 1..=HOUR).contains(&(later - earlier)) && is_night(date_at(earlier + HOUR))
}
