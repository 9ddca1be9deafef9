//! The options by name. The command's flags, the names in Python and C, and `docs/options.md` all follow [`OPTIONS`].
//!
//! To add an option, give [`Options`] a field, and add a row here. Tests then ask for `docs/options.md` to be generated
//! again, and for the option's line in Python's `Options`.

use std::time::Duration;

use super::{Crossover, Options};
use crate::backend::{Device, Precision};
use crate::lp::Method;
use crate::runtime::Error;

/// The kind of value that an option takes.
#[derive(Clone, Copy)]
pub enum OptionKind {
    /// One of the words that the function lists.
    Choice(fn() -> Vec<&'static str>),
    /// `on` or `off`.
    Switch,
    /// Any text.
    Text,
    /// A path.
    File,
    /// A real number.
    Number,
    /// A real number of seconds.
    Seconds,
    /// A whole number.
    Count,
    /// A number of bytes, perhaps with a unit.
    Size,
    /// A start point. It has no form as text, so the caller uses [`Options::start`].
    Start,
    /// A basis. It has no form as text, so the caller uses [`Options::basis`].
    Basis,
}

type Setter = for<'a> fn(&'a mut Options, &str) -> Result<&'a mut Options, String>;

/// One row of [`OPTIONS`].
pub struct OptionRow {
    /// The name in Python and C. The flag has `-` for `_`.
    pub name: &'static str,
    /// The kind of value.
    pub kind: OptionKind,
    /// The default, as a value or a description.
    pub default: &'static str,
    /// One line for `--help` and the manual.
    pub meaning: &'static str,
    set: Setter,
}

/// Every option that has a name.
#[rustfmt::skip]
pub static OPTIONS: &[OptionRow] = {
    use OptionKind::*;
    &[
        OptionRow { name: "method", kind: Choice(|| names(Method::ALL, Method::name)), default: "auto",
            meaning: "The algorithm; `auto` races primal-dual against simplex and pdhg",
            set: |options, text| Ok(options.method(named(unaliased(text), Method::ALL, Method::name)?)) },
        OptionRow { name: "theta", kind: Number, default: "0.9",
            meaning: "The step fraction of `affine`, above 0 and at most 1",
            set: |options, text| Ok(options.theta(theta(text)?)) },
        OptionRow { name: "presolve", kind: Switch, default: "on, but off for `affine` or `pdhg` with a start point",
            meaning: "Whether to simplify the model first",
            set: |options, text| Ok(options.presolve(switch(text)?)) },
        OptionRow { name: "crossover", kind: Choice(|| names(Crossover::ALL, Crossover::name)), default: "auto",
            meaning: "Whether to go on to a vertex and its basis; `auto` gives up after a few seconds and about as much work as the solve took",
            set: |options, text| Ok(options.crossover(named(text, Crossover::ALL, Crossover::name)?)) },
        OptionRow { name: "checkpoint", kind: File, default: "none",
            meaning: "A file in which `pdhg` saves its point at intervals, and from which it goes on if the file exists",
            set: |options, text| Ok(options.checkpoint(text)) },
        OptionRow { name: "checkpoint_interval", kind: Seconds, default: "300",
            meaning: "The seconds between two checkpoints",
            set: |options, text| Ok(options.checkpoint_interval(parse_seconds(text)?)) },
        OptionRow { name: "basis", kind: Basis, default: "none",
            meaning: "A basis to start the simplex method from; an MPS or HiGHS basis file may be a slightly different model's",
            set: |_, _| Err("a basis cannot be given as text".to_owned()) },
        OptionRow { name: "ranging", kind: Switch, default: "off",
            meaning: "Find the range of each cost and right-hand side in which the basis stays optimal; it turns crossover on",
            set: |options, text| Ok(options.ranging(switch(text)?)) },
        OptionRow { name: "relax", kind: Switch, default: "off",
            meaning: "Take integer columns as continuous; a model that has any is otherwise refused",
            set: |options, text| Ok(options.relax(switch(text)?)) },
        OptionRow { name: "device", kind: Choice(|| names(Device::ALL, Device::name)), default: "auto",
            meaning: "Where the linear algebra runs; `auto` never picks a software adapter",
            set: |options, text| Ok(options.device(named(text, Device::ALL, Device::name)?)) },
        OptionRow { name: "adapter", kind: Text, default: "none",
            meaning: "The GPU to use: an index or a part of a name from `dikin devices`",
            set: |options, text| Ok(options.adapter(text)) },
        OptionRow { name: "precision", kind: Choice(|| names(Precision::ALL, Precision::name)), default: "auto",
            meaning: "The arithmetic of the GPU's factor, or of its pdhg step",
            set: |options, text| Ok(options.precision(named(text, Precision::ALL, Precision::name)?)) },
        OptionRow { name: "start", kind: Start, default: "none",
            meaning: "A start point for `affine` or `pdhg`; its file is a solution file, or lines of `name value`",
            set: |_, _| Err("a start point cannot be given as text".to_owned()) },
        OptionRow { name: "tolerance", kind: Number, default: "1e-8",
            meaning: "The largest relative residual and gap of an optimum",
            set: |options, text| Ok(options.tolerance(parse_tolerance(text)?)) },
        OptionRow { name: "time_limit", kind: Seconds, default: "none",
            meaning: "Stop after this many seconds, with the best point found",
            set: |options, text| Ok(options.time_limit(parse_seconds(text)?)) },
        OptionRow { name: "iteration_limit", kind: Count, default: "depends on the method",
            meaning: "Stop after this many iterations, with the best point found",
            set: |options, text| Ok(options.iteration_limit(text.parse().or(Err("expected a whole number"))?)) },
        OptionRow { name: "memory_limit", kind: Size, default: "what is available",
            meaning: "The bytes that the factor and the GPU's buffers may take, or a size such as 512M or 4G",
            set: |options, text| Ok(options.memory_limit(size(text)?)) },
        OptionRow { name: "threads", kind: Count, default: "one for each core",
            meaning: "The number of threads",
            set: |options, text| Ok(options.threads(threads(text)?)) },
    ]
};

