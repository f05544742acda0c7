//! A merchant's server, which records what it is sent and answers as scripted.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use feiqian::dev::Server;
use feiqian_shared::time::Timestamp;
use feiqian_shared::world::Clock;
use http::header::LOCATION;
use http::{Request, Response};
use serde_json::Value;
use tokio::task::JoinSet;

#[derive(Clone, Debug)]
pub enum Answer {
    /// A status and a body.
    Reply(u16, String),
    /// A 200 with exactly these bytes.
    Bytes(Vec<u8>),
    /// A 302 to this URL.
    Redirect(String),
    /// A 200 whose body has this many bytes.
    Huge(usize),
    /// Never answers. The sender's timeout runs on real time.
    Hang,
    /// Closes the connection.
    Drop,
}

impl Answer {
    pub fn ok(body: impl ToString) -> Answer {
        Answer::Reply(200, body.to_string())
    }

    pub fn error() -> Answer {
        Answer::Reply(500, "try later".into())
    }

    async fn into_response(self) -> Option<Response<Bytes>> {
        let response = match self {
            Answer::Reply(status, body) => Response::builder().status(status).body(body.into()),
            Answer::Bytes(body) => Response::builder().body(body.into()),
            Answer::Redirect(url) => {
                Response::builder().status(302).header(LOCATION, url).body(Bytes::new())
            }
            Answer::Huge(byte_count) => Response::builder().body(vec![b'x'; byte_count].into()),
            Answer::Hang => std::future::pending().await,
            Answer::Drop => return None,
        };
        Some(response.unwrap())
    }
}

#[derive(Clone, Debug)]
pub struct Received {
    /// The time of arrival, on the dev clock.
    pub at: Timestamp,
    pub request: Request<Bytes>,
}

impl Received {
    pub fn json(&self) -> Value {
        serde_json::from_slice(self.request.body()).unwrap()
    }

    pub fn form(&self) -> BTreeMap<String, String> {
        form_urlencoded::parse(self.request.body()).into_owned().collect()
    }

    pub fn query(&self) -> BTreeMap<String, String> {
        let query = self.request.uri().query().unwrap_or_default();
        form_urlencoded::parse(query.as_bytes()).into_owned().collect()
    }
}

struct Script {
    next: VecDeque<Answer>,
    default_answer: Answer,
}

pub struct Merchant {
    /// The server's base URL. Every path is served.
    pub url: String,
    script: Arc<Mutex<Script>>,
    received: Arc<Mutex<Vec<Received>>>,
    _serving: JoinSet<()>,
}

impl Merchant {
    pub async fn start(clock: Arc<dyn Clock>, acknowledgement: &str) -> Merchant {
        let server = Server::bind(0).await.unwrap();
        let url = server.url();
        let script = Script { next: VecDeque::new(), default_answer: Answer::ok(acknowledgement) };
        let (script, received) = (Arc::new(Mutex::new(script)), Arc::new(Mutex::new(Vec::new())));
        let (answers, log) = (script.clone(), received.clone());
        let mut serving = JoinSet::new();
        serving.spawn(server.serve(move |request, _| {
            log.lock().unwrap().push(Received { at: clock.now(), request });
            let mut script = answers.lock().unwrap();
            script.next.pop_front().unwrap_or(script.default_answer.clone()).into_response()
        }));
        Merchant { url, script, received, _serving: serving }
    }

    /// Queues `answer` for `times` requests, after the answers already queued.
    pub fn answer_next(&self, times: usize, answer: Answer) {
        self.script.lock().unwrap().next.extend(std::iter::repeat_n(answer, times));
    }

    /// Sets the answer for when none is queued.
    pub fn answer_always(&self, answer: Answer) {
        self.script.lock().unwrap().default_answer = answer;
    }

    pub fn received(&self) -> Vec<Received> {
        self.received.lock().unwrap().clone()
    }
}
