package input

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
)

var (
	// A comma before exactly three digits may be a decimal comma or group thousands.
	unclearComma = regexp.MustCompile(`\A[-+]?[1-9]\d{0,2},\d{3}\z`)
	decimalComma = regexp.MustCompile(`\A[-+]?\d*,\d+([eE][-+]?\d+)?\z`)
	// Beside 1.200,5 a file may have 1.200, which would be taken for 1.2.
	grouped = regexp.MustCompile(`\A[-+]?\d{1,3}(([.' \x{a0}\x{202f}]\d{3})+(,\d+)?|([,' ]\d{3})+(\.\d+)?)\z`)
	respell = strings.NewReplacer("−", "-", "D", "e", "d", "e") // the typographic minus, and Fortran's exponent
)

// Weight reads a finite number.
func (l *Dialect) Weight(field []byte) (float64, error) {
	w, err := strconv.ParseFloat(string(field), 64)
	if err != nil {
		text := respell.Replace(string(field))
		if unclearComma.MatchString(text) && !l.DecimalComma {
			return 0, fmt.Errorf("the comma in %s may mark decimals or thousands; use --decimal_comma, or remove it", words.Quote(text))
		}
		if decimalComma.MatchString(text) {
			text = strings.Replace(text, ",", ".", 1)
		}
		if w, err = strconv.ParseFloat(text, 64); err != nil && grouped.MatchString(text) {
			return 0, fmt.Errorf("the weight %s has marks between its thousands; save the weights without them", words.Quote(text))
		}
	}
	if err != nil || math.IsNaN(w) || math.IsInf(w, 0) {
		return 0, fmt.Errorf("the weight %s is not a finite number; correct it", words.Quote(charset.ToUTF8(field)))
	}
	return w, nil
}

// NoticeComma learns from a weight that can only have a decimal comma.
func (l *Dialect) NoticeComma(field []byte) {
	l.DecimalComma = l.DecimalComma || decimalComma.Match(field) && !unclearComma.Match(field)
}
