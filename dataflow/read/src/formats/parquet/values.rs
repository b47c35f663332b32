//! The values of a Parquet column as the text that a CSV export of it would have.

use std::io::Write;

use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescriptor;

use super::cells::Cells;
use crate::table::head::Kind;

const UNUSABLE: &str = "is of a type that names nothing: ids and labels are text, whole numbers, decimals or UUIDs";

#[derive(Clone, Copy, PartialEq)]
enum Meaning {
    Plain,
    Unsigned,
    Decimal {
        scale: usize,
    },
    Uuid,
    Time,
    /// An instant as a property, in units of this many nanoseconds.
    Instant {
        nanos: i64,
    },
    /// A property of which only the presence is kept.
    Present,
}

fn meaning(column: &ColumnDescriptor) -> Meaning {
    use ConvertedType as C;
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Uuid), _) => Meaning::Uuid,
        (_, C::DECIMAL) => Meaning::Decimal { scale: column.type_scale().clamp(0, 80) as usize },
        (_, C::UINT_8 | C::UINT_16 | C::UINT_32 | C::UINT_64) => Meaning::Unsigned,
        (Some(LogicalType::Timestamp { .. } | LogicalType::Time { .. } | LogicalType::Float16), _)
        | (_, C::DATE | C::TIME_MILLIS | C::TIME_MICROS | C::TIMESTAMP_MILLIS | C::TIMESTAMP_MICROS | C::INTERVAL) => {
            Meaning::Time
        }
        _ => Meaning::Plain,
    }
}

/// Whether the column's type is for measuring, and not for naming.
pub(super) fn is_measure(column: &ColumnDescriptor) -> bool {
    matches!(column.physical_type(), Type::INT96 | Type::BOOLEAN) || meaning(column) == Meaning::Time
}

/// Whether its values are their own texts.
pub(super) fn is_text(column: &ColumnDescriptor) -> bool {
    column.physical_type() == Type::BYTE_ARRAY && meaning(column) == Meaning::Plain
}

/// The nanoseconds in a unit of a column of instants.
fn unit(column: &ColumnDescriptor) -> Option<i64> {
    match (column.logical_type_ref(), column.converted_type()) {
        (_, ConvertedType::DATE) => Some(86_400_000_000_000),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Some(1_000_000),
        (_, ConvertedType::TIMESTAMP_MICROS) => Some(1_000),
        (Some(LogicalType::Timestamp(stamp)), _) => Some(match stamp.unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        }),
        _ => (column.physical_type() == Type::INT96).then_some(1_000),
    }
}

/// How the column's texts are read as a property.
pub(super) fn kind(column: &ColumnDescriptor) -> Kind {
    match (meaning(column), column.physical_type()) {
        _ if unit(column).is_some() => Kind::Micros,
        (Meaning::Time, _) => Kind::Other,
        (Meaning::Decimal { .. }, _) if column.type_length() > 16 => Kind::Other,
        (Meaning::Decimal { .. }, _) | (_, Type::INT32 | Type::INT64 | Type::FLOAT | Type::DOUBLE) => Kind::Number,
        (_, Type::BOOLEAN) => Kind::Bool,
        _ => Kind::Text,
    }
}

fn push_integer(value: impl itoa::Integer, text: &mut Vec<u8>) {
    text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// A decimal without zeros at its end, so that 5.00 is the id 5.
fn push_decimal(unscaled: i128, scale: usize, text: &mut Vec<u8>) {
    let digits = format!("{:0width$}", unscaled.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let fraction = fraction.trim_end_matches('0');
    _ = write!(
        text,
        "{}{whole}{}{fraction}",
        if unscaled < 0 { "-" } else { "" },
        if fraction.is_empty() { "" } else { "." }
    );
}

/// pandas turns integers into floats when one is missing. Past `exact`, different ids have become one.
fn push_float(value: f64, exact: f64, text: &mut Vec<u8>) -> Result<(), &'static str> {
    if value.abs() > exact {
        return Err("has floats that are too large to tell ids apart");
    }
    if !value.is_nan() {
        _ = write!(text, "{}", value + 0.0);
    }
    Ok(())
}

impl Meaning {
    #[inline(always)]
    fn push_number(self, signed: i64, unsigned: u64, text: &mut Vec<u8>) -> Result<(), &'static str> {
        match self {
            Self::Unsigned => push_integer(unsigned, text),
            Self::Decimal { scale } => push_decimal(signed.into(), scale, text),
            Self::Time => return Err(UNUSABLE),
            Self::Instant { nanos } => push_integer(
                (i128::from(signed) * i128::from(nanos) / 1000).clamp(i64::MIN.into(), i64::MAX.into()),
                text,
            ),
            Self::Plain | Self::Uuid | Self::Present => push_integer(signed, text),
        }
        Ok(())
    }

    #[inline(always)]
    fn push_bytes(self, bytes: &[u8], text: &mut Vec<u8>) -> Result<(), &'static str> {
        match self {
            Self::Uuid => {
                for (at, byte) in bytes.iter().enumerate() {
                    _ = write!(text, "{}{byte:02x}", if [4, 6, 8, 10].contains(&at) { "-" } else { "" });
                }
            }
            Self::Decimal { scale } if bytes.len() <= 16 => {
                let sign = bytes.first().map_or(0, |&first| i128::from(first as i8) >> 8);
                push_decimal(bytes.iter().fold(sign, |value, &byte| value << 8 | i128::from(byte)), scale, text);
            }
            Self::Decimal { .. } | Self::Time => return Err(UNUSABLE),
            Self::Present => text.push(b'1'),
            _ if bytes.is_ascii() || str::from_utf8(bytes).is_ok() => text.extend_from_slice(bytes),
            _ => text.extend(bytes.escape_ascii()),
        }
        Ok(())
    }
}

