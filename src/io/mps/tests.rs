//! Reading in bulk must give the model, or the error, that reading line by line gives.

use super::{ColumnFilter, read_filtered};
use crate::io::lines::scan;
use crate::lp::Model;

/// A reader with a filter goes line by line.
struct KeepAll;

impl ColumnFilter for KeepAll {
    fn keeps_next(&mut self) -> bool {
        true
    }

    fn count_entry(&mut self) {}
}

/// The model, or the error's message, after checking that every way of reading agrees on it.
fn read(text: &[u8]) -> Result<Model, String> {
    let outcome = |filter: Option<Box<dyn ColumnFilter>>, threads: usize| {
        let parsed = scan(text, "large.mps", |lines| {
            lines.threads = Some(threads);
            read_filtered(lines, filter)
        });
        parsed.map(|parsed| parsed.model).map_err(|error| error.to_string())
    };
    let expected = outcome(Some(Box::new(KeepAll)), 1);
    for threads in [1, 3] {
        let found = outcome(None, threads);
        assert!(found == expected, "{:?} in bulk, but {:?}", found.err(), expected.err());
    }
    expected
}

const ROWS: usize = 12_000;
const COLUMNS: usize = 9000;

/// Each section has several blocks. The columns are unsorted, a few span blocks, and the cost may come anywhere.
fn large_file(random: &mut fastrand::Rng) -> Vec<String> {
    let row = |row: usize| format!("r{row:0>width$}", width = row % 40);
    let mut lines = vec![format!("* {}", "padding ".repeat(120_000)), "NAME large".into(), "ROWS".into()];
    lines.extend(
        (0..ROWS).map(|index| {
            format!(" {} {}", if index % 5000 == 7 { 'N' } else { ['E', 'L', 'G'][index % 3] }, row(index))
        }),
    );
    lines.push("COLUMNS".into());
    for column in 0..COLUMNS {
        if random.u8(..50) == 0 {
            lines.push(format!(" M 'MARKER' '{}'", if random.bool() { "INTORG" } else { "INTEND" }));
        }
        let (length, first) = (if column % 4000 == 99 { ROWS } else { random.usize(1..5) }, random.usize(..12));
        lines.extend(
            (0..length).map(|step| format!(" x{column} {} {}", row((first + 7 * step) % ROWS), random.i8(-9..9))),
        );
    }
    for section in ["RHS", "RANGES"] {
        lines.push(section.into());
        lines.extend((0..ROWS).map(|index| format!(" set {} {}", row(index), random.f32())));
    }
    lines.push("BOUNDS".into());
    lines.extend((0..2 * COLUMNS).map(|_| format!(" UP set x{} {}", random.usize(..COLUMNS), random.f32() - 0.1)));
    lines.push("ENDATA".into());
    lines
}

#[test]
fn any_line_ending_gives_the_same_large_model() {
    let lines = large_file(&mut fastrand::Rng::with_seed(1));
    let model = read(lines.join("\n").as_bytes()).unwrap();
    assert_eq!((model.row_count(), model.column_count()), (ROWS - 3, COLUMNS));
    assert!(
        model.row_names().eq(lines[3..3 + ROWS].iter().filter(|line| !line.starts_with(" N")).map(|line| &line[3..]))
    );
    for ending in ["\r\n", "\r"] {
        assert!(read(lines.join(ending).as_bytes()).unwrap() == model);
    }
}

#[test]
fn an_unusual_line_anywhere_has_the_same_effect() {
    let mut random = fastrand::Rng::with_seed(2);
    let original = large_file(&mut random);
    let mut errors = 0;
    for trial in 0..120 {
        let mut lines = original.clone();
        let place = random.usize(3..lines.len());
        let line = lines[place].clone();
        let fields: Vec<&str> = line.split_whitespace().collect();
        match trial % 12 {
            0 => lines.insert(place, line),
            1 => lines.insert((place + random.usize(..9000)).min(original.len() - 1), line),
            2 => lines.swap(place, (place + random.usize(..3000)).min(original.len() - 1)),
            3 => lines[place] = format!("{line} $ a comment\n\n* another"),
            4 => lines[place] = line.trim_start().into(),
            5 => lines[place] = format!("{line}x"),
            6 => lines[place] = format!("{line}\0"),
            7 => lines[place] = line.replacen('x', "x\u{200b}", 1),
            8 => lines.insert(place, "    a name    r0                 1.5".into()),
            9 => lines.insert(place, format!(" {} {} 3", fields[0], &original[10][3..])),
            10 => lines.insert(place, fields[0].into()),
            _ => lines.truncate(place),
        }
        errors += usize::from(read(lines.join("\n").as_bytes()).is_err());
    }
    assert!((40..100).contains(&errors), "{errors} of the files are refused");
}
