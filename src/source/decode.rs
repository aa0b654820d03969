//! Bytes as editors save them, to text with `\n` line ends.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8, UTF-16 or UTF-32, and drops the byte-order mark and a DOS end-of-file mark.
///
/// Anything else is read as Windows-1252. Every language here is ASCII outside comments and
/// strings, so a wrong guess at the code page cannot change a design.
pub(super) fn decode(bytes: Vec<u8>) -> String {
    let text = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => match utf16_flavour(&bytes) {
            Some(encoding) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
            None => String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes())),
        },
    };
    normalize(text)
}

/// Gives text that is already decoded the same line ends and start as a decoded file.
pub(super) fn normalize(mut text: String) -> String {
    let marks = text.len() - text.trim_start_matches('\u{feff}').len();
    text.drain(..marks);
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    if memchr::memchr(b'\r', text.as_bytes()).is_none() {
        return text;
    }
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn legacy(bytes: &[u8]) -> String {
    let body = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    WINDOWS_1252.decode_without_bom_handling(body).0.into_owned()
}

fn utf16_flavour(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let decode_unit = |chunk: &[u8]| char::from_u32(unit(chunk.try_into().ok()?));
    bytes.chunks(4).map(|chunk| decode_unit(chunk).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_saved_form_gives_the_same_text() {
        let clean = "a // é\nb\n";
        let utf16 =
            |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        let forms: [Vec<u8>; 8] = [
            "\u{feff}a // é\nb\n".into(),
            "a // é\r\nb\r\n\u{1a}".into(),
            "a // é\rb\r".into(),
            b"a // \xe9\nb\n".into(),
            utf16("\u{feff}a // é\r\nb\r\n", u16::to_le_bytes),
            utf16("\u{feff}a // é\nb\n", u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            "\u{feff}a // é\nb\n".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for form in forms {
            assert_eq!(decode(form), clean);
        }
    }
}
