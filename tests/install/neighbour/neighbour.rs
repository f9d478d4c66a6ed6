//! Another Rust archive in the same program, with `std` and so with the real personality routine.

/// Returns 1 if a panic unwinds as far as its catch.
#[unsafe(no_mangle)]
pub extern "C" fn neighbour_catches_a_panic() -> i32 {
    i32::from(std::panic::catch_unwind(|| panic!("on purpose")).is_err())
}
