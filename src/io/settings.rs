//! The TOML file of `--options`: a flat list of names and values.

use std::path::Path;

use toml::de::{DeTable, DeValue};

use super::lines::scan_file;
use super::token::{printable, quoted};
use crate::runtime::Error;

/// No file of options is longer, so a model that is given by mistake is refused without being read.
const MOST_BYTES: usize = 1 << 16;

/// One `name = value` of the file.
pub struct Setting {
    /// The name as written.
    pub name: String,
    /// The value as a flag would spell it. A boolean is `on` or `off`.
    pub value: String,
    file: String,
    line: u64,
    text: String,
}

impl Setting {
    /// An error that names the setting's file and line.
    pub fn error(&self, cause: String) -> Error {
        Error::Format { file: self.file.clone(), line: Some(self.line), text: self.text.clone(), cause }
    }
}

/// The settings in the file at `path`, in the file's order.
pub fn read_settings(path: &Path) -> Result<Vec<Setting>, Error> {
    scan_file(path, |lines| {
        let mut text = String::new();
        while lines.advance()? {
            text.extend([&crate::lp::decode(lines.text()), "\n"]);
            if text.len() > MOST_BYTES {
                return Err(lines.file_error(format!("a file of options has at most {} KiB", MOST_BYTES >> 10)));
            }
        }
        let setting = |offset: usize, name: &str| {
            let index =
                text.bytes().take(offset.min(text.len().saturating_sub(1))).filter(|&byte| byte == b'\n').count();
            let shown = printable(text.lines().nth(index).unwrap_or_default().trim().as_bytes(), 160);
            let file = lines.file().to_owned();
            let line = index as u64 + 1;
            Setting { name: name.to_owned(), value: String::new(), file, line, text: shown }
        };
        let table = DeTable::parse(&text).map_err(|error| {
            let cause = format!("this is not TOML, such as `method = \"simplex\"`: {}", error.message());
            setting(error.span().map_or(0, |span| span.start), "").error(cause)
        })?;
        let mut settings = Vec::new();
        for (key, value) in table.get_ref() {
            let setting = setting(key.span().start, key.get_ref());
            let name = quoted(setting.name.as_bytes());
            let value = as_flag(value.get_ref()).ok_or_else(|| {
                setting
                    .error(format!("{name} must be a string, a number or a boolean; the file has no tables or lists"))
            })?;
            settings.push(Setting { value, ..setting });
        }
        settings.sort_by_key(|setting| setting.line);
        Ok(settings)
    })
}

fn as_flag(value: &DeValue<'_>) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Boolean(is_on) => Some(if *is_on { "on" } else { "off" }.to_owned()),
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|it| it.to_string()),
        // Rust prints a whole number without its point or exponent, so that `1e6` also serves as a count.
        DeValue::Float(real) => real.as_str().parse::<f64>().ok().map(|real| real.to_string()),
        _ => None,
    }
}
