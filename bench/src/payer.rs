//! The requests that a payer's browser and wallet make of the hosted page.

use feiqian_tests::System;

const DESKTOP: &str = "Mozilla/5.0 (X11; Linux)";
const ALIPAY: &str = "Mobile AlipayClient/10";

/// The page in a desktop browser. It polls when the script that it was served would.
pub(crate) struct Page<'a> {
    system: &'a System,
    html: String,
}

impl<'a> Page<'a> {
    pub(crate) async fn open(system: &'a System, url: &str) -> Page<'a> {
        let page = system.get(url).header("user-agent", DESKTOP).await;
        assert_eq!(page.status, 200);
        Page { system, html: page.text() }
    }

    /// Makes the polls of the page's first `secs`. They cost the same whenever they come, so the
    /// clock is not moved.
    pub(crate) async fn stay_open(&self, secs: u64) {
        let gaps: Vec<(u64, u64)> =
            serde_json::from_str(self.text_after("POLL_GAPS = ", ';')).unwrap();
        let mut age_ms = 0;
        while let Some((_, gap_ms)) = gaps.iter().find(|(until_ms, _)| age_ms < *until_ms)
            && age_ms + gap_ms <= secs * 1000
        {
            age_ms += gap_ms;
            assert_eq!(self.poll().await, "waiting");
        }
    }

    /// Makes the poll that finds the order paid, and loads the page that says so.
    pub(crate) async fn follow_to_result(self) {
        assert_eq!(self.poll().await, "paid");
        Page::open(self.system, self.text_after("data-next=\"", '"')).await;
    }

    async fn poll(&self) -> String {
        let status = self.system.get(self.text_after("data-status=\"", '"')).await.ok();
        status["phase"].as_str().unwrap().into()
    }

    fn text_after(&self, start: &str, end: char) -> &str {
        self.html.split_once(start).unwrap().1.split_once(end).unwrap().0
    }
}

/// Opens the page in Alipay, which starts a trade, and gives the URL at which that is paid.
pub(crate) async fn scan_with_alipay(system: &System, url: &str) -> String {
    let redirect = system.get(url).header("user-agent", ALIPAY).await;
    assert_eq!(redirect.status, 302);
    redirect.header("location").into()
}
