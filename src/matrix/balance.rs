//! Units for the equations and unknowns of a coupled system, in which its blocks are of like size.
//!
//! With the size `a` of each block `(i, j)`, a least-squares fit of `log(r_i a s_j) = 0` gives row
//! scales `r` and column scales `s` whose outcome does not depend on the caller's units. A weak
//! coupling distorts that fit, so Sinkhorn's iteration follows, which makes the sizes in each row
//! and column sum to 1 and thus ignores small ones. All scales are held as logarithms to base 2.

/// The most sweeps of either iteration. Both start to crawl only when they are near enough.
const SWEEPS: usize = 500;
/// The changes in a logarithm at which the fit, and Sinkhorn's iteration, are finished.
const SETTLED: [f64; 2] = [1e-3, 0.1];

/// One term's share of a block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub test: usize,
    pub trial: usize,
    /// Zero if the term is absent.
    pub size: f64,
    /// Whether the term is multiplied by an eigenvalue, whose size is fitted too.
    pub has_eigenvalue: bool,
}

#[derive(Debug)]
pub(crate) struct Balance {
    links: Vec<Link>,
    /// For each link, the logarithm of its size, or `None` if it does not count.
    logs: Vec<Option<f64>>,
    /// The scales of the rows, of the columns, and of the eigenvalue.
    scales: [Vec<f64>; 3],
    /// A sum and a count for each scale of one kind.
    sums: Vec<(f64, f64)>,
}

impl Balance {
    pub fn new(components: usize, links: Vec<Link>) -> Self {
        let mut balance = Self {
            logs: vec![None; links.len()],
            links,
            scales: [components, components, 1].map(|len| vec![0.0; len]),
            sums: vec![(0.0, 0.0); components],
        };
        balance.fit();
        balance
    }

    /// Gives the links new sizes. This allocates nothing.
    pub fn resize(&mut self, sizes: impl Iterator<Item = f64>) {
        self.links.iter_mut().zip(sizes).for_each(|(link, size)| link.size = size);
        self.fit();
    }

    /// The power of two that the equations of a component are multiplied by.
    pub fn equation(&self, component: usize) -> f64 {
        self.scales[0][component].round().exp2()
    }

    /// The power of two that is the unit of a component.
    pub fn unknown(&self, component: usize) -> f64 {
        self.scales[1][component].round().exp2()
    }

    /// The size of an eigenvalue for which its terms are like the others.
    pub fn eigenvalue(&self) -> f64 {
        self.scales[2][0].exp2()
    }

    fn fit(&mut self) {
        // Each block counts once, with its largest term.
        let block = |link: &Link| (link.test, link.trial, link.has_eigenvalue);
        for (own, (link, log)) in self.links.iter().zip(&mut self.logs).enumerate() {
            let mut rivals = self.links.iter().enumerate().filter(|(_, l)| block(l) == block(link));
            let is_largest = rivals.all(|(other, rival)| (rival.size, other) <= (link.size, own));
            *log = (is_largest && link.size.is_normal()).then(|| link.size.log2());
        }
        self.scales.iter_mut().for_each(|scales| scales.fill(0.0));
        self.settle(3, SETTLED[0], |log| log, |sum, count| sum / count);
        self.settle(2, SETTLED[1], f64::exp2, |sum, _| sum.log2());

        // One factor is free, and leaves the unknowns as near as can be to the caller's.
        let [rows, columns, _] = &mut self.scales;
        let mean = columns.iter().sum::<f64>() / columns.len() as f64;
        rows.iter_mut().for_each(|scale| *scale += mean);
        columns.iter_mut().for_each(|scale| *scale -= mean);
    }

    /// Sweeps over the first `kinds` of scales. Each scale loses the `excess` of the sum of `term`
    /// over its scaled links, given their number.
    fn settle(
        &mut self,
        kinds: usize,
        tolerance: f64,
        term: fn(f64) -> f64,
        excess: fn(f64, f64) -> f64,
    ) {
        for _ in 0..SWEEPS {
            let mut settled = true;
            for kind in 0..kinds {
                self.sums.fill((0.0, 0.0));
                for (link, log) in self.links.iter().zip(&self.logs) {
                    let places = [link.test, link.trial, 0];
                    let places = &places[..2 + usize::from(link.has_eigenvalue)];
                    let (Some(log), Some(&own)) = (log, places.get(kind)) else { continue };
                    let scaled = places.iter().zip(&self.scales).map(|(&at, scales)| scales[at]);
                    self.sums[own].0 += term(log + scaled.sum::<f64>());
                    self.sums[own].1 += 1.0;
                }
                for (scale, &(sum, count)) in self.scales[kind].iter_mut().zip(&self.sums) {
                    let change = excess(sum, count);
                    if change.is_finite() {
                        *scale -= change;
                        settled &= change.abs() < tolerance;
                    }
                }
            }
            if settled {
                return;
            }
        }
    }
}
