//! Turns the caller's pointers and counts into Rust's types, and refuses those that cannot be valid.
//!
//! Each function takes the argument's name in the header, for its message.

use std::ffi::{CStr, CString, c_char};
use std::ops::RangeInclusive;
use std::path::Path;

use dikin::sprs::CsMat;

use crate::codes::{DIKIN_ERROR_NULL, Failure, Outcome, invalid};

fn check_pointer<T>(pointer: *const T, name: &str) -> Outcome {
    match pointer {
        _ if pointer.is_null() => Err(Failure(DIKIN_ERROR_NULL, format!("`{name}` is NULL"))),
        _ if !pointer.is_aligned() => Err(invalid(format!("`{name}` is not aligned for its type"))),
        _ => Ok(()),
    }
}

/// A count or an index.
pub(crate) fn natural(number: i32, name: &str) -> Outcome<usize> {
    usize::try_from(number).map_err(|_| invalid(format!("`{name}` has the negative number {number}")))
}

pub(crate) unsafe fn array<'a, T>(pointer: *const T, length: usize, name: &str) -> Outcome<&'a [T]> {
    if length == 0 {
        return Ok(&[]);
    }
    check_pointer(pointer, name).map(|()| unsafe { std::slice::from_raw_parts(pointer, length) })
}

pub(crate) unsafe fn indices(pointer: *const i32, length: usize, name: &str) -> Outcome<Vec<usize>> {
    unsafe { array(pointer, length, name) }?.iter().map(|&index| natural(index, name)).collect()
}

/// Pairs up arrays of lower and upper bounds.
pub(crate) unsafe fn bounds(
    pointers: [*const f64; 2],
    length: usize,
    names: [&str; 2],
) -> Outcome<Vec<RangeInclusive<f64>>> {
    let (lower, upper) = unsafe { (array(pointers[0], length, names[0])?, array(pointers[1], length, names[1])?) };
    Ok(lower.iter().zip(upper).map(|(&lower, &upper)| lower..=upper).collect())
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a str> {
    check_pointer(pointer, name)?;
    unsafe { CStr::from_ptr(pointer) }.to_str().map_err(|_| invalid(format!("`{name}` is not UTF-8")))
}

/// A path, which on Unix may be any bytes.
pub(crate) unsafe fn path<'a>(pointer: *const c_char, name: &str) -> Outcome<&'a Path> {
    #[cfg(unix)]
    {
        use std::os::unix::ffi::OsStrExt;
        check_pointer(pointer, name)?;
        Ok(Path::new(std::ffi::OsStr::from_bytes(unsafe { CStr::from_ptr(pointer) }.to_bytes())))
    }
    #[cfg(not(unix))]
    unsafe { text(pointer, name) }.map(Path::new)
}

/// An array of names, or `None` for a null pointer.
pub(crate) unsafe fn names<'a>(
    pointer: *const *const c_char,
    length: usize,
    name: &str,
) -> Outcome<Option<Vec<&'a str>>> {
    let read = || unsafe { array(pointer, length, name)?.iter().map(|&entry| text(entry, name)).collect() };
    (!pointer.is_null()).then(read).transpose()
}

/// A matrix of `count` compressed columns, each with `length` rows. Compressed rows are its transpose.
pub(crate) unsafe fn compressed(
    count: usize,
    length: usize,
    starts: *const i32,
    places: *const i32,
    values: *const f64,
) -> Outcome<CsMat<f64>> {
    let starts = if count == 0 { vec![0] } else { unsafe { indices(starts, count + 1, "starts") }? };
    if starts[0] != 0 || !starts.is_sorted() {
        return Err(invalid("`starts` must begin with 0, and never decrease"));
    }
    let (places, values) =
        unsafe { (indices(places, starts[count], "indices")?, array(values, starts[count], "values")?) };
    if let Some(place) = places.iter().find(|&&place| place >= length) {
        return Err(invalid(format!("`indices` has {place}, but each must be below {length}")));
    }
    // The checks above leave a repeated index as the only fault that `sprs` can find.
    CsMat::new_from_unsorted_csc((length, count), starts, places, values.to_vec())
        .map_err(|_| invalid("`indices` has the same index twice for one row or column"))
}

/// An array of the caller's that is to be filled. It may be uninitialised, so it is never read or borrowed.
pub(crate) struct Output<T>(*mut T, usize);

impl<T> Output<T> {
    /// An array of `length` entries, which must be as many as the answer has: `wanted`.
    pub(crate) unsafe fn array(pointer: *mut T, length: i32, wanted: usize, name: &str) -> Outcome<Self> {
        if usize::try_from(length) != Ok(wanted) {
            return Err(invalid(format!("`{name}` must have {wanted} entries, but its count is {length}")));
        }
        if wanted == 0 { Ok(()) } else { check_pointer(pointer, name) }.map(|()| Self(pointer, wanted))
    }

    /// A single value.
    pub(crate) unsafe fn value(pointer: *mut T, name: &str) -> Outcome<Self> {
        unsafe { Self::array(pointer, 1, 1, name) }
    }

    pub(crate) fn fill(self, entries: impl IntoIterator<Item = T>) {
        // The constructors have the caller's promise that there is room for `self.1` entries.
        (0..self.1).zip(entries).for_each(|(place, entry)| unsafe { self.0.add(place).write(entry) });
    }
}

/// Text for C, where a zero byte would end it early.
pub(crate) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', "\\0")).unwrap_or_default()
}
