//! The choice of instruction set. The cached CPU features are the library's only global state.

use super::lanes::{Lanes, Scalar};
use super::real::Real;

/// Shorter rows are no quicker with AVX-512.
#[cfg(all(target_pointer_width = "64", target_arch = "x86_64"))]
const WIDER_BYTES: usize = 256;

/// A computation that is generic over the vector type.
pub(crate) trait Kernel<T: Real>: Sized {
    type Output;

    /// Implementations are `#[inline(always)]`, as is all that they call with a `V`: only inlined
    /// code is compiled with the instruction set switched on.
    fn run<V: Lanes<T>>(self, isa: V::Isa) -> Self::Output;
}

/// Runs `kernel` on the widest instruction set that the CPU has.
#[inline(always)]
pub(crate) fn dispatch<T: Real, K: Kernel<T>>(kernel: K) -> K::Output {
    #[cfg(all(target_pointer_width = "64", any(target_arch = "x86_64", target_feature = "neon")))]
    if let Some(isa) = detect() {
        return fearless_simd::Simd::vectorize(
            isa,
            #[inline(always)]
            || kernel.run::<super::lanes::wide::Wide<T, _>>(isa),
        );
    }
    portable(kernel)
}

/// [`dispatch`] for a kernel that gains from AVX-512 on long rows, and has rows of `len` values. It must
/// keep no vector in a cell of [`MAX_LANES`](super::MAX_LANES), which may be too short.
#[inline(always)]
pub(crate) fn dispatch_wider<T: Real, K: Kernel<T>>(kernel: K, len: usize) -> K::Output {
    #[cfg(all(target_pointer_width = "64", target_arch = "x86_64"))]
    if len * size_of::<T>() >= WIDER_BYTES
        && let Some(isa) = detect_wider()
    {
        return fearless_simd::Simd::vectorize(
            isa,
            #[inline(always)]
            || kernel.run::<super::lanes::wide::Wide<T, _>>(isa),
        );
    }
    let _ = len;
    dispatch(kernel)
}

/// Runs `kernel` on scalars.
#[cfg_attr(target_arch = "x86_64", inline(never))]
pub(crate) fn portable<T: Real, K: Kernel<T>>(kernel: K) -> K::Output {
    kernel.run::<Scalar<T>>(())
}

#[cfg(all(target_pointer_width = "64", target_arch = "x86_64"))]
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn detect() -> Option<fearless_simd::Avx2> {
    // All of x86-64-v3, which is what the token stands for. For the AVX features cpufeatures also
    // asks whether the operating system saves the wide registers.
    cpufeatures::new!(
        level_3,
        "avx2",
        "bmi1",
        "bmi2",
        "cmpxchg16b",
        "f16c",
        "fma",
        "fxsr",
        "lzcnt",
        "movbe",
        "popcnt",
        "xsave"
    );
    // SAFETY: every feature that the token requires has just been detected.
    level_3::get().then(|| unsafe { fearless_simd::Avx2::assume_supported() })
}

#[cfg(all(target_pointer_width = "64", target_arch = "x86_64"))]
#[allow(unsafe_code)]
#[inline(always)]
pub(super) fn detect_wider() -> Option<fearless_simd::Avx512> {
    // The token stands for all that Ice Lake adds to x86-64-v3. Earlier CPUs with AVX-512 slow their
    // clocks for it.
    cpufeatures::new!(
        ice_lake,
        "adx",
        "aes",
        "avx512bitalg",
        "avx512bw",
        "avx512cd",
        "avx512dq",
        "avx512f",
        "avx512ifma",
        "avx512vbmi",
        "avx512vbmi2",
        "avx512vl",
        "avx512vnni",
        "avx512vpopcntdq",
        "gfni",
        "pclmulqdq",
        "rdrand",
        "rdseed",
        "sha",
        "vaes",
        "vpclmulqdq",
        "xsavec",
        "xsaveopt",
        "xsaves"
    );
    // SAFETY: every feature that the token requires has just been detected.
    (ice_lake::get() && detect().is_some())
        .then(|| unsafe { fearless_simd::Avx512::assume_supported() })
}

#[cfg(all(target_pointer_width = "64", target_feature = "neon"))]
#[inline(always)]
pub(super) fn detect() -> Option<fearless_simd::Neon> {
    fearless_simd::Level::baseline().as_neon()
}
