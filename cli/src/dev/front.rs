//! The two ports that a user calls.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use http::{Request, Response, StatusCode};
use serde_json::json;

use super::api_gateway;
use super::server::{Server, json_response};
use super::tasks::Tasks;
use super::timeline::Timeline;

#[derive(Clone)]
pub(super) struct Front {
    pub(super) timeline: Arc<Timeline>,
    pub(super) tasks: Tasks,
    /// False while sample data is being made.
    pub(super) is_ready: Arc<AtomicBool>,
}

impl Front {
    /// As on AWS and at the channels, a client that hangs up cancels nothing.
    pub(super) fn serve(self, api: Server, sandbox: Server) {
        let front = self.clone();
        self.tasks.spawn(api.serve(move |request, peer| {
            front.tasks.detach(answer_api(front.clone(), request, peer.ip()))
        }));
        let front = self.clone();
        self.tasks.spawn(sandbox.serve(move |request, _| {
            let answer = front.tasks.detach(answer_sandbox(front.timeline.clone(), request));
            async { answer.await.flatten() }
        }));
    }
}

async fn answer_api(
    Front { timeline, is_ready, .. }: Front,
    request: Request<Bytes>,
    source: IpAddr,
) -> Response<Bytes> {
    if request.uri().path() == "/healthz" {
        return if is_ready.load(Ordering::Relaxed) {
            json_response(StatusCode::OK, &json!({ "status": "ready" }))
        } else {
            json_response(StatusCode::SERVICE_UNAVAILABLE, &json!({ "status": "starting" }))
        };
    }
    timeline.activity.request(api_gateway::call(&timeline.gateway, &request, source)).await
}

async fn answer_sandbox(
    timeline: Arc<Timeline>,
    request: Request<Bytes>,
) -> Option<Response<Bytes>> {
    if request.uri().path() == "/control/clock" {
        return Some(timeline.control(&request).await);
    }
    timeline.channels.answer(request).await
}
