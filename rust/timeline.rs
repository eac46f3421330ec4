//! The monitor's own time: where it starts and ends, where each row falls on it, and how it moves on in a live run.

use std::time::Duration;

use rtlola_frontend::mir::{PacingType, RtLolaMir};

use crate::calendar::{Calendar, Moment, DAY, SECOND};
use crate::clock::LATEST;
use crate::notes::{Cause, Notes};

const WEEK: i128 = 7 * DAY;
/// 1970 began on a Thursday.
const FIRST_MONDAY: i128 = 4 * DAY;
/// A live clock moves on at this fixed rate, whatever rows come.
const TICK: i128 = SECOND / 10;

/// The periods and the time windows of the monitors, in nanoseconds.
#[derive(Default)]
pub struct Rhythm {
    pub periods: Vec<i128>,
    pub windows: Vec<i128>,
}

impl Rhythm {
    pub fn add(&mut self, mir: &RtLolaMir) {
        for output in &mir.outputs {
            let (spawn, close) = (&output.spawn.pacing, &output.close.pacing);
            for pacing in [spawn, &output.eval.eval_pacing, close] {
                if let PacingType::GlobalPeriodic(hertz) | PacingType::LocalPeriodic(hertz) = pacing
                {
                    let (ticks, seconds) = (*hertz.value.numer(), *hertz.value.denom());
                    let period = i128::from(seconds) * SECOND / i128::from(ticks.max(1));
                    self.periods.push(period.max(1));
                }
            }
        }
        let windows = mir.sliding_windows.iter();
        self.windows
            .extend(windows.map(|window| window.duration.as_nanos() as i128));
    }

    /// For a monitor that is not known: days start at midnight, and periods are whole seconds.
    pub fn any() -> Self {
        Self {
            periods: vec![DAY],
            windows: vec![SECOND],
        }
    }

    /// The latest instant up to `first` at which every period begins on the local calendar.
    fn aligned(&self, first: Moment, calendar: &Calendar) -> i128 {
        if self.periods.is_empty() {
            return first.nanos;
        }
        let local = |moment: Moment| moment.nanos + i128::from(moment.offset.unwrap_or(0)) * SECOND;
        let into = match self.periods.iter().any(|period| period % WEEK == 0) {
            true => (local(first) - FIRST_MONDAY).rem_euclid(WEEK),
            false => {
                let common = |a: i128, b: &i128| (a / gcd(a, *b) * b).min(DAY);
                local(first).rem_euclid(DAY) % self.periods.iter().fold(1, common)
            }
        };
        // The clocks may have been changed since then.
        let then = calendar.moment(first.nanos - into, first.offset.unwrap_or(0));
        (then.nanos + local(first) - into - local(then)).min(first.nanos)
    }
}

pub struct Timeline {
    rhythm: Rhythm,
    /// Every period and window begins at a multiple of this, if it is not 0.
    grid: i128,
    /// The Unix time of time 0.
    pub start: Option<i128>,
    until: Option<Moment>,
    hide_events: bool,
    hide_times: bool,
    /// The time of the last row.
    last: Option<i128>,
    /// In a live run: the time at which the rows in hand arrived, and the next tick.
    live: Option<(i128, i128)>,
    /// Whether no more rows are taken.
    pub over: bool,
    finished: bool,
}

impl Timeline {
    /// The error is the name of a bad option.
    pub fn new(
        rhythm: Rhythm,
        start: Option<i128>,
        until: Option<Moment>,
        live_since: Option<i128>,
        hide_events: bool,
        hide_times: bool,
    ) -> Result<Self, Cause> {
        let edges = rhythm.periods.iter().chain(&rhythm.windows);
        let start = start.or(live_since);
        let now = live_since.zip(start).map(|(now, start)| now - start);
        let timeline = Self {
            grid: edges.fold(0, |a, b| gcd(a, *b)),
            rhythm,
            start,
            until,
            hide_events,
            hide_times,
            last: None,
            live: now.map(|now| (now, now.max(0) / TICK * TICK + 1)),
            over: false,
            finished: false,
        };
        match timeline.end() {
            Some(end) if !(0..=LATEST).contains(&end) => Err("until"),
            _ => Ok(timeline),
        }
    }

    pub fn is_live(&self) -> bool {
        self.live.is_some()
    }