pub(super) struct Decoder {
    reader: ColumnReader,
    meaning: Meaning,
    /// Whether it holds a property, and no ids or labels.
    is_value: bool,
}

fn decode<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    cells: &mut Cells,
    push: impl Fn(&T::T, &mut Vec<u8>) -> Result<(), &'static str>,
) -> Result<(), String> {
    let mut levels = Vec::new();
    let mut values = Vec::new();
    let read = reader.read_records(rows, Some(&mut levels), None, &mut values);
    let (rows, ..) = read.map_err(|cause| format!("cannot be read: {cause}"))?;
    cells.bytes.clear();
    cells.spans.clear();
    let mut values = values.iter();
    for row in 0..rows {
        let start = cells.bytes.len();
        if levels.get(row) != Some(&0)
            && let Some(value) = values.next()
        {
            push(value, &mut cells.bytes)?;
        }
        cells.spans.push(start..cells.bytes.len());
    }
    Ok(())
}

impl Decoder {
    pub(super) fn new(reader: ColumnReader, column: &ColumnDescriptor, is_value: bool) -> Self {
        let meaning = match unit(column) {
            Some(nanos) if is_value => Meaning::Instant { nanos },
            None if is_value && kind(column) == Kind::Other => Meaning::Present,
            _ => meaning(column),
        };
        Self { reader, meaning, is_value }
    }

    /// Fills `cells` with the next `rows` rows, or with as many as are left.
    pub(super) fn read(&mut self, rows: usize, cells: &mut Cells) -> Result<(), String> {
        let meaning = self.meaning;
        let exact = |bits| if self.is_value { f64::INFINITY } else { 2f64.powi(bits) };
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => {
                decode(reader, rows, cells, |value, text| meaning.push_bytes(value.to_string().as_bytes(), text))
            }
            ColumnReader::Int32ColumnReader(reader) => decode(reader, rows, cells, |&value, text| {
                meaning.push_number(value.into(), (value as u32).into(), text)
            }),
            ColumnReader::Int64ColumnReader(reader) => {
                decode(reader, rows, cells, |&value, text| meaning.push_number(value, value as u64, text))
            }
            ColumnReader::FloatColumnReader(reader) => {
                decode(reader, rows, cells, |&value, text| push_float(value.into(), exact(24), text))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                decode(reader, rows, cells, |&value, text| push_float(value, exact(53), text))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                decode(reader, rows, cells, |value, text| meaning.push_bytes(value.data(), text))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                decode(reader, rows, cells, |value, text| meaning.push_bytes(value.data(), text))
            }
            ColumnReader::Int96ColumnReader(reader) if self.is_value => {
                decode(reader, rows, cells, |value, text| meaning.push_number(value.to_micros(), 0, text))
            }
            ColumnReader::Int96ColumnReader(_) => Err(UNUSABLE.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_written_as_people_write_them() {
        for (bytes, scale, wanted) in [(&[1, 244][..], 2, "5"), (&[0xff, 0xfb], 2, "-0.05"), (&[0, 0, 120], 0, "120")] {
            let mut text = Vec::new();
            Meaning::Decimal { scale }.push_bytes(bytes, &mut text).unwrap();
            assert_eq!(text, wanted.as_bytes());
        }
    }
}
