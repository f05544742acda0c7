//! Where randomness comes from.

pub trait Random: Send + Sync {
    fn fill(&self, bytes: &mut [u8]);

    /// A number from zero up to, but not including, `bound`.
    fn below(&self, bound: u64) -> u64 {
        let mut bytes = [0; 8];
        self.fill(&mut bytes);
        u64::from_le_bytes(bytes) % bound.max(1)
    }

    /// Twice `byte_count` lower-case hex digits.
    fn hex(&self, byte_count: usize) -> String {
        let mut bytes = vec![0; byte_count];
        self.fill(&mut bytes);
        hex::encode(bytes)
    }
}

pub struct SystemRandom;

impl Random for SystemRandom {
    fn fill(&self, bytes: &mut [u8]) {
        // Going on with predictable bytes would be worse than stopping.
        aws_lc_rs::rand::fill(bytes).expect("the operating system gives random bytes");
    }
}
