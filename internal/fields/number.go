package fields

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
)

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// allDigits is true of an empty text too.
func allDigits(text string) bool {
	for i := range len(text) {
		if !isDigit(text[i]) {
			return false
		}
	}
	return true
}

// WithoutZeroFraction turns 10451.0 into 10451, and leaves any other value as it is. pandas writes whole
// numbers so as soon as one value of their column is missing.
func WithoutZeroFraction(value string) string {
	whole, fraction, _ := strings.Cut(strings.TrimSpace(value), ".")
	digits := strings.TrimPrefix(whole, "-")
	if digits == "" || !allDigits(digits) || fraction == "" || strings.Trim(fraction, "0") != "" {
		return value
	}
	if fraction == "000" && len(digits) <= 3 { // In much of Europe, 1.000 is a thousand.
		return value
	}
	return whole
}

// These match a number with marks between its thousands, and have its whole part and its fraction as groups.
// Groups of two digits are those of India's 12,34,567.
var (
	groupedBeforePoint = regexp.MustCompile(`\A([-+]?[1-9]\d{0,2}(?:(?:,\d\d)*,\d{3}|(?:[,'’\pZ]\d{3})+))(?:\.(\d*))?\z`)
	groupedBeforeComma = regexp.MustCompile(`\A([-+]?[1-9]\d{0,2}(?:[.'’\pZ]\d{3})+)(?:,(\d*))?\z`)
	withDecimalComma   = regexp.MustCompile(`\A([-+]?\d*),(\d+(?:[eE][-+]?\d+)?)\z`)
)

// PlainNumber writes a number with a decimal point, and without marks between its thousands. It leaves any
// other value as it is.
func PlainNumber(value string, decimalComma bool) string {
	patterns := []*regexp.Regexp{groupedBeforePoint}
	if decimalComma {
		patterns = []*regexp.Regexp{groupedBeforeComma, withDecimalComma}
	}
	for _, pattern := range patterns {
		parts := pattern.FindStringSubmatch(strings.TrimSpace(value))
		if parts == nil {
			continue
		}
		whole := strings.Map(func(r rune) rune {
			if strings.ContainsRune("+-0123456789", r) {
				return r
			}
			return -1
		}, parts[1])
		return strings.TrimSuffix(whole+"."+parts[2], ".")
	}
	return value
}

// A decimal is an exact number: its digits, without zeros at either end, times a power of ten.
// A float64 would not tell long ids apart.
type decimal struct {
	negative bool
	digits   string
	exponent int
}

// parseDecimal reads a number as programs write it.
func parseDecimal(text string) (d decimal, ok bool) {
	text, d.negative = strings.CutPrefix(text, "-")
	if !d.negative {
		text = strings.TrimPrefix(text, "+")
	}
	if at := strings.IndexAny(text, "eE"); at >= 0 {
		const exponentBits = 20
		power, err := strconv.ParseInt(text[at+1:], 10, exponentBits)
		if err != nil {
			return d, false
		}
		text = text[:at]
		d.exponent = int(power)
	}
	whole, fraction, _ := strings.Cut(text, ".")
	digits := whole + fraction
	if digits == "" || !allDigits(digits) {
		return d, false
	}
	significant := strings.TrimRight(digits, "0")
	d.exponent += len(digits) - len(significant) - len(fraction)
	d.digits = strings.TrimLeft(significant, "0")
	return d, true
}

func (d decimal) String() string {
	const mostZeros = 30
	if d.digits == "" {
		return "0"
	}
	sign := ""
	if d.negative {
		sign = "-"
	}
	point := len(d.digits) + d.exponent
	switch {
	case d.exponent > mostZeros || point < -mostZeros:
		return sign + d.digits + "e" + strconv.Itoa(d.exponent)
	case d.exponent >= 0:
		return sign + d.digits + strings.Repeat("0", d.exponent)
	case point > 0:
		return sign + d.digits[:point] + "." + d.digits[point:]
	}
	return sign + "0." + strings.Repeat("0", -point) + d.digits
}

func canonicalNumber(value string, decimalComma bool) (string, error) {
	value = strings.Replace(value, "−", "-", 1)
	if strings.HasPrefix(value, "(") && strings.HasSuffix(value, ")") { // Accountants write a loss so.
		value = "-" + value[1:len(value)-1]
	}
	if decimalComma {
		value = PlainNumber(value, true)
	}
	d, ok := parseDecimal(value)
	if !ok && !decimalComma {
		d, ok = parseDecimal(PlainNumber(value, false))
	}
	switch {
	case ok:
		return d.String(), nil
	case PlainNumber(value, true) != value:
		return "", errors.New("is a number only under --decimal_comma")
	}
	return "", errors.New("is not a number")
}
