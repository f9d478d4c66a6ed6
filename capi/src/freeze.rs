//! The one step from memory that may be uninitialised to plain values.
//!
//! C hands over outputs and workspaces straight from `malloc`. The core takes `&mut [T]`, which
//! promises the compiler initialised values. Zeroing would keep that promise and break others: a
//! refusal changes no output, a stream lives on in its memory, a workspace may be far larger than
//! the part that is used, and Valgrind must still see a read before a write.
//!
//! Rust has no operation that gives such memory a value without writing to it. So the memory is
//! handed to code that the compiler cannot see into, as it would be to `read(2)`, and the compiler
//! must assume that every byte was given a value there. The machine runs no store, so those values
//! are the bytes that were there already. This rests on three things:
//!
//! 1. The compiler assumes nothing about what that code does. Rust guarantees this of `asm!`.
//!    Where `asm!` is not stable, as on WebAssembly, it rests on the optimiser never guessing the
//!    result of a volatile read.
//! 2. Any bytes make a valid `T`, which `AnyBitPattern` says.
//! 3. A byte keeps its value until it is written. A page that an allocator has released with
//!    `MADV_FREE` need not, but the core writes outputs and workspaces before it uses them, which
//!    `make valgrind-test` checks.

use core::mem::MaybeUninit;

use bytemuck::AnyBitPattern;

/// The values that `memory` holds, whatever they are. No byte is read or written.
#[inline(always)]
pub(crate) fn freeze<T: AnyBitPattern>(memory: &mut [MaybeUninit<T>]) -> &mut [T] {
    let start = memory.as_mut_ptr().cast::<T>();
    hand_over(start.cast());
    // SAFETY: the same exclusive borrow, of bytes that count as written and so make valid values.
    unsafe { core::slice::from_raw_parts_mut(start, memory.len()) }
}

/// Lets unknown code have the memory at `start`.
#[inline(always)]
#[allow(unreachable_code, reason = "the second way is for processors that lack the first")]
fn hand_over(start: *mut u8) {
    #[cfg(any(
        target_arch = "x86",
        target_arch = "x86_64",
        target_arch = "arm",
        target_arch = "aarch64",
        target_arch = "riscv32",
        target_arch = "riscv64",
    ))]
    // SAFETY: it holds no instruction. Without `nomem` and `readonly`, it counts as writing.
    return unsafe {
        core::arch::asm!("/* {0} */", in(reg) start, options(nostack, preserves_flags))
    };

    static UNKNOWN: fn(*mut u8) = |_| {};
    // SAFETY: a static is valid for reads.
    let unknown = unsafe { (&raw const UNKNOWN).read_volatile() };
    unknown(start);
}
