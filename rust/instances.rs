//! The order and the spelling of a stream's instances. Neither may show which event came first.

use std::cmp::Ordering;

use rtlola_interpreter::Value;

/// The order of two lists of parameters. The interpreter's own panics on `Bool`, `Bytes` and tuples.
pub fn compare(left: &[Value], right: &[Value]) -> Ordering {
    let one = |pair: (&Value, &Value)| match pair {
        (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
        (Value::Bytes(a), Value::Bytes(b)) => a.cmp(b),
        (Value::Tuple(a), Value::Tuple(b)) => compare(a, b),
        (a, b) if std::mem::discriminant(a) == std::mem::discriminant(b) && *a != Value::None => {
            a.cmp(b)
        }
        // Only streams of different types, in a first monitor, get here.
        (a, b) => kind(a).cmp(&kind(b)),
    };
    let first = left.iter().zip(right).map(one).find(|order| order.is_ne());
    first.unwrap_or(left.len().cmp(&right.len()))
}

/// Equal parameters are one instance, which keeps the spelling of the first: `-0.0` or `0.0`, `1.50` or `1.5`.
pub fn normalise(parameters: &mut [Value]) {
    for parameter in parameters {
        match parameter {
            Value::Float(number) if number.into_inner() == 0.0 => *number = Default::default(),
            Value::Decimal(number) => *number = number.normalize(),
            Value::Tuple(parts) => normalise(parts),
            _ => {}
        }
    }
}

fn kind(value: &Value) -> u8 {
    match value {
        Value::None => 0,
        Value::Bool(_) => 1,
        Value::Unsigned(_) => 2,
        Value::Signed(_) => 3,
        Value::Float(_) => 4,
        Value::Decimal(_) => 5,
        Value::Str(_) => 6,
        Value::Bytes(_) => 7,
        Value::Tuple(_) => 8,
    }
}
