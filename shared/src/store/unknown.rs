//! Keeping or skipping the fields and names that a later release stored.

use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::{Path, Segment};

/// Adds to `new` every field of `stored` that was lost on the way to `read`, at any depth.
///
/// `read` is what this release made of `stored`, and `new` is what it is about to write.
pub(super) fn carry_over(stored: &Value, read: &Value, new: &mut Value) {
    match (stored, read, new) {
        (Value::Object(stored), Value::Object(read), Value::Object(new)) => {
            for (name, value) in stored {
                match (read.get(name), new.get_mut(name)) {
                    (Some(read), Some(new)) => carry_over(value, read, new),
                    (None, None) => drop(new.insert(name.clone(), value.clone())),
                    (Some(_), None) | (None, Some(_)) => {}
                }
            }
        }
        (Value::Array(stored), Value::Array(read), Value::Array(new))
            if stored.len() == read.len() =>
        {
            for (origin, new) in origins(read, new).into_iter().zip(new) {
                if let Some((stored, read)) = origin.and_then(|at| stored.get(at).zip(read.get(at)))
                {
                    carry_over(stored, read, new);
                }
            }
        }
        _ => {}
    }
}

/// Where in `old` each element of `new` came from. An element either moves or changes, not both.
fn origins(old: &[Value], new: &[Value]) -> Vec<Option<usize>> {
    let mut unclaimed: Vec<usize> = (0..old.len()).collect();
    let mut claim = |fits: &dyn Fn(usize) -> bool| {
        unclaimed.iter().position(|at| fits(*at)).map(|found| unclaimed.remove(found))
    };
    let unchanged: Vec<_> = new.iter().map(|it| claim(&|at| old.get(at) == Some(it))).collect();
    let places = unchanged.into_iter().enumerate();
    places.map(|(place, origin)| origin.or_else(|| claim(&|at| at == place))).collect()
}

/// Reads strict settings from the table, leaving out each setting or name that this release does
/// not know, and any section that cannot stand without it. Also gives the paths of what it left out.
pub(crate) fn skip_unknown<T: DeserializeOwned>(mut json: Value) -> Option<(T, Vec<String>)> {
    let mut skipped: Vec<String> = Vec::new();
    // Each round takes something out of `json`, which ends the loop.
    loop {
        let error = match serde_path_to_error::deserialize(&json) {
            Ok(value) => return Some((value, skipped)),
            Err(error) => error,
        };
        let (path, message) = (error.path().to_string(), error.inner().to_string());
        let lacks_a_skipped_part = message.starts_with("missing field")
            && skipped.last().is_some_and(|part| part.starts_with(&path));
        if !message.starts_with("unknown ") && !lacks_a_skipped_part {
            return None;
        }
        remove(&mut json, error.path())?;
        skipped.push(path);
    }
}

fn remove(json: &mut Value, path: &Path) -> Option<Value> {
    let mut segments =
        path.iter().filter(|it| matches!(it, Segment::Map { .. } | Segment::Seq { .. }));
    let last = segments.next_back()?;
    let parent = segments.try_fold(json, |parent, segment| match segment {
        Segment::Map { key } => parent.get_mut(key),
        Segment::Seq { index } => parent.get_mut(index),
        Segment::Enum { .. } | Segment::Unknown => None,
    })?;
    match (parent, last) {
        (Value::Object(fields), Segment::Map { key }) => fields.remove(key),
        (Value::Array(items), Segment::Seq { index }) if *index < items.len() => {
            Some(items.remove(*index))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn check(stored: Value, read: Value, mut new: Value, expected: Value) {
        carry_over(&stored, &read, &mut new);
        assert_eq!(new, expected);
    }

    #[test]
    fn an_unknown_field_stays_and_a_cleared_one_goes() {
        check(
            json!({ "a": { "known": 1, "cleared": 1, "x": 1 } }),
            json!({ "a": { "known": 1, "cleared": 1 } }),
            json!({ "a": { "known": 2 } }),
            json!({ "a": { "known": 2, "x": 1 } }),
        );
    }

    #[test]
    fn an_unknown_field_follows_its_element() {
        let stored = json!([{ "n": 1, "x": "a" }, { "n": 2, "x": "b" }]);
        let read = json!([{ "n": 1 }, { "n": 2 }]);
        let shifted = json!([{ "n": 2, "x": "b" }, { "n": 3 }]);
        check(stored.clone(), read.clone(), json!([{ "n": 2 }, { "n": 3 }]), shifted);
        let changed = json!([{ "n": 9, "x": "a" }, { "n": 2, "x": "b" }, { "n": 3 }]);
        check(stored, read, json!([{ "n": 9 }, { "n": 2 }, { "n": 3 }]), changed);
    }
}
