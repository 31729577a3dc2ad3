//! From the bytes of a file to text with no byte-order mark, whose lines end in LF.

use crate::failure::{Mistake, Place};

/// Reads UTF-8, or UTF-16 if a byte-order mark says so. Any other encoding would be a guess.
pub fn decode(bytes: &[u8]) -> Result<String, Mistake> {
    match bytes {
        [0xff, 0xfe, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        _ => decode_utf8(bytes),
    }
}

pub fn normalize(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

fn decode_utf8(bytes: &[u8]) -> Result<String, Mistake> {
    let Some(chunk) = bytes.utf8_chunks().next() else { return Ok(String::new()) };
    match chunk.invalid() {
        [] => finish(chunk.valid()),
        [byte, ..] => Err(undecodable(chunk.valid(), &format!("Byte {byte:#04x} is not UTF-8."))),
    }
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, Mistake> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| undecodable(&text, "Broken UTF-16."))?);
    }
    if odd.is_empty() { finish(&text) } else { Err(undecodable(&text, "Broken UTF-16.")) }
}

/// NUL is how UTF-32, and UTF-16 without its mark, show up.
fn finish(text: &str) -> Result<String, Mistake> {
    match text.split_once('\0') {
        None => Ok(normalize(text)),
        Some((before, _)) => Err(undecodable(before, "Byte 0x00 is not text.")),
    }
}

fn undecodable(before: &str, cause: &str) -> Mistake {
    let line = normalize(before).matches('\n').count() + 1;
    Mistake { line, place: Place::Text, message: format!("{cause} Save the file as UTF-8.") }
}
