//! The flags that become the solver's options, made from the table of options.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgMatches, Command};

use super::paths::{Role, check_output};
use super::{interrupt, log_file};
use crate::driver::options::table::{OPTIONS, OptionKind, OptionRow, aliases, named, option_row, parse_tolerance};
use crate::{Error, Model, Options};

/// The options that pick the algorithm, which `sweep` and `explain` do themselves.
const METHOD_OPTIONS: [&str; 6] = ["method", "theta", "presolve", "crossover", "checkpoint", "checkpoint_interval"];
/// The options whose flags are declared apart: by `solve`, beside its other flags for vertices, or by [`RelaxFlag`].
const DECLARED_APART: [&str; 3] = ["basis", "ranging", "relax"];

/// `--relax`, which every command that solves or checks takes.
#[derive(clap::Args)]
pub struct RelaxFlag {
    #[arg(long, help = row("relax").meaning)]
    pub relax: bool,
}

/// The flags for the options file and the log file, which every command that solves takes.
#[derive(clap::Args)]
pub struct FileFlags {
    /// Take flags from this TOML file, as lines such as `time-limit = 60`; a flag that is also given here overrides it
    #[arg(long, value_name = "FILE")]
    options: Option<PathBuf>,
    /// Write the log to this file too, even with --quiet
    #[arg(long, value_name = "FILE")]
    log_file: Option<PathBuf>,
}

impl FileFlags {
    pub fn options_role(&self) -> Role<'_> {
        (self.options.as_deref(), "options file")
    }

    /// Opens the log file, if one is asked for, unless it would overwrite the options file or one of `others`.
    pub fn open_log(&self, others: &[Role<'_>]) -> Result<(), Error> {
        check_output((self.log_file.as_deref(), "log"), &[others, &[self.options_role()]].concat())?;
        self.log_file.as_deref().map_or(Ok(()), log_file::open)
    }
}

/// The flags under one heading of `--help`, as they were given.
pub struct Flags<const IS_METHOD: bool>(ArgMatches);
/// What every command that solves takes.
pub type SolverFlags = Flags<false>;
/// The flags of [`METHOD_OPTIONS`].
pub type MethodFlags = Flags<true>;

impl<const IS_METHOD: bool> Flags<IS_METHOD> {
    fn rows() -> impl Iterator<Item = &'static OptionRow> {
        let rows = OPTIONS.iter().filter(|row| !DECLARED_APART.contains(&row.name));
        rows.filter(|row| METHOD_OPTIONS.contains(&row.name) == IS_METHOD)
    }

    /// The text given for the option `name`.
    pub fn given(&self, name: &str) -> Option<&str> {
        self.0.get_one::<String>(name).map(String::as_str)
    }

    /// Sets each option that was given, except the start point, which needs the model.
    pub fn apply(&self, options: &mut Options) -> Result<(), Error> {
        let mut rows = Self::rows().filter(|row| !matches!(row.kind, OptionKind::Start));
        rows.try_for_each(|row| self.given(row.name).map_or(Ok(()), |text| options.set(row.name, text).map(drop)))
    }
}

impl SolverFlags {
    pub fn start_role(&self) -> Role<'_> {
        (self.0.get_one::<PathBuf>("start").map(PathBuf::as_path), "start point")
    }

    pub fn tolerance(&self) -> f64 {
        let text = self.given("tolerance").unwrap_or(row("tolerance").default);
        parse_tolerance(text).expect("the flag's parser has checked the text")
    }

    /// The options without the start point.
    pub fn options(&self) -> Result<Options, Error> {
        let mut options = Options::new();
        self.apply(&mut options).map(|()| options)
    }

    /// Reads the start point, whose names are those of `model`, and makes Ctrl-C end the solve with its best point.
    pub fn prepare(&self, options: &mut Options, model: &Model) -> Result<(), Error> {
        if let Some(path) = self.start_role().0 {
            options.start(model.read_start(path)?);
        }
        options.interrupt(interrupt::defer());
        Ok(())
    }
}

impl<const IS_METHOD: bool> clap::Args for Flags<IS_METHOD> {
    fn augment_args(command: Command) -> Command {
        command.next_help_heading(if IS_METHOD { "Method" } else { "Solver" }).args(Self::rows().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const IS_METHOD: bool> clap::FromArgMatches for Flags<IS_METHOD> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}

/// The table's row for an option that the command names in its own source.
pub fn row(name: &str) -> &'static OptionRow {
    option_row(name).expect("the table has every option that the command names")
}

/// The flag of an option. Its parser tries the text on scratch options, so that a bad value is a usage error.
fn flag(row: &'static OptionRow) -> Arg {
    let default = if row.default == "none" { String::new() } else { format!(" [default: {}]", row.default) };
    let flag = Arg::new(row.name).long(row.name.replace('_', "-")).help(format!("{}{default}", row.meaning));
    let check = move |text: &str| row.apply(&mut Options::new(), text).map(|()| text.to_owned());
    let flag = flag.value_name(row.name.to_uppercase()).value_parser(check);
    match row.kind {
        OptionKind::Choice(names) => {
            let words = names().into_iter().map(|name| PossibleValue::new(name).aliases(aliases(name)));
            flag.value_parser(PossibleValuesParser::new(words))
        }
        OptionKind::Switch => flag.value_parser(["on", "off"]),
        OptionKind::Text => flag,
        OptionKind::File => flag.value_name("FILE"),
        OptionKind::Number => flag.allow_negative_numbers(true),
        OptionKind::Seconds => flag.value_name("SECONDS").allow_negative_numbers(true),
        OptionKind::Count => flag.value_name("COUNT"),
        OptionKind::Size => flag.value_name("SIZE"),
        OptionKind::Start | OptionKind::Basis => flag.value_name("FILE").value_parser(clap::value_parser!(PathBuf)),
    }
}

/// Takes one of `choices`, by its name.
pub fn choice<T: Copy + Send + Sync>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(move |word| named(&word, choices, name))
}
