//! The rows below a header: their shape, and the moment of each.

use crate::calendar::Moment;
use crate::clock::Clock;
use crate::notes::{Cause, Fault, Notes};
use crate::numbers::Mark;
use crate::rows::Rows;
use crate::settings::{Layout, Settings};

pub struct Table {
    pub rows: Rows,
    pub clock: Clock,
    pub mark: Mark,
    pub notes: Notes,
    /// The columns that hold the time. There are none in a live trace.
    pub time: Vec<usize>,
    /// The one of them that is the time if together they are no date.
    time_alone: Option<usize>,
    width: usize,
    quoted: bool,
    /// The number of cells that every row has: the first may add empty ones to those of the header.
    cells: Option<usize>,
    /// 1 if each row starts with a name for which the header has none, as R writes them.
    shift: usize,
}

impl Table {
    pub fn new(layout: &Layout, settings: &Settings) -> Result<Self, Cause> {
        let mark = Mark {
            delimiter: layout.delimiter,
            named: settings.decimal_mark,
        };
        Ok(Self {
            rows: Rows::new(layout.delimiter as u8, layout.line + 1),
            clock: Clock::new(layout, settings, mark)?,
            mark,
            notes: Notes::default(),
            time: layout.time.clone(),
            time_alone: layout.time_alone,
            width: layout.width,
            quoted: layout.quoted,
            cells: None,
            shift: 0,
        })
    }

    /// Moves to the next row. False when more text is needed.
    pub fn advance(&mut self) -> Result<bool, Fault> {
        let found = self.rows.advance();
        if !found.map_err(|cause| self.fault(cause, self.rows.width))? {
            return Ok(false);
        }
        if self.cells.is_none() {
            self.shift = usize::from(self.has_row_names());
        }
        let most = *self.cells.get_or_insert(self.rows.width);
        let width = self.width + self.shift;
        if self.rows.width < width {
            return Err(self.fault("few", self.rows.width - self.shift));
        }
        if self.rows.width > most || !self.rows.is_blank_from(width) {
            return Err(self.fault("many", self.width));
        }
        Ok(true)
    }

    pub fn moment(&mut self) -> Result<Moment, Fault> {
        let mut joined = self.time.len() > 1;
        let mut text = String::new();
        for index in &self.time {
            let cell = std::str::from_utf8(self.cell(*index));
            text.extend((!text.is_empty()).then_some(' '));
            text.push_str(cell.map_err(|_| self.fault("encoding", *index))?.trim());
        }
        if let Some(alone) = self.time_alone {
            let is_date = self.clock.is_date(&text);
            if !is_date {
                (text, joined) = (
                    String::from_utf8_lossy(self.cell(alone)).trim().into(),
                    false,
                );
                if !self.clock.is_date(&text) || self.time[0] == alone {
                    self.notes.add("unused-column");
                }
            }
            if self.clock.learns() {
                self.time_alone = None;
                self.time.retain(|index| is_date || *index == alone);
            }
        }
        let moment = self.clock.read(&text, joined, &mut self.notes);
        moment.map_err(|cause| self.fault(cause, self.time[0]))
    }

    pub fn cell(&self, index: usize) -> &[u8] {
        self.rows.cell(self.place(index))
    }

    /// Where in a row the header's column `index` is.
    pub fn place(&self, index: usize) -> usize {
        index + self.shift
    }

    pub fn fault(&self, cause: Cause, index: usize) -> Fault {
        Fault(cause, self.rows.line, index)
    }

    /// It is asked only of a row that would be refused otherwise, so no private value picks between two readings.
    ///
    /// A decimal comma without quotes also makes one cell too many, so the quoting or the time must agree.
    fn has_row_names(&self) -> bool {
        if self.rows.width != self.width + 1 || self.rows.is_blank_from(self.width) {
            return false;
        }
        let is_date = |shift: usize| {
            let cell = self.time.first().map(|index| self.rows.cell(index + shift));
            let text = cell.map(String::from_utf8_lossy).unwrap_or_default();
            text.parse::<f64>().is_err() && self.clock.is_date(&text)
        };
        !is_date(0) && (self.quoted && self.rows.quoted || is_date(1))
    }
}
