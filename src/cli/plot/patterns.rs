//! Where the matrix and the factor have their entries.

use super::svg::{Anchor, COLOURS, FAINT, INK, Place, Svg, shortened};
use crate::Inspection;
use crate::analysis::inspect::Pattern;

/// The cells along a side, at two pixels each.
pub const CELLS: usize = 200;
const SIDE: f64 = 2.0 * CELLS as f64;
/// The opacities of cells, from the emptiest to the fullest.
const SHADES: [f64; 4] = [0.4, 0.6, 0.8, 1.0];
/// A very oblong matrix is stretched until its short side is this share of the long one.
const NARROWEST: f64 = 0.3;
const TOP: f64 = 104.0;

pub fn draw(title: &str, inspection: &Inspection, matrix: &Pattern, factor: Option<&Pattern>) -> Svg {
    let title = format!("Patterns of {}", shortened(title));
    let mut svg =
        Svg::new([2.0 * SIDE + 80.0, TOP + SIDE + 20.0], &title, "The darker a cell, the more entries it holds");
    let sizes = inspection.sizes;
    let caption = format!("{} × {}, {} nonzeros", sizes.rows, sizes.columns, sizes.nonzeros);
    panel(&mut svg, 20.0, ["The matrix A, as written", &caption], Some(matrix), COLOURS[0]);
    let caption = match factor.zip(inspection.factor.as_ref()) {
        Some((pattern, it)) => {
            format!("{0} × {0}, {1} entries, ordered by {2}", pattern.shape[0], it.entries, it.ordering)
        }
        None => "none: nothing is left to factor, or it would not fit".to_owned(),
    };
    panel(&mut svg, SIDE + 60.0, ["The factor L, after presolve", &caption], factor, COLOURS[1]);
    svg
}

fn panel(svg: &mut Svg, left: f64, [title, caption]: [&str; 2], pattern: Option<&Pattern>, colour: &str) {
    svg.label([left, TOP - 30.0], Anchor::Start, INK, title);
    svg.label([left, TOP - 13.0], Anchor::Start, FAINT, caption);
    let Some(pattern) = pattern.filter(|pattern| !pattern.counts.is_empty()) else { return };
    let ([down, across], longer) = (pattern.cells, pattern.shape[0].max(pattern.shape[1]) as f64);
    let size: Place = [1, 0].map(|axis| SIDE * (pattern.shape[axis] as f64 / longer).max(NARROWEST));
    let scale = [size[0] / across as f64, size[1] / down as f64];
    svg.push(format!(r#"<g transform="translate({left} {TOP}) scale({} {})" fill="{colour}">"#, scale[0], scale[1]));

    let fullest = pattern.counts.iter().copied().max().unwrap_or(1) as f64;
    let shade = |&count: &u64| (count > 0).then(|| ((count as f64).ln_1p() / fullest.ln_1p() * 3.999) as usize);
    let mut outlines = SHADES.map(|_| String::new());
    for (row, counts) in pattern.counts.chunks(across).enumerate() {
        let mut column = 0;
        for run in counts.chunk_by(|one, other| shade(one) == shade(other)) {
            if let Some(shade) = shade(&run[0]) {
                outlines[shade] += &format!("M{column} {row}h{0}v1h-{0}z", run.len());
            }
            column += run.len();
        }
    }
    for (outline, opacity) in outlines.iter().zip(SHADES).filter(|pair| !pair.0.is_empty()) {
        svg.push(format!(r#"<path opacity="{opacity}" d="{outline}"/>"#));
    }
    svg.push("</g>".to_owned());
    svg.frame([left, TOP], size);
}
