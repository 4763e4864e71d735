package stats

import (
	"fmt"

	"github.com/allpairs/allpairs/internal/base/spill"
)

// A Cargo names what is shuffled or spilled. The names are keys of the statistics.
type Cargo string

// The cargoes, in the order of a job.
const (
	Input      Cargo = "input"      // the lines of an edge list or a matrix, until their rows are whole
	Terms      Cargo = "terms"      // each batch's terms and frequencies, and the dimensions that come back
	Counts     Cargo = "counts"     // rows before they are weighed
	Rows       Cargo = "rows"       // weighed rows on their way to their block, and the originals and the sample there
	ToCells    Cargo = "to_cells"   // rows, slices or entries
	Candidates Cargo = "candidates" // on their way to be united and scored
	ToScore    Cargo = "to_score"   // the rows or slices that score them
	Scores     Cargo = "scores"     // partial ones
	Pairs      Cargo = "pairs"      // edges and rankings
	Groups     Cargo = "groups"     // on their way to their writers
	Labels     Cargo = "labels"     // ids and texts for the results, and the requests for them
	Texts      Cargo = "texts"      // the input, until a report has drawn its examples
	Index      Cargo = "index"      // the input's rows on their way to be saved or to meet the saved ones, and an index's vocabulary
)

// Bytes counts bytes by their cargo.
type Bytes map[Cargo]int64

// Add counts more.
func (b *Bytes) Add(cargo Cargo, bytes int64) {
	if *b == nil {
		*b = Bytes{}
	}
	(*b)[cargo] += bytes
}

// Total adds up all cargoes.
func (b Bytes) Total() (total int64) {
	for _, bytes := range b {
		total += bytes
	}
	return total
}

// AmongCells returns the bytes that went to and between cells: the paper's measure of communication.
func (b Bytes) AmongCells() int64 { return b[ToCells] + b[Candidates] + b[ToScore] + b[Scores] }

// A Box is any *spill.Box, or *spill.Strings.
type Box interface {
	Size() int64
	Folder() *spill.Folder
}

// Held records a box that has just been filled.
func (t *Tally) Held(cargo Cargo, b Box) {
	folder := b.Folder()
	if folder == nil {
		return
	}
	if t.Spilled.Add(cargo, b.Size()); t.SpillDir == "" && folder.InMemory {
		t.Warn("spill", fmt.Sprintf("the temporary folder %s is itself in memory, so what was spilled there came on top of --memory; name a folder on a disk with --temp_location", folder.Path))
	}
	t.SpillDir = folder.Path
}

// Sent records a box that has just been filled, and enters a shuffle.
func (t *Tally) Sent(cargo Cargo, b Box) {
	t.Held(cargo, b)
	t.Shuffled.Add(cargo, b.Size())
}

// Sender returns a function that emits a dealer's batches under their piles, and records them.
func Sender[T any](t *Tally, cargo Cargo, emit func(int, *spill.Box[T])) func([]spill.Dealt[T]) error {
	return func(batches []spill.Dealt[T]) error {
		for _, b := range batches {
			t.Sent(cargo, b.Box)
			emit(b.Pile, b.Box)
		}
		return nil
	}
}
