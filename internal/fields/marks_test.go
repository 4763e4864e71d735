package fields

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/allpairs/allpairs/internal/plain"
)

// Saved indexes hold the hashes of these lists, so none may change.
func TestNumberMarks(t *testing.T) {
	for texts, want := range map[string]string{
		"36.5|36,5|$36.5|３６．５|pipe 36.5 m":                                      "2. ",
		"-80|–80|(80)|80-|-$80|x = -80|- 80|(80 €)|-R$80|-CHF 80|(1 234)|80- €": "0- ",
		"$(80.00)|-€ 80,00|80,00-|-80.00":                                       "0- 2. ",
		"2024-1-12-10:30":                                                       "4- 5- 7- 9: ",
		"1/12/84-2/1/85":                                                        "1/ 3/ 5- 6/ 7/ ",
		"10.11.12.13:80":                                                        "2. 4. 6. 8: ",
		"030.1234567|1.234.567":                                                 "",
		".5":                                                                    "0. ",
		"x -.5":                                                                 "0-. ",
		"1e-5":                                                                  "1- ",
		"50%|50 %":                                                              "2% ",
		"10²":                                                                   "2# ",
		"1,234.50|1.234,50|1'234.50|1234.50":                                    "4. ",
		"0,125|1.234":                                                           "1. ",
		"1/12/1984|1-12-1984|1.12.1984|1/12/84":                                 "1/ 3/ ",
		"11/2/1984":                                                             "2/ 3/ ",
		"1984-1-12":                                                             "4/ 5/ ",
		"1/2|1 / 2":                                                             "1/ ",
		"1-3 Mill Road":                                                         "1- ",
		"12 * 4|12*4":                                                           "2* ",
		"15 x 1.5":                                                              "3. ",
		"192.168.1.11":                                                          "3. 6. 7. ",
		"|365|1,234|1,234,567|1984-12-01|01/12/1984|AB-123|No.5|K.L.T. 2|in 1990, 5 more.":              "",
		"555-010-0142|555.010.0142|(555) 010-0142|(555)010.0142|+1-555-0100142|1-555-010-0142|555-0142": "",
		"+33 1.23.45.67.89|030/123456|044.668.18.00|123-45-6789|10451-1234|31-154|978-3-16-148410-0":    "",
	} {
		for text := range strings.SplitSeq(texts, "|") {
			if got := NumberMarks([]byte(text)); got != want {
				t.Errorf("%q: got %q, want %q", text, got, want)
			}
		}
	}
}

func TestNoTwoNumbersOrDatesShareTheirDigitsAndMarks(t *testing.T) {
	meanings := map[string]string{}
	check := func(written, meaning string) {
		key := strings.Map(func(r rune) rune {
			if unicode.IsPunct(r) {
				return -1
			}
			return r
		}, written) + "|" + NumberMarks([]byte(written))
		if other, seen := meanings[key]; seen && other != meaning {
			t.Fatalf("%s, which is %s, passes for %s", written, meaning, other)
		}
		meanings[key] = meaning
	}
	rng := rand.New(rand.NewPCG(5, 6))
	for range 5000 {
		digits := ""
		for range 1 + rng.IntN(12) {
			digits += plain.Pick(rng, "1", "1", "1", "5")
		}
		point := rng.IntN(len(digits) + 1)
		written := plain.Pick(rng, "", "-", "+") + digits[:point] + "." + digits[point:] + plain.Pick(rng, "", "", "e1", "e-1")
		meaning, _ := Number.Canonical(written, false)
		check(strings.TrimSuffix(written, "."), meaning)
	}
	for _, layout := range []string{"2/1/2006", "1-2-06", "2006.1.2", "02/01/2006", "2/1/2006 15:04"} {
		clear(meanings)
		for hours := range 2000 {
			written := time.Date(2011, 1, 1, 11*hours, 0, 0, 0, time.UTC).Format(layout)
			check(written, fmt.Sprint("the date ", written))
		}
	}
}

func FuzzNumberMarks(f *testing.F) {
	f.Add("-$.5 or 1,234.5 * 10² % (80)")
	f.Fuzz(func(t *testing.T, text string) {
		if marks := NumberMarks([]byte(text)); marks != "" && !strings.ContainsFunc(text, unicode.IsNumber) {
			t.Errorf("%q has no number, and gave %q", text, marks)
		}
	})
}
