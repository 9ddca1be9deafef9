//! A solution as read from a file, and how its entries are matched to a model's rows and columns.

use std::borrow::Cow;
use std::time::Duration;

use serde::Deserialize;

use crate::io::token::quoted;
use crate::lp::{Basis, BasisStatus, GpuUsage, Method, NameTable, Names, Range, Ranging, Residuals, Solution, Status};

/// The version of the answer's layout.
pub(crate) const FORMAT: u64 = 1;

#[derive(Default, Deserialize)]
#[serde(expecting = "an object with a status, columns and rows")]
pub(super) struct Document<'a> {
    format: Option<u64>,
    pub status: String,
    message: Option<String>,
    pub relaxed: Option<bool>,
    pub objective: Option<f64>,
    method: Option<String>,
    iterations: Option<u64>,
    pivots: Option<u64>,
    residuals: Option<WrittenResiduals>,
    tolerance: Option<f64>,
    seconds: Option<Seconds>,
    gpu: Option<GpuUsage>,
    #[serde(borrow)]
    pub columns: Option<Vec<Entry<'a>>>,
    #[serde(borrow, default)]
    pub rows: Vec<Entry<'a>>,
}

#[derive(Deserialize)]
struct WrittenResiduals {
    primal: Option<f64>,
    dual: Option<f64>,
    gap: Option<f64>,
}

#[derive(Default, Deserialize)]
struct Seconds {
    solve: Option<f64>,
    gpu_host: Option<f64>,
}

/// A row or a column.
#[derive(Deserialize)]
#[serde(expecting = "an object with a name")]
pub(super) struct Entry<'a> {
    #[serde(borrow)]
    pub name: Cow<'a, str>,
    #[serde(alias = "activity")]
    pub value: Option<f64>,
    #[serde(alias = "dual")]
    pub reduced_cost: Option<f64>,
    #[serde(alias = "farkas")]
    pub ray: Option<f64>,
    pub basis: Option<Cow<'a, str>>,
    #[serde(alias = "rhs")]
    pub cost: Option<f64>,
    #[serde(alias = "rhs_range")]
    pub cost_range: Option<[Option<f64>; 2]>,
}

impl Document<'_> {
    /// The names of the columns and of the rows, in the file's order.
    pub(super) fn names(&self) -> [Names; 2] {
        let lists = [self.columns.as_deref().unwrap_or_default(), &self.rows];
        lists.map(|entries| entries.iter().map(|entry| &entry.name).collect())
    }

    /// The solution, with its vectors in the order of the given names.
    pub(super) fn interpret(self, column_names: &Names, row_names: &Names) -> Result<Solution, String> {
        if let Some(format) = self.format.filter(|&format| format != FORMAT) {
            return Err(format!("the file has format {format}, and this version reads format {FORMAT}"));
        }
        let status = Status::ALL.iter().copied().find(|status| status.name().eq_ignore_ascii_case(&self.status));
        let status = status.ok_or_else(|| format!("{} is not a status", quoted(self.status.as_bytes())))?;
        let is_named = |method: &Method| self.method.as_deref() == Some(method.name());
        let method = Method::ALL.iter().copied().find(is_named).unwrap_or_default();
        let columns = self.columns.ok_or("the file has no columns: `--solution` writes them, `--json` does not")?;
        let columns = in_order("column", &columns, column_names)?;
        let rows = in_order("row", &self.rows, row_names)?;
        let ([values, reduced_costs, ray], [activities, duals, farkas]) = (vectors(&columns), vectors(&rows));
        let basis = match columns.iter().chain(&rows).any(|entry| entry.basis.is_some()) {
            true => Some(Basis::new(statuses("column", &columns)?, statuses("row", &rows)?)),
            false => None,
        };
        let size = |residual: Option<f64>| residual.unwrap_or(f64::INFINITY);
        let seconds = self.seconds.unwrap_or_default();
        let host_time = seconds.gpu_host.and_then(|it| Duration::try_from_secs_f64(it).ok()).unwrap_or_default();
        Ok(Solution {
            message: self.message,
            relaxed: self.relaxed.unwrap_or(false),
            objective: self.objective,
            iterations: self.iterations.unwrap_or(0),
            pivots: self.pivots.unwrap_or(0),
            residuals: self.residuals.map(|it| Residuals {
                primal: size(it.primal),
                dual: size(it.dual),
                gap: size(it.gap),
            }),
            seconds: seconds.solve.unwrap_or(0.0),
            gpu: self.gpu.map(|gpu| GpuUsage { host_time, ..gpu }),
            values,
            reduced_costs,
            ray,
            activities,
            duals,
            farkas,
            ranging: basis.as_ref().and_then(|_| Some(Ranging { costs: ranges(&columns)?, sides: ranges(&rows)? })),
            basis,
            status,
            method,
            tolerance: self.tolerance,
        })
    }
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

/// The values, multipliers and certificate. A vector that no entry has is empty, and a missing entry is NaN.
fn vectors(entries: &[&Entry<'_>]) -> [Vec<f64>; 3] {
    std::array::from_fn(|field| {
        let numbers = || entries.iter().map(|entry| [entry.value, entry.reduced_cost, entry.ray][field]);
        match numbers().any(|number| number.is_some()) {
            true => numbers().map(|number| number.unwrap_or(f64::NAN)).collect(),
            false => Vec::new(),
        }
    })
}

/// The ranges, if every entry has one. `null` stands for an infinity.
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
    let status = |entry: &&Entry<'_>| {
        let name = || quoted(entry.name.as_bytes());
        let word =
            entry.basis.as_deref().ok_or_else(|| format!("{kind} {} has no `basis`, though others have", name()))?;
        let status = BasisStatus::ALL.iter().find(|status| status.name().eq_ignore_ascii_case(word));
        status
            .copied()
            .ok_or_else(|| format!("{kind} {} has the unknown basis status {}", name(), quoted(word.as_bytes())))
    };
    entries.iter().map(status).collect()
}
