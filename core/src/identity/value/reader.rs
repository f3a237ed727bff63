//! A serializer that follows a path of keys into a value, and keeps only what it finds at the end.

use std::any::type_name;
use std::cell::Cell;
use std::fmt;

use serde::ser::{self, Serialize, Serializer};

use super::members::{Members, variant_of};
use super::secrets::{is_secret_name, is_secret_text};
use super::{SecretText, Value};
use crate::name::Quoted;

/// The most values that one evaluation may read. A text counts once more for each
/// [`BYTES_IN_A_VALUE`].
pub(crate) const MOST_VALUES: usize = 1_000_000;
const BYTES_IN_A_VALUE: usize = 64;
const DEEPEST: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Extent {
    Whole,
    /// A list or an object comes back empty, which is enough to tell it from `null`.
    Outline,
}

/// What to read from a value.
#[derive(Clone, Copy)]
#[doc(hidden)]
#[expect(missing_debug_implementations, reason = "not public API")]
pub struct Reading<'a> {
    pub(crate) keys: &'a [Value],
    pub(crate) extent: Extent,
    /// Texts to hide wherever they stand.
    pub(crate) secrets: &'a [Option<&'a str>],
    pub(crate) values_left: &'a Cell<usize>,
}

impl Reading<'_> {
    pub(crate) fn of<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        value.serialize(Reader {
            reading: self,
            depth: 0,
            wrappers: 0,
            type_name: type_name::<T>(),
        })
    }
}

#[derive(Debug)]
#[doc(hidden)]
pub struct ReadError(pub(crate) String);

impl ReadError {
    /// A flattened map can hold a key that is also the name of a field.
    pub(super) fn repeated(name: &str) -> Self {
        Self(format!("an object has the field {} twice", Quoted(name)))
    }

    pub(crate) fn missing(kind: &str, key: &Value) -> Self {
        Self(match key.text() {
            Some(name) => format!("{kind} has no readable field {}", Quoted(name)),
            None => format!("{kind} has no readable field at this index"),
        })
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ReadError {}

impl ser::Error for ReadError {
    fn custom<T: fmt::Display>(why: T) -> Self {
        Self(format!("a field cannot be serialized: {why}"))
    }
}

pub(super) type Outcome<T = Value> = Result<T, ReadError>;

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub(super) reading: Reading<'a>,
    depth: usize,
    /// The number of `Some`s and newtypes around this value. They do not count towards `depth`.
    wrappers: usize,
    /// The type of the value that is being read, since serde passes on a time or a decimal as a
    /// mere `str`.
    pub(super) type_name: &'static str,
}

impl<'a> Reader<'a> {
    /// Reads a value inside this one.
    pub(super) fn read<T: Serialize + ?Sized>(self, value: &T, keys: &'a [Value]) -> Outcome {
        Self {
            depth: self.depth + 1,
            ..self
        }
        .enter(value, keys)
    }

    fn read_wrapped<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        Self {
            wrappers: self.wrappers + 1,
            ..self
        }
        .enter(value, self.reading.keys)
    }

    fn enter<T: Serialize + ?Sized>(self, value: &T, keys: &'a [Value]) -> Outcome {
        if self.depth > DEEPEST || self.wrappers > 3 * DEEPEST {
            return Err(ReadError(format!(
                "a value that it reads is nested more than {DEEPEST} deep"
            )));
        }
        value.serialize(Self {
            reading: Reading {
                keys,
                ..self.reading
            },
            type_name: type_name::<T>(),
            ..self
        })
    }

    /// Reads a map's key as text. It does not count towards the limit, and the user's secrets are
    /// not looked for in it.
    pub(super) fn read_key<T: Serialize + ?Sized>(self, key: &T) -> Option<String> {
        let reading = Reading {
            extent: Extent::Outline,
            secrets: &[],
            values_left: &Cell::new(MOST_VALUES),
            keys: &[],
        };
        match (Reader { reading, ..self }).read(key, &[]).ok()? {
            Value::String(text) | Value::Formatted(text) | Value::Real(text) => Some(text),
            Value::Integer(number) => Some(number.to_string()),
            Value::Bool(truth) => Some(truth.to_string()),
            _ => None,
        }
    }

    pub(super) fn count(self, values: usize) -> Outcome<()> {
        let left = self.reading.values_left;
        let too_many = || ReadError(format!("it reads more than {MOST_VALUES} values"));
        left.set(left.get().checked_sub(values).ok_or_else(too_many)?);
        Ok(())
    }

    fn scalar(self, value: Value) -> Outcome {
        match self.reading.keys.first() {
            Some(key) => Err(ReadError::missing(value.kind(), key)),
            None => self.count(1).map(|()| value),
        }
    }

