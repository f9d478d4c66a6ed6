//! The panic handler that a `no_std` library must have, although nothing reaches it.

#[panic_handler]
fn unreachable(_: &core::panic::PanicInfo<'_>) -> ! {
    #[cfg(feature = "prove-no-panic")]
    {
        unsafe extern "C" {
            safe fn a_panic_path_remains_in_nmfvar() -> !;
        }
        a_panic_path_remains_in_nmfvar()
    }
    #[cfg(not(feature = "prove-no-panic"))]
    loop {
        core::hint::spin_loop();
    }
}

/// With no path to it the handler would be optimised away, and the proof could not check that its
/// trap is set. Sealing the archive drops this function, which is not an `nmfvar_*`.
///
/// cbindgen:ignore
#[cfg(feature = "prove-no-panic")]
#[unsafe(no_mangle)]
extern "C" fn deliberate_panic() {
    panic!()
}
