//! The native module of the Python package. The package's Python files give it its public form.
//!
//! A lock in here is held only by a thread that is attached to the interpreter, and only for a moment. So none can
//! deadlock with the interpreter's own lock, or be inherited in mid-use by a fork.

mod capsules;
mod column;
mod errors;
mod expressions;
mod handle;
mod load;
mod natural;
mod scan;
mod session;
mod shards;
mod stored;
mod view;

use pyo3::prelude::*;

/// The system's allocator gives a large array back at once, and each read then pays for its pages again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule(gil_used = true)]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<capsules::Stream>()?;
    module.add_class::<column::Column>()?;
    module.add_class::<handle::Handle>()?;
    module.add_class::<scan::Scan>()?;
    module.add_class::<view::View>()?;
    module.add_function(wrap_pyfunction!(expressions::expression_steps, module)?)?;
    module.add_function(wrap_pyfunction!(shards::shards_of, module)?)
}
