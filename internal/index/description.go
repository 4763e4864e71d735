package index

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
)

// The rules are the ways in which texts become terms, and terms, features and keys become hashes. If any of
// those changes it takes a new number, and the earlier ways must stay for the indexes that name them.
const (
	// FirstRules hash the values of a key as they were written, and then folded like any text.
	FirstRules = 1
	// Rules are the latest. They keep different numbers and dates apart in a key, and add the settings
	// Missing, StripMarkup, KeyTypes and Punctuation.
	Rules = 2
)

// What the rows may be.
const (
	Texts  = "texts"
	Sparse = "sparse vectors"
	Dense  = "dense vectors"
)

// A Description is all that an index says about its rows as a whole. It is stored as JSON.
type Description struct {
	Rules int `json:"rules"`
	// Unicode is the version of the tables by which the texts were cut.
	Unicode string `json:"unicode"`
	Source
	Settings

	// If the vectors depend on frequencies: the number of rows that those were counted in, and a hash of them all.
	FrozenRows int    `json:"frozen_rows"`
	Descent    string `json:"descent"`

	// Measure and Threshold are those of the job that saved it. Grouping is empty if that did not
	// group the rows, and History is the [Fingerprint] of the indexes that came before them.
	Measure   string  `json:"measure"`
	Threshold float64 `json:"threshold"`
	Grouping  string  `json:"grouping"`
	History   string  `json:"history"`
}

// OldestRules returns the first rules that make the rows as they were made. An index names those, so that
// earlier releases read all that they can read rightly, and refuse the rest.
func (d *Description) OldestRules(keysAsWritten bool) int {
	newSettings := len(d.Missing) > 0 || d.StripMarkup || d.KeyTypes != nil || d.Punctuation != ""
	if newSettings || d.Within != "" && !keysAsWritten {
		return Rules
	}
	return FirstRules
}

// KeysAsWritten reports whether its rows have keys by the FirstRules.
func (d *Description) KeysAsWritten() bool { return d.Within != "" && d.Rules == FirstRules }

// A Source says what was read.
type Source struct {
	// Kind is Texts, Sparse or Dense. Length is that of dense vectors.
	Kind   string `json:"kind"`
	Length int    `json:"length"`
	// These are as the flags gave them.
	IDField     string `json:"id_field"`
	TextField   string `json:"text_field"`
	VectorField string `json:"vector_field"`
	Within      string `json:"within"`
	WithFields  string `json:"with_fields"`
	WithText    bool   `json:"with_text"`
	// Missing is in order. KeyTypes has the type of each field of Within, unless none has one.
	Missing     []string      `json:"missing,omitempty"`
	StripMarkup bool          `json:"strip_markup,omitempty"`
	KeyTypes    []fields.Type `json:"key_types,omitempty"`
	// DecimalComma says that the numbers in its keys were read so.
	DecimalComma bool `json:"decimal_comma,omitempty"`
	// Numbered is the name of the first file, if its rows go by their numbers.
	Numbered string `json:"numbered"`
	// Fields names all that the rows had, and Saved those in their labels. WholeText names the one that was their text, if one was.
	Fields    []string `json:"fields"`
	Saved     []string `json:"saved_fields"`
	WholeText string   `json:"whole_text"`
}

// KeyType returns the type of field i of Within.
func (s *Source) KeyType(i int) fields.Type {
	if i < len(s.KeyTypes) {
		return s.KeyTypes[i]
	}
	return fields.Untyped
}

// ValueFlags spells the flags that change the values before they are compared, as [Settings.Flags] does.
// The order of day and month is left out, since it is a matter of each file. Within names the fields.
func (s *Source) ValueFlags(within string) []string {
	names := strings.Split(within, ",")
	if len(s.KeyTypes) == 1 { // Its name may have a comma.
		names = []string{within}
	}
	var types []string
	for i, name := range names {
		if kind := s.KeyType(i); kind != fields.Untyped {
			types = append(types, strings.TrimSpace(name)+"="+string(kind.Base()))
		}
	}
	return []string{
		flag(len(s.Missing) > 0, "missing=%s", words.ShellWord(strings.Join(s.Missing, ","))),
		flag(s.StripMarkup, "strip_markup"),
		flag(types != nil, "field_types=%s", words.ShellWord(strings.Join(types, ","))),
	}
}

