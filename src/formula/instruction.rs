//! Steps, lowered for one scenario at a time.
//!
//! The commonest operators each have their own, with any
//! constant inside it, so that most steps take one jump and most constants none. An operation on
//! the latest value takes it from a register.

use super::step::{Binary, Draw, Step};

/// Works out the value of the step at `target`.
#[derive(Debug, Clone, Copy)]
pub struct Instruction {
    pub target: usize,
    /// The step that an arithmetic operation starts from, unless that is the latest value.
    pub operand: Option<usize>,
    pub operation: Operation,
}

#[derive(Debug, Clone, Copy)]
#[repr(u8)]
pub enum Operation {
    Input {
        slot: usize,
    },
    Add {
        step: usize,
    },
    Subtract {
        step: usize,
    },
    Multiply {
        step: usize,
    },
    AddConstant(f64),
    SubtractFromConstant(f64),
    MultiplyByConstant(f64),
    DivideByConstant(f64),
    Uniform {
        draw: u32,
    },
    Normal {
        draw: u32,
    },
    /// The step itself, whose constants then have instructions too.
    General,
}

pub fn lower(steps: &[Step]) -> Vec<Instruction> {
    let mut instructions: Vec<Instruction> =
        (0..steps.len()).map(|at| instruction(steps, at)).collect();
    let mut is_needed: Vec<bool> = steps.iter().map(|step| step.constant().is_none()).collect();
    is_needed[steps.len() - 1] = true;
    for (mut step, instruction) in steps.iter().copied().zip(&instructions) {
        if matches!(instruction.operation, Operation::General) {
            step.operands_mut().for_each(|operand| is_needed[*operand] = true);
        }
    }
    instructions.retain(|instruction| is_needed[instruction.target]);
    let mut latest = None;
    for instruction in &mut instructions {
        instruction.operand.take_if(|operand| Some(*operand) == latest);
        latest = Some(instruction.target);
    }
    instructions
}

fn instruction(steps: &[Step], target: usize) -> Instruction {
    let alone = |operation| Instruction { target, operand: None, operation };
    let from = |operand, operation| Instruction { target, operand: Some(operand), operation };
    let (op, a, b) = match steps[target] {
        Step::Input(slot) => return alone(Operation::Input { slot }),
        Step::Draw(Draw::Uniform, draw) => return alone(Operation::Uniform { draw }),
        Step::Draw(Draw::Normal, draw) => return alone(Operation::Normal { draw }),
        Step::Binary(op, a, b) => (op, a, b),
        _ => return alone(Operation::General),
    };
    match (op, steps[a].constant(), steps[b].constant()) {
        (Binary::Add, None, None) => from(a.max(b), Operation::Add { step: a.min(b) }),
        (Binary::Subtract, None, None) => from(a, Operation::Subtract { step: b }),
        (Binary::Multiply, None, None) => from(a.max(b), Operation::Multiply { step: a.min(b) }),
        (Binary::Add, None, Some(constant)) => from(a, Operation::AddConstant(constant)),
        (Binary::Add, Some(constant), None) => from(b, Operation::AddConstant(constant)),
        (Binary::Subtract, None, Some(constant)) => from(a, Operation::AddConstant(-constant)),
        (Binary::Subtract, Some(constant), None) => {
            from(b, Operation::SubtractFromConstant(constant))
        }
        (Binary::Multiply, None, Some(constant)) => {
            from(a, Operation::MultiplyByConstant(constant))
        }
        (Binary::Multiply, Some(constant), None) => {
            from(b, Operation::MultiplyByConstant(constant))
        }
        (Binary::Divide, None, Some(constant)) => from(a, Operation::DivideByConstant(constant)),
        _ => alone(Operation::General),
    }
}
