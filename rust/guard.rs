//! Runs foreign code so that its panics become exceptions and Ctrl-C still works.

use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(_shim, Panicked, PyException);

/// The frontend recurses once per level of nesting. Untouched stack pages cost nothing.
const STACK_BYTES: usize = 256 << 20;
const SIGNAL_POLL: Duration = Duration::from_millis(50);

/// A panic's message may quote a private value, so it is handed to the caller and never printed.
pub fn silence_panics() {
    std::panic::set_hook(Box::new(|_| {}));
}

/// The result of `job`, or the message of its panic.
pub fn caught<T>(job: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(job)).map_err(|payload| {
        let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
        text.or_else(|| payload.downcast_ref::<String>().cloned())
            .unwrap_or_default()
    })
}

/// Runs `job` on its own thread without the GIL. On a signal, the thread is abandoned.
pub fn interruptible<T: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce() -> T + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = channel();
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || sender.send(caught(job)).is_ok())?;
    py.detach(move || loop {
        match receiver.recv_timeout(SIGNAL_POLL) {
            Ok(result) => return result.map_err(Panicked::new_err),
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            Err(RecvTimeoutError::Disconnected) => return Err(Panicked::new_err("")),
        }
    })
}

/// Runs `job` on this thread without the GIL. It must touch no Python object.
pub fn detached<T: Send>(py: Python<'_>, job: impl FnOnce() -> T) -> T {
    struct Here<F>(F);
    // SAFETY: `detach` calls the closure on this thread. It asks for `Send` only to keep Python objects out, and so
    // would also keep out the interpreter, which holds an `Rc`.
    unsafe impl<F> Send for Here<F> {}
    impl<T, F: FnOnce() -> T> Here<F> {
        fn call(self) -> T {
            self.0()
        }
    }
    let job = Here(job);
    py.detach(move || job.call())
}
