//! Counts each person's events in a period, in constant time. It gives what `mechanisms/tally.py` computes in RTLola.

use std::collections::HashMap;
use std::time::Duration;

use pyo3::prelude::*;
use rtlola_interpreter::Value;

use crate::simulate::to_python;

/// `running/feeder.py` describes the fields. Each index is a place in an event.
#[derive(FromPyObject, Clone)]
pub struct Rules {
    id: usize,
    turn: usize,
    period: Option<u64>,
    caps: Vec<Cap>,
}

#[derive(FromPyObject, Clone)]
struct Cap {
    value: usize,
    spent: usize,
    whole: (i128, i128),
    real: (f64, f64),
}

#[pyclass]
pub struct Tally {
    rules: Rules,
    period: u128,
    /// The last turn of each person of this period, and what they have spent of each cap.
    people: HashMap<Value, (u64, Vec<Value>)>,
}

#[pymethods]
impl Tally {
    #[new]
    pub fn new(rules: Rules) -> Self {
        Self {
            rules,
            period: 0,
            people: HashMap::new(),
        }
    }

    /// The cells that the tally adds to an event: its turn, and then what was spent of each cap.
    fn cells(
        &mut self,
        py: Python<'_>,
        time: u64,
        row: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<Vec<Py<PyAny>>> {
        let mut values: Vec<Value> = row.iter().map(plain).collect();
        values.resize(row.len() + 1 + self.rules.caps.len(), Value::None);
        self.fill(Duration::from_nanos(time), &mut values);
        let added = values[row.len()..].iter();
        added.map(|value| to_python(py, value)).collect()
    }
}

impl Tally {
    /// A period owns its last instant, as a window does.
    pub fn fill(&mut self, time: Duration, event: &mut [Value]) {
        let Rules { id, turn, caps, .. } = &self.rules;
        let since = time.as_nanos().saturating_sub(1);
        let period = self.rules.period.map_or(0, |p| since / u128::from(p));
        if std::mem::replace(&mut self.period, period) != period {
            self.people.clear();
        }
        if event[*id] == Value::None {
            return;
        }
        let person = self.people.entry(event[*id].clone());
        let (turns, spent) = person.or_insert_with(|| (0, vec![Value::None; caps.len()]));
        *turns += 1;
        event[*turn] = Value::Unsigned(*turns);
        for (cap, spent) in caps.iter().zip(spent) {
            if let Some(size) = cap.size(&event[cap.value]) {
                let before = std::mem::replace(spent, Value::None).and_then(size.for_int(0));
                *spent = before.clone() + size;
                event[cap.spent] = before;
            }
        }
    }
}

impl Cap {
    fn size(&self, value: &Value) -> Option<Value> {
        let whole = |value: i128| value.clamp(self.whole.0, self.whole.1).abs();
        match value {
            Value::Signed(value) => Some(Value::Signed(whole((*value).into()) as i64)),
            Value::Unsigned(value) => Some(Value::Unsigned(whole((*value).into()) as u64)),
            Value::Float(value) => {
                let size = value.into_inner().clamp(self.real.0, self.real.1).abs();
                Value::try_from(size).ok()
            }
            _ => None,
        }
    }
}

/// An id or a number. The caller has cut capped whole numbers to their range, so those are all signed.
fn plain(value: &Bound<'_, PyAny>) -> Value {
    let number = value.extract().map(Value::Signed).ok();
    let text = || value.extract::<String>().map(Value::from).ok();
    let large = || value.extract().map(Value::Unsigned).ok();
    let real = || Value::try_from(value.extract::<f64>().ok()?).ok();
    number
        .or_else(text)
        .or_else(large)
        .or_else(real)
        .unwrap_or(Value::None)
}
