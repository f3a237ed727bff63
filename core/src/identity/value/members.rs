//! Reads a list or an object, one member at a time.

use std::any::type_name;
use std::borrow::Cow;

use serde::ser::{self, Error as _, Serialize};

use super::reader::{Extent, Outcome, ReadError, Reader};
use super::secrets::is_secret_name;
use super::{Object, Value};

/// serde_json's feature `arbitrary_precision` writes a number as a struct with this one field.
const JSON_NUMBER: &str = "$serde_json::private::Number";
/// serde_json writes a `RawValue`, which is unparsed JSON, as a struct with this one field.
const RAW_JSON: &str = "$serde_json::private::RawValue";

/// How the crate `time` writes an instant. The name of its type is lost in a transparent wrapper.
const PARTS_OF_AN_INSTANT: [&str; 9] = ["i32", "u16", "u8", "u8", "u8", "u32", "i8", "i8", "i8"];

/// An enum's name, and that of its variant.
type Variant = (&'static str, &'static str);

pub(super) fn variant_of((name, variant): Variant, mut value: Value) -> Value {
    if is_secret_name(variant) {
        value = Value::Secret(None);
    }
    Value::Object(Box::new(Object {
        type_name: Some(name),
        is_variant: true,
        fields: [(variant.into(), value)].into(),
    }))
}

pub(super) struct Members<'a> {
    reader: Reader<'a>,
    /// The list or object so far. It stays empty unless it is to be read whole.
    whole: Value,
    /// What the rest of the path has led to.
    found: Option<Value>,
    next_index: usize,
    /// Whether the items so far have the types of [`PARTS_OF_AN_INSTANT`].
    may_be_an_instant: bool,
    /// The key of the map's entry whose value comes next.
    next_key: Option<String>,
    /// The enum variant to wrap the result in, if any.
    variant: Option<Variant>,
}

impl<'a> Members<'a> {
    fn new(reader: Reader<'a>, whole: Value) -> Self {
        Self {
            reader,
            whole,
            found: None,
            next_index: 0,
            may_be_an_instant: true,
            next_key: None,
            variant: None,
        }
    }

    pub(super) fn of_list(reader: Reader<'a>) -> Self {
        let outermost = reader.type_name.split('<').find(|name| !is_a_pointer(name));
        match outermost.is_some_and(|name| name.ends_with("HashSet")) {
            true => Self::new(reader, Value::Set(Vec::new())),
            false => Self::new(reader, Value::List(Vec::new())),
        }
    }

    pub(super) fn of_object(reader: Reader<'a>, type_name: Option<&'static str>) -> Self {
        Self::new(
            reader,
            Value::Object(Box::new(Object {
                type_name,
                ..Object::default()
            })),
        )
    }

    pub(super) fn within(self, variant: Variant) -> Outcome<Self> {
        Ok(Self {
            variant: self.reader.reading.keys.is_empty().then_some(variant),
            reader: self.reader.within(variant.1)?,
            ..self
        })
    }

    fn is_read_whole(&self) -> bool {
        self.reader.reading.keys.is_empty() && self.reader.reading.extent == Extent::Whole
    }

    fn item<T: Serialize + ?Sized>(&mut self, item: &T) -> Outcome<()> {
        if let [key, rest @ ..] = self.reader.reading.keys {
            if key.index() == Some(self.next_index) {
                self.found = Some(self.reader.read(item, rest)?);
            }
        } else if self.is_read_whole()
            && let Value::List(items) | Value::Set(items) = &mut self.whole
        {
            items.push(self.reader.read(item, &[])?);
        }
        self.may_be_an_instant &=
            PARTS_OF_AN_INSTANT.get(self.next_index) == Some(&type_name::<T>());
        self.next_index += 1;
        Ok(())
    }

    fn field<T: Serialize + ?Sized>(&mut self, name: Cow<'static, str>, value: &T) -> Outcome<()> {
        let reader = self.reader;
        let read = |keys| match is_secret_name(&name) {
            true => Ok(Value::Secret(None)),
            false => reader.read(value, keys),
        };
        match reader.reading.keys {
            _ if self.is_json() => {
                self.found = Some(self.json(name == JSON_NUMBER, reader.read_key(value))?);
                Ok(())
            }
            [key, rest @ ..] if key.text() == Some(&name) => {
                match self.found.replace(read(rest)?) {
                    Some(_) => Err(ReadError::repeated(&name)),
                    None => Ok(()),
                }
            }
            [] if self.is_read_whole() => {
                let value = read(&[])?;
                self.insert(name, value)
            }
            _ => Ok(()),
        }
    }

