//! Seeded random programs, as problem files.

use fastrand::Rng;

use super::interpreter::any_value;
use crate::program::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Every type, operator and flag, with loops and jumps into them.
    Mixed,
    /// Mostly linear, and mostly in one type, so that relations arise.
    Linear,
    /// Each variable is assigned once, or by a phi on every edge into a node.
    Ssa,
    /// Recursive procedures with parameters, results, globals, and calls with several or unknown targets.
    Procedures,
    /// No loops, so that every kind of solution ends.
    Acyclic,
}

impl Shape {
    pub(crate) const ALL: [Shape; 5] = [Shape::Mixed, Shape::Linear, Shape::Ssa, Shape::Procedures, Shape::Acyclic];
}

/// The same seed gives the same text.
pub(crate) fn random_program(shape: Shape, seed: u64) -> String {
    let mut rng = Rng::with_seed(seed ^ (shape as u64) << 56);
    let is_linear = shape == Shape::Linear || (shape != Shape::Mixed && rng.bool());
    let usual_type = if is_linear && rng.bool() { Type::Int } else { random_type(&mut rng) };
    let has_jumps = shape != Shape::Acyclic && rng.u8(0..3) == 0;
    let mut generator = Generator {
        rng,
        rare_operators: Rng::with_seed(!seed),
        shape,
        is_linear,
        has_jumps,
        rarity: [8, 24, 80][seed as usize % 3],
        usual_type,
        text: String::new(),
        names: 0,
        slots: Vec::new(),
        labels: Vec::new(),
        signatures: Vec::new(),
    };
    generator.program();
    generator.text
}

fn random_type(rng: &mut Rng) -> Type {
    let width = match rng.u8(0..10) {
        0..=1 => return Type::Int,
        2..=4 => 8,
        5 => 32,
        6..=7 => 64,
        8 => rng.u8(1..=4),
        _ => rng.u8(1..=64),
    };
    if rng.bool() { Type::Signed(width) } else { Type::Unsigned(width) }
}

/// A variable of the source program, which in SSA form has a new name after each assignment.
#[derive(Clone)]
struct Slot {
    name: String,
    ty: Type,
    /// False inside a loop that has no phi for it.
    may_change: bool,
}

/// A node where paths meet, and the variables as they are called there.
#[derive(Clone)]
struct Label {
    node: String,
    slots: Vec<Slot>,
}

/// The parameters' types and the result's.
type Signature = (Vec<Type>, Type);

struct Generator {
    rng: Rng,
    /// Chooses where a bit count or an overflow condition stands in for another operator.
    rare_operators: Rng,
    shape: Shape,
    is_linear: bool,
    has_jumps: bool,
    /// The greater, the fewer operations may stop a run.
    rarity: u8,
    usual_type: Type,
    text: String,
    /// How many have been handed out.
    names: u32,
    slots: Vec<Slot>,
    labels: Vec<Label>,
    signatures: Vec<Signature>,
}

/// Control flow.
impl Generator {
    fn program(&mut self) {
        if self.shape != Shape::Procedures {
            let count = self.rng.usize(2..=4);
            self.declare(count);
            self.body();
            return;
        }
        let count = self.rng.usize(0..=2);
        let globals = self.declare(count);
        for _ in 0..self.rng.usize(1..=3) {
            let signature = ((0..self.rng.usize(0..=2)).map(|_| self.some_type()).collect(), self.some_type());
            self.signatures
                .push(if self.rng.bool() { self.signatures.last().cloned() } else { None }.unwrap_or(signature));
        }
        self.line("proc main()");
        self.declare(2);
        self.body();
        for (index, (parameters, result)) in self.signatures.clone().into_iter().enumerate() {
            let locals: Vec<Slot> = [result].into_iter().chain(parameters).map(|ty| self.slot(ty)).collect();
            let parameters: Vec<&str> = locals[1..].iter().map(|slot| slot.name.as_str()).collect();
            self.line(&format!("proc f{index}({}) -> {}", parameters.join(", "), locals[0].name));
            locals.iter().for_each(|slot| self.declaration(slot));
            self.slots = [globals.clone(), locals].concat();
            self.body();
        }
    }