// Settings say how rows become vectors. None is left to a default, and those that have no effect are zero.
type Settings struct {
	Analyzer     string    `json:"analyzer"`
	MinN         int       `json:"min_n"`
	MaxN         int       `json:"max_n"`
	Fold         bool      `json:"fold"`
	StripAccents bool      `json:"strip_accents"`
	Punctuation  string    `json:"punctuation,omitempty"`
	StopWords    []string  `json:"stop_words"` // in order
	Weighting    string    `json:"weighting"`
	SublinearTF  bool      `json:"sublinear_tf"`
	FieldWeights []float64 `json:"field_weights"`
	MinDF        int       `json:"min_df"`
	MaxDF        float64   `json:"max_df"`
}

func (s *Settings) hasIDF() bool { return s.Weighting == "tfidf" }

// HasFrequencies reports whether a row's vector depends on the other rows.
func (s *Settings) HasFrequencies() bool { return s.hasIDF() || s.MinDF > 1 || s.MaxDF < 1 }

// StaysDense reports whether the sheaves have dense rows. Otherwise a dense vector's values are features.
func (d *Description) StaysDense() bool {
	return d.Kind == Dense && d.Weighting == "raw" && !d.HasFrequencies()
}

func flag(needed bool, format string, args ...any) string {
	if !needed {
		return ""
	}
	return "--" + fmt.Sprintf(format, args...)
}

// Flags spells the settings as a user would, always in the same order. A flag that is not needed is empty.
func (s *Settings) Flags() []string {
	var weights []string
	for _, weight := range s.FieldWeights {
		weights = append(weights, strconv.FormatFloat(weight, 'g', -1, 64))
	}
	return []string{
		flag(s.Analyzer != "", "analyzer=%s", s.Analyzer), flag(s.Fold, "fold"), flag(s.StripAccents, "strip_accents"),
		flag(s.Punctuation != "", "punctuation=%s", s.Punctuation),
		flag(s.MinN > 0, "ngram=%d", s.MinN) + strings.TrimPrefix(flag(s.MaxN > s.MinN, "-%d", s.MaxN), "--"),
		flag(len(s.StopWords) > 0, "stop_words (%s)", words.Count(len(s.StopWords), "word")),
		flag(true, "weighting=%s", s.Weighting), flag(s.SublinearTF, "sublinear_tf"), flag(weights != nil, "field_weights=%s", strings.Join(weights, ",")),
		flag(s.MinDF > 1, "min_df=%d", s.MinDF), flag(s.MaxDF < 1, "max_df=%v", s.MaxDF),
	}
}

// Difference says how s differs from other settings, as in "with --ngram=5, not --ngram=3". It is empty if they are the same.
func (s *Settings) Difference(other *Settings) string {
	difference := FlagDifference(s.Flags(), other.Flags())
	if difference == "" && !slices.Equal(s.StopWords, other.StopWords) {
		return "with other --stop_words"
	}
	return difference
}

// FlagDifference is Difference for two lists of the same flags.
func FlagDifference(ours, theirs []string) string {
	for i, own := range ours {
		switch {
		case own == theirs[i]:
		case own == "":
			return "without " + theirs[i]
		case theirs[i] == "":
			return "with " + own
		default:
			return "with " + own + ", not " + theirs[i]
		}
	}
	return ""
}

// Encode returns the frame's payload.
func (d *Description) Encode() (Payload, error) {
	data, err := json.Marshal(d)
	return Payload{Head: data}, err
}

// decode checks what the other frames rely on. The settings are checked as any job's are.
func (d *Description) decode(data []byte) error {
	if json.Unmarshal(data, d) != nil || d.Rules < 1 || d.Length < 0 || d.FrozenRows < 0 || d.Weighting == "" || !slices.Contains([]string{Texts, Sparse, Dense}, d.Kind) {
		return errDamaged
	}
	if d.Rules > Rules {
		return fmt.Errorf("the index has terms by the rules of version %d, and this allpairs knows up to version %d; use a newer allpairs", d.Rules, Rules)
	}
	return nil
}
