//! Source text to the official IR, or to the frontend's own diagnostics.

use std::sync::Arc;

use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use rtlola_frontend::{ParserConfig, RawDiagnostic, RtLolaError, RtLolaMir};

use crate::guard::interruptible;

pyo3::create_exception!(_shim, Rejected, PyException);

/// The message, the labels as (start byte, end byte, text), and the notes.
type Report = (String, Vec<(usize, usize, String)>, Vec<String>);

/// A specification that the frontend has accepted.
#[pyclass(frozen)]
pub struct Checked {
    pub mir: Arc<RtLolaMir>,
}

#[pymethods]
impl Checked {
    #[new]
    fn new(py: Python<'_>, source: String) -> PyResult<Self> {
        let parse = move || rtlola_frontend::parse(&ParserConfig::for_string(source));
        match interruptible(py, parse)? {
            Ok(mir) => Ok(Self { mir: Arc::new(mir) }),
            Err(error) => Err(Rejected::new_err((reports(&error),))),
        }
    }

    /// The official IR, with byte spans, as JSON.
    fn ir(&self, py: Python<'_>) -> PyResult<String> {
        let mir = self.mir.clone();
        interruptible(py, move || serde_json::to_string(&*mir))?
            .map_err(|error| PyValueError::new_err(error.to_string()))
    }
}

fn reports(error: &RtLolaError) -> Vec<Report> {
    let report = |raw: RawDiagnostic<()>| {
        let labels = raw.labels.into_iter();
        let labels = labels.map(|label| (label.range.start, label.range.end, label.message));
        (raw.message, labels.collect(), raw.notes)
    };
    let raw = error.iter().cloned().map(RawDiagnostic::from);
    // The frontend lists its warnings beside the errors, and does not export the type that tells them apart.
    let errors = raw.filter(|raw| format!("{:?}", raw.severity) != "Warning");
    errors.map(report).collect()
}
