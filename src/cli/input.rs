//! The model that a command works on.

use std::fs::File;
use std::path::PathBuf;
use std::time::Instant;

use super::output;
use super::paths::Role;
use super::progress::Progress;
use crate::{Error, Model, Sense};

#[derive(clap::Args)]
pub struct Input {
    /// An MPS or LP file, plain or compressed with gzip or bzip2; `-` reads standard input
    pub model: PathBuf,
    /// Maximise, whatever the file says
    #[arg(long, conflicts_with = "minimize")]
    maximize: bool,
    /// Minimise, whatever the file says
    #[arg(long)]
    minimize: bool,
    /// Print no log
    #[arg(long, short)]
    pub quiet: bool,
}

impl Input {
    pub fn role(&self) -> Role<'_> {
        (Some(self.model.as_path()).filter(|path| path.as_os_str() != "-"), "model")
    }

    /// The first word of the model's name, or else its file's name.
    pub fn title(&self, model: &Model) -> String {
        let file = self.model.file_name().filter(|name| *name != "-").map(|name| name.to_string_lossy());
        model.name().split_ascii_whitespace().next().or(file.as_deref()).unwrap_or("the model").to_owned()
    }

    /// The model, and the seconds that it took to read. From here on, the log follows `--quiet`.
    pub fn read(&self, threads: Option<usize>) -> Result<(Model, f64), Error> {
        output::set_quiet(self.quiet);
        let began = Instant::now();
        let mut model = if self.model.as_os_str() == "-" {
            Model::read_on(std::io::stdin(), "standard input", threads)?
        } else if let Ok(file) = File::open(&self.model) {
            let progress = Progress::reading(file.metadata().map_or(0, |found| found.len()));
            Model::read_on(progress.counting(file), &self.model.display().to_string(), threads)?
        } else {
            Model::read(&self.model)?
        };
        let seconds = began.elapsed().as_secs_f64();
        self.sense().into_iter().for_each(|sense| model.set_sense(sense));
        self.announce(&model, model.nonzero_count(), seconds);
        Ok((model, seconds))
    }

    /// The sense that the flags impose.
    pub fn sense(&self) -> Option<Sense> {
        self.maximize.then_some(Sense::Maximize).or(self.minimize.then_some(Sense::Minimize))
    }

    /// Logs the model that has been read, and the reader's notices.
    pub fn announce(&self, model: &Model, nonzeros: usize, seconds: f64) {
        let aim = if model.sense() == Sense::Maximize { "maximise" } else { "minimise" };
        output::log(&format!(
            "Read {} in {seconds:.2} s: {}, to {aim}",
            self.title(model),
            output::sizes(model, nonzeros)
        ));
        model.notices().iter().for_each(|notice| output::note(notice));
    }
}
