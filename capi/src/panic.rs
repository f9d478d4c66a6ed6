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

/// The routine that an unwinder would call for each frame. A host's precompiled `core` names it
/// although nothing unwinds, and only LTO removes those mentions, so a debug build must define it.
#[cfg(all(debug_assertions, any(unix, windows)))]
mod personality {
    // The definition is weak, so that it yields to the real one of another Rust archive.
    #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
    core::arch::global_asm!(
        ".weak rust_eh_personality",
        ".hidden rust_eh_personality",
        ".set rust_eh_personality, {}",
        sym rust_eh_personality,
    );

    /// Where that assembly is untried, this has the name itself, and sealing the archive hides it.
    #[cfg_attr(
        not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))),
        unsafe(no_mangle)
    )]
    extern "C" fn rust_eh_personality() -> ! {
        panic!()
    }
}
