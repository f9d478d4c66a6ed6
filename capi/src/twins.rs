//! One declaration for a call in both precisions.

/// Exports each function twice: under its own name with `T` as `f64`, and with `_f32` appended and
/// `T` as `f32`. A pointer and its length may be written as a pair; C passes them one by one.
///
/// Invoke it with parentheses, inside which rustfmt still formats. cbindgen does not expand macros,
/// so `tests/header/source.rs` spells out the same two signatures for it, and `tests/c/library.sh`
/// checks that the header and the library name the same calls.
macro_rules! twins {
    ($($(#[$doc:meta])* unsafe fn $name:ident<T> $arguments:tt -> $result:ty $body:block)*) => {$(
        twins!(@export f64, "", $name $arguments -> $result $body);
        twins!(@export f32, "_f32", $name $arguments -> $result $body);
    )*};

    (@export $real:ty, $suffix:literal, $name:ident($(
        $(($data:ident, $len:ident): ($pointer:ty, usize))?
        $($argument:ident: $type:ty)?
    ),*) -> $result:ty $body:block) => {
        #[allow(dead_code, unused_unsafe, reason = "some sizes need neither `T` nor a pointer")]
        const _: () = {
            type T = $real;

            #[unsafe(export_name = concat!(stringify!($name), $suffix))]
            unsafe extern "C" fn $name(
                $($($data: $pointer, $len: usize,)? $($argument: $type,)?)*
            ) -> $result {
                // SAFETY: a body hands its arguments to `Buffers` and `read`, whose contract is the
                // one that the header gives the caller.
                unsafe { $body }
            }
        };
    };
}

pub(crate) use twins;
