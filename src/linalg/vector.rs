//! Checked access to a vector, which is any slice.
//!
//! On bare metal all callers share one copy of each function that takes a range, which saves flash.

use core::hint::black_box;
use core::iter::Zip;

use super::fault::{Checked, OrFault, check};

pub(crate) trait Vector<T> {
    fn at(&self, index: usize) -> Checked<T>;
    fn at_mut(&mut self, index: usize) -> Checked<&mut T>;
    /// `len` values from `start`.
    fn part(&self, start: usize, len: usize) -> Checked<&[T]>;
    fn part_mut(&mut self, start: usize, len: usize) -> Checked<&mut [T]>;
    /// The first `len` values.
    fn head(&self, len: usize) -> Checked<&[T]>;
    fn head_mut(&mut self, len: usize) -> Checked<&mut [T]>;
    /// The values from `start` on.
    fn tail(&self, start: usize) -> Checked<&[T]>;
    fn tail_mut(&mut self, start: usize) -> Checked<&mut [T]>;
    /// The first `len` values, and the rest.
    fn cut(&self, len: usize) -> Checked<(&[T], &[T])>;
    fn cut_mut(&mut self, len: usize) -> Checked<(&mut [T], &mut [T])>;
    /// Copies a vector of the same length.
    fn copy_from(&mut self, source: &[T]) -> Checked;
}

impl<T: Copy> Vector<T> for [T] {
    #[inline(always)]
    fn at(&self, index: usize) -> Checked<T> {
        self.get(index).copied().or_fault()
    }

    #[inline(always)]
    fn at_mut(&mut self, index: usize) -> Checked<&mut T> {
        self.get_mut(index).or_fault()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn part(&self, start: usize, len: usize) -> Checked<&[T]> {
        self.get(start..start.wrapping_add(len)).or_fault()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn part_mut(&mut self, start: usize, len: usize) -> Checked<&mut [T]> {
        self.get_mut(start..start.wrapping_add(len)).or_fault()
    }

    #[inline(always)]
    fn head(&self, len: usize) -> Checked<&[T]> {
        self.get(..len).or_fault()
    }

    #[inline(always)]
    fn head_mut(&mut self, len: usize) -> Checked<&mut [T]> {
        self.get_mut(..len).or_fault()
    }

    #[inline(always)]
    fn tail(&self, start: usize) -> Checked<&[T]> {
        self.get(start..).or_fault()
    }

    #[inline(always)]
    fn tail_mut(&mut self, start: usize) -> Checked<&mut [T]> {
        self.get_mut(start..).or_fault()
    }

    #[inline(always)]
    fn cut(&self, len: usize) -> Checked<(&[T], &[T])> {
        self.split_at_checked(len).or_fault()
    }

    #[inline(always)]
    fn cut_mut(&mut self, len: usize) -> Checked<(&mut [T], &mut [T])> {
        self.split_at_mut_checked(len).or_fault()
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    fn copy_from(&mut self, source: &[T]) -> Checked {
        // Hidden from the compiler, these might overlap, so a chip links no `memcpy` for this loop.
        let (to, from) =
            if cfg!(target_os = "none") { black_box((self, source)) } else { (self, source) };
        zip(to, from)?.for_each(|(to, from)| *to = *from);
        Ok(())
    }
}

/// Pairs two sequences of equal length. [`Iterator::zip`] would drop the end of the longer one.
#[inline(always)]
pub(crate) fn zip<A, B>(a: A, b: B) -> Checked<Zip<A::IntoIter, B::IntoIter>>
where
    A: IntoIterator<IntoIter: ExactSizeIterator>,
    B: IntoIterator<IntoIter: ExactSizeIterator>,
{
    let (a, b) = (a.into_iter(), b.into_iter());
    // `ExactSizeIterator::len` has a panic path.
    check(a.size_hint().0 == b.size_hint().0)?;
    Ok(a.zip(b))
}

/// [`zip`] for three sequences.
#[inline(always)]
pub(crate) fn zip3<A, B, C>(
    a: impl IntoIterator<Item = A, IntoIter: ExactSizeIterator>,
    b: impl IntoIterator<Item = B, IntoIter: ExactSizeIterator>,
    c: impl IntoIterator<Item = C, IntoIter: ExactSizeIterator>,
) -> Checked<impl ExactSizeIterator<Item = (A, B, C)>> {
    Ok(zip(zip(a, b)?, c)?.map(|((a, b), c)| (a, b, c)))
}
