//! Heapsort. The standard library's sorts have panic paths.

use super::fault::Checked;
use super::vector::Vector;

/// Sorts `items` by `key`, smallest first.
pub(crate) fn sort_by<I: Copy, K: PartialOrd>(
    items: &mut [I],
    key: impl Fn(I) -> Checked<K>,
) -> Checked {
    let sink = |heap: &mut [I], mut at: usize, item: I| {
        while let Some(&left) = heap.get(2 * at + 1) {
            let (child, larger) = match heap.get(2 * at + 2) {
                Some(&right) if key(right)? > key(left)? => (2 * at + 2, right),
                _ => (2 * at + 1, left),
            };
            if key(larger)? <= key(item)? {
                break;
            }
            *heap.at_mut(at)? = larger;
            at = child;
        }
        heap.at_mut(at).map(|place| *place = item)
    };
    for at in (0..items.len() / 2).rev() {
        sink(items, at, items.at(at)?)?;
    }
    for end in (1..items.len()).rev() {
        let item = items.at(end)?;
        *items.at_mut(end)? = items.at(0)?;
        sink(items.head_mut(end)?, 0, item)?;
    }
    Ok(())
}
