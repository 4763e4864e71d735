package kernels

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/base/simd"
	"github.com/allpairs/allpairs/kernels/internal/paper"
)

// Options configures a join. Only Measure, Threshold and TopK affect the result.
type Options struct {
	// Measure is Cosine by default.
	Measure Measure
	// Threshold is the lowest score that matches. At 0, every positive score does.
	Threshold float64
	// TopK, unless 0, keeps only the best TopK matches of each left row. Scores
	// are ranked after rounding to 9 decimals, and ties go to the earlier row. A
	// self-join then treats every row as a left row, so that a pair can come out
	// in both directions.
	TopK int

	// Kernel is "auto" (the default), "scan", "lists", or one of the thirteen
	// algorithms of Özkural and Aykanat, such as "all-pairs-0-array". Containment
	// has a kernel of its own, "overlaps", which "auto" takes and which has no sketches.
	// With TopK, "auto" may also take "sums", a plain inverted index.
	Kernel string
	// SIMD is "auto" (the default), "avx512", "avx2", "neon" or "none".
	SIMD string
	// SketchBytes is the length of a row's sketch, a multiple of 16 up to 2048.
	// By default it is chosen from the data.
	SketchBytes int
	// SketchDims is how many of the most frequent dimensions "scan" sketches. It
	// indexes the others. By default it is chosen from the data.
	SketchDims int
	// Ordered says that dimensions are already numbered from the most frequent
	// down, which saves the join from ranking them.
	Ordered bool
	// Threads is GOMAXPROCS by default.
	Threads int
	// Progress, unless nil, is told each time a further share of the join is
	// done. The shares add up to 1. It is called from several goroutines.
	Progress func(share float64) `json:"-"`
}

// Stats describes a finished join.
type Stats struct {
	// Kernel, SIMD, SketchBytes and SketchDims are the settings that were used.
	Kernel, SIMD            string
	SketchBytes, SketchDims int
	// Candidates is the number of pairs that passed the filter and were scored.
	Candidates int64
}

const (
	autoKernel     = "auto"
	scanKernel     = "scan"
	listsKernel    = "lists"
	sumsKernel     = "sums"
	denseKernel    = "dense"
	overlapsKernel = "overlaps"
)

func (o Options) threads() int { return cmp.Or(o.Threads, parallel.Threads()) }

// Validate reports every option that is out of range as an [ErrUsage], or nil.
func (o Options) Validate() error {
	var errs []error
	fail := func(format string, args ...any) { errs = append(errs, fmt.Errorf(format, args...)) }
	if !slices.Contains([]Measure{"", Cosine, Dot, Jaccard, Dice, Containment}, o.Measure) {
		fail("measure %q is unknown; use cosine, dot, jaccard, dice or containment", o.Measure)
	}
	if !(o.Threshold >= 0) || math.IsInf(o.Threshold, 0) || o.Threshold > 1 && o.Measure != Dot {
		fail("threshold %v is out of range; use a number from 0 to 1, or above 1 with measure dot", o.Threshold)
	}
	if o.TopK < 0 {
		fail("top_k %d is negative; use 1 or more", o.TopK)
	}
	if o.Measure == Containment {
		if !slices.Contains([]string{"", autoKernel, overlapsKernel}, o.Kernel) {
			fail("kernel %q prunes by the cosine, which may be near 0 for any containment; drop --kernel", o.Kernel)
		}
	} else if names := append([]string{autoKernel, scanKernel, listsKernel}, paper.Names()...); o.Kernel != "" && !slices.Contains(names, o.Kernel) {
		fail("kernel %q is unknown; use one of %s", o.Kernel, strings.Join(names, ", "))
	}
	if _, err := simd.Find(o.SIMD); err != nil {
		errs = append(errs, err)
	}
	if o.SketchBytes < 0 || o.SketchBytes > simd.MaxBytes || o.SketchBytes%simd.Step != 0 {
		fail("sketch_bytes %d is out of range; use a multiple of %d up to %d", o.SketchBytes, simd.Step, simd.MaxBytes)
	}
	if o.SketchDims < 0 {
		fail("sketch_dims %d is negative; use 1 or more", o.SketchDims)
	}
	if o.Threads < 0 {
		fail("threads %d is negative; use 1 or more", o.Threads)
	}
	return fault.Usage(errors.Join(errs...))
}
