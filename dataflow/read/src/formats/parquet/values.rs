//! The values of a Parquet column as the text that a CSV export of it would have.

use std::io::Write;

use cegstat_stats::internal::values::{DAY, Opaque, Temporal};
use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::schema::types::ColumnDescriptor;

use super::cells::{Cells, NULL};
use crate::table::kind::Kind;

const SECOND: i64 = 1_000_000_000;
/// The Julian day of 1970-01-01, by which Impala and Spark count.
const JULIAN_EPOCH: i128 = 2_440_588;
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
    /// A time as a property, in units of this many nanoseconds.
    Nanos(i64),
    /// A float of 16 bits as a property.
    Half,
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

/// The type of a column of times, whether they are in UTC, and the nanoseconds in their unit.
fn clock(column: &ColumnDescriptor) -> Option<(Temporal, bool, i64)> {
    let nanos = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1_000_000,
        TimeUnit::MICROS => 1_000,
        TimeUnit::NANOS => 1,
    };
    Some(match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Timestamp(own)), _) => (Temporal::DateTime, own.is_adjusted_to_u_t_c, nanos(&own.unit)),
        (Some(LogicalType::Time(own)), _) => (Temporal::TimeOfDay, own.is_adjusted_to_u_t_c, nanos(&own.unit)),
        (_, ConvertedType::DATE) => (Temporal::Date, false, DAY * SECOND),
        (_, ConvertedType::TIMESTAMP_MILLIS) => (Temporal::DateTime, true, 1_000_000),
        (_, ConvertedType::TIMESTAMP_MICROS) => (Temporal::DateTime, true, 1_000),
        (_, ConvertedType::TIME_MILLIS) => (Temporal::TimeOfDay, true, 1_000_000),
        (_, ConvertedType::TIME_MICROS) => (Temporal::TimeOfDay, true, 1_000),
        _ if column.physical_type() == Type::INT96 => (Temporal::DateTime, true, 1),
        _ => return None,
    })
}

/// How the column's texts are read as a property.
pub(super) fn kind(column: &ColumnDescriptor) -> Kind {
    match (clock(column), meaning(column), column.physical_type()) {
        (Some((temporal, is_zoned, _)), ..) => Kind::Nanos(temporal, is_zoned),
        _ if matches!(column.logical_type_ref(), Some(LogicalType::Float16)) => Kind::Single,
        (_, Meaning::Time, _) => Kind::Opaque(Opaque::Duration),
        (_, Meaning::Decimal { .. }, _) | (.., Type::INT32 | Type::INT64) => Kind::Exact,
        (.., Type::FLOAT) => Kind::Single,
        (.., Type::DOUBLE) => Kind::Double,
        (.., Type::BOOLEAN) => Kind::Bool,
        _ => Kind::Text,
    }
}

fn push_integer(value: impl itoa::Integer, text: &mut Vec<u8>) {
    text.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// A decimal without zeros at its end, so that 5.00 is the id 5.
fn push_decimal(unscaled: impl ToString, scale: usize, text: &mut Vec<u8>) {
    let signed = unscaled.to_string();
    let (sign, digits) = signed.split_at(usize::from(signed.starts_with('-')));
    let digits = format!("{digits:0>width$}", width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let fraction = fraction.trim_end_matches('0');
    _ = write!(text, "{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." });
}

/// pandas turns integer ids into floats when one is missing, and that one into NaN. Past `exact`, different ids have
/// become one. A property has no such limit.
fn push_float(value: f64, exact: Option<f64>, text: &mut Vec<u8>) -> Result<(), &'static str> {
    if exact.is_some_and(|exact| value.abs() > exact) {
        return Err("has floats that are too large to tell ids apart");
    }
    if !value.is_nan() || exact.is_none() {
        _ = write!(text, "{}", value + 0.0);
    }
    Ok(())
}

