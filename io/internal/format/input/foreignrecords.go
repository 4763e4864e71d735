package input

import (
	"regexp"
	"slices"
)

// A RecordFormat is a format of documents, references or vectors that is not read. Unlike those in foreign.go, most
// are text or have no mark. So they are named only where the user has not chosen a format, and may be read as lines.
type RecordFormat struct {
	// Name and Remedy are parts of a sentence: "it is Name; Remedy".
	Name, Remedy string

	extensions []string
	start      *regexp.Regexp // or nil for a binary format
}

const (
	safetensors  = "a safetensors file"
	asMatrix     = "save its matrix as .npy, with numpy.save"
	asReferences = "save it as CSV, as Zotero and JabRef can"
)

var recordFormats = []RecordFormat{
	{
		Name:       "a web archive (WARC or WET)",
		Remedy:     "save its pages as JSON Lines with a text field, for which warcio can read it",
		extensions: []string{".warc", ".wet"},
		start:      regexp.MustCompile(`\AWARC/\d\.\d+\r?\n`),
	},
	{
		Name:       "a list of references in RIS",
		Remedy:     asReferences,
		extensions: []string{".ris"},
		start:      regexp.MustCompile(`\A\s*TY  - \w+\s*\n[A-Z][A-Z\d]  - `),
	},
	{
		Name:       "a list of references in BibTeX",
		Remedy:     asReferences,
		extensions: []string{".bib", ".bibtex"},
		start:      regexp.MustCompile(`\A(\s*%.*\n)*\s*@[A-Za-z]+\s*\{[^\s,{}]*,\s*[\w-]+\s*=`),
	},
	{
		Name:       "a list of word vectors, as word2vec and fastText write it",
		Remedy:     "save the vectors as .npy, or with their words as Parquet",
		extensions: []string{".vec"},
		// The counts of words and dimensions come first. A CLUTO matrix starts so too, but has no word in its rows.
		start: regexp.MustCompile(`\A\d+ \d+\r?\n[^\s\d+-]\S*( -?\d\.\d[\de+-]*){4}`),
	},
	{Name: safetensors, Remedy: asMatrix, extensions: []string{".safetensors"}},
	{
		Name:       "a matrix in the TEXMEX format (.fvecs, .ivecs or .bvecs)",
		Remedy:     "save it as .npy, without the length that starts each row",
		extensions: []string{".fvecs", ".ivecs", ".bvecs"},
	},
}

// ForeignText returns the format that the start of a text shows, or nil.
func ForeignText(text []byte) *RecordFormat {
	const startBytes = 1 << 10
	for i, f := range recordFormats {
		if f.start != nil && f.start.Match(text[:min(len(text), startBytes)]) {
			return &recordFormats[i]
		}
	}
	return nil
}

// ForeignByExtension returns the format that an extension in lower case stands for, or nil.
func ForeignByExtension(extension string) *RecordFormat {
	for i, f := range recordFormats {
		if slices.Contains(f.extensions, extension) {
			return &recordFormats[i]
		}
	}
	return nil
}
