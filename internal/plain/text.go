package plain

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// An Analysis says how texts become vectors, in the words of the command's flags.
type Analysis struct {
	Analyzer, Weighting string
	MinN, MaxN, MinDF   int
	MaxDF               float64
	Sublinear, Fold     bool
	StopWords           []string
	// Frozen, unless 0, is how many of the first texts the frequencies are counted in.
	Frozen int
}

const unspaced = `\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}ーｰﾞﾟ`

var (
	word = regexp.MustCompile(`[\pL\pN\pM_]{2,}`)
	// A run is of marks, and of whatever is not unspaced, a symbol, punctuation other than _, white space or invisible.
	token = regexp.MustCompile(`(?:[^` + unspaced + `\pS\pP\pZ\pC]|[\pM_])+|[^\pZ\p{Cc}]\pM*`)

	digitsOrOthers = regexp.MustCompile(`\p{Nd}+|\P{Nd}+`)

	invisible   = regexp.MustCompile(`[\p{Cf}\x{34f}\x{fe00}-\x{fe0f}]`)
	accents     = regexp.MustCompile(`([\p{Latin}\p{Greek}\pZ\s])[\x{300}-\x{36f}]+`)
	punctuation = regexp.MustCompile(`\pP[\x{300}-\x{36f}]*`)
)

// clean knows only as much of folding as [RandomText] needs.
func (a Analysis) clean(text string) string {
	if !a.Fold {
		return strings.Join(strings.Fields(strings.ToLower(norm.NFC.String(text))), " ")
	}
	text = norm.NFKD.String(cases.Fold().String(norm.NFKC.String(invisible.ReplaceAllString(text, ""))))
	text = norm.NFC.String(strings.NewReplacer("ł", "l", "ø", "o", "æ", "ae", "ı", "i").Replace(accents.ReplaceAllString(text, "$1")))
	if rest := punctuation.ReplaceAllString(text, ""); strings.TrimSpace(rest) != "" {
		text = rest
	}
	return strings.Join(strings.Fields(text), " ")
}

// Terms returns a text's terms, with repeats. Each stop word must be one run of letters.
func (a Analysis) Terms(text string) (terms []string) {
	units := token
	if a.Analyzer == "word" {
		units = word
	}
	text = units.ReplaceAllStringFunc(a.clean(text), func(unit string) string {
		if slices.ContainsFunc(a.StopWords, func(stop string) bool { return a.clean(stop) == unit }) {
			return " "
		}
		return unit
	})
	fields := strings.Fields(text)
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
	case "char_wb", "name":
		for _, field := range fields {
			if padded := strings.Split(" "+field+" ", ""); len(padded) < a.MinN {
				terms = append(terms, " "+field+" ")
			} else {
				grams(padded, "")
			}
			if a.Analyzer == "name" {
				for _, part := range digitsOrOthers.FindAllString(field, -1) {
					terms = append(terms, " "+part+" ")
				}
			}
		}
	default:
		all := units.FindAllString(text, -1)
		if grams(all, " "); a.Analyzer == "token" && len(all) > 0 && len(all) < a.MinN {
			terms = []string{strings.Join(all, " ")}
		}
	}
	return terms
}

