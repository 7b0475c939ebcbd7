//! What a method may ask about the travellers' side of the problem.

use tierflow_model::Result;

/// F(t) = Σ trips · soft-min cost, as a function of the link costs t, with its derivatives.
///
/// F is concave. Its gradient is the *loading*: the flows that result from logit choice at those costs.
/// Every slice has one entry per link.
pub trait Oracle {
    /// The number of links.
    fn links(&self) -> usize;

    /// F(costs).
    ///
    /// # Errors
    /// If the sum over walks diverges at these costs.
    fn value(&mut self, costs: &[f64]) -> Result<f64>;

    /// Writes the loading at `costs` to `flows`, and returns F(costs).
    ///
    /// # Errors
    /// As [`Oracle::value`].
    fn load(&mut self, costs: &[f64], flows: &mut [f64]) -> Result<f64>;

    /// The change in a link's cost, in minutes, that changes its flow by a factor of about e.
    fn scale(&self, link: usize) -> f64;

    /// The values, loadings and Hessian products so far.
    fn sweeps(&self) -> u64;

    /// Writes −∇²F · `direction` to `product`, where `flows` is the loading at `costs`.
    ///
    /// It is the change in the loading over a short step, so it costs one loading, where a sweep on dual
    /// numbers would take three times the arithmetic. The step balances rounding against curvature, which
    /// leaves about six good digits.
    ///
    /// # Errors
    /// As [`Oracle::value`].
    fn hessian_product(
        &mut self,
        costs: &[f64],
        flows: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        // In units of each link's scale: the longest component, and the size of a used link's cost.
        let (mut longest, mut spent, mut total) = (0.0f64, 0.0, f64::MIN_POSITIVE);
        for link in 0..costs.len() {
            let rate = self.scale(link).max(1e-9).recip();
            longest = longest.max(direction[link].abs() * rate);
            spent += flows[link] * costs[link].abs() * rate;
            total += flows[link];
        }
        if longest == 0.0 {
            product.fill(0.0);
            return Ok(());
        }
        let rounding = f64::EPSILON * (1000.0 + 10.0 * spent / total);
        let step = rounding.sqrt() / longest;
        let moved: Vec<f64> =
            costs.iter().zip(direction).map(|(cost, change)| cost + step * change).collect();
        self.load(&moved, product)?;
        product.iter_mut().zip(flows).for_each(|(after, before)| *after = (before - *after) / step);
        Ok(())
    }
}
