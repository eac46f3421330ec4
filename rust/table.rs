//! The rows below a header: their shape, and the moment of each.
//!
//! Each row is read by itself, under a layout that is fixed before it. Just two things can pass from one row to
//! another: its shape, in `advance`, and its time, in `moment`. Both are public in the default unit, and neither
//! passes where events are hidden. `docs/traces.md` states the rule.

use crate::calendar::Moment;
use crate::clock::Clock;
use crate::notes::{Cause, Fault, Notes};
use crate::numbers::Mark;
use crate::rows::Rows;
use crate::settings::{Layout, Settings};
use crate::times::Times;

pub struct Table {
    pub rows: Rows,
    pub times: Times,
    pub mark: Mark,
    pub notes: Notes,
    hide_times: bool,
    /// The number of names in the header, and that of its cells, which counts empty ones at its end.
    width: usize,
    cells: usize,
    quoted: bool,
    /// What a row has beyond the header's cells: a name at its start, or empty cells at its end, or else nothing.
    row_names: Option<bool>,
    /// Whether the first row's shape is still to settle that.
    unsettled: bool,
}

impl Table {
    pub fn new(layout: &Layout, settings: &Settings) -> Result<Self, Cause> {
        let mark = Mark {
            delimiter: layout.delimiter,
            named: settings.decimal_mark,
        };
        Ok(Self {
            rows: Rows::new(layout.delimiter as u8, layout.line + 1),
            times: Times {
                clock: Clock::new(layout, settings, mark)?,
                columns: layout.time.clone(),
                alone: layout.time_alone,
            },
            mark,
            notes: Notes::default(),
            hide_times: settings.hide_times,
            width: layout.width,
            cells: layout.width + layout.unnamed,
            quoted: layout.quoted,
            row_names: settings.row_names,
            unsettled: settings.row_names.is_none() && !settings.hide_times,
        })
    }

    /// Moves to the next row. False when more text is needed.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        let found = self.rows.advance();
        if !found.map_err(|cause| self.fault(cause, self.rows.width))? {
            return Ok(false);
        }
        if std::mem::take(&mut self.unsettled) && self.rows.width > self.cells {
            let named = self.has_row_name();
            if named.is_none() && self.quoted && self.rows.quoted {
                self.notes.add("row-names");
            }
            self.row_names = Some(named == Some(true));
        }
        let width = self.place(self.width);
        if self.rows.width < width {
            return Err(self.fault("few", self.rows.width - self.place(0)));
        }
        let is_wide = self.row_names != Some(false) && self.rows.width > self.place(self.cells);
        if is_wide || !self.rows.is_blank_from(width) {
            return Err(self.fault("many", self.width));
        }
        Ok(true)
    }

    /// Where times are hidden, a copy reads the row and is dropped with whatever it has learnt.
    pub fn moment(&mut self) -> Result<Moment, Fault> {
        let (shift, rows) = (self.place(0), &self.rows);
        let mut copy = self.hide_times.then(|| self.times.clone());
        let times = copy.as_mut().unwrap_or(&mut self.times);
        let moment = times.read(|index| rows.cell(index + shift), &mut self.notes);
        moment.map_err(|(cause, index)| self.fault(cause, index))
    }

    pub fn cell(&self, index: usize) -> &[u8] {
        self.rows.cell(self.place(index))
    }

    /// Where in a row the header's column `index` is.
    pub fn place(&self, index: usize) -> usize {
        index + usize::from(self.row_names == Some(true))
    }

    pub fn fault(&self, cause: Cause, index: usize) -> Fault {
        Fault(cause, self.rows.line, index)
    }

    /// Whether the row starts with a name, as R writes it. None if its one cell too many is empty, which fits both.
    ///
    /// Any other row with a cell too many has a name or is refused, so the cells read here are its name and its time.
    /// They must look like it, since a decimal comma without quotes also makes a cell too many.
    pub fn has_row_name(&self) -> Option<bool> {
        if self.rows.width != self.cells + 1 || self.cells != self.width {
            return Some(false);
        }
        let is_date = |place: usize| {
            let text = String::from_utf8_lossy(self.rows.cell(place));
            text.parse::<f64>().is_err() && self.times.clock.is_date(&text)
        };
        let time = self.times.columns.first();
        (!self.rows.is_blank_from(self.width)).then(|| {
            time.is_some_and(|index| is_date(index + 1))
                || (self.quoted && self.rows.quoted && !(time == Some(&0) && is_date(0)))
        })
    }
}
