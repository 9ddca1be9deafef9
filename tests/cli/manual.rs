//! The table of `docs/options.md` is generated here, from the table of options and the command's own flags.

use std::fs;

use dikin::internal::{OPTIONS, OptionKind, OptionRow, aliases};

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/options.md");
const BEGIN: &str = "<!-- The generated table begins here. -->\n";
const END: &str = "<!-- The generated table ends here. -->\n";

/// The words that an option takes, as a sentence.
fn choices(row: &OptionRow) -> String {
    let word = |name: &str| match aliases(name).collect::<Vec<_>>().join("` or `") {
        others if others.is_empty() => format!("`{name}`"),
        others => format!("`{name}` (also `{others}`)"),
    };
    match row.kind {
        OptionKind::Choice(names) => {
            format!(" One of {}.", names().into_iter().map(word).collect::<Vec<_>>().join(", "))
        }
        _ => String::new(),
    }
}

/// The flag with its value, as one would type it.
fn usage(flag: &clap::Arg) -> String {
    let value = match flag.get_value_names().filter(|_| flag.get_action().takes_values()) {
        Some(_) if flag.get_possible_values().iter().map(|value| value.get_name()).eq(["on", "off"]) => {
            " on\\|off".to_owned()
        }
        Some(names) => format!(" {}", names[0]),
        None => String::new(),
    };
    format!("`--{}{value}`", flag.get_long().unwrap())
}

fn table() -> String {
    let root = dikin::cli::definition();
    let flags = || root.find_subcommand("solve").unwrap().get_arguments().filter(|flag| flag.get_long().is_some());
    let mut table = "| Flag | Python and C | Rust | Default | Meaning |\n| --- | --- | --- | --- | --- |\n".to_owned();
    for row @ OptionRow { name, default, meaning, .. } in OPTIONS {
        let flag = usage(flags().find(|flag| flag.get_id() == name).unwrap());
        table += &format!("| {flag} | `{name}` | `Options::{name}` | {default} | {meaning}.{} |\n", choices(row));
    }
    for flag in flags().filter(|flag| OPTIONS.iter().all(|row| flag.get_id() != row.name)) {
        let default = if flag.get_action().takes_values() { "none" } else { "off" };
        table += &format!("| {} | | | {default} | {}. |\n", usage(flag), flag.get_help().unwrap());
    }
    table
}

#[test]
fn the_page_of_options_is_current() {
    let page = fs::read_to_string(PAGE).unwrap().replace("\r\n", "\n");
    let (before, after) = (page.split_once(BEGIN).unwrap().0, page.split_once(END).unwrap().1);
    let current = format!("{before}{BEGIN}\n{}\n{END}{after}", table());
    if std::env::var_os("DIKIN_REGENERATE").is_some() {
        fs::write(PAGE, &current).unwrap();
    } else {
        assert!(page == current, "docs/options.md is stale: run this test again with DIKIN_REGENERATE=1");
    }
}

#[test]
fn the_rust_setters_of_the_page_exist() {
    macro_rules! names_of {
        ($($setter:ident($value:expr)),*) => {{
            $(dikin::Options::new().$setter($value);)*
            [$(stringify!($setter)),*]
        }};
    }
    let names = names_of!(
        method(dikin::Method::Auto),
        theta(0.5),
        presolve(true),
        crossover(dikin::Crossover::On),
        checkpoint("run"),
        checkpoint_interval(std::time::Duration::ZERO),
        basis(dikin::Basis::new(Vec::new(), Vec::new())),
        ranging(true),
        relax(true),
        device(dikin::Device::Cpu),
        adapter("0"),
        precision(dikin::Precision::Auto),
        start(Vec::new()),
        tolerance(1e-6),
        time_limit(std::time::Duration::ZERO),
        iteration_limit(1),
        memory_limit(1),
        threads(1)
    );
    assert!(OPTIONS.iter().map(|row| row.name).eq(names));
}
