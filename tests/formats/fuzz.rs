//! Seeded mutations of good files. Each must be read or refused: no panic, and no control character in a message.

use dikin::Error;
use fastrand::Rng;

use crate::encodings::gzip;
use crate::solutions::{ANSWER, START, read_both};
use crate::{SAMPLE, read};

const PIECES: &str = "\n|\r| |\t|        |$|*|-|1e999|1e30|-inf|nan|0|'MARKER'|'INTORG'|\nRHS\n|\nROWS\n|\nCOLUMNS\n|\
                      \nOBJNAME |\nENDATA\n| N | FR |x|cap|é|\x1b|null|[|}|<=|=|:|+|(|~upper|\nBounds\n|\nEnd\n| free|,|\"";

const TABLE: &str = "kind,name,value,dual\nobjective,optimal,32.5\ncolumn,x,6,1.75\ncolumn,\"y\",3,0\ncolumn,z,2,0\n";

fn mutated(text: &str, random: &mut Rng) -> Vec<u8> {
    let pieces: Vec<_> = PIECES.split('|').collect();
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..bytes.len());
        let end = bytes.len().min(start + random.usize(..8));
        let replacement = match random.u8(..4) {
            0 => vec![random.u8(..)],
            1 => text.lines().nth(random.usize(..text.lines().count())).unwrap().into(),
            _ => pieces[random.usize(..pieces.len())].into(),
        };
        bytes.splice(start..end, replacement);
    }
    bytes
}

fn is_accepted<T>(result: Result<T, Error>) -> bool {
    let message = result.as_ref().err().map(Error::to_string).unwrap_or_default();
    assert!(!message.contains(|character: char| character.is_control() && character != '\n'), "{message:?}");
    result.is_ok()
}

#[test]
fn mutated_models_are_read_or_refused() {
    let mut random = Rng::with_seed(1);
    let accepted = (0..30_000).filter(|_| is_accepted(read(mutated(SAMPLE, &mut random)))).count();
    assert!((300..15_000).contains(&accepted), "{accepted}");
    let (packed, clean) = (gzip(SAMPLE.as_bytes()), read(SAMPLE).unwrap());
    for position in 0..packed.len() {
        let mut damaged = packed.clone();
        damaged[position] ^= 1 << random.u8(..8);
        assert!(read(damaged).ok().is_none_or(|model| model == clean));
    }
}

#[test]
fn mutated_lp_files_are_refused_or_survive_both_formats() {
    let (mut random, mut accepted) = (Rng::with_seed(4), 0);
    let odd_names = crate::lp::GUROBI.to_owned() + &crate::lp::SAMPLE_LP.replace(" y", " y-2").replace(" z", " 3z");
    for text in [crate::lp::SAMPLE_LP, &odd_names].repeat(15_000) {
        let model = read(mutated(text, &mut random));
        if let Some(model) = model.as_ref().ok().filter(|_| accepted % 4 == 0) {
            crate::writers::assert_survives(model);
        }
        accepted += usize::from(is_accepted(model));
    }
    assert!((450..15_000).contains(&accepted), "{accepted}");
}

#[test]
fn mutated_bases_are_refused_or_lead_to_the_optimum() {
    let (mut random, folder) = (Rng::with_seed(3), tempfile::tempdir().unwrap());
    let model = dikin::Model::read(concat!(env!("CARGO_MANIFEST_DIR"), "/data/bakery.mps")).unwrap();
    let (path, mut options, mut accepted) = (folder.path().join("start.bas"), dikin::Options::new(), 0);
    options.device(dikin::Device::Cpu).threads(1);
    for _ in 0..2000 {
        let text = "NAME bakery\n XU bread flour_kg\n UL bagels\n XL croissants standing_order\nENDATA\n";
        std::fs::write(&path, mutated(text, &mut random)).unwrap();
        if is_accepted(model.read_basis(&path).map(|(basis, _)| options.basis(basis))) {
            assert!((dikin::solve(&model, &options).unwrap().objective.unwrap() - 332.0).abs() < 1e-9);
            accepted += 1;
        }
    }
    assert!((100..1500).contains(&accepted), "{accepted}");
}

#[test]
fn mutated_starts_and_solutions_are_read_or_refused() {
    let (mut random, model) = (Rng::with_seed(2), read(SAMPLE).unwrap());
    let mut accepted = 0;
    for text in [START, ANSWER, TABLE, &crate::other_solvers::highs_solution()].repeat(1000) {
        let (start, solution) = read_both(mutated(text, &mut random), &model);
        assert!(start.iter().all(|start| start.len() == 3 && start.iter().all(|value| value.is_finite())));
        let verdict = solution.map(|solution| dikin::check(&model, &solution, 1e-8));
        accepted += usize::from(is_accepted(start)) + usize::from(is_accepted(verdict));
    }
    assert!((30..3000).contains(&accepted), "{accepted}");
}
