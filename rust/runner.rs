//! The official interpreter over a trace that arrives in pieces, behind an optional first monitor.

use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rtlola_interpreter::Value;

use crate::frontend::Checked;
use crate::guard::{caught, detached, Panicked};
use crate::notes::Fault;
use crate::render::Printer;
use crate::simulate::{to_python, Event};
use crate::stage::{Record, Stage};
use crate::tally::{Rules, Tally};
use crate::timeline::Rhythm;
use crate::trace::{Step, Trace};

/// One call does this many steps at most, which bounds its memory and its time.
const BATCH: usize = 1024;
/// The interpreter collects all deadlines up to an event, so a long gap is crossed this many periods at a time.
const PERIODS_PER_STEP: i128 = 16;
const NANOSECOND: Duration = Duration::from_nanos(1);

type PyRecord = (u64, String, Py<PyAny>, Py<PyAny>);

#[pyclass(unsendable)]
pub struct Runner {
    /// The first monitor, and for each input of the main one the stream that feeds it.
    first: Option<(Stage, Vec<Option<usize>>)>,
    main: Stage,
    printer: Printer,
    /// Inputs of the main monitor that get a value with its first event.
    initial: Vec<(usize, u64)>,
    inputs: usize,
    tally: Option<Tally>,
    stride: Duration,
    now: Option<Duration>,
    pending: Option<(Duration, Option<Vec<Value>>)>,
    records: Vec<Record>,
}

#[pymethods]
impl Runner {
    #[new]
    #[pyo3(signature = (spec, initial, first, tally=None))]
    fn new(
        spec: &Checked,
        initial: Vec<(usize, u64)>,
        first: Option<(PyRef<'_, Checked>, Vec<Option<usize>>)>,
        tally: Option<Rules>,
    ) -> PyResult<Self> {
        let build = || {
            let printer = Printer::new(&spec.mir).map_err(PyValueError::new_err)?;
            let mut rhythm = Rhythm::default();
            rhythm.add(&spec.mir);
            first.iter().for_each(|(first, _)| rhythm.add(&first.mir));
            let stride = rhythm.periods.iter().min();
            let stride = stride.and_then(|period| (period * PERIODS_PER_STEP).try_into().ok());
            let first = first.map(|(first, feeds)| {
                let watched = |stream| feeds.contains(&Some(stream));
                (Stage::new(&first.mir, watched), feeds)
            });
            Ok(Self {
                first,
                main: Stage::new(&spec.mir, |stream| printer.prints(stream)),
                printer,
                initial,
                tally: tally.map(Tally::new),
                inputs: spec.mir.inputs.len(),
                stride: stride.map_or(Duration::MAX, Duration::from_nanos),
                now: None,
                pending: None,
                records: Vec::new(),
            })
        };
        caught(build).map_err(Panicked::new_err)?
    }

    /// Runs a batch of the rows that `trace` holds. False when it has no more.
    fn advance(&mut self, py: Python<'_>, trace: &mut Trace) -> PyResult<bool> {
        // Meanwhile, another thread can stamp the rows of a live trace as they arrive.
        let more = detached(py, || caught(|| self.batch(trace)));
        Ok(more.map_err(|_| Panicked::new_err(""))??)
    }

    /// Evaluates the deadlines that fall on the last event.
    fn finish(&mut self) -> PyResult<()> {
        caught(|| self.now.map_or((), |end| self.step(end, None)))
            .map_err(|_| Panicked::new_err(""))
    }

    /// Takes the values so far, as (nanoseconds, stream, parameters, value).
    fn take_values(&mut self, py: Python<'_>) -> PyResult<Vec<PyRecord>> {
        let convert = |record: Record| {
            let parameters = Value::Tuple(record.parameters.unwrap_or_default().into());
            Ok((
                record.time.as_nanos() as u64,
                self.printer.name(record.stream).to_owned(),
                to_python(py, &parameters)?,
                to_python(py, &record.value)?,
            ))
        };
        self.records.drain(..).map(convert).collect()
    }

    /// Takes the values so far, as lines. ValueError if the times cannot be absolute.
    fn take_lines(&mut self, trace: &Trace, format: &str, times: &str) -> PyResult<Vec<u8>> {
        let records = self.records.drain(..);
        let lines = self
            .printer
            .lines(records, format, times, trace.start_date());
        lines.ok_or_else(|| PyValueError::new_err(()))
    }
}

impl Runner {
    fn batch(&mut self, trace: &mut Trace) -> Result<bool, Fault> {
        for _ in 0..BATCH {
            let (time, event) = match self.pending.take() {
                Some(pending) => pending,
                None => match trace.next_step()? {
                    Some(Step::Row(time, values)) => (time, Some(values)),
                    Some(Step::Tick(time) | Step::End(time)) => (time, None),
                    // The key is for the main monitor, so the first one has no event.
                    Some(Step::Opening) => {
                        self.step_main(Duration::ZERO, Some(vec![Value::None; self.inputs]));
                        continue;
                    }
                    None => return Ok(false),
                },
            };
            let reach = self.now.unwrap_or_default().saturating_add(self.stride);
            if time > reach {
                self.pending = Some((time, event));
                self.step(reach, None);
            } else {
                self.step(time, event);
            }
            if self.records.len() >= BATCH {
                break;
            }
        }
        Ok(true)
    }

    /// An event at `time`, or without one the deadlines up to and including `time`.
    fn step(&mut self, time: Duration, event: Option<Vec<Value>>) {
        self.now = Some(time);
        let Some((first, feeds)) = &mut self.first else {
            return self.step_main(time, event);
        };
        // Deadlines that fall on an event wait for later events of the same time.
        let settled = match event {
            Some(_) => time.checked_sub(NANOSECOND),
            None => Some(time),
        };
        let mut fed = Vec::new();
        first.step(time, event, &mut fed);
        for (time, values) in events(fed, feeds) {
            self.step_main(time, Some(values));
        }
        if let Some(time) = settled {
            self.step_main(time, None);
        }
    }

    fn step_main(&mut self, time: Duration, mut event: Option<Vec<Value>>) {
        if let Some(values) = &mut event {
            for (input, value) in self.initial.drain(..) {
                values[input] = Value::Unsigned(value);
            }
            if let Some(tally) = &mut self.tally {
                tally.fill(time, values);
            }
        }
        self.main.step(time, event, &mut self.records);
    }
}

/// One event for each time and each list of parameters among one step's `records`.
fn events(mut records: Vec<Record>, feeds: &[Option<usize>]) -> Vec<Event> {
    records.sort_by(Record::order);
    let event = |instance: &[Record]| {
        let value = |feed: &Option<usize>| {
            let record = instance.iter().rfind(|record| Some(record.stream) == *feed);
            record.map_or(Value::None, |record| record.value.clone())
        };
        (instance[0].time, feeds.iter().map(value).collect())
    };
    let instances = records.chunk_by(|a, b| a.order(b).is_eq());
    instances.map(event).collect()
}
