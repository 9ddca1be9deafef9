//! The plan of the sparse product (AD)(AD)ᵀ: each column of AD is an outer product into the panels that it touches.

use super::layout::Layout;
use super::sources::{Moment, Outer};
use super::updates::{self, Update};
use crate::linalg::sparse::NONE;
use crate::runtime::{Context, Stop};

/// Plans the sums that turn a zeroed factor into K.
pub(super) fn plan<'a>(layout: &'a Layout<'a>, context: &Context) -> Result<Vec<Update>, Stop> {
    let system = &layout.symbolic.system;
    // The address and the rows of a column's entries from `node` on.
    let tail = |column: usize, node: u32| {
        let rows = system.columns.column(column).0;
        let skipped = rows.partition_point(|&row| row < node);
        (system.columns.starts()[column] + skipped as u32, &rows[skipped..])
    };
    updates::plan(layout, context, |sources, target| {
        let panel = layout.panels.list[target];
        let end = panel.first + panel.ncols;
        for node in panel.first..end {
            sources.add_number(node, node, layout.one() + 1 + node);
            for &column in system.rows.column(node as usize).0 {
                let kept = system.node_of_column[column as usize];
                if kept == NONE {
                    // The column is added once, at its first row in the panel.
                    let (address, rows) = tail(column as usize, panel.first);
                    if rows[0] == node {
                        let own = &rows[..rows.partition_point(|&row| row < end)];
                        sources.add_outer(&Outer {
                            address,
                            stride: 1,
                            columns: 1,
                            rows,
                            own_address: address,
                            own,
                            adds: true,
                            is_tiled: false,
                        });
                    }
                } else if kept > node {
                    sources.add_number(kept, node, tail(column as usize, node).0);
                }
            }
            let kept = system.column_of_node[node as usize];
            if kept != NONE {
                let (first, rows) = tail(kept as usize, node);
                (first..).zip(rows).for_each(|(address, &row)| sources.add_number(row, node, address));
            }
        }
        vec![sources.take(Moment { source_segment: 0, level: 0, target_segment: layout.places[target].stage.segment })]
    })
}
