package transforms

import (
	"cmp"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/prefixes"
	"github.com/allpairs/allpairs/transforms/internal/recall"
	"github.com/allpairs/allpairs/transforms/internal/results"
	"github.com/allpairs/allpairs/transforms/internal/survey"
	"github.com/allpairs/allpairs/transforms/internal/text"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

// Each stage gets only the settings that it needs. The Params here have their defaults.

func (p Params) forText() text.Options {
	return text.Options{
		Analyzer: p.Analyzer, MinN: p.MinN, MaxN: p.MaxN, StopWords: p.StopWords,
		Fold: p.Fold, StripAccents: p.StripAccents, Punctuation: p.Punctuation,
	}
}

func (p Params) forVectorize(goal Goal) vectorize.Settings {
	analysis := p.forText()
	analysis.NoteIgnored = goal.Grouping != "" && p.Analyzer == text.Word && p.Measure != kernels.Dot // Under dot, copies need not match.
	s := vectorize.Settings{
		Text:      analysis,
		Weighting: p.Weighting, SublinearTF: p.SublinearTF, FieldWeights: p.FieldWeights, MinDF: p.MinDF, MaxDF: p.MaxDF, Measure: p.Measure,
		Hashed: p.hashed(), CountDimensions: !goal.NoStats, Budget: p.budget(), Explains: goal.Report,
		DenseKernel: p.Columns == 1 && p.Pruning != prefixes.Pruning && cmp.Or(p.Kernel, "auto") == "auto",
	}
	s.WarnOfNumbers = goal.Grouping != "" && p.Fold && p.Punctuation == "" && p.Measure != kernels.Dot
	s.TwoCollections = goal.Against && !goal.againstIndex()
	if use := goal.Indexes; use != nil {
		frequencies := new(p.settings(use)).HasFrequencies()
		s.KeysAsWritten = use.KeysAsWritten
		s.Sheaves, s.Vocabulary = use.Save || use.Reads(), use.Save && frequencies
		if use.Reads() && frequencies {
			s.Frozen = &vectorize.Frozen{File: use.Read[0].File, Rows: use.Read[0].FrozenRows}
		}
	}
	return s
}

func (p Params) forRecall(goal Goal) recall.Settings {
	use := goal.Indexes
	s := recall.Settings{Vectors: p.describe(goal), History: use.History, Cells: p.forMesh(goal), Texts: use.Input.WithText}
	s.Shingles = p.hashed() && p.Weighting == vectorize.Binary
	for _, o := range use.Read {
		s.Files = append(s.Files, o.File)
	}
	if p.TopK == 0 && !goal.OneToOne {
		s.MaxPairs = p.maxPairs(goal)
	}
	return s
}

func (p Params) forSurvey(goal Goal) survey.Settings {
	if !goal.joins() { // The mesh then only sets the copies aside, and there is nothing to try out.
		return survey.Settings{Threshold: p.Threshold, Against: goal.Against && !goal.againstIndex(), Columns: columns.Settings{Columns: 1}, Workers: p.Workers, Budget: p.budget()}
	}
	blocks := p.Blocks
	if p.Pruning == prefixes.Pruning {
		blocks = 0 // The mesh's one block is not what keeps the rows.
	}
	maxPairs := p.maxPairs(goal)
	if goal.OneToOne { // A sample cannot show how few of its pairs will stay.
		maxPairs = 0
	}
	return survey.Settings{
		Measure: p.Measure, Threshold: p.Threshold, TargetPairs: p.TargetPairs, TopK: p.TopK, MaxPairs: maxPairs,
		Against: goal.Against, Report: goal.Report, OneToOne: goal.OneToOne,
		Blocks: blocks, Columns: p.forColumns(goal), Prefixes: p.forPrefixes(goal), SIMD: p.SIMD,
		Workers: p.Workers, Budget: p.budget(),
	}
}

func (p Params) forKernel(threshold float64) kernels.Options {
	return kernels.Options{
		Measure: p.Measure, Threshold: threshold, TopK: p.TopK, Ordered: true,
		Kernel: p.Kernel, SIMD: p.SIMD, SketchBytes: p.SketchBytes, SketchDims: p.SketchDims,
	}
}

func (p Params) forMesh(goal Goal) mesh.Settings {
	return mesh.Settings{Kernel: p.forKernel(0), Directed: p.directed(goal), Budget: p.budget()}
}

func (p Params) budget() spill.Budget {
	return spill.Budget{Memory: p.Memory, Dir: p.SpillDir, Direct: p.Direct}
}

// slices reports whether the mesh is one of package columns, whose cells get slices of rows.
func (p Params) slices() bool { return p.Columns > 1 && p.Pruning != prefixes.Pruning }

// allowsPrefixes leaves the choice to the survey, unless the user has chosen a mesh, a pruning or a kernel.
func (p Params) allowsPrefixes() bool {
	return p.Pruning == prefixes.Pruning || p.Blocks == 0 && p.Columns == 1 && p.Pruning == "" && (p.Kernel == "" || p.Kernel == "auto") && p.hasThreshold()
}

// hashed reports whether rows with binary weights are to stay hashed, and get no dimensions. That pays
// if most terms are rare and the prefixes are short. Under containment only hashed rows have prefixes.
func (p Params) hashed() bool {
	const highThreshold = 0.5
	rare := p.forText().RareTerms() && p.Measure != kernels.Dot && p.TargetPairs == 0 && p.Threshold >= highThreshold && p.SketchBytes+p.SketchDims == 0
	return p.allowsPrefixes() && len(p.FieldWeights) == 0 && p.MinDF <= 1 && p.MaxDF == 1 && (rare || p.Measure == kernels.Containment && p.Pruning == prefixes.Pruning)
}

func (p Params) forPrefixes(goal Goal) prefixes.Settings {
	s := prefixes.Settings{Forced: p.Pruning == prefixes.Pruning, Cyclic: p.Binning == columns.Cyclic, Cells: p.forMesh(goal)}
	if p.Blocks != 0 || p.Columns != 1 {
		s.Columns = p.Columns
	}
	s.Allowed = p.allowsPrefixes() && (p.Measure != kernels.Containment || p.hashed())
	return s
}

func (p Params) forColumns(goal Goal) columns.Settings {
	if !p.slices() {
		p.Columns = 1
	}
	return columns.Settings{
		Columns: p.Columns, Binning: p.Binning, Pruning: p.Pruning, Accumulate: p.Accumulate,
		StretchRows: p.BlockSize, RestBytes: p.RestBytes, Cells: p.forMesh(goal),
	}
}

// directed reports whether an edge of the join serves only its left row. It does with
// two collections, and when a kernel may find each row's best matches, which it can only on whole rows.
func (p Params) directed(goal Goal) bool { return goal.Against || p.TopK > 0 && !p.slices() }

func (p Params) forResults(goal Goal) results.Settings {
	return results.Settings{
		Directed: p.directed(goal), Measure: p.Measure, TopK: p.TopK, MaxPairs: p.maxPairs(goal),
		Shards: goal.Shards, Grouping: goal.Grouping, Keep: results.Keep(goal.Keep), Histogram: goal.Report, NoStats: goal.NoStats,
		ChosenThreshold: p.TargetPairs != 0, Workers: p.Workers, Budget: p.budget(),
	}
}

// maxPairs returns the limit on pairs, which holds only for a search that gives them.
func (p Params) maxPairs(goal Goal) int64 {
	if goal.Shards == 0 {
		return 0
	}
	return p.MaxPairs
}
