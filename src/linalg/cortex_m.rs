//! The forecast's inner loop, and a square root, for a Cortex-M with a floating-point unit.
//!
//! The compiler loads floats one at a time, which costs 3.5 instructions for each multiply-add.
//! Loading four at once costs 1.8. The sums are taken in the portable order, so the bits are equal.
//!
//! Stable Rust has no `cfg` for an Arm core's profile, instruction set or floating-point unit. So
//! this is compiled for every bare Arm target with the hard-float ABI, which implies a unit, and
//! with `--cfg nmfvar_fpu`, which promises one under the `softfp` ABI. Cortex-R and Cortex-A are
//! among them. Each instruction must therefore be in single-precision VFPv2, and assemble with any
//! registers both as Arm and as Thumb-2, in either byte order. `ldrd`, for one, does not.

#![allow(unsafe_code)]

/// Loads the next four weights of a row, and adds their products with s8 to s11 to its sum.
macro_rules! row {
    ($weights:literal, $sum:literal) => {
        concat!(
            concat!("vldmia {", $weights, "}!, {{s12-s15}}\n"),
            concat!("vmla.f32 ", $sum, ", s12, s8\n"),
            concat!("vmla.f32 ", $sum, ", s13, s9\n"),
            concat!("vmla.f32 ", $sum, ", s14, s10\n"),
            concat!("vmla.f32 ", $sum, ", s15, s11"),
        )
    };
}

/// Adds the products of `values` with each of `rows` to `sums`, and ORs the values' bits into
/// `signs`, four values at a time. Returns how many values it took.
#[inline(always)]
pub(crate) fn add_quads(
    sums: &mut [f32; 4],
    signs: &mut u32,
    [w0, w1, w2, w3]: [&[f32]; 4],
    values: &[f32],
) -> usize {
    let len = values.len().min(w0.len()).min(w1.len()).min(w2.len()).min(w3.len()) & !3;
    if len > 0 {
        // A copy, so that the caller's sums stay in registers.
        let mut totals = *sums;
        // SAFETY: it reads `len` values from each of five slices that hold at least that many,
        // and writes only `totals` and the registers that it names.
        unsafe {
            core::arch::asm!(
                "vldmia {sums}, {{s0-s3}}",
                "2:",
                "vldmia {values}!, {{s8-s11}}",
                "vmov {a}, {b}, s8, s9",
                "orr {signs}, {signs}, {a}",
                "orr {signs}, {signs}, {b}",
                "vmov {a}, {b}, s10, s11",
                "orr {signs}, {signs}, {a}",
                "orr {signs}, {signs}, {b}",
                row!("w0", "s0"),
                row!("w1", "s1"),
                row!("w2", "s2"),
                row!("w3", "s3"),
                "subs {left}, #4",
                "bne 2b",
                "vstmia {sums}, {{s0-s3}}",
                // Through memory: a single-precision unit may not pass floats to `asm!`.
                sums = in(reg) totals.as_mut_ptr(),
                values = inout(reg) values.as_ptr() => _,
                w0 = inout(reg) w0.as_ptr() => _,
                w1 = inout(reg) w1.as_ptr() => _,
                w2 = inout(reg) w2.as_ptr() => _,
                w3 = inout(reg) w3.as_ptr() => _,
                left = inout(reg) len => _,
                signs = inout(reg) *signs,
                a = out(reg) _,
                b = out(reg) _,
                out("s0") _, out("s1") _, out("s2") _, out("s3") _,
                out("s8") _, out("s9") _, out("s10") _, out("s11") _,
                out("s12") _, out("s13") _, out("s14") _, out("s15") _,
                options(nostack),
            );
        }
        *sums = totals;
    }
    len
}

/// The square root, correctly rounded like the portable one.
#[inline]
pub(crate) fn sqrt(value: f32) -> f32 {
    let mut bits = value.to_bits();
    // SAFETY: it touches only the registers that it names.
    unsafe {
        core::arch::asm!(
            "vmov s0, {bits}",
            "vsqrt.f32 s0, s0",
            "vmov {bits}, s0",
            bits = inout(reg) bits,
            out("s0") _,
            options(pure, nomem, nostack),
        );
    }
    f32::from_bits(bits)
}
