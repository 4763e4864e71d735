package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
)

// A text with one of these faults is still a list of numbers.
var (
	errShortened = errors.New(`the vector was shortened to "..." when it was saved, as NumPy prints long arrays; save it as Parquet, or after tolist()`)
	errUnclosed  = errors.New("the vector's brackets do not match, as when a workbook cuts off a cell at 32,767 characters; save it as Parquet")
	errCommas    = errors.New("some of the vector's numbers have commas between them and others only spaces; write decimals with a point")
)

// parts has the bytes that stand between the numbers of a list, as JSON, Python, NumPy and PostgreSQL write it.
var parts = [256]bool{' ': true, '\t': true, '\n': true, '\r': true, ',': true, '[': true, ']': true, '{': true, '}': true, '(': true, ')': true}

// trimmings matches what Python prints around numbers, as in array([np.float32(0.5)], dtype=float32). Nulls matches the ways to write none.
var (
	trimmings = regexp.MustCompile(`\A(array|tensor|np\.(float|u?int)\d+|(dtype|device)=\S+)\z`)
	nulls     = regexp.MustCompile(`\A(null|NULL|None|NA)\z`)
)

// parseList adds the numbers of a text such as "[0.1, -0.2]" to the row's vector.
func (b *Builder) parseList(text []byte) (shortened error) {
	var open, commas int // brackets so far, and commas since the last number
	var byCommas, bySpaces bool
	for at := 0; at < len(text); {
		if c := text[at]; parts[c] {
			switch at++; c {
			case '[', '{', '(':
				open++
			case ']', '}', ')':
				open--
			case ',':
				if commas++; commas > min(1, b.vector.Len()) { // A value is left out.
					b.vector.Add(math.NaN())
				}
			}
			continue
		}
		start := at
		for at < len(text) && !parts[text[at]] {
			at++
		}
		word := text[start:at]
		number, err := strconv.ParseFloat(string(word), 64)
		switch {
		case err == nil || errors.Is(err, strconv.ErrRange):
		case trimmings.Match(word):
			if bytes.ContainsRune(word, '=') { // Its comma stands before no value.
				commas = 0
			}
			continue
		case nulls.Match(word):
			number = math.NaN()
		case string(word) == "...":
			shortened = errShortened
		default:
			if number, err = b.File.Dialect.Weight(word); err != nil {
				if open > 0 && at == len(text) && b.vector.Len() > 0 {
					return errUnclosed
				}
				return cmp.Or(shortened, fmt.Errorf("the vector has %s, which is not a number; correct it%s", words.Quote(charset.ToUTF8(word)), b.orAsText()))
			}
		}
		if b.vector.Len() > 0 {
			byCommas, bySpaces = byCommas || commas > 0, bySpaces || commas == 0
		}
		b.vector.Add(number)
		commas = 0
	}
	switch {
	case open != 0:
		return errUnclosed
	case byCommas && bySpaces:
		return cmp.Or(shortened, errCommas)
	}
	return shortened
}
