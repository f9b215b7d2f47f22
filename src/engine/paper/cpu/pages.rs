//! Large zeroed arrays on huge pages, where the system has them. Links lead anywhere in an array,
//! so on small pages nearly every access would miss the address cache as well.

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

pub struct Pages(MmapMut);

impl Pages {
    /// At least `words` words. Memory is only taken as it is touched.
    pub fn zeroed(words: usize) -> std::io::Result<Self> {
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
