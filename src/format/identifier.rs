//! Which names a model may have in C source. Nothing else of the caller's reaches that source.

/// C guarantees that this many characters tell two names apart.
const LONGEST: usize = 63;

/// The keywords of C up to C23 and of GNU C, and the names that the compiler, `stddef.h` or the
/// start-up code already use.
const TAKEN: &str = "alignas alignof asm auto bool break case char const constexpr continue \
    default do double else enum extern false float for goto if inline int long nullptr register \
    restrict return short signed sizeof static static_assert struct switch thread_local true \
    typedef typeof typeof_unqual union unsigned void volatile while \
    NULL i386 linux main offsetof unix unreachable";

/// The macros of `stdint.h` start with one of the first and end with one of the second.
const LIMIT_MACROS: (&str, &str) =
    ("INT UINT PTRDIFF_ SIG_ATOMIC_ SIZE_ WCHAR_ WINT_", "_MAX _MIN _WIDTH");

fn words(list: &str) -> impl Iterator<Item = &[u8]> {
    list.as_bytes().split(|&byte| byte == b' ')
}

/// Whether `name` is an identifier that a file which includes `nmfvar.h` may define.
pub(super) fn is_free(name: &[u8]) -> bool {
    let well_formed = name.len() <= LONGEST
        && name.first().is_some_and(u8::is_ascii_alphabetic)
        && name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let limit_macro = words(LIMIT_MACROS.0).any(|start| name.starts_with(start))
        && words(LIMIT_MACROS.1).any(|end| name.ends_with(end));
    // The arrays are named `name_basis` and so on, so the bare prefix is ours too.
    let ours = name
        .split(|&byte| byte == b'_')
        .next()
        .is_some_and(|first| first == b"nmfvar" || first == b"NMFVAR");
    let taken = words(TAKEN).any(|word| word == name) || name.ends_with(b"_t");
    well_formed && !limit_macro && !ours && !taken
}
