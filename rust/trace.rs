//! The rows of a trace below its header, as the steps of a run or as the CSV that `rtlola-cli` reads.

use std::collections::VecDeque;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use rtlola_interpreter::Value;

use crate::calendar::Moment;
use crate::cells::Column;
use crate::clock::{rfc3339, seconds, Format};
use crate::frontend::Checked;
use crate::notes::{Cause, Fault};
use crate::rows::write_cell;
use crate::settings::{Layout, Settings};
use crate::simulate::to_python;
use crate::survey::Survey;
use crate::table::Table;
use crate::tally::{Rules, Tally};
use crate::timeline::{Rhythm, Timeline};

/// One call returns about this much text at most.
const BATCH_BYTES: usize = 1 << 16;

pub enum Step {
    /// An event at time 0 without values, which carries the key.
    Opening,
    Row(Duration, Vec<Value>),
    /// The clock moves on to this time.
    Tick(Duration),
    /// The same, at the end of the run.
    End(Duration),
}

type PyEvent = (u64, Option<Vec<Py<PyAny>>>);

#[pyclass]
pub struct Trace {
    table: Table,
    timeline: Timeline,
    columns: Vec<Option<Column>>,
    /// For `lines`: each cell of the last row, and its time, as `rtlola-cli` reads them.
    spelt: Vec<Vec<u8>>,
    spelt_time: Option<String>,
    verbatim: bool,
    fillers: bool,
    tally: Option<Tally>,
    opening: bool,
    keyed: bool,
    closed: bool,
    /// Rows that `pack` gave out, back in their order.
    sorted: VecDeque<Vec<u8>>,
    /// Once `pack` has had the text, no step reads it. A quote that it left open is raised at the end.
    packed: bool,
    unclosed: Option<Fault>,
    /// It is raised after the lines, or the records, before it.
    fault: Option<Fault>,
}

#[pymethods]
impl Trace {
    /// A ValueError holds the name of a bad option.
    #[new]
    fn new(
        layout: Layout,
        settings: Settings,
        monitors: Option<Vec<PyRef<'_, Checked>>>,
    ) -> PyResult<Self> {
        let mut rhythm = Rhythm::default();
        match monitors {
            Some(monitors) => monitors.iter().for_each(|monitor| rhythm.add(&monitor.mir)),
            None => rhythm = Rhythm::any(),
        }
        Self::of(layout, settings, rhythm).map_err(PyValueError::new_err)
    }

    /// In a live trace, `arrived` is the text's Unix time in nanoseconds.
    #[pyo3(signature = (data, arrived = 0))]
    fn feed(&mut self, data: &[u8], arrived: u64) {
        self.timeline.arrive(arrived.into());
        self.table.rows.feed(data);
    }

    /// The first Unix time after `unix` at which a live clock moves on.
    fn tick_after(&self, unix: i128) -> i128 {
        self.timeline.tick_after(unix)
    }

    /// Call it before `pack`, which needs the start of the run.
    fn start_by(&mut self, survey: &Survey) {
        if let Some(earliest) = survey.earliest {
            self.time_of(earliest);
        }
    }

