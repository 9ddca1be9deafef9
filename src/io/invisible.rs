//! Characters that show as nothing or as a blank, and so make two names that look the same.

use crate::lp::decode;

/// Whether `character` is one of Unicode's default ignorable code points, or a blank outside ASCII.
pub(super) fn is_invisible(character: char) -> bool {
    character.is_whitespace() && !character.is_ascii()
        || matches!(
            u32::from(character),
            0xad | 0x34f | 0x61c | 0x115f | 0x1160 | 0x17b4 | 0x17b5 | 0x180b..=0x180f | 0x200b..=0x200f | 0x202a..=0x202e
                | 0x2060..=0x206f | 0x3164 | 0xfe00..=0xfe0f | 0xfeff | 0xffa0 | 0xe0000..=0xe0fff
        )
}

/// The first invisible character that is not part of the name's spelling. After a non-ASCII character, a joiner or
/// variation selector is spelling (as in Persian or emoji), and so is any byte if the name is not UTF-8.
pub(super) fn stray(name: &[u8]) -> Option<char> {
    if name.is_ascii() {
        return None;
    }
    let text = decode(name);
    let is_utf8 = str::from_utf8(name).is_ok();
    let may_follow_letter = |it: char| !is_utf8 || matches!(u32::from(it), 0x200c | 0x200d | 0xfe00..=0xfe0f);
    let mut pairs = text.chars().zip(std::iter::once(' ').chain(text.chars()));
    pairs.find(|&(it, before)| is_invisible(it) && (before.is_ascii() || !may_follow_letter(it))).map(|pair| pair.0)
}

/// The end of a message about a name that holds `character`.
pub(super) fn complaint(character: char) -> String {
    format!("holds the invisible character U+{:04X}: delete it", u32::from(character))
}
