//! Slice access with no panic path.
//!
//! Every buffer is sized once, on entry, so an index out of range would be a bug in this crate.
//! Debug builds, and so the tests, assert on it. Release builds read a zero or an empty slice and
//! drop the write, which is what lets the linker prove that the library cannot panic.
//!
//! On bare metal all callers share one copy of each function that takes a range, which saves flash.

pub(crate) trait Slice<T> {
    fn at(&self, index: usize) -> T;
    fn put(&mut self, index: usize, value: T);
    fn part(&self, start: usize, len: usize) -> &[T];
    fn part_mut(&mut self, start: usize, len: usize) -> &mut [T];
    /// Copies as many values as both slices hold.
    fn copy_in(&mut self, source: &[T]);

    /// Row `index` of a row-major matrix that is `width` wide.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn row(&self, index: usize, width: usize) -> &[T] {
        self.part(index * width, width)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn row_mut(&mut self, index: usize, width: usize) -> &mut [T] {
        self.part_mut(index * width, width)
    }

    #[inline(always)]
    fn update(&mut self, index: usize, change: impl FnOnce(T) -> T) {
        self.put(index, change(self.at(index)));
    }
}

impl<T: Copy + Default> Slice<T> for [T] {
    #[inline(always)]
    fn at(&self, index: usize) -> T {
        debug_assert!(index < self.len());
        self.get(index).copied().unwrap_or_default()
    }

    #[inline(always)]
    fn put(&mut self, index: usize, value: T) {
        debug_assert!(index < self.len());
        if let Some(slot) = self.get_mut(index) {
            *slot = value;
        }
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn part(&self, start: usize, len: usize) -> &[T] {
        debug_assert!(start + len <= self.len());
        self.get(start..start.wrapping_add(len)).unwrap_or_default()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn part_mut(&mut self, start: usize, len: usize) -> &mut [T] {
        debug_assert!(start + len <= self.len());
        self.get_mut(start..start.wrapping_add(len)).unwrap_or_default()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn copy_in(&mut self, source: &[T]) {
        self.iter_mut().zip(source).for_each(|(to, from)| *to = *from);
    }
}

/// Splits at `mid`, or at the end if that comes first.
#[inline(always)]
pub(crate) fn split<T>(slice: &mut [T], mid: usize) -> (&mut [T], &mut [T]) {
    debug_assert!(mid <= slice.len());
    slice.split_at_mut_checked(mid.min(slice.len())).unwrap_or_default()
}