    /// The rows that come next arrived at this Unix time.
    pub fn arrive(&mut self, unix: i128) {
        if let (Some((now, _)), Some(start)) = (&mut self.live, self.start) {
            *now = (unix - start).max(*now);
        }
    }

    /// The next tick of a live clock that is due before the rows in hand.
    ///
    /// It is a nanosecond past its multiple, because `rtlola-cli` holds a deadline back until a later row has come.
    pub fn tick(&mut self) -> Option<Duration> {
        let end = self.end().unwrap_or(LATEST);
        let (now, next) = self.live.as_mut()?;
        if *next >= (*now).min(end) {
            self.over |= *now > end;
            return None;
        }
        *next += TICK;
        Some(duration(*next - TICK))
    }

    /// The first Unix time after `unix` at which a live clock ticks, but for that nanosecond.
    pub fn tick_after(&self, unix: i128) -> i128 {
        unix + TICK - (unix - self.start.unwrap_or(0)).rem_euclid(TICK)
    }

    /// The time of a row that has just arrived, or None before the start.
    pub fn stamp(&mut self, notes: &mut Notes) -> Option<Duration> {
        let (now, _) = self.live?;
        if now <= 0 {
            notes.add("early");
            return None;
        }
        self.last = Some(now);
        Some(duration(now))
    }

    /// How long after the start `moment` is. Unless an option gave the start, the first date that comes here does.
    pub fn time_of(&mut self, moment: Moment, calendar: &Calendar, notes: &mut Notes) -> i128 {
        if moment.offset.is_none() {
            // At time 0 it would take its person's first turn, and be in no window.
            return moment.nanos + i128::from(self.hide_events && moment.nanos == 0);
        }
        let start = *self.start.get_or_insert_with(|| {
            if self.hide_events || !self.rhythm.periods.is_empty() {
                notes.add("start");
            }
            self.rhythm.aligned(moment, calendar)
        });
        self.past_edge(moment.nanos - start)
    }

    /// The time of a row, or None if it is left out.
    pub fn place(&mut self, time: i128, notes: &mut Notes) -> Result<Option<Duration>, Cause> {
        if self.until.is_some() {
            let end = self.end().filter(|end| (0..=LATEST).contains(end));
            if time > end.ok_or("until")? {
                notes.add("late");
                // A stray row must not end a run that hides it.
                self.over = !self.hide_times;
                return Ok(None);
            }
        }
        if time < 0 && (self.hide_times || self.last.is_none()) {
            notes.add("early");
            return Ok(None);
        }
        if time < self.last.unwrap_or(0) {
            return Err("backwards");
        }
        if time > LATEST {
            return Err("late");
        }
        if time == 0 && !self.rhythm.windows.is_empty() {
            notes.add("zero");
        }
        self.last = Some(time);
        Ok(Some(duration(time)))
    }

    /// Once: the time to which the run goes on after its last row, if any.
    pub fn finish(&mut self, notes: &mut Notes) -> Option<Duration> {
        if std::mem::replace(&mut self.finished, true) {
            return None;
        }
        let end = self.end();
        let reached = end.or(self.live.map(|(now, _)| now)).or(self.last);
        let unfinished = |period: &i128| self.last > reached.map(|time| time - time % period);
        match self.last {
            _ if self.hide_events && self.until.is_some() && end.is_none() => notes.add("start"),
            _ if self.hide_events => {}
            None => notes.add("no-rows"),
            Some(_) if self.rhythm.periods.iter().any(unfinished) => notes.add("unfinished"),
            Some(_) => {}
        }
        end.filter(|end| self.hide_events || Some(*end) != self.last)
            .map(duration)
    }

    fn end(&self) -> Option<i128> {
        let until = self.until?;
        match until.offset {
            Some(_) => Some(until.nanos - self.start?),
            None => Some(until.nanos),
        }
    }

    /// A window leaves out its first instant, but a day or an hour of the calendar owns it.
    fn past_edge(&self, time: i128) -> i128 {
        time + i128::from(self.grid != 0 && time % self.grid == 0)
    }
}

fn duration(nanos: i128) -> Duration {
    Duration::from_nanos(nanos as u64)
}

fn gcd(a: i128, b: i128) -> i128 {
    match b {
        0 => a,
        _ => gcd(b, a % b),
    }
}
