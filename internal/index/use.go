package index

import (
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/hashing"
)

// A Use is what a job does with indexes. Package source makes it, and package transforms acts on it.
type Use struct {
	// Read has those that the input is matched with, in order. Their vectors were all made in the same way.
	Read []*Opened
	// History says that they come before the input, even if there are none yet. Otherwise they are the second collection.
	History bool
	// Save says that the input is to be saved, and Input describes it.
	Save  bool
	Input Source
	// KeysAsWritten says that the input's keys follow the FirstRules, since those of the indexes that it goes with do.
	KeysAsWritten bool
}

// Reads reports whether there is an index to read. The Use may be nil.
func (u *Use) Reads() bool { return u != nil && len(u.Read) > 0 }

// Saves reports whether there is one to save. The Use may be nil.
func (u *Use) Saves() bool { return u != nil && u.Save }

// Latest returns the last index that is read.
func (u *Use) Latest() *Opened { return u.Read[len(u.Read)-1] }

// Rows returns how many some indexes have together.
func Rows(all []*Opened) (rows int64) {
	for _, o := range all {
		rows += o.Rows()
	}
	return rows
}

// Fingerprint returns a hash of those of some indexes that have rows.
func Fingerprint(all []*Opened) string {
	sum := uint64(0)
	for _, o := range all {
		if len(o.Sheaves.Headings) > 0 {
			sum = hashing.Mix(sum ^ uint64(o.Checksum))
		}
	}
	return fmt.Sprintf("%016x", sum)
}

// Results are what a search has for the sink because of its Use. Those that the Use does not ask for are not valid.
type Results struct {
	// Recalled is a PCollection<*labels.Batch> of the saved rows that match.
	Recalled beam.PCollection
	// Sheaves is a PCollection<*Frame> of the rows that are to be saved. It is complete long before Others, which has the vocabulary and the description.
	Sheaves, Others beam.PCollection
}
