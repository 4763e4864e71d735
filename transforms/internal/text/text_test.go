package text

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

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
	token, folded := Options{Analyzer: Token, MinN: 1, MaxN: 1}, Options{Analyzer: Token, MinN: 1, MaxN: 1, Fold: true}
	stopping := func(analyzer string, n int, words ...string) Options {
		return Options{Analyzer: analyzer, MinN: n, MaxN: n, StopWords: words}
	}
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

		"voicing and tones are no accents": {stripped, "ガラス ป่า कुल мой ёлка", "カ\u3099ラス|ป่า|कुल|мой|елка"},
		"vowel points are":                 {stripped, "שָׁלוֹם كَتَبَ क\u093cलम", "שלום|كتب|कलम"},
		"however many there are":           {folded, "a" + strings.Repeat("\u0301", 70), "a"},

		"tokens keep single characters":  {token, "3+4 is C++_x,\x01a", "3|+|4|is|c|+|+|_x|,|a"},
		"unspaced scripts are cut":       {token, "Go東京コーヒーป่า한국 हिन्दी", "go|東|京|コ|ー|ヒ|ー|ป่|า|한국|हिन्दी"},
		"a mark stays with its symbol":   {token, "❤\ufe0fa \u0301b", "❤\ufe0f|a|\u0301b"},
		"too few tokens are one term":    {Options{Analyzer: Token, MinN: 5, MaxN: 6}, "Thank  you!", "thank you !"},
		"no tokens are no term":          {Options{Analyzer: Token, MinN: 5, MaxN: 5}, " \n", ""},
		"folding joins spellings":        {folded, "İzmir IŞIK Großstraße Łódź Ærø Đà ΟΔΌΣ ＡＢＣ oﬃce ｻﾞ", "izmir|isik|grossstrasse|lodz|aero|da|οδοσ|abc|office|ザ"},
		"and drops the invisible":        {folded, "\ufeffVer\u00adsi\u200bche\u2060rung\u200e", "versicherung"},
		"and punctuation":                {folded, "K.L.T. — O’Neil_s «3+4»", "klt|oneils|3|+|4"},
		"unless there is nothing else":   {folded, " ？! ", "?|!"},
		"and keeps other scripts' marks": {folded, "мой ガ ป้ कुल", "мой|ガ|ป้|कुल"},

		"stop words among characters": {stopping(Char, 5, "inc", "S.A.", "a"), "Inca a S.A. Inc x", "inca |nca x"},
		"among tokens":                {stopping(Token, 2, "我们", "我", "don't"), "我们好 don't 我 don t", "好 don|don t"},
		"leave no space in Chinese":   {stopping(Char, 2, "的"), "我的书", "我书"},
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
		tokenizer := New(Options{Analyzer: a.Analyzer, MinN: a.MinN, MaxN: a.MaxN, Fold: a.Fold, StopWords: a.StopWords, NoteIgnored: seed%2 == 0})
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

func TestFoldingMakesAllCasesAndFormsOfACharacterEqual(t *testing.T) {
	c := cleaner{spelling: spelling{fold: true}}
	folded := func(text string) string { return string(c.clean(nil, []byte(text))) }
	for r := range rune(0x20000) {
		if !unicode.IsGraphic(r) || unicode.Is(unicode.Han, r) {
			continue
		}
		want := folded(string(r))
		for _, other := range []string{string(unicode.SimpleFold(r)), norm.NFKD.String(string(r)), want} {
			if got := folded(other); got != want {
				t.Errorf("%U folds to %+q, and %+q to %+q", r, want, other, got)
			}
		}
	}
}

func TestNotes(t *testing.T) {
	notes := func(analyzer string, n int, text string) Notes {
		return New(Options{Analyzer: analyzer, MinN: n, MaxN: n, NoteIgnored: true}).Hashes([]byte(text), func([]uint64) {})
	}
	for _, c := range []struct {
		a, b string
		same bool
	}{{"sum 3 + 4", "SUM\t3+4", true}, {"is 8 - 3", "is 3 - 8", false}, {"plan é", "plan ũ", false}, {"sum 3 + 4", "sum 8 + 9", false}, {"in C++", "in C#", false}, {"so 😍", "so 🤬", false}, {"да в", "да с", false}} {
		if same := notes(Word, 1, c.a).Ignored() == notes(Word, 1, c.b).Ignored(); same != c.same {
			t.Errorf("%q and %q: got %v", c.a, c.b, same)
		}
	}
	if !notes(Word, 3, "Thank you a").Short || notes(Word, 2, "Thank you").Short || notes(Word, 2, "!").Short || !notes(Char, 3, "éé").Short || notes(Char, 3, "3 M").Short {
		t.Error("wrong about short texts")
	}
	if got := notes(Word, 1, "Go 東京、한국").UnspacedBytes; got != 6 {
		t.Errorf("got %d unspaced bytes", got)
	}
}

// A cleaner takes shortcuts, which must not change what respelling the whole text gives.
func FuzzClean(f *testing.F) {
	rng := rand.New(rand.NewPCG(1, 1))
	for mode := range uint8(200) {
		f.Add(plain.RandomText(rng, 60), mode)
	}
	f.Add("\xff\u0301\xe0a\x80", uint8(0))
	f.Fuzz(func(t *testing.T, text string, mode uint8) {
		c := cleaner{spelling: spelling{mode&1 > 0, mode&2 > 0, mode&5 == 5}}
		got, want := appendSqueezed(nil, c.clean(nil, []byte(text))), appendSqueezed(nil, []byte(c.respell(text)))
		const inserted = "\u034f" // by package norm, into a long run of marks
		if string(got) != string(want) && utf8.ValidString(text) && !strings.Contains(string(got)+string(want), inserted) {
			t.Errorf("%+v, %+q:\ngot  %+q\nwant %+q", c.spelling, text, got, want)
		}
		terms(t, New(Options{Analyzer: []string{Word, Token}[mode>>3&1], MinN: 1, MaxN: 1 + int(mode>>4&1), Fold: c.fold}), text)
	})
}

func BenchmarkHashes(b *testing.B) {
	for script, sentence := range map[string]string{
		"ascii": "The ferry leaves the north pier at nine, and (weather allowing) returns before dusk. ", "french": "Le bac quitte la jetée à neuf heures, et revient dès l’été. ",
		"russian": "Паром отходит от северного причала в девять, и возвращается засветло. ", "chinese": "市图书馆将从下周一开始延长开放时间，周末也对读者开放。",
		"hindi": "नौका उत्तरी घाट से नौ बजे निकलती है और शाम से पहले लौटती है। ", "thai": "ห้องสมุดประจำเมืองจะขยายเวลาเปิดให้บริการ ", "tamil": "படகு காலை ஒன்பது மணிக்கு புறப்படுகிறது. ",
	} {
		text := []byte(strings.Repeat(sentence, 200))
		for name, o := range map[string]Options{"words": {Analyzer: Word, MinN: 1, MaxN: 1}, "corpus": {Analyzer: Token, MinN: 5, MaxN: 5, Fold: true}} {
			b.Run(name+"/"+script, func(b *testing.B) {
				b.SetBytes(int64(len(text)))
				for tokenizer := New(o); b.Loop(); {
					tokenizer.Hashes(text, func([]uint64) {})
				}
			})
		}
	}
}
