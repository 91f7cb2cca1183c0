//! Zeroed memory for large tables, straight from the operating system.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};

use bytemuck::Pod;
use memmap2::{MmapMut, MmapOptions};

use crate::Error;

/// A zeroed array on pages of its own, huge ones where the system has them. Lookups that jump
/// about a large table then miss the TLB far less, and dropping it frees the memory at once.
pub(crate) struct Pages<T> {
    map: MmapMut,
    used: Range<usize>,
    element: PhantomData<T>,
}

const HUGE_PAGE: usize = 2 << 20;
/// Below this, clearing a huge page costs more than small pages and their TLB misses do.
const WORTH_A_HUGE_PAGE: usize = 512 << 10;

impl<T: Pod> Pages<T> {
    pub fn zeroed(count: usize) -> Result<Self, Error> {
        let bytes = count.max(1).saturating_mul(size_of::<T>()).min(usize::MAX / 2);
        let alignment = if bytes > WORTH_A_HUGE_PAGE { HUGE_PAGE } else { 1 };
        let mut options = MmapOptions::new();
        if alignment == 1 {
            // One call is cheaper than a fault for each page.
            options.populate();
        }
        let map = options.len(bytes.next_multiple_of(alignment) + alignment).map_anon();
        let refused =
            |_| Error::Memory { what: "a table that the system refused", bytes: bytes as u64 };
        let map = map.map_err(refused)?;
        #[cfg(target_os = "linux")]
        // Only a hint: the table works on small pages too.
        let _ = map.advise(memmap2::Advice::HugePage);
        let start = map.as_ptr().addr().next_multiple_of(alignment) - map.as_ptr().addr();
        Ok(Self { map, used: start..start + bytes, element: PhantomData })
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[self.used.clone()])
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[self.used.clone()])
    }
}
