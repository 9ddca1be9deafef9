//! The plan of the sparse product (AD)(AD)ᵀ: each column of AD is an outer product into the panels that it touches.

use super::layout::Layout;
use super::updates::{Moment, Outer, Updates};
use crate::algebra::sparse::NONE;
use crate::control::monitor::{Monitor, Stop};

/// Plans the sums that turn a zeroed factor into K.
pub(super) fn plan<'a>(layout: &'a Layout<'a>, monitor: &Monitor) -> Result<Updates<'a>, Stop> {
    let system = &layout.symbolic.system;
    let (starts, indices) = (system.columns.starts(), system.columns.indices());
    // Each column's first entry that no earlier panel owns.
    let mut cursors = starts[..system.width()].to_vec();
    let mut updates = Updates::new(layout);
    for (target, panel) in layout.panels.list.iter().enumerate() {
        monitor.check()?;
        updates.aim_at(target);
        let end = panel.first + panel.width;
        for node in panel.first..end {
            updates.add_number(node, node, layout.one() + 1 + node);
            for &column in system.rows.column(node as usize).0 {
                let column = column as usize;
                let address = cursors[column];
                let rows = &indices[address as usize..starts[column + 1] as usize];
                let kept = system.node_of_column[column];
                if kept != NONE {
                    cursors[column] += 1;
                    if kept > node {
                        updates.add_number(kept, node, address);
                    }
                } else if rows.first() == Some(&node) {
                    let own = rows.iter().take_while(|&&row| row < end).count();
                    cursors[column] += own as u32;
                    updates.add_outer(&Outer { address, stride: 1, columns: 1, rows, own, adds: true });
                }
            }
            let kept = system.column_of_node[node as usize];
            if kept != NONE {
                for address in cursors[kept as usize]..starts[kept as usize + 1] {
                    updates.add_number(indices[address as usize], node, address);
                }
            }
        }
        updates.schedule(Moment { source_segment: 0, level: 0, target_segment: layout.places[target].segment });
    }
    Ok(updates)
}
