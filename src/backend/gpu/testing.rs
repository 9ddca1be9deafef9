//! The device that tests share, since compiling its pipelines is most of their time.

use std::io::Write;

use super::adapter::Adapter;
use super::session::Session;

/// The best adapter. Without one a test passes with a warning, unless `DIKIN_REQUIRE_GPU` is set.
pub(crate) fn adapter() -> Option<&'static Adapter> {
    let advise = |advice: &String| {
        assert!(std::env::var_os("DIKIN_REQUIRE_GPU").is_none(), "{advice}");
        // Unlike `eprintln!`, this is not captured.
        writeln!(std::io::stderr(), "a GPU test did not run: {advice}").ok();
    };
    Adapter::choose(None).inspect_err(advise).ok()
}

pub(crate) fn session() -> Option<Session> {
    Some(Session::new(adapter()?.open().unwrap()))
}
