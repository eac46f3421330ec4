//! What Python has found out about a trace, and what the user has said about it.

use pyo3::prelude::*;

/// `running/columns.py` describes the fields.
#[derive(FromPyObject)]
pub struct Layout {
    pub delimiter: char,
    pub line: u64,
    pub width: usize,
    pub unnamed: usize,
    pub quoted: bool,
    pub time: Vec<usize>,
    pub time_alone: Option<usize>,
    pub time_unit: Option<u64>,
    pub dated: bool,
    pub columns: Vec<Option<(usize, String)>>,
}

/// `running/traces.py` describes the fields.
#[derive(FromPyObject)]
pub struct Settings {
    pub time_format: String,
    pub time_pattern: Option<String>,
    pub time_zone: Option<String>,
    pub date_orders: Vec<String>,
    pub start: Option<String>,
    pub until: Option<String>,
    pub decimal_mark: Option<char>,
    pub row_names: Option<bool>,
    pub live_since: Option<u64>,
    pub hide_events: bool,
    pub hide_times: bool,
    pub verbatim: bool,
    pub fillers: bool,
}
