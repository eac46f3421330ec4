//! One running monitor, of which only some streams are kept. Streams are numbered inputs first, then outputs.

use std::cmp::Ordering;
use std::convert::Infallible;
use std::time::Duration;

use rtlola_frontend::mir::RtLolaMir;
use rtlola_interpreter::config::OfflineMode;
use rtlola_interpreter::input::VectorFactory;
use rtlola_interpreter::monitor::{Change, Incremental, Parameters};
use rtlola_interpreter::time::RelativeFloat;
use rtlola_interpreter::{ConfigBuilder, Monitor, Value};

use crate::instances::{compare, normalise};

pub type Interpreter = Monitor<VectorFactory<Infallible, Vec<Value>>, OfflineMode<RelativeFloat>>;

pub struct Record {
    pub time: Duration,
    pub stream: usize,
    pub parameters: Parameters,
    pub value: Value,
}

impl Record {
    /// By time, and then by instance.
    pub fn order(&self, other: &Self) -> Ordering {
        let [own, others] = [self, other].map(|r| r.parameters.as_deref().unwrap_or_default());
        self.time
            .cmp(&other.time)
            .then_with(|| compare(own, others))
    }
}

pub struct Stage {
    monitor: Interpreter,
    inputs: usize,
    watched: Vec<bool>,
}

pub fn interpreter(mir: &RtLolaMir) -> Interpreter {
    ConfigBuilder::new()
        .with_ir(mir.clone())
        .offline::<RelativeFloat>()
        .with_event_factory::<VectorFactory<_, Vec<Value>>>()
        .with_verdict::<Incremental>()
        .monitor_with_data(mir.inputs.len())
        .expect("one value per input")
}

impl Stage {
    pub fn new(mir: &RtLolaMir, watched: impl Fn(usize) -> bool) -> Self {
        let inputs = mir.inputs.len();
        Self {
            monitor: interpreter(mir),
            inputs,
            watched: (0..inputs + mir.outputs.len()).map(watched).collect(),
        }
    }

    /// An event at `time`, or without one the deadlines up to and including `time`.
    pub fn step(&mut self, time: Duration, event: Option<Vec<Value>>, records: &mut Vec<Record>) {
        let Some(values) = event else {
            for (due, verdict) in self.monitor.accept_time(time) {
                self.keep(due, verdict, records);
            }
            return;
        };
        let inputs = values.iter().enumerate();
        let inputs =
            inputs.filter(|(stream, value)| self.watched[*stream] && **value != Value::None);
        let inputs = inputs.map(|(stream, value)| Record {
            time,
            stream,
            parameters: None,
            value: value.clone(),
        });
        let inputs: Vec<_> = inputs.collect();
        let verdicts = self.monitor.accept_event(values, time);
        let verdicts = verdicts.expect("one value per input");
        for (due, verdict) in verdicts.timed {
            self.keep(due, verdict, records);
        }
        records.extend(inputs);
        self.keep(time, verdicts.event, records);
    }

    fn keep(&self, time: Duration, verdict: Incremental, records: &mut Vec<Record>) {
        for (output, changes) in verdict {
            let stream = self.inputs + output;
            if !self.watched[stream] {
                continue;
            }
            let first = records.len();
            for change in changes {
                if let Change::Value(mut parameters, value) = change {
                    normalise(parameters.as_deref_mut().unwrap_or_default());
                    records.push(Record {
                        time,
                        stream,
                        parameters,
                        value,
                    });
                }
            }
            // The interpreter lists instances in the order of a hash table.
            records[first..].sort_by(Record::order);
        }
    }
}
