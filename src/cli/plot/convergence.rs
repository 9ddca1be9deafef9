//! The residuals and the gap of a solve, by iteration.

use super::chart::{Axis, Chart};
use super::svg::{Anchor, COLOURS, FAINT, Svg, shortened};
use crate::cli::output::number;
use crate::{Iteration, Residuals, Solution, Status};

/// Smaller errors are rounding, and are drawn at this level.
const FLOOR: f64 = 1e-16;
const NAMES: [&str; 3] = ["primal residual", "dual residual", "gap"];

pub fn draw(title: &str, history: &[Iteration], solution: &Solution, tolerance: f64) -> Svg {
    let objective =
        solution.objective.map(|objective| format!(", objective {}", number(objective))).unwrap_or_default();
    let (status, method) = (solution.status.name(), solution.method.name());
    let subtitle = format!("{status} after {} iterations ({method}){objective}", solution.iterations);
    let mut svg = Svg::new([720.0, 468.0], &format!("Convergence of {}", shortened(title)), &subtitle);

    // The iterations' residuals are the method's own, so the lines end with one more point: the verified answer's.
    let point = |it: &Iteration| (it.number as f64, [it.primal_residual, it.dual_residual, it.gap]);
    let mut points: Vec<_> = history.iter().map(point).collect();
    let answer = solution.residuals.filter(|_| solution.status != Status::Unbounded);
    let last = history.last().map_or(1, |iteration| iteration.number + u64::from(answer.is_some())) as f64;
    points.extend(answer.map(|answer| (last, [answer.primal, answer.dual, answer.gap])));
    points.iter_mut().for_each(|point| point.1 = point.1.map(|error| error.max(FLOOR)));
    let up = Axis::logarithmic(points.iter().flat_map(|point| point.1).chain([tolerance / 2.0, 1.0]));
    let chart = Chart { corner: [76.0, 86.0], size: [620.0, 310.0], across: Axis::linear([0.0, last], 1.0), up };
    chart.draw_axes(&mut svg, "iteration", "relative error");
    let ends = [0.0, f64::INFINITY].map(|iteration| chart.place([iteration, tolerance]));
    svg.dashed_line(&ends);
    svg.label([ends[0][0] + 6.0, ends[0][1] - 9.0], Anchor::Start, FAINT, "tolerance");
    for (index, colour) in COLOURS.into_iter().enumerate().take(NAMES.len()) {
        chart.draw_series(&mut svg, points.iter().map(|(number, errors)| [*number, errors[index]]), colour);
    }
    if let Some(Residuals { primal, dual, gap, .. }) = answer {
        let text = format!("The last point is the answer: primal {primal:.1e}, dual {dual:.1e}, gap {gap:.1e}");
        svg.label([696.0, 452.0], Anchor::End, FAINT, &text);
    }
    if history.is_empty() {
        svg.label([386.0, 220.0], Anchor::Middle, FAINT, "The solve took no iteration.");
    }
    svg.legend([76.0, 71.0], NAMES.into_iter().zip(COLOURS));
    svg
}
