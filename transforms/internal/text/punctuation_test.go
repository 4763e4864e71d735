package text

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
)

// Saved indexes hold the hashes of these spellings, so none may change.
func TestSplitPunctuation(t *testing.T) {
	tokenizer := New(Options{Analyzer: Token, MinN: 1, MaxN: 1, Fold: true, Punctuation: SplitPunctuation})
	for text, want := range map[string]string{
		"Pipe 1.5 m, 1/2 in, 1–3 Mill Rd.":   "pipe 1.5 m 1/2 in 1-3 mill rd",
		"-80 (-7.5) = -.5, .5 -$3 1E-5 50%.": "-80 -7.5 = -.5 .5 -$3 1e-5 50%",
		"12 * 4, 12 - 4; 3 / -2 and 2**3":    "12 * 4 12 - 4 3 / -2 and 2**3",
		"In 1990, 5 came. 6 left...7 stayed": "in 1990 5 came 6 left 7 stayed",
		"C# and F#m, C#.NET, apt#5 #1":       "c# and f# m c# net apt 5 1",
		"K.L.T. O’Neil's 'ｑ．ｒ'":              "klt oneils qr",
		"Varnham,Odile Lorne-Brack a_b R&D":  "varnham odile lorne brack a b r d",
		"covid-19 (555) 010 a - b 東京、大阪":     "covid 19 555 010 a b 東京 大阪",
		" ?! ": "?!",
	} {
		if got := string(tokenizer.Clean(nil, []byte(text))); got != want {
			t.Errorf("%q:\ngot  %q\nwant %q", text, got, want)
		}
	}
}

// Each piece has one known spelling wherever it stands, so also where a window ends within it.
func TestSplitPunctuationInLongTexts(t *testing.T) {
	pieces := [][2]string{
		{"12 * 4", "12 * 4"}, {"Lorne-Brack", "lorne brack"}, {"É.U.", "eu"}, {"(C#)", "c#"}, {"«-8»", "-8"}, {"…", ""},
	}
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var text, spelled strings.Builder
		for range 1500 {
			piece := plain.Pick(rng, pieces...)
			text.WriteString(piece[0] + " or ")
			spelled.WriteString(piece[1] + " or ")
		}
		a := plain.RandomAnalysis(rng)
		a.Fold = false
		options := Options{Analyzer: a.Analyzer, MinN: a.MinN, MaxN: a.MaxN, Fold: true, Punctuation: SplitPunctuation}
		if !slices.Equal(terms(t, New(options), text.String()), a.Terms(spelled.String())) {
			t.Fatalf("seed %d: %+v gave other terms than the plain loop", seed, options)
		}
	}
}

func TestCountSharps(t *testing.T) {
	for text, want := range map[string]int{"C# or F#m": 2, "#1 apt#5 tag# #": 0, "": 0} {
		if got := CountSharps([]byte(text)); got != want {
			t.Errorf("%q: got %d, want %d", text, got, want)
		}
	}
}
