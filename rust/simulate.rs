//! The official interpreter over events that are held in memory.

use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use pyo3::IntoPyObjectExt;
use rtlola_frontend::mir::{RtLolaMir, Type};
use rtlola_interpreter::monitor::{Change, Incremental};
use rtlola_interpreter::Value;

use crate::frontend::Checked;
use crate::guard::interruptible;
use crate::stage::interpreter;

pub type Event = (Duration, Vec<Value>);
/// The time, the output's index, the instance's parameters, and the value.
type Record = (Duration, usize, Vec<Value>, Value);
type PyRecord = (u64, usize, Py<PyAny>, Py<PyAny>);

/// Runs `events` (nanoseconds, one value or None per input) and returns the values of `watched` outputs.
///
/// The run ends at the last event, or at `until`.
#[pyfunction]
#[pyo3(signature = (spec, events, watched, until = None))]
pub fn simulate(
    py: Python<'_>,
    spec: &Checked,
    events: Vec<(u64, Vec<Bound<'_, PyAny>>)>,
    watched: Vec<bool>,
    until: Option<u64>,
) -> PyResult<Vec<PyRecord>> {
    let mir = spec.mir.clone();
    let convert = |(time, row): &(u64, Vec<Bound<'_, PyAny>>)| {
        let values = row.iter().zip(&mir.inputs);
        let values = values.map(|(value, input)| to_value(value, &input.ty));
        Ok((
            Duration::from_nanos(*time),
            values.collect::<PyResult<_>>()?,
        ))
    };
    let events = events.iter().map(convert).collect::<PyResult<_>>()?;
    let records = interruptible(py, move || run(&mir, events, &watched, until))?;
    let convert = |(time, output, parameters, value): Record| {
        let parameters = to_python(py, &Value::Tuple(parameters.into()))?;
        Ok((
            time.as_nanos() as u64,
            output,
            parameters,
            to_python(py, &value)?,
        ))
    };
    records.into_iter().map(convert).collect()
}

fn run(mir: &RtLolaMir, events: Vec<Event>, watched: &[bool], until: Option<u64>) -> Vec<Record> {
    let mut monitor = interpreter(mir);
    let mut records = Vec::new();
    let mut keep = |time: Duration, verdict: Incremental| {
        for (output, changes) in verdict.into_iter().filter(|(ix, _)| watched[*ix]) {
            for change in changes {
                if let Change::Value(parameters, value) = change {
                    records.push((time, output, parameters.unwrap_or_default(), value));
                }
            }
        }
    };
    let end = until
        .map(Duration::from_nanos)
        .max(events.last().map(|(time, _)| *time));
    for (time, values) in events {
        let verdicts = monitor.accept_event(values, time);
        let verdicts = verdicts.expect("one value per input");
        for (due, verdict) in verdicts.timed {
            keep(due, verdict);
        }
        keep(time, verdicts.event);
    }
    for (due, verdict) in end.map(|end| monitor.accept_time(end)).unwrap_or_default() {
        keep(due, verdict);
    }
    records
}

fn to_value(value: &Bound<'_, PyAny>, ty: &Type) -> PyResult<Value> {
    let invalid = |_| PyValueError::new_err(format!("not a value of type {ty}"));
    Ok(match ty {
        _ if value.is_none() => Value::None,
        Type::Bool => Value::Bool(value.extract()?),
        Type::Int(_) => Value::Signed(value.extract()?),
        Type::UInt(_) => Value::Unsigned(value.extract()?),
        Type::Float(_) => Value::try_from(value.extract::<f64>()?).map_err(invalid)?,
        Type::String => Value::from(value.extract::<String>()?),
        Type::Bytes => Value::from(value.extract::<Vec<u8>>()?),
        Type::Tuple(types) => {
            let parts = value.try_iter()?.zip(types);
            let parts = parts.map(|(part, ty)| to_value(&part?, ty));
            Value::Tuple(parts.collect::<PyResult<_>>()?)
        }
        _ => Value::try_from_bytes(value.str()?.to_cow()?.as_bytes(), ty).map_err(invalid)?,
    })
}

pub fn to_python(py: Python<'_>, value: &Value) -> PyResult<Py<PyAny>> {
    match value {
        Value::None => Ok(py.None()),
        Value::Bool(value) => value.into_py_any(py),
        Value::Unsigned(value) => value.into_py_any(py),
        Value::Signed(value) => value.into_py_any(py),
        Value::Float(value) => value.into_inner().into_py_any(py),
        Value::Decimal(value) => value.to_string().parse::<f64>()?.into_py_any(py),
        Value::Str(value) => value.as_ref().into_py_any(py),
        Value::Bytes(value) => value.as_ref().into_py_any(py),
        Value::Tuple(parts) => {
            let parts = parts.iter().map(|part| to_python(py, part));
            PyTuple::new(py, parts.collect::<PyResult<Vec<_>>>()?)?.into_py_any(py)
        }
    }
}
