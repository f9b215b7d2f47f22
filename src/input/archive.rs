//! Recognises the packed formats that are not read, so that an error can say how to get at their content.

pub struct Archive {
    /// Where its `signature` stands in the file.
    offset: usize,
    signature: &'static [u8],
    pub kind: &'static str,
    pub advice: &'static str,
}

const TAR_OFFSET: usize = 257;
/// A file counts as binary if this many opening bytes are not all ASCII text.
const OPENING_BYTES: usize = 512;

const fn archive(offset: usize, signature: &'static [u8], kind: &'static str, advice: &'static str) -> Archive {
    Archive { offset, signature, kind, advice }
}

const ARCHIVES: [Archive; 8] = [
    archive(TAR_OFFSET, b"ustar", "a tar archive", "unpack it with `tar xf`, and name the file inside"),
    archive(0, b"PK\x03\x04", "a zip archive or a workbook", "unpack it with `unzip`, or save the sheet as CSV"),
    archive(0, b"\xFD7zXZ", "an xz archive", "unpack it with `unxz`"),
    archive(4, b"1AY&SY", "a bzip2 archive", "unpack it with `bunzip2`"),
    archive(0, b"\x28\xB5\x2F\xFD", "a Zstandard archive", "unpack it with `unzstd`"),
    archive(0, b"7z\xBC\xAF", "a 7-Zip archive", "unpack it with `7z x`"),
    archive(0, b"\xD0\xCF\x11\xE0", "a workbook", "save the sheet as CSV"),
    archive(0, b"PAR1\x15", "a Parquet file", "save the table as CSV"),
];

impl Archive {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        ARCHIVES.into_iter().find(|archive| archive.is_format_of(bytes))
    }

    fn is_format_of(&self, bytes: &[u8]) -> bool {
        let has_signature = bytes.get(self.offset..).is_some_and(|rest| rest.starts_with(self.signature));
        // The signatures of tar and bzip2 are plain letters, which a text may hold too.
        let is_no_text = match self.offset {
            0 => true,
            TAR_OFFSET => bytes.get(TAR_OFFSET - 1) == Some(&0),
            _ => bytes.iter().take(OPENING_BYTES).any(|&byte| byte == 0 || !byte.is_ascii()),
        };
        has_signature && is_no_text
    }
}
