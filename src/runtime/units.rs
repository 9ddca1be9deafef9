//! Sizes as messages give them.

/// Formats `bytes` in KiB, MiB or GiB.
pub(crate) fn size(bytes: u64) -> String {
    let (unit, name) =
        [(30, "GiB"), (20, "MiB")].into_iter().find(|(unit, _)| bytes >> unit > 0).unwrap_or((10, "KiB"));
    format!("{:.1} {name}", bytes as f64 / (1u64 << unit) as f64)
}
