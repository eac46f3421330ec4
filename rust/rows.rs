//! Splits CSV text into rows as it arrives, in constant memory.

use csv_core::{ReadFieldResult, Reader, ReaderBuilder, Terminator};

use crate::notes::Cause;

const MAX_ROW_BYTES: usize = 1 << 20;
const MAX_CELLS: usize = 1 << 16;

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
    /// Whether the current row starts with a quote.
    pub quoted: bool,
    in_cell: bool,
}

impl Rows {
    /// Lines must end in `\n`, the last one too.
    pub fn new(delimiter: u8, line: u64) -> Self {
        let mut reader = ReaderBuilder::new()
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .build();
        // The reader looks for a byte-order mark in the first text that it gets, and this is not the file's start.
        reader.read_field(b"\n", &mut [0]);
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
            quoted: false,
            in_cell: false,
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
            // A quote opens a cell only as its first byte.
            if !self.in_cell && *first == b' ' {
                self.consumed += 1;
                continue;
            }
            if !self.open {
                (self.line, self.written, self.width) = (self.reader.line(), 0, 0);
                self.quoted = *first == b'"';
                if *first == b'\n' {
                    self.reader.set_line(self.line + 1);
                    self.consumed += 1;
                    continue;
                }
            }
            let text = &mut self.text[self.written..];
            let (result, consumed, written) = self.reader.read_field(input, text);
            self.consumed += consumed;
            self.written += written;
            (self.open, self.in_cell) = (true, true);
            match result {
                ReadFieldResult::Field { record_end } if self.width < MAX_CELLS => {
                    self.ends[self.width] = self.written;
                    self.width += 1;
                    (self.open, self.in_cell) = (!record_end, false);
                    if record_end && !self.is_blank_from(0) {
                        return Ok(true);
                    }
                }
                ReadFieldResult::InputEmpty => {}
                _ => return Err("long"),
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

    /// Appends the current row for `unpack`. Cells that are not `wanted` are left empty.
    pub fn pack(&self, out: &mut Vec<u8>, wanted: impl Fn(usize) -> bool) {
        out.extend(self.line.to_be_bytes());
        for index in 0..self.width {
            let cell = if wanted(index) { self.cell(index) } else { b"" };
            out.extend((cell.len() as u32).to_be_bytes());
            out.extend(cell);
        }
    }

    /// Makes a packed row the current one.
    pub fn unpack(&mut self, packed: &[u8]) {
        let (line, mut rest) = packed.split_first_chunk().expect("a packed row");
        (self.line, self.written, self.width) = (u64::from_be_bytes(*line), 0, 0);
        while let Some((length, more)) = rest.split_first_chunk() {
            let cell;
            (cell, rest) = more.split_at(u32::from_be_bytes(*length) as usize);
            self.text[self.written..][..cell.len()].copy_from_slice(cell);
            self.written += cell.len();
            self.ends[self.width] = self.written;
            self.width += 1;
        }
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
