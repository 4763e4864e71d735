package input

import (
	"bytes"
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
)

// A Glimpse is what the first rows of a collection look like as vectors. Empty ones do not count.
type Glimpse struct {
	// Fields and StoresVectors are those of the file's dialect.
	Fields        []string
	StoresVectors bool
	// Lengths has that of each row that is a list of numbers, and Others counts the rest.
	Lengths []int
	Others  int
	// Loose counts those lists that are a text of only a few numbers, without square brackets or braces. Parentheses says that one has those.
	Loose       int
	Parentheses bool
	// Fractions says that a number has a fraction or a decimal point.
	Fractions bool
	// Signed says that there are two different negative numbers. Tokens have at most one, as padding.
	Signed   bool
	Negative float64 // the first one
	// Values has the first numbers of the lists, and OtherTexts the first rows that are no lists.
	Values     []float64
	OtherTexts []string
}

// A glimpse ends after so many rows. If the user named the vector, it looks further for so many lists.
const glimpseRows, namedGlimpseRows = 100, 100_000

// A glimpse keeps so many values, and so many texts of up to so many bytes.
const keptValues, keptTexts, keptTextBytes = 1 << 14, 20, 1 << 17

// looseValues is more than a date, a phone number or a place has.
const looseValues = 8

var errGlimpsed = errors.New("enough rows have been seen")

// add notes a row as readVector gave it. It fails once it has seen enough, which ends the reading.
func (g *Glimpse) add(b *Builder, values packed.Numbers, written []byte, err error) error {
	if l := &b.File.Dialect; g.Rows() == 0 {
		g.Fields, g.StoresVectors = l.vectorFields(), l.StoresVectors
	}
	switch {
	case err != nil && !errors.Is(err, errShortened) && !errors.Is(err, errUnclosed) && !errors.Is(err, errCommas):
		g.Others++
		if len(g.OtherTexts) < keptTexts && len(written) <= keptTextBytes {
			g.OtherTexts = append(g.OtherTexts, string(written))
		}
	case values.Len() > 1 || values.Len() == 1 && !math.IsNaN(values.At(0)):
		g.Lengths, g.Fractions = append(g.Lengths, values.Len()), g.Fractions || bytes.ContainsRune(written, '.')
		if written != nil && !b.Listed && values.Len() < looseValues && !bytes.ContainsAny(written, "[{") {
			g.Loose, g.Parentheses = g.Loose+1, g.Parentheses || bytes.ContainsRune(written, '(')
		}
		for i := range values.Len() {
			value := values.At(i)
			if len(g.Values) < keptValues && !math.IsNaN(value) {
				g.Values = append(g.Values, value)
			}
			if g.Fractions = g.Fractions || math.Abs(value-math.Round(value)) > 0; value < 0 {
				g.Negative = cmp.Or(g.Negative, value)
				g.Signed = g.Signed || value != g.Negative
			}
		}
	}
	named := b.Options.Of(b.File).VectorField != ""
	if len(g.Lengths) >= glimpseRows || g.Rows() >= namedGlimpseRows || g.Rows() >= glimpseRows && !named {
		return errGlimpsed
	}
	return nil
}

// Rows returns how many were seen.
func (g *Glimpse) Rows() int { return len(g.Lengths) + g.Others }

// Usual returns the length that most lists have, or in a tie the earliest, and how many have it.
func (g *Glimpse) Usual() (length, rows int) {
	counts := map[int]int{}
	for _, n := range slices.Backward(g.Lengths) {
		if counts[n]++; counts[n] >= rows {
			length, rows = n, counts[n]
		}
	}
	return length, rows
}
