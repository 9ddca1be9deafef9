//! The residuals and the gap of a solve, by iteration.

use super::chart::{Axis, Chart};
use super::svg::{Anchor, COLOURS, FAINT, Svg, shortened};
use crate::cli::output::number;
use crate::{Iteration, Solution};

/// Smaller errors are rounding, and are drawn at this level.
const FLOOR: f64 = 1e-16;
const NAMES: [&str; 3] = ["primal residual", "dual residual", "gap"];

pub fn draw(title: &str, history: &[Iteration], solution: &Solution, tolerance: f64) -> Svg {
    let objective =
        solution.objective.map(|objective| format!(", objective {}", number(objective))).unwrap_or_default();
    let (status, method) = (solution.status.name(), solution.method.name());
    let subtitle = format!("{status} after {} iterations ({method}){objective}", solution.iterations);
    let mut svg = Svg::new([720.0, 450.0], &format!("Convergence of {}", shortened(title)), &subtitle);

    let errors = |it: &Iteration| [it.primal_residual, it.dual_residual, it.gap].map(|error| error.max(FLOOR));
    let last = history.last().map_or(1, |iteration| iteration.number) as f64;
    let up = Axis::logarithmic(history.iter().flat_map(errors).chain([tolerance / 2.0, 1.0]));
    let chart = Chart { corner: [76.0, 86.0], size: [620.0, 310.0], across: Axis::linear([0.0, last], 1.0), up };
    chart.draw_axes(&mut svg, "iteration", "relative error");
    let ends = [0.0, f64::INFINITY].map(|iteration| chart.place([iteration, tolerance]));
    svg.dashed_line(&ends);
    svg.label([ends[0][0] + 6.0, ends[0][1] - 9.0], Anchor::Start, FAINT, "tolerance");
    for (index, colour) in COLOURS.into_iter().enumerate().take(NAMES.len()) {
        chart.draw_series(&mut svg, history.iter().map(|it| [it.number as f64, errors(it)[index]]), colour);
    }
    if history.is_empty() {
        svg.label([386.0, 220.0], Anchor::Middle, FAINT, "The solve took no iteration.");
    }
    svg.legend([76.0, 71.0], NAMES.into_iter().zip(COLOURS));
    svg
}
