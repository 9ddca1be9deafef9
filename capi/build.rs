//! On macOS a library records where it is to be loaded from. By default that would be the folder of the build.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "macos") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-install_name,@rpath/libdikin_c.dylib");
    }
}
