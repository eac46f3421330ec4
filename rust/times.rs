//! The cells of a row that hold its time. This is all of the reader that remembers one row for the next.

use crate::calendar::Moment;
use crate::clock::Clock;
use crate::notes::{Cause, Notes};

/// Data frames and databases give a day the time of midnight, and a time of day the first day that they know.
const MIDNIGHTS: [&str; 7] = [
    " 00:00:00",
    "T00:00:00",
    " 00:00:00.000",
    " 0:00:00",
    " 00:00",
    " 0:00",
    " 12:00:00 AM",
];
const FIRST_DAYS: [&str; 7] = [
    "1899-12-30",
    "1899-12-31",
    "1900-01-01",
    "1970-01-01",
    "12/30/1899",
    "30/12/1899",
    "30.12.1899",
];

#[derive(Clone)]
pub struct Times {
    pub clock: Clock,
    /// The columns that hold the time. There are none in a live trace.
    pub columns: Vec<usize>,
    /// The one of them that is the time if together they are no date.
    pub alone: Option<usize>,
}

impl Times {
    /// The error has the index of its cell.
    pub fn read<'a>(
        &mut self,
        cell: impl Fn(usize) -> &'a [u8],
        notes: &mut Notes,
    ) -> Result<Moment, (Cause, usize)> {
        let part = |index| match std::str::from_utf8(cell(index)) {
            Ok(text) => Ok(text.trim()),
            Err(_) => Err(("encoding", index)),
        };
        let (mut text, mut hour) = (String::new(), "");
        for (position, index) in self.columns.iter().enumerate() {
            let mut next = part(*index)?;
            if position == 1 {
                if self.clock.calendar.pattern.is_none()
                    && next.starts_with(|c: char| c.is_ascii_digit())
                {
                    let day = MIDNIGHTS.iter().find_map(|end| text.strip_suffix(end));
                    text.truncate(day.map_or(text.len(), str::len));
                    let time = FIRST_DAYS.iter().find_map(|day| next.strip_prefix(day));
                    next = time
                        .and_then(|time| time.strip_prefix([' ', 'T']))
                        .unwrap_or(next);
                }
                hour = next;
            }
            text.extend((!text.is_empty()).then_some(' '));
            text.push_str(next);
        }
        if let Some(alone) = self.alone.take() {
            // Unless it is a time of day, the column `date` has no say: it may be a mere remark.
            let is_date = self.clock.is_date(part(alone)?);
            let is_hour = self.clock.is_time_of_day(hour);
            let lacks_day = self.columns[0] != alone && matches!(part(self.columns[0])?, "" | "#");
            if lacks_day && !self.clock.learns() {
                (text, self.columns) = (part(alone)?.into(), vec![alone]);
            } else if is_hour && !lacks_day && self.clock.is_date(&text) {
                if hour.parse::<f64>().is_ok() && self.clock.calendar.pattern.is_none() {
                    notes.add("compact");
                }
            } else if is_date || self.clock.learns() || self.clock.names_numbers() {
                // Not so for a number read on its own: the second `1199` would be one, and the next a time of day.
                if !is_date || is_hour || self.columns[0] == alone {
                    notes.add("unused-column");
                }
                (text, self.columns) = (part(alone)?.into(), vec![alone]);
            }
        }
        let moment = self.clock.read(&text, self.columns.len() > 1, notes);
        moment.map_err(|cause| (cause, self.columns[0]))
    }
}
