//! The operand of the matrix kernels: equally long rows, evenly spaced or picked by an index.

use crate::slices::Slice;

#[derive(Clone, Copy)]
pub(crate) struct Rows<'a, T> {
    data: &'a [T],
    stride: usize,
    count: usize,
    /// Empty for evenly spaced rows.
    picks: &'a [u32],
}

impl<'a, T: Copy + Default> Rows<'a, T> {
    /// `count` rows, of which row i starts at `data[start + i * stride]`.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn new(data: &'a [T], start: usize, stride: usize, count: usize) -> Self {
        Self { data: data.get(start..).unwrap_or_default(), stride, count, picks: &[] }
    }

    /// The rows that start at `data[start + pick * stride]`.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn picked(data: &'a [T], start: usize, stride: usize, picks: &'a [u32]) -> Self {
        Self { picks, ..Self::new(data, start, stride, picks.len()) }
    }

    #[inline(always)]
    pub(crate) fn count(&self) -> usize {
        self.count
    }

    /// `len` values of row `index`, from column `from`.
    #[inline(always)]
    pub(crate) fn get(&self, index: usize, from: usize, len: usize) -> &'a [T] {
        let row = self.picks.get(index).map_or(index, |&pick| pick as usize);
        self.data.part(row * self.stride + from, len)
    }
}