// Vectors weighs some texts.
func (a Analysis) Vectors(texts []string) []Vector {
	dims, rows, vectors := map[string]uint32{}, map[uint32]float64{}, make([]Vector, len(texts))
	counted := cmp.Or(a.Frozen, len(texts))
	for i, text := range texts {
		vectors[i] = Vector{}
		for _, term := range a.Terms(text) {
			if dims[term] == 0 {
				dims[term] = uint32(len(dims) + 1)
			}
			vectors[i][dims[term]]++
		}
		for d := range vectors[i] {
			if i < counted {
				rows[d]++
			}
		}
	}
	n := float64(counted)
	for _, v := range vectors {
		square := 0.0
		for _, d := range v.Dims() {
			switch idf := math.Log((1+n)/(1+rows[d])) + 1; {
			case rows[d] > 0 && rows[d] < float64(a.MinDF) || rows[d] > a.MaxDF*n:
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

// WeighedFields sets the unit vectors of some columns of texts end to end, each times the root of its weight.
func (a Analysis) WeighedFields(columns [][]string, weights []float64) []Vector {
	rows := make([]Vector, len(columns[0]))
	for f, column := range columns {
		for i, x := range prepare(a.Vectors(column)) {
			if rows[i] == nil {
				rows[i] = Vector{}
			}
			for d, w := range x.Vector {
				rows[i][d*uint32(len(columns))+uint32(f)] = w / math.Sqrt(x.square) * math.Sqrt(weights[f])
			}
		}
	}
	return rows
}

// RandomAnalysis returns any settings.
func RandomAnalysis(rng *rand.Rand) Analysis {
	a := Analysis{
		Analyzer: Pick(rng, "word", "token", "char", "char_wb", "name"), Weighting: Pick(rng, "tfidf", "tfidf", "raw", "binary"),
		MinN: Pick(rng, 1, 1, 2, 4), MinDF: Pick(rng, 0, 1, 2, 5), MaxDF: Pick(rng, 1, 1, 0.5, 0.2), Sublinear: rng.IntN(3) == 0,
	}
	a.MaxN, a.Fold = a.MinN+Pick(rng, 0, 0, 2), rng.IntN(2) == 0
	a.StopWords = Pick(rng, nil, nil, []string{"THE", "a", "Café", "москва"})
	return a
}

// RandomText returns up to so many pieces of many scripts, cases and lengths, with and without spaces between.
func RandomText(rng *rand.Rand, pieces int) string {
	var text strings.Builder
	for range rng.IntN(pieces + 1) {
		text.WriteString(Pick(rng, "a", "I", "to", "The", "the", "cat", "CAT", "x_1", "42", "@AZ[`az{/09:", "sixteen_letters_", "seventeen_letters", "Donaudampfschifffahrt",
			"café", "cafe\u0301", "É", "ǅ", "Москва", "東京", "हिन्दी", "=\u0338", "²", "🙂", "\x00",
			"ŁØÆı", "İß", "ΟΔΌΣ", "й", "ﬃ", "Ａ１", "ｶﾞｰ", "ガー", "ป่า", "கொ", "கொ", "한", "\u1112\u1161", "ㅏ", "\u200b", "\u00ad", "❤\ufe0f", "\u0301", "´", "+", "…", "_"))
		text.WriteString(Pick(rng, " ", " ", " ", "", ", ", "-", "\t\n", "\u00a0", "—"))
	}
	return text.String()
}

// RandomCorpus returns pages with few or many different words. Some have a common header, and
// some are an earlier page as it is, with a few words changed, cut short or quoted.
func RandomCorpus(rng *rand.Rand, count int) []string {
	vocabulary, length := Pick(rng, 3, 12, 5000), Pick(rng, 8, 60, 400)
	words := func(n int) (list []string) {
		for range n {
			list = append(list, fmt.Sprint("w", rng.IntN(vocabulary), Pick(rng, "", "", "", "", "", ",", " 4")))
		}
		return list
	}
	header, pages, texts := words(length/2), make([][]string, count), make([]string, count)
	for i := range pages {
		page := slices.Clone(pages[rng.IntN(i+1)])
		switch kind := rng.IntN(8); {
		case kind < 2 || len(page) == 0:
			page = append(slices.Clone(Pick(rng, nil, header)), words(rng.IntN(length))...)
		case kind < 5:
			for range 1 + rng.IntN(1+len(page)/25) {
				page[rng.IntN(len(page))] = words(1)[0]
			}
		case kind == 5:
			page = page[rng.IntN(len(page)):]
		case kind == 6:
			page = slices.Concat(words(rng.IntN(length)), page, words(rng.IntN(4)))
		}
		pages[i], texts[i] = page, strings.Join(page, " ")
	}
	return texts
}
