//! Reads the JSON answer back.

use std::borrow::Cow;

use serde::Deserialize;

use super::json::FORMAT;
use super::lines::Lines;
use super::token::{printable, quoted};
use crate::basis::{Basis, BasisStatus, Range, Ranging};
use crate::error::Error;
use crate::model::{Model, NameTable, Names, decode};
use crate::options::Method;
use crate::solution::{GpuUsage, Residuals, Solution, Status};

/// A file may have this many bytes, and `BYTES_PER_ENTRY` more for each row and column, besides its names.
const SPARE_BYTES: u64 = 64 << 20;
const BYTES_PER_ENTRY: u64 = 1024;
/// JSON may write one byte of a name as `\u0001`.
const LONGEST_ESCAPE: u64 = 6;

const STATUSES: [Status; 9] = [
    Status::Optimal,
    Status::Infeasible,
    Status::Unbounded,
    Status::InfeasibleOrUnbounded,
    Status::TimeLimit,
    Status::IterationLimit,
    Status::MemoryLimit,
    Status::Interrupted,
    Status::Stalled,
];

#[derive(Deserialize)]
#[serde(expecting = "an object with a status, columns and rows")]
struct Document<'a> {
    format: Option<u64>,
    status: String,
    message: Option<String>,
    objective: Option<f64>,
    method: Option<String>,
    iterations: Option<u64>,
    pivots: Option<u64>,
    residuals: Option<WrittenResiduals>,
    seconds: Option<Seconds>,
    gpu: Option<WrittenGpu>,
    #[serde(borrow)]
    columns: Option<Vec<Entry<'a>>>,
    #[serde(borrow, default)]
    rows: Vec<Entry<'a>>,
}

#[derive(Deserialize)]
struct WrittenResiduals {
    primal: Option<f64>,
    dual: Option<f64>,
    gap: Option<f64>,
}

#[derive(Deserialize)]
struct Seconds {
    solve: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct WrittenGpu {
    adapter: String,
    iterations: u64,
    dispatches: u64,
    syncs: u64,
    bytes_moved: u64,
}

/// A row or a column.
#[derive(Deserialize)]
#[serde(expecting = "an object with a name")]
struct Entry<'a> {
    #[serde(borrow)]
    name: Cow<'a, str>,
    #[serde(alias = "activity")]
    value: Option<f64>,
    #[serde(alias = "dual")]
    reduced_cost: Option<f64>,
    #[serde(alias = "farkas")]
    ray: Option<f64>,
    basis: Option<WrittenStatus>,
    #[serde(alias = "rhs")]
    cost: Option<f64>,
    #[serde(alias = "rhs_range")]
    cost_range: Option<[Option<f64>; 2]>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum WrittenStatus {
    Basic,
    Lower,
    Upper,
    Zero,
}

pub(super) fn read(lines: &mut Lines<'_>, model: &Model) -> Result<Solution, Error> {
    let names = model.row_names().chain(model.column_names());
    let room: u64 = names.map(|name| BYTES_PER_ENTRY + LONGEST_ESCAPE * name.len() as u64).sum();
    let bytes = lines.rest(SPARE_BYTES + room)?;
    let text = decode(&bytes);
    let document = serde_json::from_str(&text).map_err(|error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        let cause = format!("this is not a JSON solution file: {}", printable(error.to_string().as_bytes(), 200));
        lines.error_at(error.line() as u64, line.as_bytes(), cause)
    })?;
    interpret(document, model).map_err(|cause| lines.file_error(cause))
}

