//! Heapsort. The standard library's sorts have panic paths.

use crate::slices::Slice;

/// Sorts `items` by `key`, smallest first.
pub(crate) fn sort_by<I: Copy + Default, K: PartialOrd>(items: &mut [I], key: impl Fn(I) -> K) {
    let sink = |heap: &mut [I], mut at: usize, item: I| {
        while let Some(&left) = heap.get(2 * at + 1) {
            let right_is_larger = heap.get(2 * at + 2).is_some_and(|&right| key(right) > key(left));
            let child = 2 * at + 1 + usize::from(right_is_larger);
            if key(heap.at(child)) <= key(item) {
                break;
            }
            heap.put(at, heap.at(child));
            at = child;
        }
        heap.put(at, item);
    };
    for at in (0..items.len() / 2).rev() {
        let item = items.at(at);
        sink(items, at, item);
    }
    for end in (1..items.len()).rev() {
        let item = items.at(end);
        items.put(end, items.at(0));
        sink(items.part_mut(0, end), 0, item);
    }
}
