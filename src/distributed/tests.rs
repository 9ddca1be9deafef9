//! A solve that is spread over ranks, here threads, agrees with one that is not.

use std::path::Path;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::grid::Grid;
use super::polish::ByProducts;
use super::ranks::{Ranks, Transport};
use super::shard::Shard;
use super::solve::solve;
use crate::driver::proof::certifier::Polisher;
use crate::lp::Point;
use crate::verify::{Certificate, Checker, Farkas, Ray};
use crate::{Device, Family, Method, Model, ModelBuilder, Options, Sense, Solution, Status};

/// One rank's ends of a channel to and from each rank.
type Ends = (Vec<Sender<Vec<u8>>>, Vec<Receiver<Vec<u8>>>);

struct Channels(Mutex<Ends>);

impl Transport for Channels {
    fn exchange(&self, messages: &[(usize, &[u8])], buffers: &mut [(usize, &mut [u8])]) {
        let (senders, receivers) = &*self.0.lock().unwrap();
        messages.iter().for_each(|(rank, message)| senders[*rank].send(message.to_vec()).unwrap());
        for (rank, buffer) in buffers {
            buffer.copy_from_slice(&receivers[*rank].recv_timeout(Duration::from_secs(300)).expect("a rank has left"));
        }
    }
}

fn on_ranks<T: Send>(count: usize, work: impl Fn(&Ranks) -> T + Sync) -> Vec<T> {
    let mut ends: Vec<Ends> = (0..count).map(|_| Default::default()).collect();
    for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
        let (sender, receiver) = channel();
        ends[from].0.push(sender);
        ends[to].1.push(receiver);
    }
    std::thread::scope(|scope| {
        let start = |(index, ends)| {
            let (ranks, work) = (Ranks::new(Arc::new(Channels(Mutex::new(ends))), index, count), &work);
            scope.spawn(move || work(&ranks))
        };
        let threads: Vec<_> = ends.into_iter().enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn on_shards<T: Send>(model: &Model, count: usize, work: impl Fn(&Shard) -> T + Sync) -> Vec<T> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.mps");
    model.write(&path).unwrap();
    on_ranks(count, |ranks| work(&Shard::read(&path, ranks).unwrap()))
}

fn options() -> Options {
    Options::new().method(Method::Pdhg).device(Device::Cpu).threads(1).tolerance(1e-6).clone()
}

/// The first rank's answer, once all the ranks have agreed on its status.
fn solve_on(model: &Model, count: usize, options: &Options) -> Solution {
    let mut answers = on_shards(model, count, |shard| solve(shard, options).unwrap());
    assert!(answers.iter().all(|it| (it.status, it.objective) == (answers[0].status, answers[0].objective)));
    Solution { seconds: 0.0, ..answers.swap_remove(0) }
}

fn assert_passes(model: &Model, solution: &Solution, status: Status) {
    assert_eq!(solution.status, status, "{:?}", solution.message);
    let verdict = crate::check(model, solution, 1e-6);
    assert!(verdict.passed(), "{verdict:?}");
}

fn unbounded() -> Model {
    let mut builder = ModelBuilder::new("", Sense::Maximize);
    let columns: Vec<_> = (0..9).map(|it| builder.add_column(&format!("x{it}"), 1.0, 0.0..).unwrap()).collect();
    for pair in columns.windows(2) {
        builder.add_row(&format!("r{}", pair[0]), ..=1.5, [(pair[0], 1.0), (pair[1], -2.0)]).unwrap();
    }
    builder.build()
}

#[test]
fn the_checker_gives_the_same_verdict_however_the_columns_are_spread() {
    for &family in Family::ALL {
        let model = crate::generate(family, 1500, 1).unwrap();
        // From a rough point to an optimum, so that each test is the one that decides at some point.
        for steps in [1, 200, 2000, 20_000] {
            let Solution { values, duals, .. } =
                crate::solve(&model, options().presolve(false).crossover(crate::Crossover::Off).iteration_limit(steps))
                    .unwrap();
            let point = Point { values, duals: duals.iter().map(|dual| model.sense.sign() * dual).collect() };
            let whole = Checker::new(&model.problem).evaluate((&point).into(), 1e-6);
            let evaluate = |Shard { own, outline, spread, .. }: &Shard| {
                let checker = Checker::of_part(own, &outline.problem, spread.merger());
                checker.evaluate((&spread.own_point(&point)).into(), 1e-6)
            };
            for part in on_shards(&model, 3, evaluate) {
                let is_near = |one: f64, other: f64| one == other || (one - other).abs() <= 1e-9 * one.abs() + 1e-20;
                assert_eq!(part.fault.map(|it| it.cause), whole.fault.map(|it| it.cause), "{family:?}, {steps}");
                assert!(
                    is_near(part.objective, whole.objective) && is_near(part.residuals.primal, whole.residuals.primal)
                );
                assert!(
                    is_near(part.residuals.dual, whole.residuals.dual)
                        && is_near(part.residuals.gap, whole.residuals.gap)
                );
                assert!((0.999 * whole.error..=1.07 * whole.error).contains(&part.error), "{family:?}, {steps}");
            }
        }
    }
}

#[test]
fn a_flaw_in_any_one_rank_s_columns_spoils_a_certificate() {
    let model = unbounded();
    for flawed in (0..9).map(Some).chain([None]) {
        let ray: Vec<f64> = (0..9).map(|column| if Some(column) == flawed { -1.0 } else { 1.0 }).collect();
        let passes = |Shard { own, spread, .. }: &Shard| {
            Ray { problem: own, merger: spread.merger() }.fault(&spread.own_part(&ray)).is_none()
        };
        assert_eq!(on_shards(&model, 4, passes), [flawed.is_none(); 4]);

        // Nine columns of at most one cannot sum to ten, unless one of them has lost its bound.
        let mut builder = ModelBuilder::new("", Sense::Minimize);
        let upper = |column| if Some(column) == flawed { f64::INFINITY } else { 1.0 };
        let terms: Vec<_> =
            (0..9).map(|it| (builder.add_column(&format!("x{it}"), 0.0, 0.0..=upper(it)).unwrap(), 1.0)).collect();
        builder.add_row("sum", 10.0.., terms).unwrap();
        let passes =
            |shard: &Shard| Farkas { problem: &shard.own, merger: shard.spread.merger() }.fault(&[1.0]).is_none();
        assert_eq!(on_shards(&builder.build(), 4, passes), [flawed.is_none(); 4]);
    }
}

#[test]
fn every_grid_finds_an_optimum_that_passes_on_one_process_and_repeats_its_bits() {
    for (family, count) in
        [(Family::Transport, 2), (Family::Coverage, 4), (Family::Regression, 3), (Family::Dispatch, 6)]
    {
        let model = crate::generate(family, 1500, 1).unwrap();
        let solution = solve_on(&model, count, &options());
        assert_passes(&model, &solution, Status::Optimal);
        assert_eq!(solution, solve_on(&model, count, options().threads(2)));
    }
}

#[test]
fn a_constant_and_escaped_rows_are_restored_as_on_one_process() {
    let mut model = crate::generate(Family::Transport, 300, 1).unwrap();
    // Neither a constant nor a range whose width is inexact can be written as it is.
    (model.problem.offset, model.problem.rows[0].lower) = (7.5, -1e-30);
    let counts = on_shards(&model, 3, |Shard { own, outline, nonzeros, .. }| {
        assert_eq!((own.offset, &own.rows), (7.5, &model.problem.rows));
        assert!(outline.column_names().eq(model.column_names()));
        *nonzeros
    });
    assert_eq!(counts, [model.nonzero_count(); 3]);
}

#[test]
fn no_rank_has_more_than_its_share_of_the_matrix() {
    let model = crate::generate(Family::Coverage, 200_000, 1).unwrap();
    let shares = on_shards(&model, 4, |Shard { own, outline, spread, .. }| {
        let (grid, _) = Grid::scale(own, spread, &Default::default()).unwrap();
        assert_eq!(outline.nonzero_count(), 0);
        [own.matrix.nonzeros(), grid.nonzeros].map(|count| count as f64 / model.nonzero_count() as f64)
    });
    assert!(shares.as_flattened().iter().all(|share| (0.23..0.27).contains(share)), "{shares:?}");
}

#[test]
fn models_without_an_optimum_get_their_proofs_even_with_more_ranks_than_columns() {
    let infeasible = Model::read("data/overbooked.mps").unwrap();
    let mut crossed = ModelBuilder::new("", Sense::Minimize);
    crossed.add_column("fine", 1.0, 0.0..).unwrap();
    crossed.add_column("crossed", 1.0, 2.0..=1.0).unwrap();
    let crossed = crossed.build();
    for count in [2, 4] {
        assert_passes(&infeasible, &solve_on(&infeasible, count, &options()), Status::Infeasible);
        assert_passes(&unbounded(), &solve_on(&unbounded(), count, &options()), Status::Unbounded);
        assert!(solve_on(&crossed, count, &options()).message.unwrap().contains("column crossed"));
    }
}

#[test]
fn a_rough_certificate_is_polished_without_a_factorisation() {
    // Free columns link the rows in a cycle, so only exactly equal multipliers, or steps, prove anything.
    let mut builder = ModelBuilder::new("", Sense::Minimize);
    (0..12).for_each(|column| _ = builder.add_column(&format!("x{column}"), -1.0, ..).unwrap());
    (0..12)
        .for_each(|row| _ = builder.add_row(&format!("r{row}"), 1.0.., [(row, 0.3), ((row + 1) % 12, -0.3)]).unwrap());
    let rough: Vec<f64> = (0..12).map(|index| 1.0 + 1e-9 * f64::from(index * index % 7)).collect();
    let passes = on_shards(&builder.build(), 3, |Shard { own, spread, .. }| {
        let (farkas, ray) =
            (Farkas { problem: own, merger: spread.merger() }, Ray { problem: own, merger: spread.merger() });
        let (steps, context) = (spread.own_part(&rough), Default::default());
        [
            farkas.fault(&rough),
            farkas.fault(&ByProducts.farkas(&farkas, &rough, 400, &context).unwrap()),
            ray.fault(&steps),
            ray.fault(&ByProducts.ray(&ray, &steps, 400, &context).unwrap()),
        ]
        .map(|fault| fault.is_none())
    });
    assert_eq!(passes, [[false, true, false, true]; 3]);
}

#[test]
fn an_interrupt_on_one_rank_stops_all_of_them() {
    let model = crate::generate(Family::Dispatch, 1500, 1).unwrap();
    let answers = on_shards(&model, 3, |shard| {
        let (flag, is_last) = (Arc::new(std::sync::atomic::AtomicBool::new(false)), shard.spread.ranks.index() == 2);
        let mut options = options();
        options.interrupt(flag.clone()).on_event(move |event| {
            flag.fetch_or(is_last && matches!(event, crate::Event::Iteration(_)), std::sync::atomic::Ordering::Relaxed);
        });
        solve(shard, &options).unwrap()
    });
    assert!(answers.iter().all(|answer| (answer.status, answer.iterations) == (Status::Interrupted, 32)));
    assert_eq!(answers[0].values.len(), model.column_count());
}

#[test]
fn a_fault_that_one_rank_finds_in_the_file_is_an_error_on_all() {
    let folder = tempfile::tempdir().unwrap();
    let text = std::fs::read_to_string("data/bakery.mps").unwrap();
    let [repeated, other] = ["repeated.mps", "other.mps"].map(|name| folder.path().join(name));
    std::fs::write(&repeated, text.replace("    bagels      oven_minutes", "    bagels      flour_kg")).unwrap();
    std::fs::write(&other, text.replace("500", "501")).unwrap();
    for error in on_ranks(3, |ranks| Shard::read(&repeated, ranks).err().unwrap().to_string()) {
        assert!(error.contains("repeated.mps, line 19: ") && error.contains("two entries"), "{error}");
    }
    let path = |ranks: &Ranks| if ranks.is_first() { Path::new("data/bakery.mps") } else { &other };
    assert_eq!(on_ranks(2, |ranks| Shard::read(path(ranks), ranks).is_err()), [true; 2]);
}

#[test]
fn a_checkpoint_carries_a_solve_from_one_number_of_ranks_to_another() {
    let (model, folder) = (crate::generate(Family::Multicommodity, 1500, 1).unwrap(), tempfile::tempdir().unwrap());
    let whole = solve_on(&model, 3, &options());
    let mut saving = options();
    saving.checkpoint(folder.path().join("run")).checkpoint_interval(Duration::ZERO);
    assert_eq!(solve_on(&model, 3, &saving), whole, "saving changes nothing");
    for count in [1, 2] {
        let resumed =
            if count == 1 { crate::solve(&model, &saving).unwrap() } else { solve_on(&model, count, &saving) };
        assert_passes(&model, &resumed, Status::Optimal);
        assert!(4 * resumed.iterations < whole.iterations, "{} of {}", resumed.iterations, whole.iterations);
    }
}

#[cfg(feature = "gpu")]
#[test]
fn each_rank_multiplies_on_a_gpu() {
    let Some(_) = crate::backend::gpu::testing::session() else { return };
    let model = crate::generate(Family::Coverage, 1500, 1).unwrap();
    let solution = solve_on(&model, 2, options().device(Device::Gpu).tolerance(1e-8));
    assert_passes(&model, &solution, Status::Optimal);
    assert_eq!(solution.gpu.unwrap().iterations, solution.iterations);
}
