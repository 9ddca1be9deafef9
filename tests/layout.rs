//! The source's imports follow the layers of `docs/internals/architecture.md`, and no two modules import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Module = Vec<String>;

/// The paths that a `use` tree or a plain path at the start of `text` names.
fn paths(text: &str) -> Vec<Module> {
    let text = text.trim_start();
    if let Some(group) = text.strip_prefix('{') {
        let (mut depth, mut found) = (0, paths(group));
        for (place, character) in group.char_indices() {
            match character {
                '{' => depth += 1,
                '}' if depth == 0 => break,
                '}' => depth -= 1,
                ',' if depth == 0 => found.extend(paths(&group[place + 1..])),
                _ => {}
            }
        }
        return found;
    }
    let end = text.find(|character: char| !character.is_alphanumeric() && character != '_').unwrap_or(text.len());
    let tails = text[end..].strip_prefix("::").map_or(vec![Vec::new()], paths);
    tails.into_iter().filter(|_| end > 0).map(|tail| [vec![text[..end].to_owned()], tail].concat()).collect()
}

/// What the code of `module` names through `crate::` and `super::`, without its comments and its tests.
fn imports(module: &Module, source: &str) -> Vec<Module> {
    let code = source.split("#[test]").next().unwrap().split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = code.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n");
    let starts = code.match_indices("crate::").chain(code.match_indices("super::"));
    let absolute = |path: Module| match path.iter().take_while(|name| *name == "super").count() {
        0 => path[1..].to_vec(),
        ups => [&module[..module.len() - ups], &path[ups..]].concat(),
    };
    starts.filter(|&(at, _)| !code[..at].ends_with("::")).flat_map(|(at, _)| paths(&code[at..])).map(absolute).collect()
}

fn collect(folder: &Path, parent: &Module, found: &mut BTreeMap<Module, Vec<Module>>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let module = if name == "mod" { parent.clone() } else { [&parent[..], std::slice::from_ref(&name)].concat() };
        if ["tests", "testing", "lib", "main"].contains(&name.as_str()) {
            continue;
        } else if path.is_dir() {
            collect(&path, &module, found);
        } else {
            let source = std::fs::read_to_string(path).unwrap().replace('\r', "");
            found.insert(module.clone(), imports(&module, &source));
        }
    }
}

fn modules() -> BTreeMap<Module, Vec<Module>> {
    let mut found = BTreeMap::new();
    collect(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut found);
    found
}

/// Each folder of the table in `docs/internals/architecture.md`, with the folders that it may import.
fn layers() -> BTreeMap<&'static str, BTreeSet<&'static str>> {
    let names = |cell: &'static str| cell.split('`').skip(1).step_by(2).map(|name| name.trim_end_matches(".rs"));
    let table =
        include_str!("../docs/internals/architecture.md").lines().skip_while(|line| !line.starts_with("| Folder"));
    let mut layers = BTreeMap::new();
    for cells in table.skip(2).take_while(|line| line.starts_with('|')).map(|line| line.split('|').collect::<Vec<_>>())
    {
        let above: Vec<_> = layers.keys().copied().filter(|_| cells[3].contains("all above")).collect();
        layers.insert(names(cells[1]).next().unwrap(), names(cells[3]).chain(above).collect());
    }
    layers
}

#[test]
fn each_folder_imports_only_what_the_manual_allows() {
    let (layers, modules) = (layers(), modules());
    let folders: BTreeSet<&str> = modules.keys().map(|module| module[0].as_str()).collect();
    assert!(folders.iter().eq(layers.keys()), "the manual's folders are not {folders:?}");
    for (module, imports) in &modules {
        for import in imports.iter().filter(|import| import[0] != module[0]) {
            // A path that names no folder is an item of the public API, as is the function `generate`.
            let is_public = !folders.contains(import[0].as_str()) || module[0] == "cli" && import == &["generate"];
            let layer = if is_public { "lib" } else { import[0].as_str() };
            assert!(layers[module[0].as_str()].contains(layer), "{module:?} imports {import:?}");
        }
    }
}

#[test]
fn no_modules_of_a_folder_import_each_other_in_a_circle() {
    let modules = modules();
    let mut edges = BTreeSet::new();
    for (module, import) in modules.iter().flat_map(|(module, imports)| imports.iter().map(move |it| (module, it))) {
        let shared = module.iter().zip(import).take_while(|(one, other)| one == other).count();
        if let (Some(from), Some(to)) = (module.get(..=shared), import.get(..=shared)) {
            edges.insert((from, to));
        }
    }
    assert!(edges.len() > 100, "the imports were not found");
    // A module that imports nothing is in no circle, and neither is one that nothing imports.
    for _ in 0..modules.len() {
        let (sources, targets): (BTreeSet<_>, BTreeSet<_>) = edges.iter().copied().unzip();
        edges.retain(|(from, to)| sources.contains(to) && targets.contains(from));
    }
    assert!(edges.is_empty(), "{edges:#?}");
}
