//! What the reader has to say. `running/faults.py` has the wording, so no cell can get into a message.

use std::collections::HashSet;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(_shim, BadRow, PyException);

/// What is wrong with a row, or worth a note.
pub type Cause = &'static str;

/// A refused row: the cause, the line, and the index of the cell.
pub struct Fault(pub Cause, pub u64, pub usize);

impl From<Fault> for PyErr {
    fn from(Fault(cause, line, index): Fault) -> Self {
        BadRow::new_err((cause, line, index))
    }
}

/// Each cause is told once, with no line and no count.
#[derive(Default)]
pub struct Notes {
    causes: Vec<Cause>,
    told: usize,
    /// An earlier time could only be seconds. That decides on a note, and never on a reading.
    pub plain_seconds: bool,
    /// The dates so far that had no time of day. They too decide only on a note.
    days: HashSet<i128>,
}

impl Notes {
    pub fn add(&mut self, cause: Cause) {
        if !self.causes.contains(&cause) {
            self.causes.push(cause);
        }
    }

    pub fn add_day(&mut self, day: i128) {
        if !self.days.insert(day) {
            self.add("same-day");
        }
    }

    pub fn take(&mut self) -> Vec<Cause> {
        let told = std::mem::replace(&mut self.told, self.causes.len());
        self.causes[told..].to_vec()
    }
}
