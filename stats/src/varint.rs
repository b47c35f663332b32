//! Numbers in seven bits to the byte, the lowest first. Loops over whole tables read and write them.

/// Appends `value`.
#[inline(always)]
pub fn push(mut value: u128, bytes: &mut Vec<u8>) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Gives `None` if the bytes end first, or go on for more than 128 bits.
#[inline(always)]
pub fn take(bytes: &mut &[u8]) -> Option<u128> {
    let mut value = 0;
    for shift in (0..128).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u128::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(value);
        }
    }
    None
}
