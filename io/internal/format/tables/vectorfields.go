package tables

import (
	"cmp"
	"fmt"
	"math"
	"math/big"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// chooseVector sets the fields of the vector, once those of the id, the texts and so on are known. Find looks up a name.
func chooseVector(l *input.Dialect, o input.Options, find func(name string) int) error {
	for _, name := range input.ListedNames(o.VectorField, l.Fields) {
		if input.FieldsNamed(l.Fields, name) != nil || !isPattern(name) {
			l.Vector = append(l.Vector, find(name))
			continue
		}
		taken := slices.Concat([]int{l.ID}, l.Texts, l.Merit, l.Within, l.Vector)
		fields := slices.DeleteFunc(matchingPattern(l.Fields, name), func(i int) bool { return slices.Contains(taken, i) })
		if len(fields) == 0 {
			return fmt.Errorf("no field fits %s; set --%svector_field to one or more of %s", words.Quote(name), o.FlagPrefix, words.List(l.Fields))
		}
		l.Vector = append(l.Vector, fields...)
	}
	return nil
}

func isPattern(name string) bool { return strings.ContainsAny(name, "*?[") }

var digits = regexp.MustCompile(`\d+`)

// matchingPattern returns the named fields that fit a pattern, in the order of their names, with dim_2 before
// dim_10. So two files whose columns are in different orders still agree.
func matchingPattern(fields []string, pattern string) (found []int) {
	const widest = 20
	keys := make([]string, len(fields))
	for i, field := range fields {
		// A slash is no different from other characters here.
		name := strings.ReplaceAll(strings.ToLower(input.TidyName(field)), "/", "\x00")
		if fits, _ := path.Match(strings.ReplaceAll(strings.ToLower(input.TidyName(pattern)), "/", "\x00"), name); fits && name != "" {
			found = append(found, i)
			keys[i] = digits.ReplaceAllStringFunc(name, func(number string) string { return strings.Repeat("0", max(0, widest-len(number))) + number })
		}
	}
	slices.SortStableFunc(found, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	return found
}

// namedByValues reports whether the names of a vector's fields are numbers that do not just count them, and so look like a row.
func namedByValues(l *input.Dialect) bool {
	var numbers []float64
	for _, field := range l.Vector {
		number, err := l.Weight([]byte(input.TidyName(l.Fields[field])))
		if err != nil {
			return false
		}
		numbers = append(numbers, number)
	}
	slices.Sort(numbers)
	for i, number := range numbers {
		if number != numbers[0]+float64(i) || number < 0 {
			return true
		}
	}
	return false
}

// storedNumbers returns what a reader sets input.Builder.Stored to. Stores says whether a field's type is a number.
func storedNumbers(l *input.Dialect, stores func(field int) bool) (stored []*packed.Numbers, asText []int) {
	stored, asText = make([]*packed.Numbers, len(l.Vector)), l.Plain()
	for i, field := range l.Vector {
		if stores(field) {
			stored[i] = &packed.Numbers{}
		} else {
			asText = append(asText, field)
		}
	}
	return stored, asText
}

// decimalValue returns the float64 that is nearest to a decimal.
func decimalValue(unscaled *big.Int, scale int) float64 {
	const exactBits, exactScale = 53, 22 // Up to these both numbers are float64s, so that only the division rounds.
	if unscaled.BitLen() <= exactBits && 0 <= scale && scale <= exactScale {
		return float64(unscaled.Int64()) / math.Pow10(scale)
	}
	value, _ := strconv.ParseFloat(fmt.Sprintf("%ve%d", unscaled, -scale), 64)
	return value
}