    fn body(&mut self) {
        self.labels.clear();
        let entry = self.name("N");
        self.line(&format!("entry {entry}"));
        for slot in 0..self.slots.len() {
            let (name, ty) = (self.slots[slot].name.clone(), self.slots[slot].ty);
            let statement = match self.rng.u8(0..if self.shape == Shape::Procedures { 10 } else { 5 }) {
                0..=2 => format!("{1} := {0}", self.literal(ty), self.target(slot)),
                3 => {
                    let mut ends = [any_value(ty, &mut self.rng), any_value(ty, &mut self.rng)];
                    ends.sort();
                    // Runs seldom start in a given range, so most are put there.
                    match (&ends, self.rng.u8(0..4)) {
                        ([low, high], 0) => format!("assume {low} <= {name} and {name} <= {high}"),
                        ([low, high], _) => format!("{} := min(max({name}, {low}), {high})", self.target(slot)),
                    }
                }
                _ => continue,
            };
            self.line(&format!("{entry}: {statement}"));
        }
        let exit = self.sequence(entry.clone(), if self.shape == Shape::Procedures { 1 } else { 2 });
        if self.shape == Shape::Procedures && self.rng.u8(0..8) > 0 {
            let (condition, statement) = (self.condition(0), self.statement());
            self.line(&format!("{entry} -> {exit}: assume {condition} or ?; {statement}"));
        }
        self.line(&format!("exit {exit}"));
    }

    /// Adds code that starts at `node`, and returns the node where it ends.
    fn sequence(&mut self, mut node: String, depth: u32) -> String {
        for _ in 0..self.rng.u32(1 + depth..=2 + depth) {
            node = match self.rng.u8(0..8) {
                0..=1 if depth > 0 => self.branch(&node, depth - 1),
                2..=3 if depth > 0 && self.shape != Shape::Acyclic => self.repeat(&node, depth - 1),
                4 if self.has_jumps && !self.labels.is_empty() => {
                    let (label, condition) = (self.rng.choice(&self.labels).unwrap().clone(), self.condition(1));
                    self.jump(&node, &format!("assume {condition}"), &label);
                    self.edge(&node, &format!("assume not ({condition})"))
                }
                5 => {
                    let statement = self.statement();
                    self.edge(&node, &statement)
                }
                _ => {
                    let statements = format!("{node}: {}; {}", self.statement(), self.statement());
                    self.line(&statements);
                    node
                }
            };
        }
        node
    }

    fn branch(&mut self, node: &str, depth: u32) -> String {
        let (condition, before) = (self.condition(1), self.slots.clone());
        let ends = ["", "not "].map(|polarity| {
            self.slots.clone_from(&before);
            let start = self.edge(node, &format!("assume {polarity}({condition})"));
            Label { node: self.sequence(start, depth), slots: self.slots.clone() }
        });
        let differs = ends[0].slots.iter().zip(&ends[1].slots).map(|(a, b)| a.name != b.name);
        let join = self.label(differs.collect());
        for end in ends {
            self.slots = end.slots;
            self.jump(&end.node, "", &join);
        }
        self.slots = join.slots;
        join.node
    }

    /// A loop that mostly counts.
    fn repeat(&mut self, node: &str, depth: u32) -> String {
        let counter = self.changeable_slot();
        let varies = |(index, slot): (usize, &Slot)| index == counter || (slot.may_change && self.rng.u8(0..4) > 0);
        let varies: Vec<bool> = self.slots.iter().enumerate().map(varies).collect();
        let head = self.label(varies.clone());
        self.jump(node, "", &head);
        self.slots.clone_from(&head.slots);
        self.slots.iter_mut().zip(varies).for_each(|(slot, varies)| slot.may_change = varies);
        let Slot { name, ty, .. } = self.slots[counter].clone();
        let (test, sign) = self.pick(&[("<", "+"), ("<=", "+"), ("!=", "+"), (">", "-"), (">=", "-")]);
        let condition = match self.rng.u8(0..4) {
            0 => self.condition(1),
            _ => format!("{name} {test} {}", self.leaf(ty)),
        };
        let start = self.edge(&head.node, &format!("assume {condition}"));
        let end = self.sequence(start, depth);
        let stride = self.pick(&[1, 1, 2, 3, 20]);
        let step = format!("{} {sign} {ty}({stride})", self.slots[counter].name);
        let step = format!("{1} := {0}", self.flagged(&step), self.target(counter));
        self.line(&format!("{end}: {step}"));
        self.jump(&end, "", &head);
        self.slots = head.slots;
        // Many loops would never end, and runs must also get to what follows them.
        let may_break = self.pick(&["", " or ?"]);
        self.edge(&head.node, &format!("assume not ({condition}){may_break}"))
    }

