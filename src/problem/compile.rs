//! Real expressions as a short list of operations on blocks of points.
//!
//! What is linear in the fields becomes a *factor*, which is transformed to the grid. What is the
//! same at all points becomes a *scale*, and what varies along one axis a *table*. Each atom is
//! computed once.

use std::collections::{BTreeMap, BTreeSet};

use num_complex::Complex64;

use crate::error::{Result, ensure};
use crate::form::{Atom, Atoms, Elementary, Function, Monomial, Sum, place};

/// The most operations of one program.
const MAX_OPERATIONS: usize = 1 << 14;

/// Where the values of an operand are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Source {
    Factor(usize),
    Known(usize),
    Register(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    /// It comes after the registers of the operands.
    Register(usize),
    Result(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    /// A scale times up to two operands, which is written or added.
    Term {
        scale: usize,
        operands: [Option<Source>; 2],
        adds: bool,
    },
    Call(Elementary, Source),
    /// An operand to the power of a scale.
    Power(Source, usize),
    Binary(fn(f64, f64) -> f64, [Source; 2]),
}

/// Values that are looked up by a point's indices.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Known {
    Table { axis: usize, formula: Sum },
    Array(Function),
}

#[derive(Default)]
pub(super) struct Program {
    pub operations: Vec<(Target, Operation)>,
    pub registers: usize,
    pub results: usize,
    /// Sums of derivatives of the fields, times numbers.
    pub factors: Vec<Sum>,
    pub scales: Vec<Sum>,
    pub known: Vec<Known>,
}

/// The scale of each product of operands.
type Terms = BTreeMap<Vec<Source>, Sum>;

struct Compiler<'a> {
    atoms: &'a Atoms,
    /// The functions that are factors by themselves. A sum of such needs no transform.
    alone: BTreeSet<Function>,
    program: Program,
    sources: BTreeMap<usize, Source>,
    products: BTreeMap<[Source; 2], Source>,
}

impl Program {
    pub fn new(atoms: &Atoms, results: &[Sum]) -> Result<Self> {
        let compile = |alone| {
            let (sources, products) = Default::default();
            let program = Self { results: results.len(), ..Self::default() };
            let mut compiler = Compiler { atoms, alone, program, sources, products };
            for (index, sum) in results.iter().enumerate() {
                let terms = compiler.terms(sum);
                compiler.add_up(terms, Target::Result(index));
            }
            compiler.program
        };
        let singles = compile(BTreeSet::new()).factors.into_iter().filter(|sum| sum.0.len() == 1);
        let program = compile(singles.flat_map(|sum| atoms.functions_in(&sum)).collect());
        ensure!(
            program.operations.len() <= MAX_OPERATIONS,
            Form,
            "the expressions expand past the limit of {MAX_OPERATIONS} operations at each point"
        );
        Ok(program)
    }
}