    /// The rows so far, as records whose order as bytes is that of time. `reversed` also turns rows of one time round.
    ///
    /// Call it until it returns none: a bad row is raised after the records before it.
    fn pack<'py>(&mut self, py: Python<'py>, reversed: bool) -> PyResult<Vec<Bound<'py, PyBytes>>> {
        let (mut records, mut record) = (Vec::new(), Vec::new());
        while self.fault.is_none() {
            let found = self.table.advance();
            let moment =
                match found.and_then(|found| found.then(|| self.table.moment()).transpose()) {
                    Ok(Some(moment)) => moment,
                    Ok(None) => break,
                    Err(fault) => {
                        self.fault = Some(fault);
                        break;
                    }
                };
            let (time, table) = (self.time_of(moment), &self.table);
            let line = table.rows.line;
            record.clear();
            record.extend((time ^ i128::MIN).to_be_bytes());
            record.extend((moment.nanos ^ i128::MIN).to_be_bytes());
            record.extend(if reversed { !line } else { line }.to_be_bytes());
            record.extend(moment.offset.unwrap_or(i32::MIN).to_be_bytes());
            let inputs = self.columns.iter().flatten().map(|column| &column.index);
            let wanted = inputs.chain(&table.times.columns);
            table.rows.pack(&mut record, |place| {
                wanted.clone().any(|index| table.place(*index) == place)
            });
            records.push(PyBytes::new(py, &record));
        }
        (self.packed, self.unclosed) = (true, self.open_quote());
        self.unless_fault(records)
    }

    /// Takes records of `pack` in place of text.
    fn feed_sorted(&mut self, records: Vec<Bound<'_, PyBytes>>) {
        let records = records.iter().map(|record| record.as_bytes().to_vec());
        self.sorted.extend(records);
    }

    /// Call it once all rows are taken. The end of the run is one more step.
    fn close(&mut self) -> PyResult<()> {
        let unclosed = self.unclosed.take().or_else(|| self.open_quote());
        if let Some(fault) = unclosed.filter(|_| !self.timeline.over) {
            return Err(fault.into());
        }
        self.closed = true;
        Ok(())
    }

    /// The next step as `simulate` takes it, or None when more text is needed. A tick has no values.
    fn event(&mut self, py: Python<'_>) -> PyResult<Option<PyEvent>> {
        let (time, values) = match self.next_step()? {
            None => return Ok(None),
            Some(Step::Opening) => (Duration::ZERO, vec![Value::None; self.columns.len()]),
            Some(Step::Row(time, values)) => (time, values),
            Some(Step::Tick(time) | Step::End(time)) => {
                return Ok(Some((time.as_nanos() as u64, None)))
            }
        };
        let values = values.iter().map(|value| to_python(py, value));
        let values = values.collect::<PyResult<_>>()?;
        Ok(Some((time.as_nanos() as u64, Some(values))))
    }

    /// The next steps as CSV, or nothing when more text is needed.
    ///
    /// The time stands before the column `time_at`. The first line ends in the two cells of `key`.
    fn lines(&mut self, time_at: Option<usize>, key: &str) -> PyResult<Vec<u8>> {
        let mut out = Vec::new();
        self.spelt.resize(self.columns.len(), Vec::new());
        while self.fault.is_none() && out.len() < BATCH_BYTES {
            let (time, values) = match self.next_step() {
                Ok(None) => break,
                Ok(Some(Step::Tick(_))) if !self.fillers => continue,
                Ok(Some(Step::Opening)) => (Duration::ZERO, None),
                Ok(Some(Step::Tick(time) | Step::End(time))) => (time, None),
                Ok(Some(Step::Row(time, values))) => (time, Some(values)),
                Err(fault) => {
                    self.fault = Some(fault);
                    break;
                }
            };
            self.write(&mut out, time, time_at, values);
            let keyed = std::mem::replace(&mut self.keyed, true);
            out.extend(if keyed { "#,#" } else { key }.as_bytes());
            out.push(b'\n');
        }
        self.unless_fault(out)
    }

    /// From now on, the columns that `rules` name are filled by a tally.
    fn keep_tally(&mut self, rules: Rules) {
        self.tally = Some(Tally::new(rules));
    }

    /// The causes that have come up since the last call.
    fn take_notes(&mut self) -> Vec<Cause> {
        self.table.notes.take()
    }

    /// The line of the row that was read last.
    #[getter]
    fn line(&self) -> u64 {
        self.table.rows.line
    }

    /// Whether the run takes no more rows.
    #[getter]
    fn over(&self) -> bool {
        self.timeline.over
    }

    /// Time 0, in UTC.
    #[getter]
    fn start(&self) -> Option<String> {
        let date = rfc3339(self.timeline.start?);
        Some(match self.start_date() {
            Some(_) => date,
            None => date.split_once('T')?.1.trim_end_matches('Z').into(),
        })
    }
}

impl Trace {
    fn of(layout: Layout, settings: Settings, rhythm: Rhythm) -> Result<Self, Cause> {
        let mut table = Table::new(&layout, &settings)?;
        let clock = &mut table.times.clock;
        let start = settings
            .start
            .map(|text| clock.start(&text).ok_or("start_time"));
        let start = start.transpose()?.map(|start| start.nanos);
        let until = settings.until.map(|text| clock.until(&text).ok_or("until"));
        let live_since = settings.live_since.map(i128::from);
        let hidden = settings.hide_events;
        let column = |(index, ty): (usize, String)| Column::new(index, &ty, table.mark);
        Ok(Self {
            timeline: Timeline::new(
                rhythm,
                start,
                until.transpose()?,
                live_since,
                hidden,
                settings.hide_times,
            )?,
            columns: layout.columns.into_iter().map(|c| c.map(column)).collect(),
            table,
            spelt: Vec::new(),
            spelt_time: None,
            verbatim: settings.verbatim,
            fillers: settings.fillers,
            tally: None,
            opening: hidden,
            keyed: false,
            closed: false,
            sorted: VecDeque::new(),
            packed: false,
            unclosed: None,
            fault: None,
        })
    }

    fn open_quote(&self) -> Option<Fault> {
        let rows = &self.table.rows;
        rows.open.then(|| self.table.fault("quote", rows.width))
    }

    fn unless_fault<T>(&mut self, before: Vec<T>) -> PyResult<Vec<T>> {
        match self.fault.take_if(|_| before.is_empty()) {
            Some(fault) => Err(fault.into()),
            None => Ok(before),
        }
    }

