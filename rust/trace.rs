//! The rows of a trace below its header, as events or as the CSV that `rtlola-cli` reads.

use std::time::Duration;

use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use rtlola_interpreter::Value;

use crate::cells::{Column, Mark};
use crate::clock::{instant, Clock, Format};
use crate::rows::{write_cell, Cause, Rows};
use crate::simulate::{to_python, Event};

pyo3::create_exception!(_shim, BadRow, PyException);

/// `running/header.py` describes the fields.
#[derive(FromPyObject)]
pub struct Layout {
    delimiter: char,
    line: u64,
    width: usize,
    time: Option<usize>,
    columns: Vec<Option<(usize, String)>>,
}

#[pyclass]
pub struct Trace {
    rows: Rows,
    width: usize,
    /// The number of cells that every row has: the first may add empty ones to those of the header.
    cells: Option<usize>,
    pub clock: Option<Clock>,
    columns: Vec<Option<Column>>,
}

#[pymethods]
impl Trace {
    #[new]
    fn new(
        layout: Layout,
        time_format: &str,
        start_time: Option<&str>,
        decimal_mark: Option<char>,
    ) -> PyResult<Self> {
        let usual = if layout.delimiter == ';' { ',' } else { '.' };
        let mark = Mark {
            usual,
            known: decimal_mark,
        };
        let start = start_time.map(|text| instant(text).ok_or_else(|| PyValueError::new_err(())));
        let start = start.transpose()?;
        let clock = layout.time.map(|index| Clock {
            index,
            format: Format::named(time_format),
            mark,
            start,
            now: Duration::ZERO,
        });
        let column = |(index, ty): (usize, String)| Column::new(index, &ty, mark);
        Ok(Self {
            rows: Rows::new(layout.delimiter as u8, layout.line + 1),
            width: layout.width,
            cells: None,
            clock,
            columns: layout.columns.into_iter().map(|c| c.map(column)).collect(),
        })
    }

    fn feed(&mut self, data: &[u8]) {
        self.rows.feed(data);
    }

    /// Call it once all rows are taken.
    fn close(&self) -> PyResult<()> {
        match self.rows.open {
            true => Err(bad(&self.rows, self.rows.width)("quote")),
            false => Ok(()),
        }
    }

    /// The next row as `simulate` takes it, or None when more text is needed.
    fn event(&mut self, py: Python<'_>) -> PyResult<Option<(u64, Vec<Py<PyAny>>)>> {
        let Some((time, values)) = self.next_event()? else {
            return Ok(None);
        };
        let values = values.iter().map(|value| to_python(py, value));
        Ok(Some((
            time.as_nanos() as u64,
            values.collect::<PyResult<_>>()?,
        )))
    }

    /// The next row as CSV with a comma after each cell, or None when more text is needed.
    fn row(&mut self) -> PyResult<Option<Vec<u8>>> {
        if !self.advance()? {
            return Ok(None);
        }
        let (rows, mut out) = (&self.rows, Vec::new());
        let mut time = (None, String::new());
        if let Some(clock) = &mut self.clock {
            let text = clock.text(rows.cell(clock.index));
            time = (Some(clock.index), text.map_err(bad(rows, clock.index))?);
        }
        for column in self.columns.iter_mut().flatten() {
            let text = match time.0 == Some(column.index) {
                true => Ok(time.1.as_bytes().into()),
                false => column.text(rows.cell(column.index)),
            };
            write_cell(&mut out, &text.map_err(bad(rows, column.index))?);
            out.push(b',');
        }
        Ok(Some(out))
    }

    /// The line of the row that was read last.
    #[getter]
    fn line(&self) -> u64 {
        self.rows.line
    }
}

impl Trace {
    pub fn next_event(&mut self) -> PyResult<Option<Event>> {
        if !self.advance()? {
            return Ok(None);
        }
        let rows = &self.rows;
        let time = match &mut self.clock {
            Some(clock) => clock
                .time(rows.cell(clock.index))
                .map_err(bad(rows, clock.index))?,
            None => Duration::ZERO,
        };
        let values = self.columns.iter_mut().map(|column| match column {
            Some(column) => column
                .value(rows.cell(column.index))
                .map_err(bad(rows, column.index)),
            None => Ok(Value::None),
        });
        Ok(Some((time, values.collect::<PyResult<_>>()?)))
    }

    fn advance(&mut self) -> PyResult<bool> {
        let found = self.rows.advance();
        let rows = &self.rows;
        if !found.map_err(bad(rows, rows.width))? {
            return Ok(false);
        }
        let most = *self.cells.get_or_insert(rows.width);
        if rows.width < self.width {
            return Err(bad(rows, rows.width)("few"));
        }
        if rows.width > most || !rows.is_blank_from(self.width) {
            return Err(bad(rows, self.width)("many"));
        }
        Ok(true)
    }
}

fn bad(rows: &Rows, index: usize) -> impl Fn(Cause) -> PyErr {
    let line = rows.line;
    move |cause| BadRow::new_err((cause, line, index))
}