impl Compiler<'_> {
    /// The terms of `sum`, each with at most two operands.
    fn terms(&mut self, sum: &Sum) -> Terms {
        let (mut terms, mut linear) = (Terms::new(), BTreeMap::<Monomial, Vec<_>>::new());
        for (monomial, &number) in &sum.0 {
            let rest = Monomial { trial: None, ..monomial.clone() };
            match monomial.trial {
                Some(function) => linear.entry(rest).or_default().push((function, number)),
                None => self.add_term(&mut terms, &rest, number, None),
            }
        }
        for (rest, functions) in linear {
            let are_known = functions.iter().all(|(function, _)| self.alone.contains(function));
            for group in functions.chunks(if are_known { 1 } else { functions.len() }) {
                // Factors that differ by a number are one.
                let first = group[0].1;
                let term = |&(function, number): &(Function, Complex64)| {
                    let trial = Some(Function { is_uniform: false, ..function });
                    (Monomial { trial, ..Monomial::default() }, (number.re / first.re).into())
                };
                let factor =
                    place(&mut self.program.factors, Sum(group.iter().map(term).collect()));
                self.add_term(&mut terms, &rest, first, Some(Source::Factor(factor)));
            }
        }
        terms
    }

    fn add_term(
        &mut self,
        terms: &mut Terms,
        monomial: &Monomial,
        number: Complex64,
        factor: Option<Source>,
    ) {
        let (mut scale, mut tables) = (Monomial::default(), <[Monomial; 8]>::default());
        let mut operands = Vec::from_iter(factor);
        for &atom in &monomial.atoms {
            match self.atoms.depends(atom) {
                depends if depends.is_uniform() => scale.atoms.push(atom),
                depends => match depends.only_axis().filter(|_| !self.has_profile(atom)) {
                    Some(axis) => tables[axis].atoms.push(atom),
                    None => operands.push(self.atom(atom)),
                },
            }
        }
        for (axis, mut table) in tables.into_iter().enumerate() {
            table.powers[axis] = monomial.powers[axis];
            if table != Monomial::default() {
                operands.push(
                    self.known(Known::Table { axis, formula: Sum::term(table, Complex64::ONE) }),
                );
            }
        }
        operands.sort_unstable();
        while operands.len() > 2 {
            let product = self.product([operands[0], operands[1]]);
            operands.splice(..2, [product]);
        }
        *terms.entry(operands).or_default().0.entry(scale).or_default() += number;
    }

    /// Whether `atom` has an array from a left side, which no table can hold.
    fn has_profile(&self, atom: usize) -> bool {
        let used = self.atoms.used_by([&Sum::factor(|monomial| monomial.atoms.push(atom))]);
        used.into_iter().any(|inner| matches!(self.atoms[inner], Atom::Profile { .. }))
    }

    fn add_up(&mut self, mut terms: Terms, target: Target) {
        if terms.is_empty() {
            terms.insert(Vec::new(), Sum::default());
        }
        for (index, (operands, scale)) in terms.into_iter().enumerate() {
            let (scale, operands) = (self.scale(scale), [0, 1].map(|k| operands.get(k).copied()));
            self.program
                .operations
                .push((target, Operation::Term { scale, operands, adds: index > 0 }));
        }
    }

    fn sum(&mut self, sum: &Sum) -> Source {
        let terms = self.terms(sum);
        if let Some((operands, scale)) = terms.first_key_value()
            && (terms.len(), operands.len(), scale) == (1, 1, &Sum::number(1.0))
        {
            return operands[0];
        }
        let register = self.program.registers;
        self.program.registers += 1;
        self.add_up(terms, Target::Register(register));
        Source::Register(register)
    }

    fn atom(&mut self, atom: usize) -> Source {
        if let Some(&source) = self.sources.get(&atom) {
            return source;
        }
        let atoms = self.atoms;
        let source = match &atoms[atom] {
            Atom::Array(function) => self.known(Known::Array(*function)),
            &Atom::Profile { index, orders, .. } => {
                self.known(Known::Array(Function { component: index, orders, is_uniform: false }))
            }
            Atom::Bracket(sum) => self.sum(sum),
            other => {
                let operation = match other {
                    Atom::Call(function, sum) => Operation::Call(*function, self.sum(sum)),
                    Atom::Power([base, exponent]) if atoms.depends_of([exponent]).is_uniform() => {
                        Operation::Power(self.sum(base), self.scale(exponent.clone()))
                    }
                    Atom::Power(sums) => {
                        Operation::Binary(f64::powf, sums.each_ref().map(|sum| self.sum(sum)))
                    }
                    Atom::Angle([re, im]) => {
                        Operation::Binary(f64::atan2, [self.sum(im), self.sum(re)])
                    }
                    _ => unreachable!("{other:?} does not vary in a problem"),
                };
                self.in_new_register(operation)
            }
        };
        self.sources.insert(atom, source);
        source
    }

    fn product(&mut self, pair: [Source; 2]) -> Source {
        if let Some(&source) = self.products.get(&pair) {
            return source;
        }
        let (scale, operands) = (self.scale(Sum::number(1.0)), pair.map(Some));
        let source = self.in_new_register(Operation::Term { scale, operands, adds: false });
        self.products.insert(pair, source);
        source
    }

    fn in_new_register(&mut self, operation: Operation) -> Source {
        let register = self.program.registers;
        self.program.registers += 1;
        self.program.operations.push((Target::Register(register), operation));
        Source::Register(register)
    }

    fn scale(&mut self, sum: Sum) -> usize {
        self.program.scales.push(sum);
        self.program.scales.len() - 1
    }

    fn known(&mut self, known: Known) -> Source {
        Source::Known(place(&mut self.program.known, known))
    }
}
