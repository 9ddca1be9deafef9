//! Tests that need a device. They share one, since compiling its pipelines is most of their time.

mod conformance;
#[cfg(feature = "gpu")]
mod faults;

/// The best adapter. Without one a test passes with advice, unless `DIKIN_REQUIRE_GPU` is set.
#[cfg(feature = "gpu")]
fn adapter() -> Option<&'static crate::gpu::Adapter> {
    use std::io::Write;
    let advise = |advice: &String| {
        assert!(std::env::var_os("DIKIN_REQUIRE_GPU").is_none(), "{advice}");
        // Unlike `eprintln!`, this is not captured.
        writeln!(std::io::stderr(), "a GPU test did not run: {advice}").unwrap();
    };
    crate::gpu::Adapter::choose(None).inspect_err(advise).ok()
}

#[cfg(feature = "gpu")]
fn session() -> Option<crate::gpu::Session> {
    Some(crate::gpu::Session::new(adapter()?.open().unwrap()))
}
