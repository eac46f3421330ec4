//! A first look at a file, which reads only the shape of its rows and their times.
//!
//! Where events are hidden, it settles no reading: it only spares a file that is in order the sorting.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::calendar::{may_be_repeated_hour, Moment};
use crate::clock::Format;
use crate::notes::Fault;
use crate::settings::{Layout, Settings};
use crate::table::Table;

#[pyclass]
pub struct Survey {
    table: Table,
    last: Option<Moment>,
    /// The earliest date or Unix time.
    pub earliest: Option<Moment>,
    /// The steps forwards and backwards in time, and how many of each a repeated hour would explain.
    steps: [u64; 2],
    explained: [u64; 2],
    /// The line of the first step in each direction.
    lines: [u64; 2],
    /// Whether a date was met before the order of its parts was known.
    #[pyo3(get)]
    undecided: bool,
}

#[pymethods]
impl Survey {
    #[new]
    fn new(layout: Layout, settings: Settings) -> PyResult<Self> {
        let mut table = Table::new(&layout, &settings).map_err(PyValueError::new_err)?;
        // It may give the year. One that cannot be read yet is refused later.
        let _ = settings
            .start
            .and_then(|text| table.times.clock.start(&text));
        Ok(Self {
            table,
            last: None,
            earliest: None,
            steps: [0; 2],
            explained: [0; 2],
            lines: [0; 2],
            undecided: false,
        })
    }

    /// In place of `feed`: whether the rows start with names, or None while each fits both readings.
    fn has_row_names(&mut self, data: &[u8]) -> Option<bool> {
        self.table.rows.feed(data);
        loop {
            match self
                .table
                .rows
                .advance()
                .map(|found| found.then(|| self.table.has_row_name()))
            {
                Ok(Some(None)) => {}
                Ok(named) => return named.flatten(),
                Err(_) => return Some(false),
            }
        }
    }

    /// False once there is no more to learn. A bad row is left for the second reading to report.
    fn feed(&mut self, data: &[u8]) -> bool {
        self.table.rows.feed(data);
        self.read().unwrap_or(false)
    }

    #[getter]
    fn date_orders(&self) -> Vec<String> {
        self.table.times.clock.calendar.spelling.orders.clone()
    }

    /// `sorted`, `reversed` or `unsorted`. BadRow if sorting might put rows where they do not belong.
    fn order(&self) -> PyResult<&'static str> {
        let [forwards, backwards] = self.steps;
        let (clock, rare) = (&self.table.times.clock, usize::from(backwards <= forwards));
        let fault = |cause| Err(Fault(cause, self.lines[rare], self.table.times.columns[0]).into());
        if backwards == 0 {
            Ok("sorted")
        } else if !clock.learns() {
            Ok("unsorted")
        } else if clock.calendar.midnights > 0 || (clock.calendar.undated && forwards > 0) {
            fault("clock-order")
        } else if self.steps[rare] > 0 && self.steps[rare] == self.explained[rare] {
            fault("repeated-hour")
        } else {
            Ok(if forwards == 0 {
                "reversed"
            } else {
                "unsorted"
            })
        }
    }
}

impl Survey {
    fn read(&mut self) -> Result<bool, Fault> {
        while self.table.advance()? {
            let moment = match self.table.moment() {
                Err(Fault("ambiguous-date", ..)) if self.table.times.clock.learns() => {
                    self.undecided = true;
                    continue;
                }
                moment => moment?,
            };
            if matches!(self.table.times.clock.format, Format::Offset(_)) {
                return Ok(false);
            }
            let (now, dated) = (moment.nanos, moment.offset.is_some());
            if dated && self.earliest.is_none_or(|earliest| now < earliest.nanos) {
                self.earliest = Some(moment);
            }
            let last = self.last.replace(moment);
            // Only the start tells the order of a date and a relative time, so that is left to the sorting.
            self.steps[1] += u64::from(last.is_some_and(|last| last.offset.is_some() != dated));
            if let Some(last) = last.map(|last| last.nanos).filter(|last| *last != now) {
                let way = usize::from(now < last);
                if self.steps[way] == 0 {
                    self.lines[way] = self.table.rows.line;
                }
                self.steps[way] += 1;
                let explained = self.table.times.clock.calendar.unzoned
                    && may_be_repeated_hour(now.min(last), now.max(last));
                self.explained[way] += u64::from(explained);
            }
        }
        Ok(true)
    }
}
