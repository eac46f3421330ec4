//! The cells of a row that hold its time. This is all of the reader that remembers one row for the next.

use crate::calendar::Moment;
use crate::clock::Clock;
use crate::notes::{Cause, Notes};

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
        let mut text = String::new();
        for index in &self.columns {
            text.extend((!text.is_empty()).then_some(' '));
            text.push_str(part(*index)?);
        }
        if let Some(alone) = self.alone.take() {
            // Unless it is a time of day, the column `date` has no say: it may be a mere remark.
            let hour = part(self.columns[1])?;
            let is_date = self.clock.is_date(part(alone)?);
            if self.clock.is_time_of_day(hour) && self.clock.is_date(&text) {
                if hour.parse::<f64>().is_ok() && self.clock.calendar.pattern.is_none() {
                    notes.add("compact");
                }
            } else if is_date || self.clock.learns() || self.clock.names_numbers() {
                // Not so for a number read on its own: the second `1199` would be one, and the next a time of day.
                if !is_date || self.columns[0] == alone {
                    notes.add("unused-column");
                }
                (text, self.columns) = (part(alone)?.into(), vec![alone]);
            }
        }
        let moment = self.clock.read(&text, self.columns.len() > 1, notes);
        moment.map_err(|cause| (cause, self.columns[0]))
    }
}
