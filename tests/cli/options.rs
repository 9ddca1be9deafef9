//! The manual and the flags agree with the table of options.

use dikin::internal::{OPTIONS, OptionKind, OptionRow};

use crate::run;

fn flag(row: &OptionRow) -> String {
    format!("--{}", row.name.replace('_', "-"))
}

#[test]
fn the_manual_lists_the_options_of_the_table() {
    let mut table = "| Flag | Python keyword | Default | Meaning |\n| --- | --- | --- | --- |\n".to_owned();
    for row in OPTIONS {
        let words = match row.kind {
            OptionKind::Choice(names) => format!(". One of `{}`", names().join("`, `")),
            _ => String::new(),
        };
        table += &format!("| `{}` | `{}` | {} | {}{words} |\n", flag(row), row.name, row.default, row.meaning);
    }
    let manual = include_str!("../../docs/usage.md").replace("\r\n", "\n");
    assert!(manual.contains(&format!("\n{table}\n")), "docs/usage.md should have this table:\n{table}");
}

#[test]
fn solve_has_a_flag_for_each_option() {
    let help = run("solve --help").out;
    for row in OPTIONS {
        assert!(help.contains(&flag(row)) && help.contains(row.meaning), "{}:\n{help}", row.name);
    }
}