impl Meaning {
    #[inline(always)]
    fn push_number(self, signed: i64, unsigned: u64, text: &mut Vec<u8>) -> Result<(), &'static str> {
        match self {
            Self::Unsigned => push_integer(unsigned, text),
            Self::Decimal { scale } => push_decimal(signed, scale, text),
            Self::Time => return Err(UNUSABLE),
            Self::Nanos(nanos) => push_integer(i128::from(signed) * i128::from(nanos), text),
            Self::Plain | Self::Uuid | Self::Half | Self::Present => push_integer(signed, text),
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
            Self::Decimal { scale } if bytes.len() <= 64 => {
                push_decimal(BigInt::from_signed_bytes_be(bytes), scale, text)
            }
            Self::Decimal { .. } | Self::Time => return Err(UNUSABLE),
            Self::Half => {
                _ = write!(text, "{}", half::f16::from_le_bytes(*bytes.first_chunk().ok_or(UNUSABLE)?).to_f32())
            }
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
    /// If it is the first leaf of a list or a structure, whether that may be null.
    nesting: Option<bool>,
}

fn decode<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    rows: usize,
    nesting: Option<bool>,
    cells: &mut Cells,
    push: impl Fn(&T::T, &mut Vec<u8>) -> Result<(), &'static str>,
) -> Result<(), String> {
    let mut levels = Vec::new();
    let mut values = Vec::new();
    let mut repetitions = Vec::new();
    let read = reader.read_records(rows, Some(&mut levels), Some(&mut repetitions), &mut values);
    let (rows, ..) = read.map_err(|cause| format!("cannot be read: {cause}"))?;
    cells.bytes.clear();
    cells.spans.clear();
    if let Some(may_be_null) = nesting {
        cells.bytes.push(b'1');
        let starts = (0..levels.len().max(rows)).filter(|&at| repetitions.get(at).is_none_or(|&level| level == 0));
        cells.spans.extend(starts.map(|at| if may_be_null && levels.get(at) == Some(&0) { NULL } else { 0..1 }));
        return Ok(());
    }
    let mut values = values.iter();
    for row in 0..rows {
        let start = cells.bytes.len();
        let value = if levels.get(row) == Some(&0) { None } else { values.next() };
        value.map(|value| push(value, &mut cells.bytes)).transpose()?;
        cells.spans.push(value.map_or(NULL, |_| start..cells.bytes.len()));
    }
    Ok(())
}

impl Decoder {
    pub(super) fn new(reader: ColumnReader, column: &ColumnDescriptor, is_value: bool, nesting: Option<bool>) -> Self {
        let meaning = match (meaning(column), clock(column)) {
            (_, Some((.., nanos))) if is_value => Meaning::Nanos(nanos),
            (Meaning::Time, _) if is_value && matches!(kind(column), Kind::Single) => Meaning::Half,
            (Meaning::Time, _) if is_value => Meaning::Present,
            (meaning, _) => meaning,
        };
        Self { reader, meaning, is_value, nesting }
    }

    /// Fills `cells` with the next `rows` rows, or with as many as are left.
    pub(super) fn read(&mut self, rows: usize, cells: &mut Cells) -> Result<(), String> {
        let Self { meaning, nesting, .. } = *self;
        let exact = |bits| (!self.is_value).then(|| 2f64.powi(bits));
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => decode(reader, rows, nesting, cells, |value, text| {
                meaning.push_bytes(value.to_string().as_bytes(), text)
            }),
            ColumnReader::Int32ColumnReader(reader) => decode(reader, rows, nesting, cells, |&value, text| {
                meaning.push_number(value.into(), (value as u32).into(), text)
            }),
            ColumnReader::Int64ColumnReader(reader) => {
                decode(reader, rows, nesting, cells, |&value, text| meaning.push_number(value, value as u64, text))
            }
            ColumnReader::FloatColumnReader(reader) => {
                decode(reader, rows, nesting, cells, |&value, text| push_float(value.into(), exact(24), text))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                decode(reader, rows, nesting, cells, |&value, text| push_float(value, exact(53), text))
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                decode(reader, rows, nesting, cells, |value, text| meaning.push_bytes(value.data(), text))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                decode(reader, rows, nesting, cells, |value, text| meaning.push_bytes(value.data(), text))
            }
            ColumnReader::Int96ColumnReader(reader) if self.is_value => {
                decode(reader, rows, nesting, cells, |value, text| {
                    let [low, high, day] = [0, 1, 2].map(|at| value.data()[at]);
                    let start = (i128::from(day as i32) - JULIAN_EPOCH) * i128::from(DAY * SECOND);
                    push_integer(start + i128::from(u64::from(high) << 32 | u64::from(low)), text);
                    Ok(())
                })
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
