//! Files as editors save them, brought to one form.

use std::borrow::Cow;
use std::io::{self, Read};

const LATIN_1_NO_BREAK_SPACE: u8 = 0xa0;

/// A value file may be large, but `/dev/zero` must end.
const MAX_VALUE_BYTES: u64 = 256 << 20;

/// The text of a value, or what is wrong with it.
pub fn read_value_text(reader: impl Read) -> io::Result<Result<String, String>> {
    let mut bytes = Vec::new();
    Ok(match reader.take(MAX_VALUE_BYTES + 1).read_to_end(&mut bytes)? as u64 {
        0..=MAX_VALUE_BYTES => decode_text(&bytes),
        _ => Err(format!("the value is larger than the limit of {} MiB", MAX_VALUE_BYTES >> 20)),
    })
}

/// A value has no comments in which stray bytes could hide.
fn decode_text(bytes: &[u8]) -> Result<String, String> {
    match clean(&from_utf16(bytes)?) {
        (text, undecoded) if undecoded.is_empty() => Ok(text),
        (text, undecoded) => {
            let line = 1 + text[..undecoded[0] as usize].matches('\n').count();
            Err(format!("line {line} has bytes that are not UTF-8; save the file as UTF-8"))
        }
    }
}

/// Converts UTF-16 to UTF-8, and leaves anything else alone.
pub(super) fn from_utf16(bytes: &[u8]) -> Result<Cow<'_, [u8]>, String> {
    // Without a mark, the zero half of the first character gives UTF-16 away.
    let (units, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err("the file is UTF-32; save it as UTF-8".into());
        }
        [0xff, 0xfe, rest @ ..] => (rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => (rest, u16::from_be_bytes),
        [b'\t'..=b'~', 0, ..] => (bytes, u16::from_le_bytes),
        [0, b'\t'..=b'~', ..] => (bytes, u16::from_be_bytes),
        _ => return Ok(Cow::Borrowed(bytes)),
    };
    let (pairs, odd_byte) = units.as_chunks();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>() {
        Ok(text) if odd_byte.is_empty() => Ok(Cow::Owned(text.into_bytes())),
        _ => Err("the file starts as UTF-16 but is cut off or damaged; save it as UTF-8".into()),
    }
}

/// The text with `\n` line ends, and the offsets in it of bytes that are not UTF-8.
pub(super) fn clean(bytes: &[u8]) -> (String, Vec<u32>) {
    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let mut text = String::with_capacity(bytes.len());
    let mut undecoded = Vec::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(&chunk.valid().replace("\r\n", "\n").replace('\r', "\n"));
        if !chunk.invalid().is_empty() {
            undecoded.push(text.len() as u32);
            text.push(if chunk.invalid() == [LATIN_1_NO_BREAK_SPACE] {
                '\u{a0}'
            } else {
                '\u{fffd}'
            });
        }
    }
    (text, undecoded)
}
