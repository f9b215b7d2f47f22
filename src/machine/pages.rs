//! Arrays that begin on a cache line, and if they are large, lie on huge pages. Links lead anywhere in an array, so on
//! small pages nearly every access would miss the TLB as well.

use super::cache::LINE;
use allocator_api2::alloc::{AllocError, Allocator, Global, Layout};
use memmap2::MmapMut;
use std::ptr::NonNull;

const HUGE_PAGE: usize = 2 << 20;

pub type Array<T> = allocator_api2::vec::Vec<T, Pages>;

/// Makes an empty array. Capacity that is not used takes no memory, and growing copies the array, so ask for plenty.
pub fn array<T>(capacity: usize) -> Array<T> {
    Array::with_capacity_in(capacity, Pages)
}

#[derive(Clone, Copy)]
pub struct Pages;

fn widened(layout: Layout) -> Layout {
    let alignment = if layout.size() < HUGE_PAGE { LINE } else { HUGE_PAGE };
    layout.align_to(alignment).map_or(layout, |aligned| aligned.pad_to_align())
}

// SAFETY: every block is one of `Global`, at least as large and as aligned as was asked. Its size is reported as it
// was asked, so the layout that frees it widens to the one that it was made with.
unsafe impl Allocator for Pages {
    fn allocate(&self, layout: Layout) -> Result<NonNull<[u8]>, AllocError> {
        let block = Global.allocate(widened(layout))?;
        #[cfg(target_os = "linux")]
        if layout.size() >= HUGE_PAGE {
            // SAFETY: the pages are ours, and this advice changes no content. If it is refused, that costs speed only.
            unsafe { libc::madvise(block.as_ptr().cast(), block.len(), libc::MADV_HUGEPAGE) };
        }
        Ok(NonNull::slice_from_raw_parts(block.cast(), layout.size()))
    }

    unsafe fn deallocate(&self, block: NonNull<u8>, layout: Layout) {
        // SAFETY: see above.
        unsafe { Global.deallocate(block, widened(layout)) }
    }
}

/// Asks for the memory around `addresses` to be moved to huge pages, where enough of them lie in one page to make that
/// worthwhile.
pub fn gather_on_huge_pages(addresses: impl Iterator<Item = usize>) {
    const FEWEST: usize = 256;
    let mut pages: Vec<usize> = addresses.map(|address| address / HUGE_PAGE).collect();
    pages.sort_unstable();
    pages.chunk_by(PartialEq::eq).filter(|same| same.len() >= FEWEST).for_each(|same| collapse(same[0] * HUGE_PAGE));
}

#[cfg(target_os = "linux")]
fn collapse(huge_page: usize) {
    // The libc crate has this only for some C libraries.
    const MADV_COLLAPSE: i32 = 25;
    // SAFETY: this advice changes no content. For memory that is not mapped, and before Linux 6.1, it is refused.
    unsafe { libc::madvise(std::ptr::without_provenance_mut(huge_page), HUGE_PAGE, MADV_COLLAPSE) };
}

#[cfg(not(target_os = "linux"))]
fn collapse(_: usize) {}

/// Words that begin as zeros. Unlike an [`Array`], they take memory only as they are touched, and a refusal is an
/// error.
pub struct Zeroed(MmapMut);

impl Zeroed {
    /// Allocates at least `words` words.
    pub fn new(words: usize) -> std::io::Result<Self> {
        let bytes = words * size_of::<u32>();
        let map = MmapMut::map_anon(if bytes < HUGE_PAGE / 2 { bytes } else { bytes.next_multiple_of(HUGE_PAGE) })?;
        // The advice may be refused, which costs speed only.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).unwrap_or(());
        Ok(Self(map))
    }

    pub fn get(&mut self) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
