//! Bytes as editors save them, to text with `\n` line ends.

use chardetng::EncodingDetector;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

/// The text of a file.
pub(super) struct Decoded {
    pub(super) text: String,
    /// The legacy code page that the file was taken to be in, if it is not in Unicode.
    pub(super) guessed_encoding: Option<&'static str>,
}

/// Decodes UTF-8, UTF-16, UTF-32 or a legacy code page, and drops the byte-order mark and a DOS
/// end-of-file mark.
pub(super) fn decode(bytes: Vec<u8>) -> Decoded {
    let text = match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => match utf16_flavour(&bytes) {
            Some(encoding) => encoding.decode_with_bom_removal(&bytes).0.into_owned(),
            None => match String::from_utf8(bytes) {
                Ok(text) => text,
                Err(fault) => return decode_legacy(fault.as_bytes()),
            },
        },
    };
    Decoded { text: normalize(text), guessed_encoding: None }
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

/// The code page matters even in a comment: in Shift JIS, GBK and Big5 the second byte of a
/// character may be that of `\`, which at the end of a line would join the next one to it.
fn decode_legacy(bytes: &[u8]) -> Decoded {
    /// Enough to judge by; the detector is slow.
    const SAMPLE_LINES: usize = 1000;
    let body = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let mut detector = EncodingDetector::new();
    let lines = body.split_inclusive(|&byte| byte == b'\n');
    for line in lines.filter(|line| !line.is_ascii()).take(SAMPLE_LINES) {
        detector.feed(line, false);
    }
    let encoding = detector.guess(None, false);
    let text = normalize(encoding.decode_without_bom_handling(body).0.into_owned());
    Decoded { text, guessed_encoding: Some(encoding.name()) }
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
            assert_eq!(decode(form).text, clean);
        }
    }

    #[test]
    fn the_second_byte_of_a_character_is_no_backslash() {
        let texts = [
            (encoding_rs::SHIFT_JIS, "x; // 係数の一覧表\ny;\n"),
            (encoding_rs::BIG5, "x; // 計算結果成功\ny;\n"),
        ];
        for (encoding, text) in texts {
            let bytes = encoding.encode(text).0.into_owned();
            assert!(bytes.ends_with(b"\\\ny;\n"));
            assert_eq!(decode(bytes).text, text);
        }
    }
}
