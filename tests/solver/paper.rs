//! Boah and Twum's table, and the safeguard where their method goes wrong.

use std::sync::{Arc, Mutex};

use dikin::{Event, Method, Model, ModelBuilder, Options, Sense, Status};

use crate::{is_close, on_cpu, solve};

const OPTIMA: [f64; 7] = [64.0, 1300.0, 13.0, 240.0, 20625.0, 2435620.484587, 466675.3991126];
const FULL_STEPS: [u64; 7] = [2, 2, 2, 2, 3, 5, 5];

fn load(model: &str, start: &str, theta: f64) -> (Model, Options) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/data/paper");
    let model = Model::read(format!("{folder}/{model}.mps")).unwrap();
    let mut options = on_cpu();
    options.method(Method::Affine).theta(theta);
    options.start(model.read_start(format!("{folder}/{start}.start")).unwrap());
    (model, options)
}

#[test]
fn iterations_fall_as_theta_grows_to_the_papers_counts() {
    for (index, (optimum, full_steps)) in OPTIMA.into_iter().zip(FULL_STEPS).enumerate() {
        let name = format!("problem{}", index + 1);
        let count = |tenths: u8| {
            let (model, options) = load(&name, &name, f64::from(tenths) / 10.0);
            let solution = solve(&model, &options);
            assert!(solution.status == Status::Optimal && is_close(solution.objective, optimum, 1e-7), "{name}");
            solution.iterations
        };
        let counts: Vec<u64> = (1..=10).map(count).collect();
        assert!(counts.is_sorted_by(|before, after| before > after), "{name}: {counts:?}");
        assert_eq!(counts[9], full_steps, "{name}");
    }
}

#[test]
fn the_first_step_is_the_papers() {
    // The rows of AD and the vector Dc at x = (2, 2), whose slacks are (6, 6).
    let (model, mut options) = load("problem1", "problem1", 0.5);
    options.iteration_limit(1);
    let (first, second) = ([2.0, 4.0, 6.0, 0.0], [2.0, 2.0, 0.0, 6.0]);
    let (cost, dot) = ([12.0, 16.0, 0.0, 0.0], |a: [f64; 4], b: [f64; 4]| (0..4).map(|i| a[i] * b[i]).sum::<f64>());
    let determinant = dot(first, first) * dot(second, second) - dot(first, second).powi(2);
    let dual = |own, other| (dot(own, cost) * dot(other, other) - dot(other, cost) * dot(own, other)) / determinant;
    let projected: [f64; 4] =
        std::array::from_fn(|i| cost[i] - dual(first, second) * first[i] - dual(second, first) * second[i]);
    let most_negative = -projected.into_iter().fold(0.0, f64::min);
    for (value, projected) in solve(&model, &options).values.into_iter().zip(projected) {
        assert!(is_close(Some(value), 2.0 * (1.0 + 0.5 / most_negative * projected), 1e-12), "{value}");
    }
}

#[test]
fn a_wrong_vertex_is_reported_and_left() {
    for (model, start, stop, optimum) in
        [("wrong-vertex", "wrong-vertex", "6.0000", 8.0), ("problem5", "problem5-bad-start", "1.8793", 20625.0)]
    {
        let (model, mut options) = load(model, start, 1.0);
        let notices = Arc::new(Mutex::new(String::new()));
        let sink = notices.clone();
        options.on_event(move |event| {
            if let Event::Notice(text) = event {
                sink.lock().unwrap().push_str(text);
            }
        });
        assert!(is_close(solve(&model, &options).objective, optimum, 1e-7));
        let notices = notices.lock().unwrap();
        assert!(notices.contains("the paper's method stops here") && notices.contains(stop), "{notices}");
    }
}

#[test]
fn a_start_must_be_strictly_interior() {
    let mut builder = ModelBuilder::new("mixed", Sense::Minimize);
    let x = builder.add_column("x", 1.0, 0.0..=4.0).unwrap();
    let y = builder.add_column("y", 2.0, ..).unwrap();
    builder.add_row("sum", 3.0..=3.0, [(x, 1.0), (y, 1.0)]).unwrap();
    builder.add_row("spread", -2.0..=4.0, [(x, 1.0), (y, -1.0)]).unwrap();
    let (model, mut options) = (builder.build(), on_cpu());
    options.method(Method::Affine);
    for (start, culprit) in [([0.0, 3.0], "column x"), ([1.0, 1.0], "row sum"), ([3.5, -0.5], "row spread")] {
        options.start(start.to_vec());
        let refusal = dikin::solve(&model, &options).unwrap_err().to_string();
        assert!(refusal.contains(culprit), "{refusal}");
    }
    options.start(vec![1.0, 2.0]);
    assert!(is_close(solve(&model, &options).objective, 2.5, 1e-7));
}