/// Other solvers' words for a choice, each with Dikin's own.
const ALIASES: [(&str, &str); 2] = [("barrier", "primal-dual"), ("ipm", "primal-dual")];

/// The other words that stand for the choice `word`.
pub fn aliases(word: &str) -> impl Iterator<Item = &'static str> {
    ALIASES.into_iter().filter(move |alias| alias.1 == word).map(|alias| alias.0)
}

fn unaliased(word: &str) -> &str {
    ALIASES.iter().find(|alias| alias.0 == word).map_or(word, |alias| alias.1)
}

/// The row of the option called `name`, or a message that lists the names.
pub fn option_row(name: &str) -> Result<&'static OptionRow, String> {
    let names = || OPTIONS.iter().map(|row| row.name).collect::<Vec<_>>().join(", ");
    let row = OPTIONS.iter().find(|row| row.name == name);
    row.ok_or_else(|| format!("there is none of that name; the options are {}", names()))
}

impl OptionRow {
    /// Sets the option from text, or says what text was expected.
    pub fn apply(&self, options: &mut Options, text: &str) -> Result<(), String> {
        match (text, self.name) {
            ("none", "theta") => options.theta = None,
            ("none", "checkpoint") => options.checkpoint = None,
            ("none", "checkpoint_interval") => options.checkpoint_interval = None,
            ("none", "basis") => options.basis = None,
            ("none", "adapter") => options.hardware.adapter = None,
            ("none", "start") => options.start = None,
            ("none", "time_limit") => options.time_limit = None,
            ("none", "iteration_limit") => options.iteration_limit = None,
            ("none", "memory_limit") => options.hardware.memory_limit = None,
            ("none", "threads") => options.threads = None,
            _ => _ = (self.set)(options, text)?,
        }
        Ok(())
    }
}

impl Options {
    /// Sets the option called `name` from text, written as on the command line. `none` unsets a limit, a path,
    /// or another option that may be absent.
    ///
    /// # Errors
    /// If there is no such option, or the text is no value for it.
    pub fn set(&mut self, name: &str, text: &str) -> Result<&mut Self, Error> {
        let outcome = option_row(name).and_then(|row| row.apply(self, text));
        outcome.map(|()| self).map_err(|cause| Error::Invalid(format!("the option `{name}`: {cause}")))
    }
}

fn names<T: Copy>(choices: &[T], name: fn(T) -> &'static str) -> Vec<&'static str> {
    choices.iter().copied().map(name).collect()
}

/// The one of `choices` whose name is `word`, or a message that lists the names.
pub fn named<T: Copy>(word: &str, choices: &[T], name: fn(T) -> &'static str) -> Result<T, String> {
    let found = choices.iter().copied().find(|&choice| name(choice) == word);
    found.ok_or_else(|| format!("expected one of {}, and not {word:?}", names(choices, name).join(", ")))
}

fn switch(text: &str) -> Result<bool, String> {
    named(text, &[true, false], |is_on| if is_on { "on" } else { "off" })
}

fn number_where(text: &str, is_valid: impl Fn(f64) -> bool, expected: &str) -> Result<f64, String> {
    text.parse().ok().filter(|&value| is_valid(value)).ok_or_else(|| format!("expected {expected}"))
}

/// A number strictly between 0 and 1.
pub fn parse_tolerance(text: &str) -> Result<f64, String> {
    number_where(text, |value| value > 0.0 && value < 1.0, "a number between 0 and 1, such as 1e-6")
}

fn theta(text: &str) -> Result<f64, String> {
    number_where(text, |value| value > 0.0 && value <= 1.0, "a number above 0 and at most 1")
}

/// A number of seconds. One too large for a [`Duration`], such as `inf`, gives the longest.
pub fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = number_where(text, |value| value >= 0.0, "a number of seconds, such as 60 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn threads(text: &str) -> Result<usize, &'static str> {
    text.parse::<u16>().ok().filter(|&count| count > 0).map(usize::from).ok_or("expected a number from 1 to 65535")
}

/// Bytes, or a number with K, M, G or T for a power of 1024.
fn size(text: &str) -> Result<u64, String> {
    let text = text.to_ascii_uppercase();
    let text = text.strip_suffix("IB").or(text.strip_suffix('B')).unwrap_or(&text);
    let unit = (1..).zip(['K', 'M', 'G', 'T']).find_map(|(power, unit)| Some((text.strip_suffix(unit)?, power)));
    let (digits, power) = unit.unwrap_or((text, 0));
    let count = number_where(digits.trim(), |value| value > 0.0, "a size such as 512M or 4G")?;
    Ok((count * 1024f64.powi(power)) as u64)
}

#[test]
fn the_stated_defaults_are_the_real_ones() {
    let values = |it: &Options| {
        (
            it.method,
            it.step_fraction(),
            it.crossover,
            it.ranging,
            it.hardware.device,
            it.hardware.precision,
            it.tolerance,
        )
    };
    let mut options = Options::new();
    for name in ["method", "theta", "crossover", "ranging", "device", "precision", "tolerance"] {
        options.set(name, option_row(name).unwrap().default).unwrap();
    }
    assert_eq!(values(&options), values(&Options::new()));
}
