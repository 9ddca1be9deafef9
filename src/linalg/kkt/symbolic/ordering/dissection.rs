//! Nested dissection, by `feral-metis`.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use crate::linalg::kkt::symbolic::graph::Graph;
use crate::runtime::{Cancel, Stop, memory};

const POLL: Duration = Duration::from_millis(20);
/// A bound on the library's memory, in copies of the graph: each coarser graph also stores weights.
const COPIES: usize = 16;

/// Returns the ordering, or `None` if the graph is too large for the library or the memory, or the library fails.
///
/// The library cannot be interrupted, so it runs on a thread of its own, which a solve that must stop leaves behind
/// to finish alone.
pub(in crate::linalg::kkt::symbolic) fn nested_dissection(
    graph: &Graph,
    cancel: &Cancel,
) -> Result<Option<Vec<u32>>, Stop> {
    if i32::try_from(graph.neighbours.len()).is_err() || memory::ask_for(COPIES * graph.bytes()).is_err() {
        return Ok(None);
    }
    let starts: Vec<i32> = graph.starts.iter().map(|&start| start as i32).collect();
    let mut neighbours: Vec<i32> = graph.neighbours.iter().map(|&vertex| vertex as i32).collect();
    let (sender, receiver) = channel();
    let work = move || {
        starts.windows(2).for_each(|list| neighbours[list[0] as usize..list[1] as usize].sort_unstable());
        let pattern = feral_metis::CscPattern::new(starts.len() - 1, &starts, &neighbours);
        let _ = sender.send(pattern.and_then(|pattern| feral_metis::metis_order(&pattern).ok()));
    };
    if std::thread::Builder::new().spawn(work).is_err() {
        return Ok(None);
    }
    loop {
        match receiver.recv_timeout(POLL) {
            Ok(order) => return Ok(order.map(|order| order.into_iter().map(|vertex| vertex as u32).collect())),
            Err(RecvTimeoutError::Disconnected) => return Ok(None),
            Err(RecvTimeoutError::Timeout) => cancel.check()?,
        }
    }
}
