package text

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/allpairs/allpairs/internal/plain"
)

// terms returns the terms of a text, after checking that Hashes agrees with them.
func terms(t *testing.T, tokenizer *Tokenizer, text string) (list []string) {
	t.Helper()
	var got, want []uint64
	tokenizer.Terms([]byte(text), func(term []byte) { list, want = append(list, string(term)), append(want, Hash(slices.Clip(term))) })
	tokenizer.Hashes([]byte(text), func(batch []uint64) { got = append(got, batch...) })
	if !slices.Equal(got, want) {
		t.Fatalf("%+v: the hashes of %q are not those of its terms %q", tokenizer.Options, text, list)
	}
	return list
}

func TestTerms(t *testing.T) {
	word := Options{Analyzer: Word, MinN: 1, MaxN: 1}
	stripped := Options{Analyzer: Word, MinN: 1, MaxN: 1, StripAccents: true}
	for name, c := range map[string]struct {
		Options
		text, want string
	}{
		"words need two characters":   {word, "A cat, a DOG_1 & é!", "cat|dog_1"},
		"marks keep a word whole":     {word, "हिन्दी ภาษาไทย", "हिन्दी|ภาษาไทย"},
		"accents are composed":        {word, "Cafe\u0301 café", "café|café"},
		"accents are stripped":        {stripped, "Café Grünwald ﬁne", "cafe|grunwald|fine"},
		"other scripts stay":          {stripped, "Москва 東京 Αθήνα", "москва|東京|αθηνα"},
		"stop words go before n-gram": {Options{Analyzer: Word, MinN: 2, MaxN: 2, StopWords: []string{"OF"}}, "bank of mars inc", "bank mars|mars inc"},
		"characters":                  {Options{Analyzer: Char, MinN: 3, MaxN: 3}, "  Ab \t cé ", "ab |b c| cé"},
		"a short word counts once":    {Options{Analyzer: CharWB, MinN: 4, MaxN: 5}, "a bc", " a | bc "},
	} {
		t.Run(name, func(t *testing.T) {
			if got := strings.Join(terms(t, New(c.Options), c.text), "|"); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestTermsEqualThoseOfARegularExpression(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		a := plain.RandomAnalysis(rng)
		tokenizer := New(Options{Analyzer: a.Analyzer, MinN: a.MinN, MaxN: a.MaxN})
		for _, pieces := range []int{2000, 3, 30} {
			text := plain.RandomText(rng, pieces)
			if got, want := terms(t, tokenizer, text), a.Terms(text); !slices.Equal(got, want) {
				t.Fatalf("seed %d, %+v, %q:\ngot  %q\nwant %q", seed, a, text, got, want)
			}
		}
	}
}

func TestHashTellsPaddingFromContent(t *testing.T) {
	seen := map[uint64]string{}
	for n := range 20 {
		for _, term := range []string{"a" + strings.Repeat("\x00", n), strings.Repeat("b", n) + "c"} {
			if other, ok := seen[Hash([]byte(term))]; ok {
				t.Errorf("%q and %q share a hash", term, other)
			}
			seen[Hash([]byte(term))] = term
		}
	}
}

func FuzzWords(f *testing.F) {
	f.Add("The =\u0338 café "+strings.Repeat("x", 70), true)
	f.Fuzz(func(t *testing.T, text string, strip bool) {
		if utf8.ValidString(text) {
			terms(t, New(Options{Analyzer: Word, MinN: 1, MaxN: 1, StripAccents: strip}), text)
		}
	})
}
