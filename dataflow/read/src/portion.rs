//! Which pieces of the inputs one of several processes reads.

use std::path::Path;

use cegstat_base::{Error, Result};

use crate::input::Input;

/// Files are dealt whole, largest first, to whoever has least. Those that would upset the balance are shared piece by
/// piece.
pub(crate) struct Portion {
    rank: usize,
    processes: usize,
    pub sizes: Vec<u64>,
    /// Each file's reader, unless it is shared.
    readers: Vec<Option<usize>>,
}

impl Portion {
    pub(crate) fn new(inputs: &[Input], rank: usize, processes: usize) -> Result<Self> {
        let size = |Input { path, .. }: &Input| match path.metadata() {
            Ok(file) if file.is_file() && path != Path::new("-") => Ok(file.len()),
            _ => Err(Error::file(path, "worker processes read only plain files: import a stream with --workers alone")),
        };
        Ok(Self::of_sizes(inputs.iter().map(size).collect::<Result<_>>()?, rank, processes))
    }

    fn of_sizes(sizes: Vec<u64>, rank: usize, processes: usize) -> Self {
        let fair = sizes.iter().sum::<u64>() / processes as u64;
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by_key(|&file| std::cmp::Reverse(sizes[file]));
        let mut loads = vec![0; processes];
        let mut readers = vec![None; sizes.len()];
        for file in order {
            let least = (0..processes).min_by_key(|&process| loads[process]).unwrap_or(0);
            if loads[least] + sizes[file] <= fair + fair / 8 {
                readers[file] = Some(least);
                loads[least] += sizes[file];
            } else {
                loads.iter_mut().for_each(|load| *load += sizes[file] / processes as u64);
            }
        }
        Self { rank, processes, sizes, readers }
    }

    pub(crate) fn has_some(&self, file: usize) -> bool {
        self.readers[file].is_none_or(|reader| reader == self.rank)
    }

    /// Whether it has the piece of this number in a file of which it has some.
    pub(crate) fn has(&self, file: usize, piece: usize) -> bool {
        self.readers[file].is_some() || (file + piece) % self.processes == self.rank
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_file_is_shared_and_small_ones_are_dealt() {
        assert_eq!(Portion::of_sizes(vec![10, 100, 11], 0, 2).readers, [Some(1), None, Some(0)]);
    }
}