    fn insert(&mut self, name: Cow<'static, str>, value: Value) -> Outcome<()> {
        if let Value::Object(object) = &mut self.whole {
            if object.fields.contains_key(&name) {
                return Err(ReadError::repeated(&name));
            }
            object.fields.insert(name, value);
        }
        Ok(())
    }

    /// Whether this is one of serde_json's two private structs. It tests the struct's name and not
    /// the field's, since the keys of a map may come from a client.
    fn is_json(&self) -> bool {
        matches!(&self.whole, Value::Object(object) if matches!(object.type_name, Some(JSON_NUMBER | RAW_JSON)))
    }

    fn json(&self, is_a_number: bool, text: Option<String>) -> Outcome {
        let (text, keys) = (text.unwrap_or_default(), self.reader.reading.keys);
        if !is_a_number {
            let parsed: serde_json::Value =
                serde_json::from_str(&text).map_err(ReadError::custom)?;
            return self.reader.read(&parsed, keys);
        }
        let number = text.parse().map_or(Value::Real(text), Value::Integer);
        keys.iter().try_fold(number, Value::into_member)
    }

    fn finish(self) -> Outcome {
        match (self.reader.reading.keys.first(), self.found) {
            (_, Some(found)) if found.is_readable() => return Ok(found),
            (Some(key), _) => return Err(ReadError::missing(self.whole.kind(), key)),
            (None, _) => self.reader.count(1)?,
        }
        Ok(match self.variant {
            Some(variant) => variant_of(variant, self.whole),
            None if self.may_be_an_instant => instant(&self.whole).unwrap_or(self.whole),
            None => self.whole,
        })
    }
}

fn is_a_pointer(type_name: &str) -> bool {
    ["::Arc", "::Box", "::Rc"]
        .iter()
        .any(|pointer| type_name.ends_with(pointer))
}

/// By default the crate `time` writes an instant as nine numbers, which differ from zone to zone.
fn instant(list: &Value) -> Option<Value> {
    let number = |item: &Value| match item {
        Value::Integer(number) => i32::try_from(*number).ok(),
        _ => None,
    };
    let numbers = list
        .items()?
        .iter()
        .map(number)
        .collect::<Option<Vec<_>>>()?;
    let [year, day, hour, minute, second, nanos, hours, minutes, 0] = *numbers else {
        return None;
    };
    let date = time::Date::from_ordinal_date(year, day.try_into().ok()?).ok()?;
    let sign = if hours < 0 || minutes < 0 { '-' } else { '+' };
    let (hours, minutes) = (hours.unsigned_abs(), minutes.unsigned_abs());
    Some(Value::Formatted(format!(
        "{date}T{hour:02}:{minute:02}:{second:02}.{nanos:09}{sign}{hours:02}:{minutes:02}"
    )))
}

macro_rules! compounds {
    ($($compound:ident { $($methods:tt)* })*) => {$(
        impl ser::$compound for Members<'_> {
            type Ok = Value;
            type Error = ReadError;

            $($methods)*

            fn end(self) -> Outcome {
                self.finish()
            }
        }
    )*};
}

macro_rules! items {
    ($method:ident) => {
        fn $method<T: Serialize + ?Sized>(&mut self, item: &T) -> Outcome<()> {
            self.item(item)
        }
    };
}

macro_rules! fields {
    () => {
        fn serialize_field<T: Serialize + ?Sized>(
            &mut self,
            name: &'static str,
            value: &T,
        ) -> Outcome<()> {
            self.field(name.into(), value)
        }

        fn skip_field(&mut self, name: &'static str) -> Outcome<()> {
            self.insert(name.into(), Value::Skipped)
        }
    };
}

macro_rules! entries {
    () => {
        fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Outcome<()> {
            if self.is_read_whole() || !self.reader.reading.keys.is_empty() {
                self.next_key = self.reader.read_key(key);
            }
            Ok(())
        }

        fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
            match self.next_key.take() {
                Some(key) => self.field(key.into(), value),
                None if self.is_read_whole() => {
                    Err(ReadError::custom("a map's key must be a text or a number"))
                }
                None => Ok(()),
            }
        }
    };
}

compounds! {
    SerializeSeq { items!(serialize_element); }
    SerializeTuple { items!(serialize_element); }
    SerializeTupleStruct { items!(serialize_field); }
    SerializeTupleVariant { items!(serialize_field); }
    SerializeMap { entries!(); }
    SerializeStruct { fields!(); }
    SerializeStructVariant { fields!(); }
}
