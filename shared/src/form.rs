//! URL-encoded forms and queries. Values stay bytes until their charset is known, which
//! `form_urlencoded` cannot do: it assumes UTF-8, and some callers send GBK.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode, utf8_percent_encode};

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// Splits a form into names and values, each decoded exactly once.
pub fn decode(form: &[u8]) -> impl Iterator<Item = (Vec<u8>, Vec<u8>)> {
    form.split(|&byte| byte == b'&').filter(|pair| !pair.is_empty()).map(|pair| {
        let mut parts = pair.splitn(2, |&byte| byte == b'=').map(unescape);
        (parts.next().unwrap_or_default(), parts.next().unwrap_or_default())
    })
}

fn unescape(part: &[u8]) -> Vec<u8> {
    let spaced: Vec<u8> = part.iter().map(|&byte| if byte == b'+' { b' ' } else { byte }).collect();
    percent_decode(&spaced).collect()
}

/// Writes a space as `%20`, which every decoder reads alike.
pub fn encode<N: AsRef<str>, V: AsRef<str>>(pairs: impl IntoIterator<Item = (N, V)>) -> String {
    let pairs = pairs
        .into_iter()
        .map(|(name, value)| format!("{}={}", escape(name.as_ref()), escape(value.as_ref())));
    pairs.collect::<Vec<_>>().join("&")
}

pub fn escape(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// Adds an encoded query to a URL, keeping the URL's own query and fragment.
pub fn append_query(url: &str, query: &str) -> String {
    let (base, fragment) = url.split_at(url.find('#').unwrap_or(url.len()));
    let separator = match base.contains('?') {
        true if base.ends_with(['?', '&']) => "",
        true => "&",
        false => "?",
    };
    format!("{base}{separator}{query}{fragment}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_decoded_once() {
        let values: Vec<_> =
            decode(b"a=VIP%2B&b=a%2525b&c=x+y&d&&e=1=2&f=%zz").map(|(_, value)| value).collect();
        assert_eq!(values, [&b"VIP+"[..], b"a%25b", b"x y", b"", b"1=2", b"%zz"]);
    }

    #[test]
    fn a_query_joins_the_urls_own() {
        for (url, joined) in [
            ("http://a/b", "http://a/b?x=1"),
            ("http://a/b?", "http://a/b?x=1"),
            ("http://a/b?c=2#top?", "http://a/b?c=2&x=1#top?"),
        ] {
            assert_eq!(append_query(url, "x=1"), joined);
        }
    }
}

#[cfg(test)]
mod fuzz {
    use feiqian_fuzz::{cases, fields, mutations};

    use super::*;

    #[test]
    fn any_text_comes_through_a_form_unchanged() {
        cases(|random| {
            let sent = fields(random);
            let text = |bytes| String::from_utf8(bytes).unwrap();
            let form = encode(sent.clone());
            let received = decode(form.as_bytes()).map(|(name, value)| (text(name), text(value)));
            assert_eq!(Vec::from_iter(received), sent);
        });
    }

    #[test]
    fn a_damaged_form_is_read_as_another_decoder_reads_it() {
        mutations(
            &["a=VIP%2B&b=a%2525b&c=x+y&d&e=1=2", "subject=%B2%E2%CA%D4&t=%E8%8C%B6"],
            |form| {
                let text = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).into_owned();
                let ours = decode(form).map(|(name, value)| (text(name), text(value)));
                assert_eq!(
                    Vec::from_iter(ours),
                    Vec::from_iter(form_urlencoded::parse(form).into_owned())
                );
                true
            },
        );
    }
}