    /// Steps into an enum's variant, which is an object with that one field.
    pub(super) fn within(mut self, variant: &'static str) -> Outcome<Self> {
        match self.reading.keys {
            [] => {}
            [key, rest @ ..] if key.text() == Some(variant) && !is_secret_name(variant) => {
                self.reading.keys = rest
            }
            [key, ..] => return Err(ReadError::missing("an object", key)),
        }
        Ok(self)
    }

    /// Whether the value's Rust type is a string. If `type_name` changes its format, strings count
    /// as `Formatted`, which only makes more comparisons errors.
    fn is_a_string(self) -> bool {
        let innermost = self
            .type_name
            .trim_end_matches('>')
            .rsplit(['<', '&', ' '])
            .next();
        let strings = [
            type_name::<String>(),
            type_name::<str>(),
            type_name::<char>(),
            type_name::<serde_json::Value>(),
        ];
        innermost.is_some_and(|name| strings.contains(&name))
    }
}

macro_rules! scalars {
    ($($method:ident($($name:ident: $type:ty),*) => $value:expr;)*) => {$(
        fn $method(self, $($name: $type),*) -> Outcome {
            self.scalar($value)
        }
    )*};
}

macro_rules! integers {
    ($($method:ident($type:ty)),*) => {
        scalars! { $($method(value: $type) => Value::Integer(value.into());)* }
    };
}

/// The shortest text of a large whole number ends in zeros that the number does not have.
fn real(number: impl Into<f64> + fmt::Display + Copy) -> Value {
    let wide: f64 = number.into();
    Value::Real(match wide.fract() == 0.0 && wide.abs() <= u64::MAX as f64 {
        true => format!("{wide:.0}"),
        false => number.to_string(),
    })
}

type Name = &'static str;

impl<'a> Serializer for Reader<'a> {
    type Ok = Value;
    type Error = ReadError;
    type SerializeSeq = Members<'a>;
    type SerializeTuple = Members<'a>;
    type SerializeTupleStruct = Members<'a>;
    type SerializeTupleVariant = Members<'a>;
    type SerializeMap = Members<'a>;
    type SerializeStruct = Members<'a>;
    type SerializeStructVariant = Members<'a>;

    integers! {
        serialize_i8(i8), serialize_i16(i16), serialize_i32(i32), serialize_i64(i64), serialize_i128(i128),
        serialize_u8(u8), serialize_u16(u16), serialize_u32(u32), serialize_u64(u64)
    }
    scalars! {
        serialize_bool(value: bool) => Value::Bool(value);
        serialize_u128(value: u128) => value.try_into().map_or_else(|_| Value::Real(value.to_string()), Value::Integer);
        serialize_f32(value: f32) => real(value);
        serialize_f64(value: f64) => real(value);
        serialize_char(value: char) => Value::String(value.into());
        serialize_none() => Value::Null;
        serialize_unit() => Value::Null;
        serialize_unit_struct(_name: Name) => Value::Null;
        serialize_unit_variant(_name: Name, _index: u32, variant: Name) => Value::Formatted(variant.to_owned());
    }

    fn serialize_str(self, text: &str) -> Outcome {
        if is_secret_text(text, self.reading.secrets) {
            return self.scalar(Value::Secret(Some(SecretText::new(text))));
        }
        self.count(text.len() / BYTES_IN_A_VALUE)?;
        self.scalar(match self.is_a_string() {
            true => Value::String(text.to_owned()),
            false => Value::Formatted(text.to_owned()),
        })
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        self.collect_seq(bytes)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        self.read_wrapped(value)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: Name, value: &T) -> Outcome {
        self.read_wrapped(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Outcome {
        let value = self.read(value, self.within(variant)?.reading.keys)?;
        Ok(match self.reading.keys {
            [] => variant_of((name, variant), value),
            _ => value,
        })
    }

    fn serialize_seq(self, _: Option<usize>) -> Outcome<Members<'a>> {
        Ok(Members::of_list(self))
    }

    fn serialize_tuple(self, _: usize) -> Outcome<Members<'a>> {
        Ok(Members::of_list(self))
    }

    fn serialize_tuple_struct(self, _: Name, _: usize) -> Outcome<Members<'a>> {
        Ok(Members::of_list(self))
    }

    fn serialize_tuple_variant(
        self,
        name: Name,
        _: u32,
        variant: Name,
        _: usize,
    ) -> Outcome<Members<'a>> {
        Members::of_list(self).within((name, variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Members<'a>> {
        Ok(Members::of_object(self, None))
    }

    fn serialize_struct(self, name: Name, _: usize) -> Outcome<Members<'a>> {
        Ok(Members::of_object(self, Some(name)))
    }

    fn serialize_struct_variant(
        self,
        name: Name,
        _: u32,
        variant: Name,
        _: usize,
    ) -> Outcome<Members<'a>> {
        Members::of_object(self, Some(variant)).within((name, variant))
    }
}
