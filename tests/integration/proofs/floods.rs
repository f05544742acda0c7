//! Sends the real `feiqian dev` far more bytes than any limit allows, and checks that its memory
//! stays bounded.

use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::tcp::WriteHalf;
use tokio::net::{TcpListener, TcpStream};

use super::{ops_get, text};
use crate::harness::{MAX_WAIT, Process, memory_bytes};
use crate::kiosk::device::{Device, ORDER};
use crate::wallet::client::Wallet;

const MIB: usize = 1 << 20;
const FLOOD_BYTES: usize = 512 * MIB;
const BLOCK_BYTES: usize = 64 << 10;

/// A head, and then a body of brackets.
struct Flood {
    head: String,
    body_bytes: usize,
}

impl Flood {
    /// Stops when the other side hangs up. Returns how much of the body went out.
    async fn send(&self, socket: &mut WriteHalf<'_>) -> usize {
        let mut block = "[".repeat(BLOCK_BYTES);
        if self.head.contains("chunked") {
            block = format!("{BLOCK_BYTES:x}\r\n{block}\r\n");
        }
        socket.write_all(self.head.as_bytes()).await.unwrap();
        let mut sent_bytes = 0;
        while sent_bytes < self.body_bytes && socket.write_all(block.as_bytes()).await.is_ok() {
            sent_bytes += BLOCK_BYTES;
        }
        sent_bytes
    }

    /// Sends the flood, and returns how much was sent and all that the other side wrote before
    /// closing.
    async fn exchange(&self, mut socket: TcpStream) -> (usize, String) {
        let ((mut reader, mut writer), mut received) = (socket.split(), Vec::new());
        // Hanging up on a flood resets the connection, so reading may end in an error.
        let both =
            async { tokio::join!(self.send(&mut writer), reader.read_to_end(&mut received)) };
        let (sent_bytes, _) = tokio::time::timeout(MAX_WAIT, both).await.expect("it hangs up");
        (sent_bytes, String::from_utf8(received).unwrap())
    }
}

/// Returns the work's result, and how far the process's peak memory rose above its earlier resident
/// size.
async fn with_growth<T>(dev: &Process, work: impl Future<Output = T>) -> (T, usize) {
    let memory = |figure| memory_bytes(dev.child.id().unwrap(), figure).unwrap();
    let before = memory("VmRSS");
    let result = work.await;
    let growth_bytes = memory("VmHWM").saturating_sub(before);
    println!("grew by {} KiB from {} KiB", growth_bytes >> 10, before >> 10);
    (result, growth_bytes)
}

#[tokio::test]
async fn a_request_of_any_size_is_refused_in_a_few_megabytes() {
    let declaring = |bytes: usize| format!("content-length: {bytes}\r\n\r\n");
    for (end_of_head, body_bytes, refusal, max_growth_mib) in [
        // The sender waits for a `100 Continue`, which must not come.
        (format!("expect: 100-continue\r\n{}", declaring(FLOOD_BYTES)), 0, "HTTP/1.1 413", 4),
        (declaring(FLOOD_BYTES), FLOOD_BYTES, "HTTP/1.1 413", 4),
        (declaring(60 * MIB), 60 * MIB, "HTTP/1.1 413", 4),
        ("transfer-encoding: chunked\r\n\r\n".into(), FLOOD_BYTES, "HTTP/1.1 413", 20),
        ("x-endless: ".into(), FLOOD_BYTES, "HTTP/1.1 431", 4),
        // These reach the function, as they would on AWS.
        (declaring(5 * MIB), 5 * MIB, "at most 256 KiB", 48),
        (declaring(256 << 10), 256 << 10, "HTTP/1.1 400", 8),
    ] {
        let data = TempDir::new().unwrap();
        let dev = Process::start(data.path()).await;
        // A warm-up, because code becomes resident memory when it first runs.
        Device::demo(&dev).order("1").await;
        let address = dev.url.trim_start_matches("http://");
        let head = format!(
            "POST {ORDER} HTTP/1.1\r\nhost: {address}\r\nconnection: close\r\n\
             x-api-key: demo-key\r\ncontent-type: application/json\r\n{end_of_head}"
        );
        let (flood, socket) = (Flood { head, body_bytes }, TcpStream::connect(address).await);
        let ((sent_bytes, reply), growth) =
            with_growth(&dev, flood.exchange(socket.unwrap())).await;
        assert!(reply.contains(refusal), "{end_of_head}{reply}");
        assert!(sent_bytes < FLOOD_BYTES / 2, "{end_of_head}it read {sent_bytes} bytes");
        assert!(growth < max_growth_mib * MIB, "{end_of_head}it grew by {growth} bytes");
        Device::demo(&dev).order("2").await;
    }
}

#[tokio::test]
async fn a_merchants_endless_answer_is_cut_off_and_counts_as_a_failed_send() {
    let data = TempDir::new().unwrap();
    let dev = Process::start(data.path()).await;
    // A warm-up, because code becomes resident memory when it first runs.
    Wallet::demo(&dev).recharge(100).await;
    dev.advance(0).await;
    let merchant = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let wallet =
        Wallet::demo(&dev).notifying(&format!("http://{}/", merchant.local_addr().unwrap()));

    let head = "HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n".into();
    let answering = async {
        let (mut socket, _) = merchant.accept().await.unwrap();
        // An answer that came before the request would be thrown away unread.
        socket.read_u8().await.unwrap();
        Flood { head, body_bytes: FLOOD_BYTES }.exchange(socket).await.0
    };
    let paying = async {
        let id = wallet.recharge(100).await;
        dev.advance(0).await;
        id
    };
    let both = tokio::time::timeout(MAX_WAIT, async { tokio::join!(paying, answering) });
    let (outcome, growth) = with_growth(&dev, both).await;
    let (id, sent_bytes) = outcome.expect("the notification is sent");
    assert!(sent_bytes < FLOOD_BYTES / 2, "it read {sent_bytes} bytes");
    assert!(growth < 8 * MIB, "it grew by {growth} bytes");

    let order = ops_get(&dev, "demo", &format!("orders/{}", text(&id))).await;
    let notification = &order["notifications"][0];
    assert_eq!(notification["state"], "pending");
    assert_eq!(notification["last_answer"], "[".repeat(120));
}
