//! The `dikin` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // Mesa's layer for choosing a display's GPU prints errors where there is no desktop.
        // SAFETY: this is the only thread, so nothing reads the environment meanwhile.
        unsafe { std::env::set_var("NODEVICE_SELECT", "1") };
    }
    ExitCode::from(dikin::cli::run(std::env::args_os().collect()))
}
