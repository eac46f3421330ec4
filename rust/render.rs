//! Which streams `rtlola-cli` prints by default, and their values as text, CSV or JSON Lines.

use std::io::{Result, Write};

use rtlola_frontend::mir::{OutputKind, RtLolaMir, StreamReference};
use rtlola_frontend::tag_parser::verbosity_parser::{
    DebugParser, StreamVerbosity, VerbosityParser,
};
use rtlola_interpreter::Value;

use crate::clock::{rfc3339, seconds};
use crate::rows::write_cell;
use crate::stage::Record;

struct Label {
    name: String,
    /// How `rtlola-cli` starts a line of this stream.
    heading: String,
    printed: bool,
}

pub struct Printer(Vec<Label>);

impl Printer {
    pub fn new(mir: &RtLolaMir) -> std::result::Result<Self, String> {
        let levels = mir.parse_tags(VerbosityParser).map_err(|e| e.to_string())?;
        let debugged = mir.parse_tags(DebugParser).map_err(|e| e.to_string())?;
        let label = |stream: StreamReference, name: String, heading: String| {
            use StreamVerbosity::{Public, Violations, Warnings};
            let printed = matches!(
                levels.local_tags(stream),
                Some(Public | Warnings | Violations)
            ) || debugged.local_tags(stream) == Some(&true);
            Label {
                name,
                heading,
                printed,
            }
        };
        let inputs = mir.inputs.iter();
        let inputs =
            inputs.map(|i| label(i.reference, i.name.clone(), format!("[Input][{}", i.name)));
        let outputs = mir.outputs.iter().map(|o| match o.kind {
            OutputKind::Trigger(n) => label(
                o.reference,
                format!("trigger #{n}"),
                format!("[Trigger][#{n}"),
            ),
            _ => label(o.reference, o.name.clone(), format!("[Output][{}", o.name)),
        });
        Ok(Self(inputs.chain(outputs).collect()))
    }

    pub fn prints(&self, stream: usize) -> bool {
        self.0[stream].printed
    }

    pub fn name(&self, stream: usize) -> &str {
        &self.0[stream].name
    }

    /// None if `times` is absolute and `start` is not known.
    pub fn lines(
        &self,
        records: impl Iterator<Item = Record>,
        format: &str,
        times: &str,
        start: Option<i128>,
    ) -> Option<Vec<u8>> {
        let line = match format {
            "csv" => csv_line,
            "jsonl" => json_line,
            _ => text_line,
        };
        let mut out = Vec::new();
        for record in records {
            let nanos = record.time.as_nanos() as i128;
            let time = match times {
                "relative-nanos" => nanos.to_string(),
                "absolute" => seconds(start? + nanos),
                "absolute-rfc3339" if format == "jsonl" => {
                    format!("\"{}\"", rfc3339(start? + nanos))
                }
                "absolute-rfc3339" => rfc3339(start? + nanos),
                _ => seconds(nanos),
            };
            line(&mut out, &time, &self.0[record.stream], &record).expect("memory takes all");
            out.push(b'\n');
        }
        Some(out)
    }
}

fn text_line(out: &mut Vec<u8>, time: &str, label: &Label, record: &Record) -> Result<()> {
    write!(out, "[{time}]{}", label.heading)?;
    if let Some(parameters) = &record.parameters {
        write!(out, "({})", escaped(&listed(parameters)))?;
    }
    match &record.value {
        Value::Str(text) => write!(out, "][Value] = \"{}\"", escaped(text)),
        tuple @ Value::Tuple(_) => write!(out, "][Value] = {}", escaped(&tuple.to_string())),
        value => write!(out, "][Value] = {value}"),
    }
}

fn csv_line(out: &mut Vec<u8>, time: &str, label: &Label, record: &Record) -> Result<()> {
    write!(out, "{time},{}", label.name)?;
    let parameters = record.parameters.as_deref().unwrap_or_default();
    for values in [parameters, std::slice::from_ref(&record.value)] {
        let mut cell = listed(values);
        // A spreadsheet would run such text as a formula.
        let has_text = values
            .iter()
            .any(|value| matches!(value, Value::Str(_) | Value::Tuple(_)));
        if has_text && cell.trim_start().starts_with(['=', '+', '-', '@']) {
            cell.insert(0, '\'');
        }
        out.push(b',');
        write_cell(out, escaped(&cell).as_bytes());
    }
    Ok(())
}

fn json_line(out: &mut Vec<u8>, time: &str, label: &Label, record: &Record) -> Result<()> {
    write!(
        out,
        "{{\"time\":{time},\"stream\":\"{}\",\"parameters\":",
        label.name
    )?;
    json_list(out, record.parameters.as_deref().unwrap_or_default())?;
    write!(out, ",\"value\":")?;
    json(out, &record.value)?;
    write!(out, "}}")
}

fn json(out: &mut Vec<u8>, value: &Value) -> Result<()> {
    match value {
        Value::None => write!(out, "null"),
        Value::Tuple(parts) => json_list(out, parts),
        Value::Float(number) if number.is_finite() => Ok(serde_json::to_writer(out, &**number)?),
        Value::Float(_) | Value::Str(_) | Value::Bytes(_) => {
            Ok(serde_json::to_writer(out, &value.to_string())?)
        }
        _ => write!(out, "{value}"),
    }
}

fn json_list(out: &mut Vec<u8>, values: &[Value]) -> Result<()> {
    out.push(b'[');
    for (index, value) in values.iter().enumerate() {
        out.extend((index > 0).then_some(b','));
        json(out, value)?;
    }
    write!(out, "]")
}

fn listed(values: &[Value]) -> String {
    let texts: Vec<_> = values.iter().map(Value::to_string).collect();
    texts.join(", ")
}

/// `text` on one line, unable to steer a terminal.
fn escaped(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c.is_control() {
            true => out.extend(c.escape_default()),
            false => out.push(c),
        }
    }
    out
}
