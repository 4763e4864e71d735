package plain

import (
	"math"
	"math/rand/v2"
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// An Analysis says how texts become vectors, in the words of the command's flags.
type Analysis struct {
	Analyzer, Weighting string
	MinN, MaxN, MinDF   int
	MaxDF               float64
	Sublinear           bool
}

var word = regexp.MustCompile(`[\pL\pN\pM_]{2,}`)

// Terms returns a text's terms, with repeats.
func (a Analysis) Terms(text string) (terms []string) {
	fields := strings.Fields(strings.ToLower(norm.NFC.String(text)))
	grams := func(units []string, glue string) {
		for n := a.MinN; n <= a.MaxN; n++ {
			for i := 0; i+n <= len(units); i++ {
				terms = append(terms, strings.Join(units[i:i+n], glue))
			}
		}
	}
	switch a.Analyzer {
	case "char":
		grams(strings.Split(strings.Join(fields, " "), ""), "")
	case "char_wb":
		for _, field := range fields {
			if padded := strings.Split(" "+field+" ", ""); len(padded) < a.MinN {
				terms = append(terms, " "+field+" ")
			} else {
				grams(padded, "")
			}
		}
	default:
		grams(word.FindAllString(strings.Join(fields, " "), -1), " ")
	}
	return terms
}

// Vectors weighs some texts.
func (a Analysis) Vectors(texts []string) []Vector {
	dims, rows, vectors := map[string]uint32{}, map[uint32]float64{}, make([]Vector, len(texts))
	for i, text := range texts {
		vectors[i] = Vector{}
		for _, term := range a.Terms(text) {
			if dims[term] == 0 {
				dims[term] = uint32(len(dims) + 1)
			}
			vectors[i][dims[term]]++
		}
		for d := range vectors[i] {
			rows[d]++
		}
	}
	n := float64(len(texts))
	for _, v := range vectors {
		square := 0.0
		for _, d := range v.Dims() {
			switch idf := math.Log((1+n)/(1+rows[d])) + 1; {
			case rows[d] < float64(a.MinDF) || rows[d] > a.MaxDF*n:
				delete(v, d)
			case a.Weighting == "binary":
				v[d] = 1
			case a.Weighting == "tfidf" && a.Sublinear:
				v[d] = (1 + math.Log(v[d])) * idf
			case a.Weighting == "tfidf":
				v[d] *= idf
			}
			square += v[d] * v[d]
		}
		for d := range v {
			if a.Weighting == "tfidf" {
				v[d] /= math.Sqrt(square)
			}
		}
	}
	return vectors
}

// RandomAnalysis returns any settings.
func RandomAnalysis(rng *rand.Rand) Analysis {
	a := Analysis{
		Analyzer: Pick(rng, "word", "word", "char", "char_wb"), Weighting: Pick(rng, "tfidf", "tfidf", "raw", "binary"),
		MinN: Pick(rng, 1, 1, 2, 4), MinDF: Pick(rng, 0, 1, 2, 5), MaxDF: Pick(rng, 1, 1, 0.5, 0.2), Sublinear: rng.IntN(3) == 0,
	}
	a.MaxN = a.MinN + Pick(rng, 0, 0, 2)
	return a
}

// RandomText returns up to so many pieces of many scripts, cases and lengths, with and without spaces between.
func RandomText(rng *rand.Rand, pieces int) string {
	var text strings.Builder
	for range rng.IntN(pieces + 1) {
		text.WriteString(Pick(rng, "a", "I", "to", "The", "the", "cat", "CAT", "x_1", "42", "@AZ[`az{/09:", "sixteen_letters_", "seventeen_letters", "Donaudampfschifffahrt",
			"café", "cafe\u0301", "É", "ǅ", "Москва", "東京", "हिन्दी", "=\u0338", "²", "🙂", "\x00"))
		text.WriteString(Pick(rng, " ", " ", " ", "", ", ", "-", "\t\n", "\u00a0", "—"))
	}
	return text.String()
}
