//! The GPU as a user meets it. The conformance suite and the injected faults are in `src/tests`.

use std::io::Write;
use std::process::{Command, Output};

use dikin::{AdapterInfo, Device, Family, Method, Model, Options, Precision, Status};
use serde_json::Value;

const BAKERY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/bakery.mps");

/// The best adapter. Without one a test passes with advice, unless `DIKIN_REQUIRE_GPU` is set.
fn adapter() -> Option<AdapterInfo> {
    let advice = match AdapterInfo::choose(None) {
        Ok(adapter) => return Some(adapter),
        Err(advice) => advice,
    };
    assert!(std::env::var_os("DIKIN_REQUIRE_GPU").is_none(), "{advice}");
    // Unlike `eprintln!`, this is not captured.
    writeln!(std::io::stderr(), "a GPU test did not run: {advice}").ok();
    None
}

fn on(device: Device, precision: Precision) -> Options {
    let mut options = Options::new();
    options.device(device).precision(precision);
    options
}

fn dikin(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dikin"));
    command.args(arguments);
    command
}

fn json(arguments: &[&str]) -> Value {
    let output = dikin(arguments).arg("--json").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn assert_refused(output: Output, cause: &str) {
    let log = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && log.contains(cause), "{:?}: {log}", output.status);
}

#[test]
fn the_drivers_print_nothing_where_there_is_no_desktop() {
    let Some(_) = adapter() else { return };
    let mut command = dikin(&[BAKERY, "--device", "gpu", "--method", "primal-dual", "--quiet"]);
    let output = command.env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT").output().unwrap();
    assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
}

