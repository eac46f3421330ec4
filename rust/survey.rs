//! A first look at a file, which reads only its times: their order, and the order of day and month.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::calendar::may_be_repeated_hour;
use crate::clock::Format;
use crate::notes::Fault;
use crate::settings::{Layout, Settings};
use crate::table::Table;

#[pyclass]
pub struct Survey {
    table: Table,
    last: Option<i128>,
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
        let _ = settings.start.and_then(|text| table.clock.start(&text));
        Ok(Self {
            table,
            last: None,
            steps: [0; 2],
            explained: [0; 2],
            lines: [0; 2],
            undecided: false,
        })
    }

    /// False once there is no more to learn. A bad row is left for the second reading to report.
    fn feed(&mut self, data: &[u8]) -> bool {
        self.table.rows.feed(data);
        self.read().unwrap_or(false)
    }

    #[getter]
    fn date_orders(&self) -> Vec<String> {
        self.table.clock.calendar.spelling.orders.clone()
    }

    /// `sorted`, `reversed` or `unsorted`. BadRow if sorting might put rows where they do not belong.
    fn order(&self) -> PyResult<&'static str> {
        let [forwards, backwards] = self.steps;
        let (clock, rare) = (&self.table.clock, usize::from(backwards <= forwards));
        let fault = |cause| Err(Fault(cause, self.lines[rare], self.table.time[0]).into());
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
            let now = match self.table.moment() {
                Err(Fault("ambiguous-date", ..)) if self.table.clock.learns() => {
                    self.undecided = true;
                    continue;
                }
                moment => moment?.nanos,
            };
            if matches!(self.table.clock.format, Format::Offset(_)) {
                return Ok(false);
            }
            if let Some(last) = self.last.replace(now).filter(|last| *last != now) {
                let way = usize::from(now < last);
                if self.steps[way] == 0 {
                    self.lines[way] = self.table.rows.line;
                }
                self.steps[way] += 1;
                let explained = self.table.clock.calendar.unzoned
                    && may_be_repeated_hour(now.min(last), now.max(last));
                self.explained[way] += u64::from(explained);
            }
        }
        Ok(true)
    }
}