    /// A label that any jump may reach needs a phi for every variable.
    fn label(&mut self, needs_phi: Vec<bool>) -> Label {
        let before = self.slots.clone();
        for (slot, needed) in needs_phi.into_iter().enumerate() {
            if needed || self.has_jumps {
                self.target(slot);
            }
        }
        let label = Label { node: self.name("N"), slots: std::mem::replace(&mut self.slots, before) };
        self.labels.push(label.clone());
        label
    }

    fn jump(&mut self, from: &str, guard: &str, label: &Label) {
        let pairs = label.slots.iter().zip(&self.slots).map(|(phi, value)| (phi.name.as_str(), value.name.as_str()));
        let is_ssa = self.shape == Shape::Ssa;
        let (phis, values): (Vec<_>, Vec<_>) = pairs.filter(|(a, b)| a != b || (is_ssa && self.has_jumps)).unzip();
        let copies =
            if phis.is_empty() { String::new() } else { format!("{} := {}", phis.join(", "), values.join(", ")) };
        self.line(&format!("{from} -> {}: {guard}; {copies}", label.node));
    }

    /// An edge to a new node, which it returns.
    fn edge(&mut self, from: &str, statements: &str) -> String {
        let to = self.name("N");
        self.line(&format!("{from} -> {to}: {statements}"));
        to
    }

    fn line(&mut self, line: &str) {
        self.text.extend([line, "\n"]);
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }
}

/// Variables and statements.
impl Generator {
    fn some_type(&mut self) -> Type {
        match self.rng.u8(0..if self.is_linear { 16 } else { 4 }) {
            0 => random_type(&mut self.rng),
            1 => self.usual_type.viewed(self.rng.bool()),
            _ => self.usual_type,
        }
    }

    fn slot(&mut self, ty: Type) -> Slot {
        Slot { name: self.name("x"), ty, may_change: true }
    }

    fn declaration(&mut self, slot: &Slot) {
        self.line(&format!("var {} : {}", slot.name, slot.ty));
    }

    /// Adds variables, and returns all so far.
    fn declare(&mut self, count: usize) -> Vec<Slot> {
        for _ in 0..count {
            let ty = self.some_type();
            let slot = self.slot(ty);
            self.declaration(&slot);
            self.slots.push(slot);
        }
        self.slots.clone()
    }

    fn changeable_slot(&mut self) -> usize {
        let candidates: Vec<usize> = (0..self.slots.len()).filter(|&slot| self.slots[slot].may_change).collect();
        self.pick(&candidates)
    }

    /// The name to assign. Generate the value first.
    fn target(&mut self, slot: usize) -> String {
        if self.shape == Shape::Ssa {
            self.slots[slot].name = self.name("x");
            self.declaration(&self.slots[slot].clone());
        }
        self.slots[slot].name.clone()
    }

    fn statement(&mut self) -> String {
        let (first, second) = (self.changeable_slot(), self.changeable_slot());
        let (ty, depth) = (self.slots[first].ty, self.rng.u32(1..=2));
        match self.rng.u8(0..12) {
            0..=2 => format!("assert {}", self.condition(1)),
            3 if self.rng.bool() => format!("assume {}", self.condition(1)),
            4 if first != second => {
                let values = format!("{}, {}", self.number(ty, 1), self.number(self.slots[second].ty, 1));
                format!("{}, {} := {values}", self.target(first), self.target(second))
            }
            5..=7 if self.shape == Shape::Procedures => self.call(first),
            _ => format!("{1} := {0}", self.number(ty, depth), self.target(first)),
        }
    }

    fn call(&mut self, slot: usize) -> String {
        let callee = self.rng.usize(..self.signatures.len());
        let (parameters, result) = self.signatures[callee].clone();
        let others = match self.rng.u8(0..8) {
            0 => " | ?".to_owned(),
            1..=2 if self.signatures.get(callee + 1) == self.signatures.get(callee) => format!(" | f{}", callee + 1),
            _ => String::new(),
        };
        let arguments: Vec<String> = parameters.into_iter().map(|ty| self.number(ty, 1)).collect();
        let target = if self.slots[slot].ty == result { format!("{} := ", self.target(slot)) } else { String::new() };
        format!("{target}call f{callee}{others}({})", arguments.join(", "))
    }
}

/// Expressions.
impl Generator {
    fn literal(&mut self, ty: Type) -> String {
        match self.is_linear && self.rng.u8(0..8) > 0 && ty.width().is_none_or(|width| width > 4) {
            true => self.rng.u8(0..12).to_string(),
            false => any_value(ty, &mut self.rng).to_string(),
        }
    }

