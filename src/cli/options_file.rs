//! `--options FILE`: turns the settings of a TOML file into flags.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command};

use super::output;
use crate::Error;
use crate::io::settings::{Setting, read_settings};

/// The flags that the options file of a parsed command line adds to it. A flag on the command line overrides the file's
/// setting of the same flag, or of one that it conflicts with.
pub fn flags(root: &Command, matches: &ArgMatches) -> Result<Vec<OsString>, Error> {
    let Some((name, given)) = matches.subcommand() else { return Ok(Vec::new()) };
    let (Ok(Some(path)), Some(command)) = (given.try_get_one::<PathBuf>("options"), root.find_subcommand(name)) else {
        return Ok(Vec::new());
    };
    let is_given = |flag: &Arg| given.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine);
    let (mut flags, mut taken) = (Vec::new(), Vec::<&Arg>::new());
    for setting in read_settings(path)? {
        let Some(flag) = find(command, &setting) else {
            match root.find_subcommand("solve").and_then(|solve| find(solve, &setting)) {
                Some(_) => output::warn(&format!("the option `{}` has no effect on `dikin {name}`", setting.name)),
                None => return Err(setting.error(unknown(command, &setting))),
            }
            continue;
        };
        let Some(word) = as_word(command, flag, &setting)? else { continue };
        let conflicts = |one: &Arg, other: &Arg| command.get_arg_conflicts_with(one).contains(&other);
        let clashes = |other: &&Arg| *other == flag || conflicts(flag, other) || conflicts(other, flag);
        if let Some(earlier) = taken.iter().copied().find(clashes) {
            return Err(setting.error(format!("the file has already set `{}`", earlier.get_long().unwrap_or_default())));
        }
        taken.push(flag);
        if !command.get_arguments().filter(clashes).any(is_given) {
            flags.push(word.into());
        }
    }
    Ok(flags)
}

/// The flags that a file may set, with their names.
fn settable(command: &Command) -> impl Iterator<Item = (&str, &Arg)> {
    let flags = command.get_arguments().filter_map(|flag| Some((flag.get_long()?, flag)));
    flags.filter(|(name, _)| !["options", "help"].contains(name))
}

/// The flag of a setting, whose name may have `_` for `-`, as in Python.
fn find<'a>(command: &'a Command, setting: &Setting) -> Option<&'a Arg> {
    let wanted = setting.name.replace('_', "-");
    settable(command).find(|(name, _)| *name == wanted).map(|(_, flag)| flag)
}

fn unknown(command: &Command, setting: &Setting) -> String {
    let names: Vec<_> = settable(command).map(|(name, _)| name).collect();
    format!("there is no option `{}`; the options are {}", setting.name, names.join(", "))
}

/// The setting as a word of the command line, or `None` if it leaves a switch off.
fn as_word(command: &Command, flag: &Arg, setting: &Setting) -> Result<Option<String>, Error> {
    let (name, value) = (flag.get_long().unwrap_or_default(), setting.value.as_str());
    let invalid = |expected: String| setting.error(format!("the option `{name}`: {expected}"));
    if !flag.get_action().takes_values() {
        return match value {
            "on" => Ok(Some(format!("--{name}"))),
            "off" => Ok(None),
            _ => Err(invalid("expected true or false".to_owned())),
        };
    }
    // The flag's own parser tries the value, here where the error can name the line.
    let word = format!("--{name}={value}");
    let Err(error) = command.clone().try_get_matches_from(["dikin", "MODEL", &word]) else { return Ok(Some(word)) };
    Err(invalid(match (std::error::Error::source(&error), error.get(ContextKind::ValidValue)) {
        (Some(cause), _) => cause.to_string(),
        (None, Some(words)) if error.kind() == ErrorKind::InvalidValue && !value.is_empty() => {
            format!("expected one of {words}, and not {value:?}")
        }
        _ => "expected a value".to_owned(),
    }))
}
