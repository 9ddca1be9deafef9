//! Reads the factor back, for the benchmark to check. A solve never does.

use super::Factor;
use super::layout::Layout;
use crate::backend::gpu::{Failure, Stream};
use crate::linalg::kkt::symbolic::Symbolic;

impl Factor {
    /// Visits (row, column, value) for the lower triangle as stored, column by column.
    fn visit(
        &self,
        stream: &mut Stream,
        symbolic: &Symbolic,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<(), Failure> {
        let layout = Layout::new(symbolic, stream.session.largest_segment, self.arithmetic.bytes(1))?;
        for (segment, buffer) in layout.segments.iter().zip(&self.buffers) {
            let values = stream.fetch(buffer, self.arithmetic, 0..segment.size)?;
            for index in segment.panels.clone() {
                let panel = layout.panels.list[index];
                let rows = layout.rows(index);
                let block = &values[layout.places[index].address as usize..][..panel.size()];
                for (column, entries) in block.chunks(rows.len()).enumerate() {
                    for (&row, &value) in rows.iter().zip(entries).skip(column) {
                        visit(row as usize, rows[column] as usize, value);
                    }
                }
            }
        }
        Ok(())
    }

    /// K times `vector`, while the buffers hold K.
    pub(crate) fn formed_times(
        &self,
        stream: &mut Stream,
        symbolic: &Symbolic,
        vector: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let mut product = vec![0.0; vector.len()];
        self.visit(stream, symbolic, |row, column, value| {
            product[row] += value * vector[column];
            if row != column {
                product[column] += value * vector[row];
            }
        })?;
        Ok(product)
    }

    /// L S Lᵀ times `vector`, once the buffers hold L, whose diagonal is stored inverted.
    pub(crate) fn factored_times(
        &self,
        stream: &mut Stream,
        symbolic: &Symbolic,
        vector: &[f64],
    ) -> Result<Vec<f64>, Failure> {
        let entry = |row: usize, column: usize, value: f64| if row == column { value.recip() } else { value };
        let (mut half, mut product) = (vec![0.0; vector.len()], vec![0.0; vector.len()]);
        self.visit(stream, symbolic, |row, column, value| half[column] += entry(row, column, value) * vector[row])?;
        self.visit(stream, symbolic, |row, column, value| {
            product[row] += entry(row, column, value) * symbolic.system.sign(column) * half[column];
        })?;
        Ok(product)
    }
}
