//! The official interpreter over a trace that arrives in pieces, behind an optional first monitor.

use std::collections::BTreeMap;
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rtlola_frontend::mir::{PacingType, RtLolaMir};
use rtlola_interpreter::Value;

use crate::clock::Format;
use crate::frontend::Checked;
use crate::guard::{caught, Panicked};
use crate::render::Printer;
use crate::simulate::{to_python, Event};
use crate::stage::{Record, Stage};
use crate::trace::Trace;

/// One call does this many steps at most, which bounds its memory and its time.
const BATCH: usize = 1024;
/// The interpreter collects all deadlines up to an event, so a long gap is crossed this many periods at a time.
const PERIODS_PER_STEP: f64 = 16.0;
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
    stride: Duration,
    now: Option<Duration>,
    pending: Option<Event>,
    records: Vec<Record>,
}

#[pymethods]
impl Runner {
    #[new]
    fn new(
        spec: &Checked,
        initial: Vec<(usize, u64)>,
        first: Option<(PyRef<'_, Checked>, Vec<Option<usize>>)>,
    ) -> PyResult<Self> {
        let build = || {
            let printer = Printer::new(&spec.mir).map_err(PyValueError::new_err)?;
            let shortest = first.as_ref().map(|(first, _)| stride(&first.mir));
            let first = first.map(|(first, feeds)| {
                let watched = |stream| feeds.contains(&Some(stream));
                (Stage::new(&first.mir, watched), feeds)
            });
            Ok(Self {
                first,
                main: Stage::new(&spec.mir, |stream| printer.prints(stream)),
                printer,
                initial,
                stride: stride(&spec.mir).min(shortest.unwrap_or(Duration::MAX)),
                now: None,
                pending: None,
                records: Vec::new(),
            })
        };
        caught(build).map_err(Panicked::new_err)?
    }

    /// Runs a batch of the rows that `trace` holds. False when it has no more.
    fn advance(&mut self, trace: &mut Trace) -> PyResult<bool> {
        caught(|| self.batch(trace)).map_err(|_| Panicked::new_err(""))?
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
        let start = trace.clock.as_ref().and_then(|clock| clock.start);
        let records = self.records.drain(..);
        let lines = self
            .printer
            .lines(records, format, Format::named(times), start);
        lines.ok_or_else(|| PyValueError::new_err(()))
    }
}

impl Runner {
    fn batch(&mut self, trace: &mut Trace) -> PyResult<bool> {
        for _ in 0..BATCH {
            let (time, values) = match self.pending.take() {
                Some(event) => event,
                None => match trace.next_event()? {
                    Some(event) => event,
                    None => return Ok(false),
                },
            };
            let reach = self.now.unwrap_or_default().saturating_add(self.stride);
            if time > reach {
                self.pending = Some((time, values));
                self.step(reach, None);
            } else {
                self.step(time, Some(values));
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
        }
        self.main.step(time, event, &mut self.records);
    }
}

/// One event for each time and each list of parameters among one step's `records`.
fn events(records: Vec<Record>, feeds: &[Option<usize>]) -> impl Iterator<Item = Event> {
    let mut events = BTreeMap::new();
    for record in records {
        let instance = (record.time, record.parameters.unwrap_or_default());
        let values = events
            .entry(instance)
            .or_insert_with(|| vec![Value::None; feeds.len()]);
        if let Some(input) = feeds.iter().position(|feed| *feed == Some(record.stream)) {
            values[input] = record.value;
        }
    }
    events.into_iter().map(|((time, _), values)| (time, values))
}

fn stride(mir: &RtLolaMir) -> Duration {
    let pacings = mir.outputs.iter().flat_map(|output| {
        [
            &output.spawn.pacing,
            &output.eval.eval_pacing,
            &output.close.pacing,
        ]
    });
    let strides = pacings.filter_map(|pacing| match pacing {
        PacingType::GlobalPeriodic(hertz) | PacingType::LocalPeriodic(hertz) => {
            let period = *hertz.value.denom() as f64 / *hertz.value.numer() as f64;
            Duration::try_from_secs_f64(period * PERIODS_PER_STEP).ok()
        }
        _ => None,
    });
    strides.min().unwrap_or(Duration::MAX).max(NANOSECOND)
}
