//! The benchmark as a picture: a line for each stage, with a dot for the CPU and one for each precision of the GPU.

use super::measure::{Entry, Row};
use super::table::Gpu;
use crate::Precision;
use crate::cli::plot::chart::{Axis, Chart};
use crate::cli::plot::svg::{Anchor, COLOURS, GRID, INK, Svg, shortened};

const LINE_HEIGHT: f64 = 17.0;
const TOP: f64 = 86.0;
const LEFT: f64 = 300.0;
const WIDTH: f64 = 520.0;

fn colour(precision: Precision) -> &'static str {
    COLOURS[1 + Precision::ALL.iter().position(|&other| other == precision).unwrap_or(0) % (COLOURS.len() - 1)]
}

/// Draws the times. Of each family, only the largest model is drawn.
pub fn draw(entries: &[Entry], gpu: Option<&Gpu>) -> Svg {
    let entries: Vec<&Entry> = entries.chunk_by(|one, other| one.name == other.name).filter_map(<[_]>::last).collect();
    let height =
        LINE_HEIGHT * entries.iter().copied().map(|entry| stages(entry).count() + 1).sum::<usize>() as f64 + 8.0;
    let subtitle = match gpu.map(|gpu| &gpu.adapter) {
        Some(adapter) if adapter.is_software => {
            format!("{}: a SOFTWARE adapter, whose times say nothing of hardware", adapter.name)
        }
        Some(adapter) => adapter.name.clone(),
        None => "The CPU alone".to_owned(),
    };
    let mut svg = Svg::new([LEFT + WIDTH + 30.0, TOP + height + 54.0], "CPU beside GPU", &subtitle);
    let times = entries.iter().flat_map(|entry| &entry.rows).flat_map(|row| [row.cpu.seconds, row.gpu.seconds]);
    let across = Axis::logarithmic(times.map(|seconds| 1e3 * seconds));
    let chart = Chart { corner: [LEFT, TOP], size: [WIDTH, height], across, up: Axis::linear([0.0, 1.0], 0.0) };
    chart.draw_axes(&mut svg, "milliseconds; further left is faster", "");
    let precisions = gpu.map_or(&[][..], |gpu| &gpu.precisions);
    let names: Vec<String> = precisions.iter().map(|precision| format!("GPU, {}", precision.name())).collect();
    let on_gpu = names.iter().zip(precisions).map(|(name, &precision)| (name.as_str(), colour(precision)));
    svg.legend([LEFT, TOP - 15.0], [("CPU", COLOURS[0])].into_iter().chain(on_gpu));

    let mut y = TOP - LINE_HEIGHT / 4.0;
    for entry in entries {
        y += LINE_HEIGHT;
        let name = shortened(entry.name.rsplit(std::path::is_separator).next().unwrap_or_default());
        svg.label([20.0, y], Anchor::Start, INK, &format!("{name}, {} nonzeros", entry.size[2]));
        for rows in stages(entry) {
            y += LINE_HEIGHT;
            svg.label([LEFT - 8.0, y], Anchor::End, INK, rows[0].stage);
            svg.line(&[[LEFT, y], [LEFT + WIDTH, y]], GRID, 1.0);
            let on_gpu = rows.iter().filter_map(|row| Some((row.gpu.seconds, colour(row.precision?))));
            for (seconds, colour) in on_gpu.chain([(rows[0].cpu.seconds, COLOURS[0])]).filter(|dot| dot.0.is_finite()) {
                svg.dot([chart.place([1e3 * seconds, 0.0])[0], y], 4.5, colour);
            }
        }
    }
    svg
}

fn stages(entry: &Entry) -> impl Iterator<Item = &[Row]> {
    entry.rows.chunk_by(|one, other| one.stage == other.stage)
}