/// The most threads that the command has at one time, with rayon's default at `DEFAULT_THREADS`.
#[cfg(target_os = "linux")]
fn most_threads(arguments: &[&str]) -> usize {
    let mut command = dikin(arguments);
    // Software drivers have a thread for each core, unless they are told otherwise.
    command.env("RAYON_NUM_THREADS", DEFAULT_THREADS.to_string()).env("LP_NUM_THREADS", "1");
    let mut child = command.stdout(std::process::Stdio::null()).spawn().unwrap();
    let mut most = 0;
    while child.try_wait().unwrap().is_none() {
        most = most.max(std::fs::read_dir(format!("/proc/{}/task", child.id())).map_or(0, Iterator::count));
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    assert!(child.wait().unwrap().success(), "{arguments:?}");
    most
}

/// Far more than any driver starts.
#[cfg(target_os = "linux")]
const DEFAULT_THREADS: usize = 137;

#[test]
#[cfg(target_os = "linux")]
fn the_gpu_starts_no_threads_that_were_not_asked_for() {
    let Some(_) = adapter() else { return };
    let solve = |method| vec![BAKERY, "--threads", "1", "--device", "gpu", "--quiet", "--method", method];
    for arguments in [solve("primal-dual"), solve("pdhg"), vec!["devices"]] {
        let count = most_threads(&arguments);
        assert!((2..DEFAULT_THREADS).contains(&count), "{count} threads for {arguments:?}");
    }
}

/// rayon's global pool can be built only once, so no other test of this file may use it either.
#[test]
fn nothing_starts_the_global_pool() {
    use dikin::internal::{Benchmark, Constant, measure_constant};
    let Some(adapter) = adapter() else { return };
    let model = dikin::generate(Family::Multicommodity, 800, 1).unwrap();
    let options = on(Device::Gpu, Precision::Df64);
    adapter.self_test(Precision::Df64).unwrap();
    measure_constant(&adapter, Constant::Transfer).unwrap();
    let benchmark = Benchmark::new(&model, Method::Auto);
    for &stage in benchmark.stages() {
        benchmark.time(stage, &options, 1).unwrap();
    }
    assert!(Benchmark::copy_rate() > 0.0 && Benchmark::thread_count() > 0);
    assert!(dikin::inspect(&model, &options).factor.is_some());
    dikin::solve(&model, &options).unwrap();
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("the global pool is not yet built");
}

#[test]
fn every_family_solves_in_every_precision_and_repeats_bit_for_bit() {
    let Some(adapter) = adapter() else { return };
    // Metal, DX12 and SwiftShader have no f64.
    let native = adapter.self_test(Precision::F64).ok().map(|()| Precision::F64);
    for &family in Family::ALL {
        let model = dikin::generate(family, 800, 3).unwrap();
        let right = dikin::solve(&model, &on(Device::Cpu, Precision::Auto)).unwrap().objective.unwrap();
        for precision in [Precision::Auto, Precision::F32, Precision::Df64].into_iter().chain(native) {
            let solve = || dikin::solve(&model, &on(Device::Gpu, precision)).unwrap();
            let (found, name) = (solve(), format!("{family:?} in {precision:?}"));
            assert_eq!(found.status, Status::Optimal, "{name}");
            assert!((found.objective.unwrap() - right).abs() <= 1e-7 * (1.0 + right.abs()), "{name}");
            let least = if precision == Precision::F32 { found.iterations / 2 } else { found.iterations };
            assert!(found.gpu.as_ref().unwrap().iterations >= least, "{name}: {:?}", found.gpu);
            if precision == Precision::Auto {
                let again = solve();
                assert!(again.values == found.values && again.duals == found.duals, "{name} did not repeat");
            }
        }
    }
}

#[test]
fn the_papers_problems_take_the_papers_steps() {
    let Some(_) = adapter() else { return };
    for (number, steps) in (1..).zip([2, 2, 2, 2, 3, 5, 5]) {
        let path = format!("{}/data/paper/problem{number}", env!("CARGO_MANIFEST_DIR"));
        let model = Model::read(format!("{path}.mps")).unwrap();
        for precision in [Precision::Auto, Precision::Df64] {
            let mut options = on(Device::Gpu, precision);
            options.method(Method::Affine).theta(1.0);
            options.start(model.read_start(format!("{path}.start")).unwrap());
            let found = dikin::solve(&model, &options).unwrap();
            let outcome = (found.status, found.iterations, found.gpu.unwrap().iterations);
            assert_eq!(outcome, (Status::Optimal, steps, steps), "problem {number} in {precision:?}");
        }
    }
}

#[test]
fn auto_leaves_a_small_model_to_the_cpu() {
    assert_eq!(json(&[BAKERY])["gpu"], Value::Null);
}

#[test]
fn devices_lists_what_each_adapter_passes() {
    let Some(adapter) = adapter() else { return };
    let listed = &json(&["devices"])["adapters"][0];
    assert_eq!((&listed["name"], &listed["software"]), (&adapter.name.into(), &adapter.is_software.into()));
    assert!(["f32", "df64"].iter().all(|&name| listed["self_test"][name]["passed"] == true), "{listed}");
}

#[test]
fn an_adapter_is_chosen_by_index_or_name() {
    let Some(adapter) = adapter() else { return };
    assert_eq!(AdapterInfo::choose(Some("0")).unwrap().name, adapter.name);
    assert_eq!(AdapterInfo::choose(Some(&adapter.name.to_uppercase())).unwrap().index, 0);
    for device in ["gpu", "auto"] {
        let output = dikin(&[BAKERY, "--device", device, "--adapter", "abacus"]).output().unwrap();
        assert_refused(output, "no adapter matches \"abacus\"");
    }
}

#[test]
fn without_an_adapter_only_the_gpu_is_refused() {
    // wgpu is built without this back end.
    let run = |arguments: &[&str]| dikin(arguments).env("WGPU_BACKEND", "webgpu").output().unwrap();
    assert_refused(run(&[BAKERY, "--device", "gpu"]), "no GPU adapter");
    assert_refused(run(&["bench"]), "no GPU adapter");
    assert!(run(&[BAKERY]).status.success() && run(&["bench", BAKERY, "--device", "cpu"]).status.success());
    assert!(String::from_utf8_lossy(&run(&["devices"]).stdout).contains("no GPU adapter"));
}

#[test]
fn a_precision_that_the_adapter_lacks_is_refused() {
    let Some(adapter) = adapter() else { return };
    let output = dikin(&[BAKERY, "--device", "gpu", "--precision", "f64"]).output().unwrap();
    match adapter.self_test(Precision::F64) {
        Ok(()) => assert!(output.status.success()),
        Err(cause) => assert_refused(output, &cause.to_string()),
    }
}

#[test]
fn bench_gives_both_times_and_an_error_for_every_stage() {
    let Some(adapter) = adapter() else { return };
    let report = json(&["bench", "--sizes", "300", "--precision", "df64"]);
    assert_eq!(report["adapter"]["software"], adapter.is_software);
    assert!(report["dense_gflops"]["df64"].as_f64().unwrap() > 0.0);
    assert_eq!(report["gpu_wins_from"].as_object().unwrap().len(), Family::ALL.len());
    for model in report["models"].as_array().unwrap() {
        let stages = model["stages"].as_array().unwrap();
        let names: Vec<_> = stages.iter().map(|stage| stage["stage"].as_str().unwrap()).collect();
        let is_factored = model["name"] != "coverage";
        assert!(stages[names.len() - 2]["gpu"]["gigabytes_a_second"].as_f64().unwrap() > 0.0);
        assert_eq!(
            names,
            ["product", "factor", "solves", "projected gradient", "first-order step", "whole solve"]
                [if is_factored { 0 } else { 4 }..]
        );
        for stage in stages {
            assert!(["cpu", "gpu"].iter().all(|&device| stage[device]["seconds"].as_f64().unwrap() > 0.0), "{stage}");
            assert!(
                stage["error"].as_f64().unwrap() < if is_factored || stage["solve"].is_null() { 1e-7 } else { 1e-3 },
                "{stage}"
            );
        }
    }
}

/// The exit status of `dikin bench --report`, and the report.
fn report(arguments: &[&str], backend: Option<&str>) -> (Option<i32>, String) {
    let folder = tempfile::tempdir().unwrap();
    let (mut command, path) = (dikin(&["bench", "--report"]), folder.path().join("report.md"));
    command.arg(&path).args(arguments).envs(backend.map(|backend| ("WGPU_BACKEND", backend)));
    (command.output().unwrap().status.code(), std::fs::read_to_string(path).unwrap())
}

/// The number that follows `label`.
fn figure_after(text: &str, label: &str) -> f64 {
    let rest = text.split_once(label).unwrap_or_else(|| panic!("no `{label}` in\n{text}")).1;
    rest.split([' ', '%']).next().unwrap().parse().unwrap()
}

#[test]
fn the_report_has_every_part() {
    let Some(adapter) = adapter() else { return };
    let (status, text) = report(&["--sizes", "300", "--report-time", "3600"], None);
    assert_eq!(status, Some(0), "{text}");
    for part in [&adapter.name, &adapter.driver, env!("CARGO_PKG_VERSION"), "| CPU |", "| df64 | passes |"] {
        assert!(text.contains(part), "no `{part}` in\n{text}");
    }
    assert_eq!(text.contains("(SOFTWARE adapter)"), adapter.is_software);
    for constant in ["included", "dependent load", "sync", "the host", "| memory bandwidth", "in f32", "in df64"] {
        assert!(figure_after(&text, &format!("{constant} | ")) > 0.0, "{constant}");
    }
    let models: Vec<_> = text.split("\n### ").skip(1).collect();
    assert_eq!(models.len(), Family::ALL.len());
    for (model, method) in models.iter().flat_map(|model| ["primal-dual", "pdhg"].map(|method| (model, method))) {
        for line in ["| M | cpu | optimal |", "| M | gpu | optimal |", "M: `auto` would stay on the CPU"] {
            assert!(model.contains(&line.replace('M', method)), "no `{line}` for {method} in\n{model}");
        }
        if text.contains("| timestamps | yes |") {
            let shares = model.split_once(&format!("{method}: shares")).unwrap().1.lines().next().unwrap();
            assert!(figure_after(shares, "host ") < 100.0, "{shares}");
            assert!(shares.contains(if method == "pdhg" { "`step` " } else { "`solve_by_rows` " }), "{shares}");
        }
    }
}

#[test]
fn a_failure_in_one_part_of_the_report_stops_no_other() {
    let (status, text) = report(&["missing.mps", BAKERY], Some("webgpu"));
    assert_eq!(status, Some(1), "{text}");
    for part in ["**failed**: no GPU adapter", "**failed**: missing.mps", "| pdhg | cpu | optimal |", "failed: 2."] {
        assert!(text.contains(part), "no `{part}` in\n{text}");
    }
    assert_refused(dikin(&["bench", "--report", BAKERY]).output().unwrap(), "must be .md");
}

/// A dense factor of 1,000 rows has 32 levels of panels, and tiles that sum a thousand columns.
#[test]
fn a_deep_factor_is_solved_in_few_dispatches_with_short_chains() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("dense.mps");
    dikin::generate(Family::Regression, 250_000, 1).unwrap().write(&path).unwrap();
    let output = dikin(&["info", "--json"]).arg(&path).env("WGPU_BACKEND", "webgpu").output().unwrap();
    let plan = &serde_json::from_slice::<Value>(&output.stdout).unwrap()["gpu_plan"];
    let count = |key: &str| plan[key].as_u64().unwrap();
    assert!((4..=16).contains(&count("solve_dispatches")) && count("longest_chain") <= 600, "{plan}");
    assert!((64..=110).contains(&count("factor_dispatches")) && count("list_bytes") > 0, "{plan}");
}
