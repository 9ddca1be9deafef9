//! Reads K back, for the benchmark to check. A solve never does.

use super::Factor;
use super::layout::{Layout, Target};
use crate::backend::gpu::{Failure, Stream};
use crate::linalg::kkt::symbolic::Symbolic;

impl Factor {
    /// K times `vector`, while the buffers hold K.
    pub(crate) fn formed_times(
        &self,
        stream: &mut Stream,
        symbolic: &Symbolic,
        target: Target,
        vector: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let layout = Layout::new(symbolic, target)?;
        let fetch = |(buffer, &size)| stream.fetch(buffer, self.arithmetic, 0..size);
        let segments = self.buffers.iter().zip(&layout.segment_sizes).map(fetch).collect::<Result<Vec<_>, _>>()?;
        let mut product = vec![0.0; vector.len()];
        for (index, (panel, place)) in layout.panels.list.iter().zip(&layout.places).enumerate() {
            let columns =
                segments[place.stage.segment as usize][place.diagonal() as usize..].chunks(place.stride as usize);
            for (column, entries) in (panel.first as usize..).zip(columns).take(panel.ncols as usize) {
                let lower = layout.rows(index).iter().map(|&row| row as usize).zip(entries).filter(|it| it.0 >= column);
                for (row, value) in lower {
                    product[row] += value * vector[column];
                    product[column] += if row == column { 0.0 } else { value * vector[row] };
                }
            }
        }
        Ok(product)
    }
}
