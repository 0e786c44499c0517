//! Figures as the benchmarks print them.

/// Three significant digits.
pub fn figure(value: f64) -> String {
    format!("{value:.*}", (2 - value.abs().max(0.01).log10().floor() as i32).max(0) as usize)
}

pub fn time(ns: impl Into<Option<f64>>) -> String {
    match ns.into() {
        None => String::new(),
        Some(ns @ ..1e3) => format!("{} ns", figure(ns)),
        Some(ns @ ..1e6) => format!("{} µs", figure(ns / 1e3)),
        Some(ns) => format!("{} ms", figure(ns / 1e6)),
    }
}

pub fn bytes(bytes: f64) -> String {
    match bytes.abs() {
        ..1024.0 => format!("{} B", figure(bytes)),
        ..1_048_576.0 => format!("{} KiB", figure(bytes / 1024.0)),
        _ => format!("{} MiB", figure(bytes / 1_048_576.0)),
    }
}
