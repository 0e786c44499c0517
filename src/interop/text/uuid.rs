//! UUIDs, written as RFC 9562 has them.

use super::output::Output;
use super::{from_hex, parse_bytes, write_hex};
use crate::value::UUID_BYTES;

/// How many bytes each of the groups between the dashes has.
const GROUP_BYTES: [usize; 5] = [4, 2, 2, 2, 6];

pub(super) fn write(out: &mut impl Output, bytes: &[u8; UUID_BYTES]) {
    let mut start = 0;
    for len in GROUP_BYTES {
        if start > 0 {
            out.push_ascii(b"-");
        }
        write_hex(out, &bytes[start..start + len]);
        start += len;
    }
}

/// Also takes the text of 16 bytes, which is how release 0.1 writes a UUID.
pub(super) fn parse(text: &str) -> Option<[u8; UUID_BYTES]> {
    let braced = || text.strip_prefix('{')?.strip_suffix('}');
    let bare = text.strip_prefix("urn:uuid:").or_else(braced).unwrap_or(text);
    let bytes = if bare.split('-').map(str::len).eq(GROUP_BYTES.map(|len| 2 * len)) {
        from_hex(&bare.replace('-', ""))
    } else {
        from_hex(bare).or_else(|| parse_bytes(text))
    };
    bytes?.try_into().ok()
}
