//! The official RTLola frontend and interpreter, exposed to Python. No privacy logic lives here.

mod calendar;
mod cells;
mod clock;
mod dates;
mod frontend;
mod guard;
mod instances;
mod notes;
mod numbers;
mod render;
mod rows;
mod runner;
mod settings;
mod simulate;
mod stage;
mod survey;
mod table;
mod tally;
mod timeline;
mod times;
mod trace;

use pyo3::prelude::*;

#[pymodule]
fn _shim(module: &Bound<'_, PyModule>) -> PyResult<()> {
    guard::silence_panics();
    let py = module.py();
    module.add("Rejected", py.get_type::<frontend::Rejected>())?;
    module.add("Panicked", py.get_type::<guard::Panicked>())?;
    module.add("BadRow", py.get_type::<notes::BadRow>())?;
    module.add_class::<frontend::Checked>()?;
    module.add_class::<survey::Survey>()?;
    module.add_class::<trace::Trace>()?;
    module.add_class::<tally::Tally>()?;
    module.add_class::<runner::Runner>()?;
    module.add_function(wrap_pyfunction!(simulate::simulate, module)?)?;
    Ok(())
}
