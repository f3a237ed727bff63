/// Text of up to `N` bytes, kept without an allocation.
#[derive(Clone, Copy)]
pub(crate) struct ShortText<const N: usize> {
    length: u8,
    bytes: [u8; N],
}

impl<const N: usize> ShortText<N> {
    #[inline]
    pub(crate) fn new(text: &str) -> Option<Self> {
        let mut bytes = [0; N];
        bytes
            .get_mut(..text.len())?
            .copy_from_slice(text.as_bytes());
        Some(Self {
            length: text.len().try_into().ok()?,
            bytes,
        })
    }

    #[inline(always)]
    pub(crate) fn is(&self, text: &str) -> bool {
        usize::from(self.length) == text.len() && self.bytes.starts_with(text.as_bytes())
    }

    pub(crate) fn text(&self) -> String {
        String::from_utf8_lossy(self.bytes.get(..self.length.into()).unwrap_or_default())
            .into_owned()
    }
}