    fn variable(&mut self, ty: Type) -> String {
        let mut slot = self.rng.usize(..self.slots.len());
        if self.slots[slot].ty != ty {
            slot = self.rng.usize(..self.slots.len());
        }
        let Slot { name, ty: own, .. } = &self.slots[slot];
        if *own == ty { name.clone() } else { format!("{ty}({name})") }
    }

    fn leaf(&mut self, ty: Type) -> String {
        match self.rng.u8(0..24) {
            0 => "?".to_owned(),
            1..=9 => self.literal(ty),
            _ => self.variable(ty),
        }
    }

    fn flagged(&mut self, operation: &str) -> String {
        match self.rng.u8(0..self.rarity) {
            0..=1 => format!("nsw({operation})"),
            2 => format!("nuw({operation})"),
            3 => format!("nsw(nuw({operation}))"),
            _ => format!("({operation})"),
        }
    }

    fn number(&mut self, ty: Type, depth: u32) -> String {
        let number = self.arithmetic(ty, depth);
        let odds = if self.is_linear { 120 } else { 36 };
        match ["popcount", "leading_zeros", "trailing_zeros"].get(self.rare_operators.usize(..odds)) {
            Some(count) if depth > 0 && ty != Type::Int => format!("{count}({ty}({number}))"),
            _ => number,
        }
    }

    fn arithmetic(&mut self, ty: Type, depth: u32) -> String {
        if depth == 0 || self.rng.u8(0..6) == 0 {
            return self.leaf(ty);
        }
        let (a, b) = (self.number(ty, depth - 1), self.number(ty, depth - 1));
        let kinds = if self.is_linear && self.rng.u8(0..8) > 0 { 5 } else { 18 };
        let operation = match self.rng.u8(0..kinds) {
            0..=1 => format!("{a} + {b}"),
            2..=3 => format!("{a} - {b}"),
            4 => format!("{} * {b}", self.literal(ty)),
            5 => format!("{a} * {b}"),
            6 => format!("{a} << {}", self.shift_count(ty, b)),
            7 => return format!("({a} >> {})", self.shift_count(ty, b)),
            8..=9 if self.rng.u8(0..self.rarity) > 8 => {
                return format!("({a} {} ({b} | {ty}(1)))", self.pick(&["/", "%"]));
            }
            8..=9 => return format!("({a} {} {b})", self.pick(&["/", "%"])),
            10..=12 => return format!("({a} {} {b})", self.pick(&["&", "|", "^"])),
            13 => return format!("{}({a})", self.pick(&["-", "~"])),
            14 => return format!("{}({a}, {b})", self.pick(&["min", "max"])),
            15 => return format!("select({}, {a}, {b})", self.condition(0)),
            16 if self.rng.bool() => return format!("{ty}({})", self.condition(0)),
            _ => {
                let source = random_type(&mut self.rng);
                return format!("{ty}({})", self.number(source, depth - 1));
            }
        };
        self.flagged(&operation)
    }

    fn shift_count(&mut self, ty: Type, anything: String) -> String {
        if self.rng.bool() { anything } else { format!("{ty}({})", self.rng.u32(0..=ty.width().unwrap_or(70))) }
    }

    fn condition(&mut self, depth: u32) -> String {
        match self.rng.u8(0..40) {
            0 => self.pick(&["true", "false", "?"]).to_owned(),
            1..=8 if depth > 0 => {
                format!("({}) {} ({})", self.condition(depth - 1), self.pick(&["and", "or"]), self.condition(depth - 1))
            }
            9..=11 if depth > 0 => format!("not ({})", self.condition(depth)),
            choice => {
                let ty = self.slots[self.rng.usize(..self.slots.len())].ty;
                let left = if choice % 3 == 0 { self.number(ty, 1) } else { self.variable(ty) };
                let comparison = self.pick(&["<", "<=", "==", "!=", ">=", ">"]);
                let right = self.leaf(ty);
                match ["+", "-", "*"].get(self.rare_operators.usize(..30)) {
                    Some(op) if ty != Type::Int => {
                        let view = if self.rare_operators.bool() { "signed" } else { "unsigned" };
                        format!("{view}_overflow({ty}({left}) {op} {right})")
                    }
                    _ => format!("{left} {comparison} {right}"),
                }
            }
        }
    }
}
