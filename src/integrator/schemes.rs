//! The coefficients of each scheme. A new implicit-explicit scheme is one more table here.

/// A method of time stepping.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// The classical Runge-Kutta method: explicit, fourth order, four stages.
    Rk4,
    /// The three stages of Spalart, Moser and Rogers: third order in `N`, and implicit and second
    /// order in `L`. It needs the least memory.
    LowStorageImex,
    /// The four stages of Ascher, Ruuth and Spiteri: third order throughout, implicit in `L`, and
    /// damping the stiffest modes fully.
    Imex3,
    /// The exponential method of Cox and Matthews: fourth order, four stages, exact in `L`. It
    /// needs `M` and `L` that couple no modes, so a space without wall axes.
    Etdrk4,
    /// The two stages of Ascher, Ruuth and Spiteri: second order throughout, implicit in `L`, and
    /// damping the stiffest modes fully.
    Imex2,
}

/// Stage `i` finds `N_i` from the state `U_i`, and then makes `U_i+1`. The last of those ends the
/// step.
pub(super) struct Tableau {
    /// The time of each `U_i`, as a fraction of the step. The last two differ.
    pub times: &'static [f64],
    pub method: Method,
}

pub(super) enum Method {
    /// The weight of each stage's rate in the step. A stage's state needs only the rate before it.
    Explicit(&'static [f64]),
    LowStorage(&'static [LowStorageStage]),
    Additive(&'static [AdditiveStage]),
    Exponential,
}

/// `(M - β dt L) U_i+1 = (M + α dt L) U_i + dt (γ N_i + ζ N_i-1)`.
pub(super) struct LowStorageStage {
    pub alpha: f64,
    pub beta: f64,
    pub gamma: f64,
    pub zeta: f64,
}

/// `M U_i+1 = M U_0 + dt Σ_j≤i (implicit_j L U_j+1 + explicit_j N_j)`.
pub(super) struct AdditiveStage {
    pub implicit: &'static [f64],
    pub explicit: &'static [f64],
}

const RK4: Tableau = Tableau {
    times: &[0.0, 0.5, 0.5, 1.0],
    method: Method::Explicit(&[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0]),
};

/// Spalart, Moser and Rogers, J. Comput. Phys. 96 (1991).
const LOW_STORAGE: Tableau = Tableau {
    times: &[0.0, 8.0 / 15.0, 2.0 / 3.0],
    method: Method::LowStorage(&[
        LowStorageStage { alpha: 29.0 / 96.0, beta: 37.0 / 160.0, gamma: 8.0 / 15.0, zeta: 0.0 },
        LowStorageStage {
            alpha: -3.0 / 40.0,
            beta: 5.0 / 24.0,
            gamma: 5.0 / 12.0,
            zeta: -17.0 / 60.0,
        },
        LowStorageStage { alpha: 1.0 / 6.0, beta: 1.0 / 6.0, gamma: 3.0 / 4.0, zeta: -5.0 / 12.0 },
    ]),
};

/// The implicit weight that gives two stages second order and damps the stiffest modes fully.
const GAMMA: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// The scheme (2,2,2) of Ascher, Ruuth and Spiteri, Appl. Numer. Math. 25 (1997).
const IMEX2: Tableau = Tableau {
    times: &[0.0, GAMMA],
    method: Method::Additive(&[
        AdditiveStage { implicit: &[GAMMA], explicit: &[GAMMA] },
        AdditiveStage {
            implicit: &[1.0 - GAMMA, GAMMA],
            explicit: &[1.0 - 0.5 / GAMMA, 0.5 / GAMMA],
        },
    ]),
};

/// The scheme (4,4,3) of the same paper.
const IMEX3: Tableau = Tableau {
    times: &[0.0, 0.5, 2.0 / 3.0, 0.5],
    method: Method::Additive(&[
        AdditiveStage { implicit: &[0.5], explicit: &[0.5] },
        AdditiveStage { implicit: &[1.0 / 6.0, 0.5], explicit: &[11.0 / 18.0, 1.0 / 18.0] },
        AdditiveStage { implicit: &[-0.5, 0.5, 0.5], explicit: &[5.0 / 6.0, -5.0 / 6.0, 0.5] },
        AdditiveStage { implicit: &[1.5, -1.5, 0.5, 0.5], explicit: &[0.25, 1.75, 0.75, -1.75] },
    ]),
};

const ETDRK4: Tableau = Tableau { times: RK4.times, method: Method::Exponential };

impl Scheme {
    pub(super) fn tableau(self) -> &'static Tableau {
        match self {
            Self::Rk4 => &RK4,
            Self::LowStorageImex => &LOW_STORAGE,
            Self::Imex2 => &IMEX2,
            Self::Imex3 => &IMEX3,
            Self::Etdrk4 => &ETDRK4,
        }
    }
}

impl Tableau {
    /// The time of the state that a stage makes.
    pub fn time_after(&self, stage: usize) -> f64 {
        self.times.get(stage + 1).copied().unwrap_or(1.0)
    }

    /// How far the state that a stage makes is from the solution at its time, in units of
    /// `dt² d²u/dt²`. Wall values that move are given the same error. With exact ones, an additive
    /// scheme has a boundary layer of second order, which costs a third-order one an order.
    pub fn stage_error(&self, stage: usize) -> f64 {
        match self.method {
            Method::Additive(stages) if stage + 1 < stages.len() => {
                let weights = stages[stage].implicit.iter().enumerate();
                let integral: f64 = weights.map(|(j, weight)| weight * self.time_after(j)).sum();
                integral - self.time_after(stage).powi(2) / 2.0
            }
            _ => 0.0,
        }
    }

    /// The weights of `M` and `dt L` in what a stage applies to the state, and in what it inverts.
    pub fn blends(&self, stage: usize) -> [[f64; 2]; 2] {
        match self.method {
            Method::LowStorage(stages) => [[1.0, stages[stage].alpha], [1.0, -stages[stage].beta]],
            Method::Additive(stages) => {
                let applied = if stage == 0 { [1.0, 0.0] } else { [0.0, 1.0] };
                [applied, [1.0, -stages[stage].implicit[stage]]]
            }
            Method::Explicit(_) | Method::Exponential => [[0.0, 1.0], [1.0, 0.0]],
        }
    }

    pub fn is_implicit(&self) -> bool {
        matches!(self.method, Method::LowStorage(_) | Method::Additive(_))
    }

    /// The arrays that each equation needs beside its state.
    pub fn arrays(&self) -> usize {
        match self.method {
            Method::Explicit(_) => 3,
            Method::LowStorage(_) => 2,
            Method::Additive(stages) => 1 + stages.len(),
            Method::Exponential => 4,
        }
    }

    /// Which of them takes the `N` of a stage. Implicit schemes keep the one before it too.
    pub fn term_array(&self, stage: usize) -> usize {
        if self.is_implicit() { stage % 2 } else { 0 }
    }
}
