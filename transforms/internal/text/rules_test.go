package text

import (
	"fmt"
	"testing"
	"unicode"
)

// Saved indexes hold the hashes of terms, so no text may ever get others. If this fails after an upgrade of Go or of x/text,
// see whether only characters that were unassigned have changed, of which a job warns. Any other change needs a new index.Rules.
func TestTheRulesOfSavedIndexesStay(t *testing.T) {
	var all []byte
	for r := rune(0); r <= unicode.MaxRune; r++ {
		if unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.P, unicode.S, unicode.Z, unicode.Cc, unicode.Cf) {
			all = fmt.Appendf(all, "A%c1 %[1]c ", r)
		}
	}
	for want, o := range map[string]Options{
		"276d559a5e9c427a": {Analyzer: Word, MinN: 1, MaxN: 2, StopWords: []string{"A1"}},
		"4f4f4157c25dd399": {Analyzer: Token, MinN: 5, MaxN: 5, Fold: true},
		"b0e175314efa34d3": {Analyzer: Char, MinN: 3, MaxN: 3, StripAccents: true},
		"72a3e1b71cc002f4": {Analyzer: CharWB, MinN: 3, MaxN: 3},
		"fb4abef7d575a029": {Analyzer: Name, MinN: 2, MaxN: 3, Fold: true},
	} {
		sum := uint64(0)
		New(o).Hashes(all, func(hashes []uint64) {
			for _, hash := range hashes {
				sum += hash
			}
		})
		if got := fmt.Sprintf("%016x", sum); got != want {
			t.Errorf("%+v under Unicode %s: got %s, want %s", o, Unicode, got, want)
		}
	}
}