fn interpret(document: Document<'_>, model: &Model) -> Result<Solution, String> {
    if let Some(format) = document.format.filter(|&format| format != FORMAT) {
        return Err(format!("the file has format {format}, and this version reads format {FORMAT}"));
    }
    let status = STATUSES.into_iter().find(|status| status.name().eq_ignore_ascii_case(&document.status));
    let status = status.ok_or_else(|| format!("{} is not a status", quoted(document.status.as_bytes())))?;
    let is_named = |method: &Method| document.method.as_deref() == Some(method.name());
    let method = [Method::PrimalDual, Method::Affine, Method::Pdhg].into_iter().find(is_named).unwrap_or_default();
    let columns = document.columns.ok_or("the file has no columns: `--solution` writes them, `--json` does not")?;
    let columns = in_order("column", &columns, &model.column_names)?;
    let rows = in_order("row", &document.rows, &model.row_names)?;
    let ([values, reduced_costs, ray], [activities, duals, farkas]) = (vectors(&columns), vectors(&rows));
    let basis = match columns.iter().chain(&rows).any(|entry| entry.basis.is_some()) {
        true => Some(Basis::new(statuses("column", &columns)?, statuses("row", &rows)?)),
        false => None,
    };
    let size = |residual: Option<f64>| residual.unwrap_or(f64::INFINITY);
    Ok(Solution {
        message: document.message,
        objective: document.objective,
        iterations: document.iterations.unwrap_or(0),
        pivots: document.pivots.unwrap_or(0),
        residuals: (document.residuals).map(|it| Residuals {
            primal: size(it.primal),
            dual: size(it.dual),
            gap: size(it.gap),
        }),
        seconds: document.seconds.and_then(|seconds| seconds.solve).unwrap_or(0.0),
        gpu: document.gpu.map(|WrittenGpu { adapter, iterations, dispatches, syncs, bytes_moved }| GpuUsage {
            adapter,
            iterations,
            dispatches,
            syncs,
            bytes_moved,
        }),
        values,
        reduced_costs,
        ray,
        activities,
        duals,
        farkas,
        ranging: basis.as_ref().and_then(|_| Some(Ranging { costs: ranges(&columns)?, sides: ranges(&rows)? })),
        basis,
        ..Solution::empty(status, method)
    })
}

/// The entries in the model's order: all of them, or none.
fn in_order<'a>(kind: &str, entries: &'a [Entry<'a>], names: &Names) -> Result<Vec<&'a Entry<'a>>, String> {
    if entries.is_empty() {
        return Ok(Default::default());
    }
    let table = NameTable::of(names);
    let mut ordered = vec![None; table.len()];
    for entry in entries {
        let name = entry.name.as_bytes();
        let index = table.find(name).ok_or_else(|| format!("the model has no {kind} {}", quoted(name)))?;
        if ordered[index].replace(entry).is_some() {
            return Err(format!("{kind} {} is listed twice", quoted(name)));
        }
    }
    if let Some(index) = ordered.iter().position(Option::is_none) {
        return Err(format!("{kind} {} of the model is missing", quoted(table.get(index))));
    }
    Ok(ordered.into_iter().flatten().collect())
}

/// A vector that no entry has is empty; a hole in another is NaN.
fn vectors(entries: &[&Entry<'_>]) -> [Vec<f64>; 3] {
    std::array::from_fn(|field| {
        let numbers = || entries.iter().map(|entry| [entry.value, entry.reduced_cost, entry.ray][field]);
        match numbers().any(|number| number.is_some()) {
            true => numbers().map(|number| number.unwrap_or(f64::NAN)).collect(),
            false => Vec::new(),
        }
    })
}

/// `null` stands for an infinity.
fn ranges(entries: &[&Entry<'_>]) -> Option<Vec<Range>> {
    let range = |entry: &&Entry<'_>| {
        entry.cost_range.map(|[lower, upper]| Range {
            current: entry.cost.unwrap_or(f64::INFINITY),
            lower: lower.unwrap_or(f64::NEG_INFINITY),
            upper: upper.unwrap_or(f64::INFINITY),
        })
    };
    entries.iter().map(range).collect()
}

fn statuses(kind: &str, entries: &[&Entry<'_>]) -> Result<Vec<BasisStatus>, String> {
    let status = |entry: &&Entry<'_>| match entry.basis {
        Some(WrittenStatus::Basic) => Ok(BasisStatus::Basic),
        Some(WrittenStatus::Lower) => Ok(BasisStatus::Lower),
        Some(WrittenStatus::Upper) => Ok(BasisStatus::Upper),
        Some(WrittenStatus::Zero) => Ok(BasisStatus::Zero),
        None => Err(format!("{kind} {} has no `basis`, though others have", quoted(entry.name.as_bytes()))),
    };
    entries.iter().map(status).collect()
}
