//! Splits CSV text into rows as it arrives, in constant memory.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder, Terminator};

const MAX_ROW_BYTES: usize = 1 << 20;
const MAX_CELLS: usize = 1 << 16;

/// What is wrong with a row. `running/faults.py` has the wording, so no cell can get into a message.
pub type Cause = &'static str;

pub struct Rows {
    reader: Reader,
    input: Vec<u8>,
    consumed: usize,
    text: Vec<u8>,
    written: usize,
    ends: Vec<usize>,
    /// The number of cells of the current row.
    pub width: usize,
    /// The line on which the current row starts.
    pub line: u64,
    /// Whether a row has begun and not ended.
    pub open: bool,
}

impl Rows {
    /// Lines must end in `\n`, the last one too.
    pub fn new(delimiter: u8, line: u64) -> Self {
        let mut reader = ReaderBuilder::new()
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .build();
        reader.set_line(line);
        Self {
            reader,
            input: Vec::new(),
            consumed: 0,
            text: vec![0; MAX_ROW_BYTES],
            written: 0,
            ends: vec![0; MAX_CELLS],
            width: 0,
            line,
            open: false,
        }
    }

    pub fn feed(&mut self, data: &[u8]) {
        self.input.drain(..self.consumed);
        self.input.extend_from_slice(data);
        self.consumed = 0;
    }

    /// Moves to the next row that is not blank. False when more text is needed.
    pub fn advance(&mut self) -> Result<bool, Cause> {
        while let input @ [first, ..] = &self.input[self.consumed..] {
            if !self.open {
                (self.line, self.written, self.width) = (self.reader.line(), 0, 0);
                if *first == b'\n' {
                    self.reader.set_line(self.line + 1);
                    self.consumed += 1;
                    continue;
                }
            }
            let (text, ends) = (&mut self.text[self.written..], &mut self.ends[self.width..]);
            let (result, consumed, written, cells) = self.reader.read_record(input, text, ends);
            self.consumed += consumed;
            self.written += written;
            self.width += cells;
            self.open = result != ReadRecordResult::Record;
            match result {
                ReadRecordResult::Record if !self.is_blank_from(0) => return Ok(true),
                ReadRecordResult::OutputFull | ReadRecordResult::OutputEndsFull => {
                    return Err("long")
                }
                _ => {}
            }
        }
        Ok(false)
    }

    pub fn cell(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |last| self.ends[last]);
        self.text[start..self.ends[index]].trim_ascii()
    }

    pub fn is_blank_from(&self, first: usize) -> bool {
        (first..self.width).all(|index| self.cell(index).is_empty())
    }
}

/// Appends one CSV cell, in quotes if it needs them.
pub fn write_cell(out: &mut Vec<u8>, cell: &[u8]) {
    if cell.iter().any(|byte| b",\"\r\n".contains(byte)) {
        let mut quoted = vec![0; 2 * cell.len()];
        let (_, _, length) = csv_core::quote(cell, &mut quoted, b'"', b'\\', true);
        out.extend([b"\"", &quoted[..length], b"\""].concat());
    } else {
        out.extend_from_slice(cell);
    }
}
