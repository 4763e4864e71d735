package fields

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// canonicalCode keeps the letters and digits, in upper case. It drops the .0 that pandas adds to digits.
func canonicalCode(value string) string {
	if digits, found := strings.CutSuffix(value, ".0"); found && allDigits(digits) {
		value = digits
	}
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.L, unicode.N, unicode.M) {
			return unicode.ToUpper(r)
		}
		return -1
	}, norm.NFKC.String(value))
}

// phoneNumber has the number and its extension as groups.
var phoneNumber = regexp.MustCompile(`(?i)\A(?:tel[.:]* ?)?([-+\d\s()./\p{Pd}]+?)(?:[\s,;]*(?:x|ext[.=]?|#)\s*(\d+))?\z`)

// canonicalPhone returns the digits that are dialled within the number's country, without the prefix for
// long distance. One list often has the country's code where another does not, so that does not count.
func canonicalPhone(value string) (string, error) {
	const leastDigits, mostDigits = 5, 17
	parts := phoneNumber.FindStringSubmatch(norm.NFKC.String(WithoutZeroFraction(value)))
	if parts == nil {
		return "", errors.New("is not a phone number")
	}
	digits := canonicalCode(parts[1])
	if len(digits) < leastDigits || len(digits) > mostDigits {
		return "", errors.New("has too few or too many digits for a phone number")
	}
	digits, international := strings.CutPrefix(digits, "00")
	if international || strings.HasPrefix(strings.TrimLeft(parts[1], "( "), "+") {
		digits = digits[countryCodeLength(digits):]
	}
	digits = strings.TrimPrefix(digits, "0")
	const northAmericanDigits = len("1" + "555" + "0100142")
	if len(digits) == northAmericanDigits {
		digits = strings.TrimPrefix(digits, "1")
	}
	if parts[2] != "" {
		return digits + "x" + parts[2], nil
	}
	return digits, nil
}

// twoDigitCountries has the country codes of E.164 that have two digits. 1 and 7 have one, and the rest three.
var twoDigitCountries = strings.Fields(`
	20 27 30 31 32 33 34 36 39 40 41 43 44 45 46 47 48 49 51 52 53 54 55 56 57 58
	60 61 62 63 64 65 66 81 82 84 86 90 91 92 93 94 95 98`)

func countryCodeLength(digits string) int {
	switch {
	case digits[0] == '1' || digits[0] == '7':
		return 1
	case slices.Contains(twoDigitCountries, digits[:2]):
		return 2
	}
	return 3
}
