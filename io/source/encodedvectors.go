package source

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Embeddings are often stored in a form that reads without an error and gives meaningless scores: as unsigned
// bytes, as packed bits, in base64, or after a word on a line. This file recognises those by the first rows.

// leastEmbeddingLength is the fewest values that count as an embedding. A colour or a place has fewer.
const leastEmbeddingLength = 8

// warnOfEncodedVectors says if a collection seems to hold embeddings in such a form.
func (in *Input) warnOfEncodedVectors(side opening) {
	if side.glimpse == nil {
		return
	}
	var advice string
	if !in.manifest.Options.Dense {
		texts := side.glimpse.OtherTexts
		flag := "--" + in.manifest.Options.Of(side.file).FlagPrefix + "vector_field"
		if 2*side.glimpse.Others > side.glimpse.Rows() {
			advice = cmp.Or(adviseOnBase64(texts, flag), adviseOnWordVectors(texts, side.file.Format, flag))
		}
	} else if side.length >= leastEmbeddingLength {
		advice = adviseOnBytes(side.glimpse.Values)
	}
	if advice != "" {
		in.warnings = append(in.warnings, side.file.Name+" "+advice)
	}
}

// adviseOnBytes recognises bytes that centre on 128, with which any two rows are alike, and bytes that
// are spread evenly, as packed bits are. Counts and most pixels lie nearer to 0, and can be compared as they are.
func adviseOnBytes(values []float64) string {
	const leastValues = 64
	if len(values) < leastValues || slices.ContainsFunc(values, func(v float64) bool { return v != math.Round(v) }) {
		return ""
	}
	lowest := 0.0 // that the type of byte can hold
	if slices.Min(values) < 0 {
		lowest = -128
	}
	if slices.Min(values) < lowest || slices.Max(values) > lowest+255 {
		return ""
	}
	var quarters [4]float64 // the share of the values in each quarter of the range
	for _, value := range values {
		quarters[int(value-lowest)/64] += 1 / float64(len(values))
	}
	lowerHalf, outerQuarters := quarters[0]+quarters[1], quarters[0]+quarters[3]
	if math.Abs(lowerHalf-0.5) > 0.2 {
		return ""
	}
	example := fmt.Sprintf("holds bytes such as %v, %v, %v", values[0], values[1], values[2])
	if math.Abs(outerQuarters-0.5) < 0.08 {
		return example + ", which look like packed bits and were compared as numbers; if they are bits, save them " +
			"unpacked, as numpy.unpackbits(v.astype('uint8'), axis=1) * 2.0 - 1"
	}
	if lowest == 0 {
		return example + ", which look like embeddings quantized around 128, so even unrelated rows score high; " +
			"if so, save them centred on 0, as v.astype('float32') - 128"
	}
	return ""
}

// adviseOnBase64 recognises float32s in base64, as embedding services send them.
func adviseOnBase64(texts []string, flag string) string {
	example, length := usualVector(texts, base64Length)
	if length == 0 {
		return ""
	}
	return fmt.Sprintf("holds texts such as %s, which look like embeddings of %d values in base64 and were compared "+
		"as words; save each as a list, with numpy.frombuffer(base64.b64decode(text), 'float32').tolist(), "+
		"and name that field with %s", words.Quote(example), length, flag)
}

// base64Length returns how many float32s a text encodes. It returns 0 unless they have
// the sizes of an embedding's values, which the bytes of a hash or an image do not.
func base64Length(text string) int {
	data, err := base64.StdEncoding.DecodeString(text)
	if err != nil || len(data)%4 != 0 {
		return 0
	}
	const largest, tiny = 1e3, 1e-6
	length, tinyValues := len(data)/4, 0
	for value := range slices.Chunk(data, 4) {
		size := math.Abs(float64(math.Float32frombits(binary.LittleEndian.Uint32(value))))
		if !(size < largest) {
			return 0
		}
		if size < tiny {
			tinyValues++
		}
	}
	if 4*tinyValues > length {
		return 0
	}
	return length
}

// adviseOnWordVectors recognises the text files of GloVe and word2vec, with a word and its vector on each line.
func adviseOnWordVectors(texts []string, format, flag string) string {
	example, length := usualVector(texts, wordVectorLength)
	if length == 0 {
		return ""
	}
	remedy := "put the numbers in a field of their own, and name that with " + flag
	if format == input.Lines {
		remedy = "read them as vectors with --format=csv --delimiter=' ' --header_row=0 --id_field=1 " + flag + "='*'"
	}
	return fmt.Sprintf("holds texts such as %s, which look like a word and its vector of %d values and were compared "+
		"as words; %s, or else confirm it with --analyzer=word", words.Quote(example), length, remedy)
}

// wordVectorLength returns how many numbers follow the first word, or 0 if anything else does or few are fractions.
func wordVectorLength(text string) int {
	_, rest, _ := strings.Cut(text, " ")
	length := 0
	for field := range strings.FieldsSeq(rest) {
		if _, err := strconv.ParseFloat(field, 64); err != nil {
			return 0
		}
		length++
	}
	if 2*strings.Count(rest, ".") < length {
		return 0
	}
	return length
}

// usualVector returns the length of vector that most of the texts hold, and the first of those. Without one it is 0.
func usualVector(texts []string, lengthOf func(text string) int) (example string, length int) {
	byLength := map[int][]string{}
	for _, text := range texts {
		length := lengthOf(text)
		byLength[length] = append(byLength[length], text)
		if length >= leastEmbeddingLength && 2*len(byLength[length]) > len(texts) {
			return byLength[length][0], length
		}
	}
	return "", 0
}
