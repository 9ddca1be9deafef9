//! The threads that parse or format a large file. They end with it.

use std::io::{self, Write};

use crate::linalg::tasks;
use crate::runtime::address_space;

/// The lines that one task formats.
pub(super) const LINES_OF_A_TASK: usize = 4096;
/// The tasks of each thread between two writes.
const TASKS_OF_A_THREAD: usize = 4;

/// Runs `work` in a new pool of `count` threads, by default one for each core. Under `ulimit` it runs alone, since
/// threads would use up the room that is left for the model.
pub(super) fn with_threads<T: Send>(count: Option<usize>, work: impl FnOnce() -> T + Send) -> T {
    let count = count.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    match (count > 1 && address_space::left().is_none())
        .then(|| rayon::ThreadPoolBuilder::new().num_threads(count).build())
    {
        Some(Ok(pool)) => pool.install(work),
        _ => work(),
    }
}

/// Writes `count` lines in order. The threads at hand have `line` append each to some text.
pub(super) fn write_lines(
    count: usize,
    out: &mut dyn Write,
    line: impl Fn(usize, &mut Vec<u8>) -> io::Result<()> + Sync,
) -> io::Result<()> {
    let firsts: Vec<usize> = (0..count).step_by(LINES_OF_A_TASK).collect();
    let mut texts = vec![Vec::new(); TASKS_OF_A_THREAD * tasks::threads()];
    for wave in firsts.chunks(texts.len()) {
        let formatted = tasks::map(wave.iter().zip(&mut texts), |(&first, text)| {
            text.clear();
            (first..count.min(first + LINES_OF_A_TASK)).try_for_each(|index| line(index, text)).map(|()| &*text)
        });
        formatted.into_iter().try_for_each(|text| out.write_all(text?))?;
    }
    Ok(())
}

#[test]
fn lines_keep_their_order_on_any_number_of_threads() {
    let count = 30 * LINES_OF_A_TASK + 1;
    let expected: String = (0..count).map(|index| format!("{index}\n")).collect();
    for threads in [1, 3] {
        let mut text = Vec::new();
        with_threads(Some(threads), || write_lines(count, &mut text, |index, text| writeln!(text, "{index}"))).unwrap();
        assert!(text == expected.as_bytes());
    }
}
