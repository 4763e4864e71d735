// Package recall finds the saved rows that match the input. Its cost follows the input: the indexes are read once, a
// split at a time, and nothing of them is shuffled but the labels of the rows that match.
//
//  1. The input's sheaves go to every worker as a side input. There they become a portion, or several if they do not fit in memory.
//  2. A worker reads its split. It drops most saved rows as they come, and joins the rest with the portion, by a kernel or as package shingles does.
//  3. The saved rows that are in some edge are recalled. Only they get a number in the job: before the input's rows if they are
//     its history, and after those if they are its second collection. The later stages never know of the others.
package recall

import (
	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
)

// Settings say which indexes are read, and what is sought in them.
type Settings struct {
	Files []index.File
	// Vectors describes those of all the files, and of the input.
	Vectors index.Description
	// History says that the saved rows come before the input. Otherwise they are the second collection.
	History bool
	// Cells has the kernel and the budget. Its Directed is that of all the job's edges.
	Cells mesh.Settings
	// Shingles says that the rows are to be joined as hashed ones.
	Shingles bool
	// MaxPairs, unless 0, stops a search that has clearly found more.
	MaxPairs int64
	// Texts says that the labels need theirs.
	Texts bool
}

// Input is what the other stages have made of the input.
type Input struct {
	// Sheaves is a PCollection<*index.Frame>, Copies a PCollection<*rows.Copies>, and Plan has the *plan.Plan.
	Sheaves, Copies, Plan beam.PCollection
}

// Found is the outcome of [Search], which [Found.Unite] completes.
type Found struct {
	// Labels is a PCollection<*labels.Batch> of the recalled rows.
	Labels beam.PCollection

	settings     Settings
	input        Input
	hits, yields beam.PCollection
}

// Search streams the indexes past the input.
func Search(s beam.Scope, settings Settings, in Input, tallies *stats.Collector) *Found {
	s = s.Scope("Recall")
	f := &Found{settings: settings, input: in}
	f.settings.Files = nil // They travel as an element, since JSON would spoil a path that is not UTF-8.
	splits := beam.Reshuffle(s, beam.ParDo(s, &splitFn{f.settings}, beam.Create(s, &fileList{settings.Files}), wire.Side(in.Plan)))
	var tally beam.PCollection
	f.hits, f.Labels, f.yields, tally = beam.ParDo4(s, &searchFn{Settings: f.settings}, splits, wire.Side(in.Sheaves), wire.Side(in.Copies), wire.Side(in.Plan))
	tallies.Add(tally)
	return f
}
