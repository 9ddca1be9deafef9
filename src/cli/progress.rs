//! Shows that long work goes on: by a bar on a terminal, and by a line now and then where the log goes to a file.

use std::io::{IsTerminal, Read};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::Duration;

use super::{bar, log_file, output};
use crate::Iteration;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const TICK: Duration = Duration::from_millis(100);
/// The ticks before the bar shows.
const DELAY: u64 = 5;
/// The ticks for which the log may be silent.
const MOST_SILENT_TICKS: u64 = 30;
/// The length of the bar of a solve.
const STEPS: u64 = 1000;

/// A bar, which goes when this is dropped.
pub struct Progress {
    bar: ProgressBar,
    /// The thread that draws the bar, and a sender that ends it when dropped.
    drawer: Option<(Sender<()>, JoinHandle<()>)>,
}

/// Shows an iteration on the bar of a solve.
pub type Gauge = Box<dyn Fn(&Iteration) + Send + Sync>;

/// Counts the ticks for which the log has had no new line.
#[derive(Default)]
struct Silence {
    lines: u64,
    ticks: u64,
}

impl Silence {
    /// Takes the log's number of `lines` at a tick, and returns whether it is time for another.
    fn is_too_long(&mut self, lines: u64) -> bool {
        self.ticks = if std::mem::replace(&mut self.lines, lines) == lines { self.ticks + 1 } else { 0 };
        self.ticks >= MOST_SILENT_TICKS
    }
}

impl Progress {
    /// `what` names the work, and `template` is the rest of the bar.
    fn new(what: &str, length: u64, template: &str) -> Self {
        let bar = ProgressBar::with_draw_target(Some(length), ProgressDrawTarget::hidden());
        let style = ProgressStyle::with_template(&format!("{what} {template}")).expect("the templates are valid");
        bar.set_style(style.progress_chars("=> "));
        let ((sender, receiver), drawn, what) = (channel(), bar.clone(), what.to_owned());
        let has_bar = !output::is_quiet() && std::io::stderr().is_terminal();
        let draw = move || {
            let mut silence = Silence::default();
            for tick in (1..).take_while(|_| receiver.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout)) {
                if has_bar && tick == DELAY {
                    bar::show(&drawn);
                }
                drawn.tick();
                if silence.is_too_long(output::lines_logged()) {
                    output::log_progress(&format!("{what}: {} s so far", drawn.elapsed().as_secs()));
                }
            }
            bar::clear();
        };
        let is_wanted = !output::is_quiet() || log_file::is_open();
        let thread = is_wanted.then(|| std::thread::Builder::new().spawn(draw).ok()).flatten();
        Self { bar, drawer: thread.map(|thread| (sender, thread)) }
    }

    /// A bar for reading a file of `bytes` bytes.
    pub fn reading(bytes: u64) -> Self {
        Self::new("Reading", bytes, "[{bar:30}] {bytes} of {total_bytes}, {elapsed}")
    }

    pub fn solving() -> Self {
        Self::new("Solving", STEPS, "[{bar:30}] {elapsed}{msg}")
    }

    /// A spinner, for work of unknown length.
    pub fn busy(what: &str) -> Self {
        Self::new(what, 0, "{spinner} {elapsed}")
    }

    pub fn counting(&self, reader: impl Read + Send) -> impl Read + Send {
        self.bar.wrap_read(reader)
    }

    /// Moves the bar of a solve to log(error) ÷ log(tolerance): the share of the required digits that an iterate has.
    pub fn gauge(&self, tolerance: f64) -> Gauge {
        let bar = self.bar.clone();
        Box::new(move |iteration| {
            let error = iteration.primal_residual.max(iteration.dual_residual).max(iteration.gap);
            bar.set_position(((error.ln() / tolerance.ln()).clamp(0.0, 1.0) * STEPS as f64) as u64);
            bar.set_message(format!(", error {error:.0e} of {tolerance:.0e}"));
        })
    }

    pub fn during<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.drawer.take() {
            drop(sender);
            let _ = thread.join();
        }
    }
}

#[test]
fn a_line_is_due_only_after_a_silence() {
    let mut silence = Silence::default();
    let mut ticks_until_due = |lines| (1..100).find(|_| silence.is_too_long(lines));
    assert_eq!([0, 1].map(&mut ticks_until_due), [Some(MOST_SILENT_TICKS), Some(MOST_SILENT_TICKS + 1)]);
    assert!((2..100).all(|lines| !silence.is_too_long(lines)));
}