    /// The Unix time of time 0, unless there are only clock times.
    pub fn start_date(&self) -> Option<i128> {
        let calendar = &self.table.times.clock.calendar;
        let dated = !calendar.undated || calendar.spelling.since.is_some();
        self.timeline.start.filter(|_| dated)
    }

    /// None when more text is needed, or the run has ended.
    pub fn next_step(&mut self) -> Result<Option<Step>, Fault> {
        if std::mem::take(&mut self.opening) {
            return Ok(Some(Step::Opening));
        }
        loop {
            if let Some(time) = self.timeline.tick() {
                return Ok(Some(Step::Tick(time)));
            }
            if self.closed || self.timeline.over {
                return Ok(self.timeline.finish(&mut self.table.notes).map(Step::End));
            }
            let time = if let Some(record) = self.sorted.pop_front() {
                let moment = self.unpack(&record);
                self.place(moment)?
            } else if self.packed || !self.table.advance()? {
                return Ok(None);
            } else if self.timeline.is_live() {
                self.timeline.stamp(&mut self.table.notes)
            } else if self.table.times.columns.is_empty() {
                Some(Duration::ZERO)
            } else {
                let moment = self.table.moment()?;
                self.place(moment)?
            };
            if let Some(time) = time {
                return self.complete_row(time).map(Some);
            }
        }
    }

    /// Every row that is run or printed is made here, in the order of time, with one typed value for each column.
    ///
    /// A column without a cell is None. A value that is put there is run, and `lines` prints it.
    fn complete_row(&mut self, time: Duration) -> Result<Step, Fault> {
        let mut values = vec![Value::None; self.columns.len()];
        for (position, column) in self.columns.iter().enumerate() {
            let Some(column) = column else { continue };
            let cell = self.table.rows.cell(self.table.place(column.index));
            let read = column.read(cell, &mut self.table.notes);
            let (value, text) = read.map_err(|cause| self.table.fault(cause, column.index))?;
            values[position] = value;
            if let Some(spelt) = self.spelt.get_mut(position) {
                spelt.clear();
                write_cell(spelt, text.as_bytes());
            }
        }
        if let Some(tally) = &mut self.tally {
            tally.fill(time, &mut values);
        }
        Ok(Step::Row(time, values))
    }

    fn place(&mut self, moment: Moment) -> Result<Option<Duration>, Fault> {
        let (index, table) = (self.table.times.columns[0], &mut self.table);
        if self.verbatim {
            let text = String::from_utf8_lossy(table.cell(index));
            let text = table.times.clock.verbatim(text.trim(), moment);
            self.spelt_time = Some(text.map_err(|cause| table.fault(cause, index))?);
            match table.times.clock.format {
                Format::Date | Format::Serial | Format::Unix(_) => {
                    table.notes.add("verbatim-dates")
                }
                Format::Offset(_) => table.notes.add("verbatim-offsets"),
                _ => {}
            }
        }
        let time = self.time_of(moment);
        let time = self.timeline.place(time, &mut self.table.notes);
        time.map_err(|cause| self.table.fault(cause, index))
    }

    fn time_of(&mut self, moment: Moment) -> i128 {
        let Table { times, notes, .. } = &mut self.table;
        self.timeline.time_of(moment, &times.clock.calendar, notes)
    }

    fn unpack(&mut self, record: &[u8]) -> Moment {
        let (nanos, rest) = record[16..].split_first_chunk().expect("a packed row");
        let (offset, row) = rest[8..].split_first_chunk().expect("a packed row");
        self.table.rows.unpack(row);
        Moment {
            nanos: i128::from_be_bytes(*nanos) ^ i128::MIN,
            offset: Some(i32::from_be_bytes(*offset)).filter(|offset| *offset != i32::MIN),
        }
    }

    /// The time and the cells of one line, each with a comma after it.
    fn write(
        &mut self,
        out: &mut Vec<u8>,
        time: Duration,
        time_at: Option<usize>,
        values: Option<Vec<Value>>,
    ) {
        for position in 0..=self.columns.len() {
            if time_at == Some(position) {
                let spelt = self.spelt_time.take();
                out.extend(
                    spelt
                        .unwrap_or_else(|| seconds(time.as_nanos() as i128))
                        .bytes(),
                );
                out.push(b',');
            }
            let value = values.as_ref().and_then(|values| values.get(position));
            match (self.columns.get(position), value) {
                (None, _) => break,
                (Some(Some(_)), Some(_)) => out.extend(&self.spelt[position]),
                (_, None | Some(Value::None)) => out.push(b'#'),
                (_, Some(value)) => write_cell(out, value.to_string().as_bytes()),
            }
            out.push(b',');
        }
    }
}
