//! The command's allocator, which turns a failed allocation into an error message.
//!
//! A solve stops with its best point before memory runs out. This catches the rest, such as a conversion or a check.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;

use super::output::Exit;
use crate::runtime::memory::is_allocation_fallible;

/// The system's allocator, but it exits where Rust would abort.
pub struct Allocator;

#[inline]
fn or_exit(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() && !is_allocation_fallible() {
        exit();
    }
    pointer
}

/// Nothing here may allocate or unwind, so no exit handler is run.
#[cold]
fn exit() -> ! {
    let _ = std::io::stderr().write_all(b"error: out of memory: the system, or `ulimit`, has refused to give more\n");
    signal_hook::low_level::exit(Exit::Refused as i32)
}

// SAFETY: each call goes to the system's allocator unchanged, and returns its result or does not return.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system's allocator needs.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}
