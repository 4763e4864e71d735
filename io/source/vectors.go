package source

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Dense vectors are what VectorField names, and the rows of a NumPy file. But a text field may hold them too: a list of numbers,
// or a text such as "[0.1, -0.2]". Cut into words they would give nonsense. The first rows of each collection decide for the whole job.

// A look is what a collection's first rows look like, from the least to the most like vectors.
type look int

const (
	noRows look = iota
	likeTexts
	likeEither // lists of numbers that may be tokens
	likeVectors
	knownVectors
)

// An opening is the start of a collection.
type opening struct {
	file *input.File
	look look
	// length is that of its vectors, and fields has the names of theirs if they have several.
	length int
	fields []string
	// glimpse is nil if there are no rows to read.
	glimpse *input.Glimpse
}

// lookAt reads the first rows of a collection.
func (in *Input) lookAt(ctx context.Context, collection int) opening {
	first := in.firstFile(collection)
	known := in.manifest.Options.Of(first).VectorField != "" && format.HasFields(first.Format) || first.Format == input.NPY
	start := opening{file: first}
	for _, f := range in.manifest.Files {
		if f.Collection != collection || start.look != noRows && (!known || start.length > 0) {
			continue
		}
		if g := format.Glimpse(ctx, *f, in.manifest.Options); g.Rows() > 0 {
			start = opening{file: f, look: judge(g, f.Format), fields: g.Fields, glimpse: g}
			if start.length, _ = g.Usual(); known {
				start.length = cmp.Or(len(start.fields), start.length)
			}
		}
	}
	if known {
		start.look = knownVectors
	}
	return start
}

// judge tells vectors from texts. A few odd rows do not change its mind, so that they become errors.
func judge(g *input.Glimpse, name string) look {
	const leastTokens = 4
	length, rows := g.Usual()
	// Two numbers in a text are more likely a place or an amount.
	long, even := length > 2 || length == 2 && strings.HasPrefix(name, "json"), 2*rows >= len(g.Lengths)
	mostly, loose := len(g.Lengths) > g.Others, 2*g.Loose > len(g.Lengths)
	unlikeTokens := long && (g.Fractions || g.Signed)
	if g.StoresVectors {
		return likeVectors
	}
	if loose || g.Fields != nil { // Dates and phone numbers look the same, so it takes more.
		switch {
		case long && g.Fractions && rows == g.Rows() && loose && !g.Parentheses && format.HasFields(name) && !format.Binary(name):
			return likeVectors
		case mostly && (unlikeTokens || even && length >= leastTokens):
			return likeEither
		}
		return likeTexts
	}
	switch {
	case unlikeTokens && mostly && even:
		return likeVectors
	case unlikeTokens || mostly && even && length > 1:
		return likeEither
	}
	return likeTexts
}

// chooseVectors settles whether the rows are dense vectors, and of what length.
func (in *Input) chooseVectors(ctx context.Context, o Options) error {
	m := &in.manifest
	if _, saved := in.savedOpening(); !saved && o.AlwaysText && o.VectorField+o.AgainstVectorField == "" && !slices.ContainsFunc(m.Files, func(f *input.File) bool { return f.Format == input.NPY }) {
		return nil
	}
	left := in.lookAt(ctx, 0)
	right := left
	if m.Against() {
		right = in.lookAt(ctx, 1)
	} else if saved, ok := in.savedOpening(); ok {
		right = saved
	}
	m.Options.Dense = max(left.look, right.look) >= likeVectors
	for _, side := range []opening{left, right} {
		in.warnOfGuess(side)
		in.warnOfEncodedVectors(side)
		m.Options.VectorFields[side.file.Collection] = side.fields
	}
	if !m.Options.Dense {
		return nil
	}
	for _, side := range []opening{left, right} {
		if side.look == likeTexts && side.length == 0 {
			return mixedKinds(left.file, right.file)
		}
	}
	if m.Options.VectorLength = cmp.Or(left.length, right.length, 1); right.length != 0 && right.length != m.Options.VectorLength {
		return fmt.Errorf("the vectors of %s have %s and those of %s have %s, which cannot be compared; embed both with one model",
			left.file.Name, words.Count(left.length, "value"), right.file.Name, words.Number(right.length))
	}
	if left.length == 1 {
		in.warnings = append(in.warnings, "the vectors have only one value each; check --vector_field")
	}
	if strings.ContainsAny(o.VectorField+o.AgainstVectorField, "*?[") {
		in.warnOfPattern(left.fields, right.fields)
	}
	return in.expectVectors(o)
}

// warnOfPattern says if the fields that it took differ between the collections, or if some are named unlike most, as an index would be.
func (in *Input) warnOfPattern(left, right []string) {
	if left != nil && right != nil && !slices.EqualFunc(left, right, strings.EqualFold) {
		in.warnings = append(in.warnings, fmt.Sprintf("the fields %s were compared with %s, in this order; for another, name them one by one", words.List(left), words.List(right)))
	}
	byStem, usual := map[string]int{}, ""
	stem := func(name string) string { return strings.TrimRight(name, "0123456789") }
	for _, name := range left {
		if byStem[stem(name)]++; byStem[stem(name)] > byStem[usual] {
			usual = stem(name)
		}
	}
	if odd := slices.DeleteFunc(slices.Clone(left), func(name string) bool { return stem(name) == usual }); len(odd) > 0 && byStem[usual] > 1 {
		in.warnings = append(in.warnings, fmt.Sprintf("the pattern made %s part of the vector too; if that is wrong, narrow --vector_field, as in '%s[0-9]*'", words.List(odd), usual))
	}
}

// warnOfGuess says how lists of numbers were read, unless the user had chosen that.
func (in *Input) warnOfGuess(side opening) {
	flag := "--" + in.manifest.Options.Of(side.file).FlagPrefix + "vector_field"
	switch dense := in.manifest.Options.Dense; {
	case dense && side.look != knownVectors && side.look != noRows:
		in.warnings = append(in.warnings, fmt.Sprintf("%s holds lists of numbers, which were read as vectors; to confirm that, name their field with %s, or to compare them as text, use --analyzer=word", side.file.Name, flag))
	case side.look == likeEither:
		in.warnings = append(in.warnings, fmt.Sprintf("%s holds lists of numbers, which were compared as words, in any order and without their signs; if they are vectors, name their fields with %s, or else confirm it with --analyzer=word", side.file.Name, flag))
	}
}

// expectVectors prepares the files that have been inspected. Workers do that for the others.
func (in *Input) expectVectors(o Options) error {
	for _, f := range in.manifest.Files {
		if f.Inspected {
			if err := f.ExpectVectors(in.manifest.Options); err != nil {
				return f.Fail(err)
			}
		}
	}
	sides := in.sides()
	hasText := func(f *input.File) bool {
		return f.Size == 0 || len(f.Dialect.Texts) > 0 || f.Format != input.NPY && f.Dialect.Vector == nil
	}
	if o.KeepTexts && !slices.ContainsFunc(sides[:], hasText) && !in.manifest.AgainstIndex {
		return fault.Usage(fmt.Errorf("%s has no text beside its vectors; name a field with --text_field, or drop --with_text", sides[0].Name))
	}
	return nil
}

func mixedKinds(a, b *input.File) error {
	return fmt.Errorf("of %s and %s one holds texts and the other vectors, or vectors of another kind, which cannot be compared; check --format, --text_field and --vector_field", a.Name, b.Name)
}
