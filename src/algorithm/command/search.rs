//! One replication of a user's algorithm. An iteration answers one request, and then reads on to
//! the next, so that a recommendation counts from the observations that led to it.

use super::UserAlgorithm;
use super::conversation::Conversation;
use super::protocol::{AlgorithmRequest, DONE, Message, Question, opening, reply, reply_to_check};
use crate::algorithm::{Proposals, Search, Status, Step, Stop};
use crate::diagnostics::{Result, limits};
use crate::problem::Facts;
use crate::random::{Rng, below};
use crate::sampler::{PointSample, Rows, Sample, Sampler};
use crate::wording::number::grouped;

/// Every language's generator takes a seed from 1 to this.
const LAST_ALGORITHM_SEED: u64 = (1 << 31) - 2;
/// An algorithm that has been told `done` this often in a row is taken to be deaf to it.
const MOST_UNPAID: u64 = 1_000;
/// Checks, and requests that break the constraints, are free, so only this ends an endless row of them.
const MOST_FREE: u64 = 100_000;

pub struct CommandSearch<'a> {
    command: &'a UserAlgorithm,
    facts: &'a Facts,
    rng: Rng,
    /// The start, until the algorithm has recommended anything.
    recommended: Vec<Vec<f64>>,
    has_recommended: bool,
    /// None once the process has exited.
    waiting: Option<WaitingProcess<'a>>,
    answered: u64,
    free_in_a_row: u64,
    stop: Stop,
    proposals: Proposals,
    status: Status,
}

/// The algorithm's process, and the request whose reply it waits for.
struct WaitingProcess<'a> {
    conversation: Conversation<'a>,
    request: AlgorithmRequest,
}

impl<'a> CommandSearch<'a> {
    pub fn new(command: &'a UserAlgorithm, facts: &'a Facts, start: &[f64], rng: Rng) -> Self {
        Self {
            command,
            facts,
            rng,
            recommended: vec![start.to_vec()],
            has_recommended: false,
            waiting: None,
            answered: 0,
            free_in_a_row: 0,
            stop: Stop::Finished,
            proposals: Proposals::default(),
            status: Status::default(),
        }
    }

    /// Reads up to the next request that can be paid for, or to the exit.
    fn listen(&mut self, mut conversation: Conversation<'a>, sampler: &Sampler<'_>) -> Result<()> {
        let control = sampler.control;
        let mut watch = conversation.watch(control);
        let mut unpaid = 0;
        while let Some(line) = conversation.receive(&mut watch, control)? {
            let message = Message::read(line, self.facts, self.command.crn)
                .map_err(|why| conversation.fail(format!("sent a bad line: {why}"), control))?;
            if let Some(x) = message.recommendation {
                self.recommended = x;
                self.has_recommended = true;
            }
            let request = match message.question {
                None => continue,
                Some(Question::Observe(request)) => request,
                Some(Question::Check(allowed)) => {
                    self.count_free().map_err(|what| conversation.fail(what, control))?;
                    conversation.send(reply_to_check(&allowed));
                    watch = conversation.watch(control);
                    continue;
                }
            };
            let has_iterations = self.command.iterations.is_none_or(|most| self.answered < most);
            if has_iterations && request.cost() <= sampler.budget.remaining() {
                self.admit(&request).map_err(|what| conversation.fail(what, control))?;
                self.waiting = Some(WaitingProcess { conversation, request });
                return Ok(());
            }
            unpaid += 1;
            if unpaid > MOST_UNPAID {
                let times = grouped(MOST_UNPAID as f64);
                let what = format!(
                    "went on asking after it was told `done` {times} times; it must exit then"
                );
                return Err(conversation.fail(what, control));
            }
            conversation.send(DONE.into());
            watch = conversation.watch(control);
        }
        if !self.has_recommended {
            let what = "exited without a recommendation; it must print a line such as {\"recommend\": {\"x\": 1.5}}";
            return Err(conversation.fail(what.into(), control));
        }
        self.stop = if unpaid > 0 || sampler.budget.remaining() == 0 {
            Stop::Budget
        } else {
            Stop::Finished
        };
        Ok(())
    }

    /// Notes a question that costs nothing. The error completes "the algorithm ...".
    fn count_free(&mut self) -> Result<(), String> {
        self.free_in_a_row += 1;
        if self.free_in_a_row > MOST_FREE {
            return Err(format!(
                "asked only for checks or for points that break the constraints, {} times in a row; it must observe a point that meets them, or give up and exit",
                grouped(MOST_FREE as f64)
            ));
        }
        Ok(())
    }

    /// Holds a request to the limits. The error completes "the algorithm ...".
    fn admit(&mut self, request: &AlgorithmRequest) -> Result<(), String> {
        match request.cost() {
            0 => self.count_free()?,
            _ => self.free_in_a_row = 0,
        }
        if request.reply_size(self.facts) > limits::REPLY_NUMBERS {
            let limit = grouped(limits::REPLY_NUMBERS as f64);
            return Err(format!("asked for more than {limit} numbers at once; split the request"));
        }
        Ok(())
    }

    /// The rows of each point, or None where it is infeasible.
    fn observe(
        &self,
        request: &AlgorithmRequest,
        sampler: &mut Sampler<'_>,
    ) -> Result<Vec<Option<Rows>>> {
        let size = request.samples;
        let mut shared = request.scenario.map(|first| Sample { first, size });
        let mut wanted = Vec::new();
        for x in request.points.iter().flatten() {
            let sample = shared.unwrap_or_else(|| sampler.fresh(size));
            sampler.mark_used(sample);
            shared = Some(sample).filter(|_| self.command.crn);
            wanted.push(PointSample { x, sample });
        }
        let mut rows = sampler.rows_of_each(&wanted)?.into_iter();
        Ok(request.points.iter().map(|x| x.as_ref().and_then(|_| rows.next()?)).collect())
    }
}

impl Search for CommandSearch<'_> {
    fn prepare(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        let seed = 1 + below(&mut self.rng, LAST_ALGORITHM_SEED);
        let mut conversation = Conversation::start(self.command)?;
        conversation.send(opening(
            self.facts,
            &self.recommended[0],
            seed,
            self.command.crn,
            sampler,
        ));
        self.listen(conversation, sampler)
    }

    fn step(&mut self, _: u64, sampler: &mut Sampler<'_>) -> Result<Step> {
        let Some(WaitingProcess { mut conversation, request }) = self.waiting.take() else {
            return Ok(Step::Stopped(self.stop));
        };
        let rows = self.observe(&request, sampler)?;
        conversation.send(reply(&rows, self.facts, sampler));
        self.answered += 1;
        self.status.sample_size = request.samples;
        self.proposals.all += request.points.len() as u64;
        self.proposals.refused += request.points.iter().filter(|x| x.is_none()).count() as u64;
        let before = self.recommended.clone();
        self.listen(conversation, sampler)?;
        Ok(Step::of(before != self.recommended))
    }

    /// The process has exited, so a new one starts from its answer.
    fn go_on(&mut self, sampler: &mut Sampler<'_>) -> Result<()> {
        self.prepare(sampler)
    }

    fn recommendation(&self) -> &[f64] {
        &self.recommended[0]
    }

    fn front(&self) -> &[Vec<f64>] {
        if self.facts.objectives.is_some() { &self.recommended } else { &[] }
    }

    fn status(&self) -> &Status {
        &self.status
    }

    fn proposals(&self) -> Proposals {
        self.proposals
    }
}
