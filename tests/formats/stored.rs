//! Files of format 1, as users have stored them. Every release must open them whole, so they are never rewritten.

use std::path::PathBuf;

use dikin::BasisStatus::{Basic, Upper};
use dikin::{Method, Model, Solution, Status};

const VALUES: [f64; 3] = [60.0, 160.0, 80.0];

fn stored(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/format-1", name].iter().collect()
}

fn is_near(found: &[f64], right: &[f64]) -> bool {
    found.len() == right.len() && found.iter().zip(right).all(|(found, right)| (found - right).abs() < 1e-9)
}

#[test]
fn solutions_open_whole() {
    let model = Model::read(stored("bakery.lp")).unwrap();
    for name in ["bakery.json", "bakery.csv"] {
        let solution = Solution::read(stored(name), &model).unwrap();
        assert!(solution.status == Status::Optimal && dikin::check(&model, &solution, 1e-8).passed(), "{name}");
        assert!(
            is_near(&solution.values, &VALUES) && is_near(&solution.activities, &[60.0, 5.0, 500.0, 60.0]),
            "{name}"
        );
        let (basis, ranging) = (solution.basis.unwrap(), solution.ranging.unwrap());
        assert_eq!((basis.rows, ranging.costs[2].upper), (vec![Upper, Upper, Upper, Basic], f64::INFINITY), "{name}");
        assert!(is_near(&[ranging.sides[0].lower, ranging.sides[0].upper], &[55.0, 80.0]), "{name}");
    }
    let solution = Solution::read(stored("bakery.json"), &model).unwrap();
    assert_eq!((solution.method, solution.tolerance), (Method::PrimalDual, Some(1e-8)));
    assert!(solution.iterations > 0 && solution.seconds > 0.0 && solution.residuals.is_some());
}

#[test]
fn a_gpus_counts_open_under_the_keys_of_any_release() {
    let counts = r#""gpu": {"adapter":"a","iterations":4,"bytes_moved":30,"projections":17,"bytes_sent":10}"#;
    let text = std::fs::read_to_string(stored("bakery.json")).unwrap().replace(r#""gpu": null"#, counts);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("answer.json");
    std::fs::write(&path, text).unwrap();
    let model = Model::read(stored("bakery.lp")).unwrap();
    let solution = Solution::read(&path, &model).unwrap();
    let usage = solution.gpu.as_ref().unwrap();
    assert_eq!((usage.iterations, usage.kkt_solves, usage.bytes_sent, usage.bytes_read), (4, 17, 10, 0));
    solution.write(&path, &model).unwrap();
    assert_eq!(Solution::read(&path, &model).unwrap().gpu, solution.gpu);
}

#[test]
fn certificates_open_whole() {
    for (name, status) in [("overbooked", Status::Infeasible), ("unbounded", Status::Unbounded)] {
        let model = Model::read(stored(&format!("{name}.lp"))).unwrap();
        let solution = Solution::read(stored(&format!("{name}.json")), &model).unwrap();
        assert!(solution.status == status && dikin::check(&model, &solution, 1e-8).passed(), "{name}");
    }
}

#[test]
fn starts_and_bases_open_whole() {
    let model = Model::read(stored("bakery.lp")).unwrap();
    assert_eq!(model.read_start(stored("bakery.start")).unwrap().values, [50.0, 10.0, 0.5]);
    assert!(is_near(&model.read_start(stored("bakery.sol")).unwrap().values, &VALUES));
    let (basis, notice) = model.read_basis(stored("bakery.bas")).unwrap();
    assert_eq!((basis.columns, basis.rows, notice), (vec![Basic; 3], vec![Upper, Upper, Upper, Basic], None));
}

#[test]
fn a_disguised_model_opens_whole() {
    let model = Model::read(stored("unbounded.lp")).unwrap();
    assert!(model.column_names().eq(["x[1]", "2nd"]) && model.row_bounds().eq([-1.0..=3.0]) && model.constant() == 5.0);
}
