//! One declaration for a call in both precisions, in the types that its body works with.

/// Exports each function twice: under its own name with `T` as `f64`, and with `_f32` appended and
/// `T` as `f32`. Arguments of the types that `arguments!` lists are claimed in the order in which
/// they stand, which is therefore the order of their refusals. The result is one of these:
///
/// - `Status`: the body gives a `Checked<()>`, and C receives its status.
/// - `Size`: the body gives a `Checked<usize>`, and C receives 0 for any error.
/// - `nmfvar_status`: the body has C's own arguments, and chooses its frame from [`crate::call`].
///
/// Invoke it with parentheses, inside which rustfmt still formats. cbindgen does not expand macros,
/// so `tests/header/source.rs` spells out the same two signatures for it, and `tests/c/library.sh`
/// checks that the header and the library name the same calls.
macro_rules! twins {
    ($($(#[$doc:meta])* fn $name:ident<T>($($all:tt)*) -> $result:ident $body:block)*) => {$(
        arguments!([(f64, "", $name, $result, $body) [] [] []] $($all)*,);
        arguments!([(f32, "_f32", $name, $result, $body) [] [] []] $($all)*,);
    )*};
}

/// For each type of argument, the method of `Buffers` that claims it and what C passes for it.
/// `$call` gathers the function, C's parameters, the claims, and the report if there is one.
macro_rules! arguments {
    ($call:tt $x:ident: Model<T>, $($rest:tt)*) => {
        arguments!(@claim $call $x = model($x: *const nmfvar_model_of<T>) $($rest)*);
    };
    ($call:tt $x:ident: AutoModel<T>, $($rest:tt)*) => {
        arguments!(@claim $call $x = auto_model($x: *const nmfvar_auto_model_of<T>) $($rest)*);
    };
    ($call:tt $x:ident: Series<T>, $($rest:tt)*) => {
        arguments!(@claim $call $x = series($x: *const nmfvar_series_of<T>) $($rest)*);
    };
    ($call:tt $x:ident: Option<Series<T>>, $($rest:tt)*) => {
        arguments!(@claim $call $x = optional_series($x: *const nmfvar_series_of<T>) $($rest)*);
    };
    ($call:tt ($x:ident, context): History<T>, $($rest:tt)*) => {
        arguments!(@claim $call $x = history(
            $x: *const nmfvar_series_of<T>, context: *const nmfvar_context_of<T>) $($rest)*);
    };
    ($call:tt $x:ident: Options, $($rest:tt)*) => {
        arguments!(@claim $call $x = options($x: *const nmfvar_options) $($rest)*);
    };
    ($call:tt ($x:ident, $y:ident): Settings<$n_vars:ident>, $($rest:tt)*) => {
        arguments!(@claim $call ($x, $y) = settings[$n_vars](
            $x: *const nmfvar_options, $y: *const nmfvar_extras_of<T>) $($rest)*);
    };
    ($call:tt $x:ident: &Stream<T>, $($rest:tt)*) => {
        arguments!(@claim $call $x = stream<T>($x: *const c_void, bytes: usize) $($rest)*);
    };
    ($call:tt $x:ident: &str, $($rest:tt)*) => {
        arguments!(@claim $call $x = name($x: *const c_char) $($rest)*);
    };
    ($call:tt $x:ident: &[$of:ty], $($rest:tt)*) => {
        arguments!(@claim $call $x = input($x: *const $of, len: usize) $($rest)*);
    };
    ($call:tt $x:ident: &mut [$of:ty], $($rest:tt)*) => {
        arguments!(@claim $call $x = output($x: *mut $of, len: usize) $($rest)*);
    };
    ($call:tt $x:ident: Option<&mut [$of:ty]>, $($rest:tt)*) => {
        arguments!(@claim $call $x = optional_output($x: *mut $of, len: usize) $($rest)*);
    };
    ($call:tt $x:ident: Out<$of:ty>, $($rest:tt)*) => {
        arguments!(@claim $call $x = result($x: *mut $of) $($rest)*);
    };
    // C passes nothing for this. It comes last, for a body that has more to claim.
    ($call:tt $x:ident: &mut Buffers, $($rest:tt)*) => {
        arguments!(@claim $call $x = by_ref() $($rest)*);
    };
    // A report that receives only the position of a refusal. It is claimed before all else.
    ([$f:tt [$($c:tt)*] $claims:tt []] $x:ident: Position, $($rest:tt)*) => {
        arguments!([$f [$($c)* $x: *mut nmfvar_report,] $claims [$x]] $($rest)*);
    };
    // A pointer and its length, or any other argument, that reaches the body as C passed it.
    ([$f:tt [$($c:tt)*] $($more:tt)*] ($x:ident, $len:ident): ($of:ty, usize), $($rest:tt)*) => {
        arguments!([$f [$($c)* $x: $of, $len: usize,] $($more)*] $($rest)*);
    };
    ([$f:tt [$($c:tt)*] $($more:tt)*] $x:ident: $of:ty, $($rest:tt)*) => {
        arguments!([$f [$($c)* $x: $of,] $($more)*] $($rest)*);
    };

    (@claim [$f:tt [$($c:tt)*] [$($claims:tt)*] $report:tt] $value:pat =
        $method:ident $(<$real:ty>)? $([$known:ident])? ($($x:ident: $of:ty),*) $($rest:tt)*) => {
        arguments!([$f [$($c)* $($x: $of,)*] [$($claims)*
            ($value = $method $(::<$real>)? ($($known,)? $($x),*))] $report] $($rest)*);
    };

    ([($real:ty, $suffix:literal, $name:ident, $result:ident, $body:block)
        [$($c:tt)*] [$($claim:tt)*] [$($report:ident)?]] $(,)?) => {
        #[allow(dead_code, unused_unsafe, reason = "some sizes need neither `T` nor a pointer")]
        const _: () = {
            type T = $real;

            #[unsafe(export_name = concat!(stringify!($name), $suffix))]
            unsafe extern "C" fn $name($($c)*) -> $result {
                // SAFETY: the arguments go to `Buffers` and `read`, whose contract is the one that
                // the header gives the caller.
                unsafe { frame!($result $($report)? $body $($claim)*) }
            }
        };
    };
}

/// Runs the claims and then the body, in the frame that the result and the report call for.
macro_rules! frame {
    (nmfvar_status $body:block) => { $body };
    (Size $body:block $(($value:pat = $($claim:tt)*))*) => {
        size(|| { $(let $value = alone(|buffers| buffers.$($claim)*)?;)* $body })
    };
    (Status $body:block $(($value:pat = $($claim:tt)*))*) => {
        status(|buffers| { $(let $value = buffers.$($claim)*?;)* $body })
    };
    (Status $report:ident $body:block $(($value:pat = $($claim:tt)*))*) => {
        with_position($report, |buffers| { $(let $value = buffers.$($claim)*?;)* $body })
    };
}

pub(crate) type Status = crate::types::status::nmfvar_status;
pub(crate) type Size = usize;

pub(crate) use {arguments, frame, twins};
