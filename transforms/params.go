package transforms

import (
	"cmp"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/plan"
	"github.com/allpairs/allpairs/transforms/internal/prefixes"
	"github.com/allpairs/allpairs/transforms/internal/text"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

// Params configures a search. The zero value finds the pairs whose TF-IDF word
// vectors have a cosine of at least 0.8. Errors name a field by its flag.
type Params struct {
	// Analyzer is "word" (the default), "token", "char", "char_wb" or "name".
	Analyzer string
	// MinN and MaxN are the range of n-gram lengths. MinN is by default 1 for
	// "word" and "token" and otherwise 3, and MaxN is by default MinN.
	MinN, MaxN int
	// Fold makes the spellings of a word equal: in case, accents, width, invisible characters and punctuation.
	Fold bool
	// Punctuation says what Fold does with it. "delete" is the default. "split" keeps it in numbers, as in 1.5
	// and -80, deletes dots and apostrophes within words, and turns any other into a space.
	Punctuation string
	// StripAccents removes accents after NFKD decomposition.
	StripAccents bool
	// StopWords are left out before the n-grams are cut.
	StopWords []string
	// Weighting is "tfidf", "raw" or "binary". The default is "raw" for vectors.
	// For texts it is "tfidf", but "binary" with Jaccard and Dice. Containment takes only "binary".
	Weighting string
	// SublinearTF makes "tfidf" use 1 + ln(count) in place of a count.
	SublinearTF bool
	// FieldWeights, unless empty, has a weight for each of source.Options.TextField. Each field then has its own terms, and
	// a norm that is the root of its weight. So the cosine of two rows without an empty field is the weighted mean of their fields' cosines.
	FieldWeights []float64
	// MinDF drops the terms that fewer rows have. MaxDF, unless 0, drops those
	// that a greater fraction of the rows have.
	MinDF int
	MaxDF float64

	// Measure is cosine by default.
	Measure kernels.Measure
	// Threshold is the lowest score that matches: by default 0.8, or none with TopK.
	Threshold float64
	// TargetPairs, unless 0, replaces Threshold with the one that a seeded sample
	// expects to give so many pairs. A negative value asks for n·log2(n) pairs of n rows.
	TargetPairs int64
	// TopK, unless 0, keeps only the best TopK matches of each row.
	TopK int
	// MaxPairs, unless 0, fails a search that would give more pairs, with [ErrTooManyPairs].
	// [SimilarPairs] with TopK fails only if a sample shows clearly more.
	MaxPairs int64

	// The fields below change the speed of a search, but not its pairs.

	// Blocks and Columns are the mesh's Q and R. By default they follow from the data, Workers and
	// Memory. With Direct, a mesh whose cells would not fit in Memory is made finer.
	Blocks, Columns int
	// Binning deals dimensions to columns: "first_fit" (the default) or "cyclic".
	Binning string
	// Pruning is "local", "recursive", "none" or "prefix", which needs a threshold and at most one
	// block. The default is "local", or "prefix" where a mesh is chosen and that is cheaper.
	Pruning string
	// Accumulate is "flat" (the default) or "hypercube".
	Accumulate string
	// BlockSize is the number of left rows whose candidates or partial scores travel
	// between columns as one message. The default is 512.
	BlockSize int
	// RestBytes is the size of the sketch of its other columns that a row takes
	// to each column, a multiple of 16 up to 2048. By default it follows from the
	// length of the rows. A negative value leaves the paper's plain test.
	RestBytes int
	// Kernel, SIMD, SketchBytes and SketchDims are those of [kernels.Options].
	Kernel, SIMD            string
	SketchBytes, SketchDims int

	// Direct must be set for Beam's direct runner, which has no state and holds
	// everything in one process.
	Direct bool
	// Workers is how many bundles the runner processes at once. The default is 1.
	Workers int
	// Memory is one worker's budget in bytes; by default most of its machine's. With Direct, what
	// does not fit goes to disk. That covers ids and texts if source.Options.Memory is set too.
	Memory int64
	// SpillDir is where workers put what outgrows the budget; by default
	// their system's temporary folder.
	SpillDir string
}

// maxN is the longest n-gram.
const maxN = 64

const defaultThreshold = 0.8

// Validate reports every field that is out of range or contradicts another as an [ErrUsage], or nil.
func (p Params) Validate() error {
	given := p
	p = p.withDefaults()
	wrong := fault.Problems{p.forKernel(p.Threshold).Validate()}
	choice := func(name, value string, choices ...string) {
		wrong.Check(value == "" || slices.Contains(choices, value), "%s %q is unknown; use one of %s", name, value, strings.Join(choices, ", "))
	}
	choice("analyzer", p.Analyzer, text.Word, text.Token, text.Char, text.CharWB, text.Name)
	choice("punctuation", p.Punctuation, text.DeletePunctuation, text.SplitPunctuation)
	choice("weighting", p.Weighting, vectorize.TFIDF, vectorize.Raw, vectorize.Binary)
	choice("binning", p.Binning, columns.FirstFit, columns.Cyclic)
	choice("pruning", p.Pruning, columns.PruneLocal, columns.Recursive, columns.PruneNone, prefixes.Pruning)
	choice("accumulate", p.Accumulate, columns.Flat, columns.Hypercube)
	wrong.Check(1 <= p.MinN && p.MinN <= p.MaxN && p.MaxN <= maxN, "ngram %d-%d is out of range; use N or N-M with 1 <= N <= M <= %d", p.MinN, p.MaxN, maxN)
	wrong.Check(p.MinDF >= 0, "min_df %d is negative; use a number of rows", p.MinDF)
	wrong.Check(0 < p.MaxDF && p.MaxDF <= 1, "max_df %v is out of range; use a fraction above 0, up to 1", p.MaxDF)
	wrong.Check(p.MaxPairs >= 0, "max_pairs %d is negative; use 1 or more", p.MaxPairs)
	wrong.Check(given.Threshold == 0 || p.TargetPairs == 0, "threshold and target_pairs both choose the threshold; drop one of the two")
	wrong.Check(0 <= p.Blocks && p.Blocks <= plan.MaxBlocks && 1 <= p.Columns && p.Columns <= plan.MaxColumns && p.Blocks*p.Blocks*p.Columns <= plan.MaxBlocks*plan.MaxBlocks,
		"mesh %dx%d is out of range; use Q and R up to %d, and Q·Q·R up to %d", p.Blocks, p.Columns, plan.MaxBlocks, plan.MaxBlocks*plan.MaxBlocks)
	wrong.Check(p.BlockSize > 0, "block_size %d is negative; use 1 or more", p.BlockSize)
	wrong.Check(p.RestBytes <= columns.MaxRestBytes && max(0, p.RestBytes)%columns.MinRestBytes == 0, "rest_bytes %d is out of range; use a multiple of 16 up to %d", p.RestBytes, columns.MaxRestBytes)
	wrong.Check(p.Workers > 0 && p.Memory >= 0, "workers (%d) and memory (%d) cannot be negative", p.Workers, p.Memory)
	if len(p.FieldWeights) > 0 {
		const least, most = 1e-9, 1e9
		wrong.Check(slices.Max(p.FieldWeights) > 0 && !slices.ContainsFunc(p.FieldWeights, func(w float64) bool { return w != 0 && !(least <= w && w <= most) }),
			"field_weights %v is out of range; use numbers from %v to %v, or 0 for all but one", p.FieldWeights, least, most)
		wrong.Check(p.Measure != kernels.Containment, "measure containment counts terms, which field_weights would scale; drop one of the two")
	}
	if p.Pruning == prefixes.Pruning {
		wrong.Check(p.Blocks <= 1, "pruning prefix sends no blocks to cells, so Q must be 1, not %d; use --mesh=1x%d, or auto", p.Blocks, p.Columns)
		wrong.Check(p.hasThreshold(), "pruning prefix needs a threshold, which decides the prefixes; give one, or drop --pruning")
	}
	if p.Measure == kernels.Containment {
		wrong.Check(p.Weighting == "" || p.Weighting == vectorize.Binary, "measure containment counts terms, so it needs weighting binary, not %s; drop --weighting", p.Weighting)
		wrong.Check(!p.slices(), "a mesh with R > 1 prunes by the cosine, which may be near 0 for any containment; use a Qx1 mesh, or --pruning=prefix")
		wrong.Check(p.Pruning != prefixes.Pruning || p.hashed(), "pruning prefix counts no frequencies under containment, which min_df and max_df need; drop --pruning")
	}
	if p.slices() {
		powerOfTwo := p.Columns&(p.Columns-1) == 0
		wrong.Check(powerOfTwo || p.Pruning != columns.Recursive, "pruning recursive needs R to be a power of two, not %d; change the mesh or use pruning local", p.Columns)
		wrong.Check(powerOfTwo || p.Accumulate != columns.Hypercube, "accumulate hypercube needs R to be a power of two, not %d; change the mesh or use accumulate flat", p.Columns)
		wrong.Check(p.hasThreshold(), "top_k on a mesh with R > 1 needs a threshold, by which columns prune; give one, or use a Qx1 mesh")
	}
	return wrong.Err()
}

// checkPunctuation is apart from Validate, since an index that is read may yet set Fold.
func (p Params) checkPunctuation() error {
	var wrong fault.Problems
	wrong.Check(p.Fold || p.Punctuation != text.SplitPunctuation,
		"punctuation split says how texts are folded; add --fold, or a preset that has it")
	return wrong.Err()
}

func (p Params) hasThreshold() bool { return p.Threshold > 0 || p.TargetPairs != 0 }

func (p Params) withDefaults() Params {
	p.Analyzer, p.Measure = cmp.Or(p.Analyzer, text.Word), cmp.Or(p.Measure, kernels.Cosine)
	if p.MinN == 0 {
		p.MinN = 3
		if p.forText().ByTokens() {
			p.MinN = 1
		}
	}
	p.MaxN, p.MaxDF = cmp.Or(p.MaxN, p.MinN), cmp.Or(p.MaxDF, 1)
	if p.Threshold == 0 && p.TopK == 0 {
		p.Threshold = defaultThreshold
	}
	p.Columns, p.BlockSize, p.Workers = cmp.Or(p.Columns, 1), cmp.Or(p.BlockSize, 512), cmp.Or(p.Workers, 1)
	return p
}
