//! Large zeroed arrays on huge pages, where the system has them. Links lead anywhere in an array,
//! so on small pages nearly every access would miss the address cache as well.

use bytemuck::Pod;
use memmap2::MmapMut;
use std::marker::PhantomData;

const HUGE_PAGE: usize = 2 << 20;

pub struct Pages<T> {
    map: MmapMut,
    length: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    /// Memory is only taken as it is touched.
    pub fn zeroed(length: usize) -> std::io::Result<Self> {
        let bytes = length * size_of::<T>();
        let map = MmapMut::map_anon(if bytes < HUGE_PAGE / 2 { bytes } else { bytes.next_multiple_of(HUGE_PAGE) })?;
        // The advice may be refused, which costs speed only.
        #[cfg(target_os = "linux")]
        map.advise(memmap2::Advice::HugePage).unwrap_or(());
        Ok(Self { map, length, element: PhantomData })
    }

    pub fn get(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[..self.length * size_of::<T>()])
    }
}
