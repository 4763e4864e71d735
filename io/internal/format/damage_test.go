package format_test

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	schema "github.com/parquet-go/parquet-go/format"

	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A damage changes a file at a random place.
type damage func(content string, random *rand.Rand) string

// An outcome is what a use of a file gives, as a text that can be compared.
type outcome func(f *input.File) (string, error)

// goError matches what Go's runtime says about a panic, which means nothing to a user.
var goError = regexp.MustCompile(`runtime error|out of range \[|nil pointer|reflect|interface conversion|makeslice`)

const damagedCopies = 90

// checkDamage makes sure that each damaged copy of a file is refused in plain words, or has the sound file's outcome.
func checkDamage(t *testing.T, name, content string, use outcome, damages ...damage) {
	t.Helper()
	want, err := use(save(t, name, content))
	if err != nil || want == "" {
		t.Fatalf("the sound %s gave %q, %v", name, want, err)
	}
	for seed := range damagedCopies {
		random := rand.New(rand.NewPCG(uint64(seed), 1))
		got, err := use(save(t, name, damages[seed%len(damages)](content, random)))
		if err == nil && got != want {
			t.Errorf("%s, seed %d: no error, and got %.200q", name, seed, got)
		}
		if err != nil && (goError.MatchString(err.Error()) || !strings.Contains(err.Error(), name)) {
			t.Errorf("%s, seed %d: the error is not plain, or does not name the file: %v", name, seed, err)
		}
	}
}

func rowsRead(o input.Options) outcome {
	return func(f *input.File) (string, error) {
		got, err := read(f, o)
		return got.String(), err
	}
}

func numberOfRows(o input.Options) outcome {
	return func(f *input.File) (string, error) {
		got, err := read(f, o)
		return fmt.Sprint(len(got.rows)), err
	}
}

// afterDedup writes a file without its second row, and uses the result.
func afterDedup(t *testing.T, use outcome) outcome {
	return func(f *input.File) (string, error) {
		written, err := withoutSecond(f)
		if err != nil {
			return "", err
		}
		return use(save(t, f.Name, written))
	}
}

// orWarning counts a warning as a refusal.
func orWarning(f *input.File) (string, error) {
	got, err := read(f, input.Options{})
	if err == nil && len(got.warnings) > 0 {
		err = fmt.Errorf("%s", got.warnings[0])
	}
	return got.String(), err
}

// squares is a small CSV file, and squaresInBzip2 the same as Python's bz2 packs it, since Go has no such writer.
func squares() string {
	table := "id,text\n"
	for i := range 20 {
		table += fmt.Sprint(i, ",x", i*i, "\n")
	}
	return table
}

const squaresInBzip2 = "QlpoOTFBWSZTWeyU43sAADxZgAAQAAR/4AYgBEAgAGoiemUyNCZCHpNKGmgzpQE7qg5QcoOVyHApaGGxvj1KRn1c00" +
	"Yvi7KICAAJEhc2ppqctcO4pwqWMvotQWIDxOTmIHvjftms3vxdyRThQkOyU43s"

func TestDamagedCompressedFiles(t *testing.T) {
	bzip2, err := base64.StdEncoding.DecodeString(squaresInBzip2)
	must(t, err)
	table := squares()
	for extension, content := range map[string]string{
		".gz":  compressed(t, ".gz", table),
		".zst": compressed(t, ".zst", table),
		".xz":  inXZ(t, table),
		".bz2": string(bzip2),
		".zip": inZip(t, "a.txt", table),
	} {
		t.Run(extension, func(t *testing.T) {
			wordList := func(f *input.File) (string, error) {
				list, err := format.Words(context.Background(), f)
				return strings.Join(list, " "), err
			}
			wholeFile := func(f *input.File) (string, error) {
				f.Format = input.Files
				return orWarning(f)
			}
			named := func(name string, use outcome) outcome {
				return func(f *input.File) (string, error) {
					f.Format = name
					return use(f)
				}
			}
			dedup := func(f *input.File) (string, error) { return withoutSecond(f) }
			damages := []damage{flipBit, cutShort, damageStart}
			checkDamage(t, "a.csv"+extension, content, named("csv", rowsRead(input.Options{SkipBad: true})), damages...)
			checkDamage(t, "a.txt"+extension, content, named("txt", rowsRead(input.Options{})), damages...)
			checkDamage(t, "a.csv"+extension, content, named("csv", dedup), damages...)
			checkDamage(t, "a.txt"+extension, content, wordList, damages...)
			switch extension {
			case ".bz2": // The format "files" takes it for a binary file.
			case ".zip": // A flipped bit may stand for a password, and such an archive is a binary file too.
				checkDamage(t, "a.txt"+extension, content, wholeFile, cutShort, damageStart)
			default:
				checkDamage(t, "a.txt"+extension, content, wholeFile, damages...)
			}
		})
	}
}

// damageStart damages the bytes by which a compression is recognised.
func damageStart(content string, random *rand.Rand) string {
	const start = 10
	if random.IntN(2) == 0 {
		return cutShort(content[:start], random)
	}
	return flipBit(content[:start], random) + content[start:]
}

// Only a cut exactly between two members leaves a whole file.
func TestCutInALaterMember(t *testing.T) {
	for extension, member := range map[string]string{
		".gz": compressed(t, ".gz", "x\n"), ".zst": compressed(t, ".zst", "x\n"), ".xz": inXZ(t, "x\n"),
	} {
		for end := 1; end < len(member); end++ {
			if got, err := read(save(t, "a.txt"+extension, member+member[:end]), input.Options{}); err == nil {
				t.Errorf("%s, cut %d bytes into the second member: got %q", extension, end, got)
			}
		}
	}
}

// The first byte of a block gives the size of its header. Here that header would reach beyond the end of the file.
func TestXZBlockHeaderThatIsTooLong(t *testing.T) {
	const firstBlock = 12
	content := inXZ(t, "x\n")
	checkErrors(t, map[string]sample{
		"xz": {"a.txt.xz", content[:firstBlock] + "\x7f" + content[firstBlock+1:], input.Options{}, "or damaged"},
	})
}

type damagedRow struct {
	ID     int64     `parquet:"id"`
	Text   string    `parquet:"text,dict"`
	Tags   []string  `parquet:"tags,list"`
	Vector []float32 `parquet:"vector,list"`
}

func parquetToDamage(t testing.TB, options ...parquet.WriterOption) string {
	var rows []damagedRow
	for i := range 30 {
		rows = append(rows, damagedRow{int64(i), fmt.Sprint("name ", i*i), []string{"p", "q"}, []float32{1, float32(i)}})
	}
	return parquetOf(t, rows, append(options, parquet.MaxRowsPerRowGroup(20), parquet.PageBufferSize(100))...)
}

// footerStart returns where a Parquet file's metadata starts. Its length and a mark, of 4 bytes each, end the file.
func footerStart(table string) int {
	end := len(table) - 8
	return end - int(binary.LittleEndian.Uint32([]byte(table[end:])))
}

// withFooter returns a Parquet file with edited metadata.
func withFooter(t testing.TB, table string, edit func(*schema.FileMetaData)) string {
	t.Helper()
	start := footerStart(table)
	var metadata schema.FileMetaData
	must(t, thrift.Unmarshal(new(thrift.CompactProtocol), []byte(table[start:len(table)-8]), &metadata))
	edit(&metadata)
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &metadata)
	must(t, err)
	return table[:start] + string(binary.LittleEndian.AppendUint32(footer, uint32(len(footer)))) + "PAR1"
}

// The writer gives each page a checksum. The footer has none, so a flip there may rename a column or change its type.
// But no damage may change the number of rows.
func TestDamagedParquet(t *testing.T) {
	flipInPages := func(table string, random *rand.Rand) string {
		return flipBit(table[:footerStart(table)], random) + table[footerStart(table):]
	}
	flipInFooter := func(table string, random *rand.Rand) string {
		return table[:footerStart(table)] + flipBit(table[footerStart(table):], random)
	}
	texts := input.Options{IDField: "id", TextField: "text,tags"}
	for version := 1; version <= 2; version++ {
		table := parquetToDamage(t, parquet.DataPageVersion(version))
		checkDamage(t, "a.parquet", table, rowsRead(texts), flipInPages, flipInPages, cutShort)
		checkDamage(t, "a.parquet", table, rowsRead(vectorsOf("vector", 2)), flipInPages)
		checkDamage(t, "a.parquet", table, afterDedup(t, rowsRead(texts)), flipInPages)
		checkDamage(t, "a.parquet", table, numberOfRows(texts), flipInFooter)
		checkDamage(t, "a.parquet", table, afterDedup(t, numberOfRows(texts)), flipInFooter)
	}
}

func TestParquetCountsMustAgree(t *testing.T) {
	type row struct {
		Text string `parquet:"text"`
	}
	for name, text := range map[string]string{"short texts": "x", "long texts": strings.Repeat("x", 5000)} {
		table := parquetOf(t, []row{{text}, {text}, {text}}, parquet.DefaultEncoding(&parquet.Plain))
		claiming := func(fileRows, groupRows int64) string {
			return withFooter(t, table, func(metadata *schema.FileMetaData) {
				metadata.NumRows = fileRows
				metadata.RowGroups[0].NumRows = groupRows
			})
		}
		samples := map[string]sample{
			name + ", fewer in a group": {"a.parquet", claiming(3, 2), input.Options{}, "its row groups have 2"},
			name + ", fewer in both":    {"a.parquet", claiming(2, 2), input.Options{}, "more than the 2 rows"},
			name + ", more in both":     {"a.parquet", claiming(4, 4), input.Options{}, "not a readable Parquet file"},
		}
		checkErrors(t, samples)
		for name, s := range samples {
			_, err := withoutSecond(save(t, s.name, s.content))
			if err == nil || !strings.Contains(err.Error(), s.want) {
				t.Errorf("%s: the dedup gave %v", name, err)
			}
		}
	}
}

// withPageHeader returns a Parquet file in which the header of the last column's first page is edited.
// The file must have one row group, and that column no dictionary.
func withPageHeader(t testing.TB, table string, edit func(*schema.PageHeader)) string {
	t.Helper()
	columns := openParquet(t, table).Metadata().RowGroups[0].Columns
	last := len(columns) - 1
	start := columns[last].MetaData.DataPageOffset
	rest := strings.NewReader(table[start:])
	var header schema.PageHeader
	must(t, thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(rest)).Decode(&header))
	edit(&header)
	encoded, err := thrift.Marshal(new(thrift.CompactProtocol), &header)
	must(t, err)
	edited := table[:start] + string(encoded) + table[len(table)-rest.Len():]
	return withFooter(t, edited, func(metadata *schema.FileMetaData) {
		metadata.RowGroups[0].Columns[last].MetaData.TotalCompressedSize += int64(len(edited) - len(table))
	})
}

func TestAWrongCountOfNullsDropsNoValue(t *testing.T) {
	type row[T any] struct {
		Text []T `parquet:"text,list"`
	}
	version2 := parquet.DataPageVersion(2)
	for name, table := range map[string]string{
		"texts":   parquetOf(t, []row[string]{{[]string{"p", "q"}}}, version2),
		"numbers": parquetOf(t, []row[int64]{{[]int64{1, 2}}}, version2),
	} {
		table = withPageHeader(t, table, func(header *schema.PageHeader) { header.DataPageHeaderV2.V.NumNulls++ })
		checkErrors(t, map[string]sample{name: {"a.parquet", table, input.Options{}, "fewer values than it claims"}})
	}
}

func TestCutArrowFileIsRefusedInPlainWords(t *testing.T) {
	file := arrowFile(t, false, arrowRows, arrowRows)
	stream := arrowFile(t, true, arrowRows, arrowRows)
	checkErrors(t, map[string]sample{
		"a file":   {"a.arrow", file[:len(file)/2], input.Options{}, "it ends before its footer, so it is cut short"},
		"a stream": {"a.arrow", stream[:len(stream)-20], input.Options{}, "after 2 rows: the data ends too soon"},
	})
}

// Arrow has no checksums, so a flipped value passes. But no damage may change the number of rows.
func TestDamagedArrow(t *testing.T) {
	for _, stream := range []bool{true, false} {
		table := arrowFile(t, stream, arrowRows, arrowRows, arrowRows)
		count := numberOfRows(input.Options{TextField: "text,level,turns.said"})
		checkDamage(t, "a.arrow", table, orWarning, cutShort)
		checkDamage(t, "a.arrow", table, count, flipBit)
		checkDamage(t, "a.arrow", table, afterDedup(t, count), flipBit)
	}
}

// These formats have no checksums either, but they say where they end, or how much they hold.
func TestCutFilesThatKnowTheirEnd(t *testing.T) {
	for name, content := range map[string]string{
		"a.json": `[{"text": "a"},` + "\n" + `{"text": "b", "n": [1, 2]}, {"text": "]"}, "c"]`,
		"a.mtx":  mtx + "coordinate real general\n3 3 3\n1 1 1\n2 2 2\n3 3 3",
		"a.mat":  "3 3 4\n1 1 2 2\n2 2\n3 3",
	} {
		checkDamage(t, name, content, rowsRead(input.Options{}), cutShort)
	}
	matrix := npyMatrix("|i1", false, 20, 2, strings.Repeat("ab", 20))
	checkDamage(t, "a.npy", matrix, numberOfRows(vectorsOf("", 2)), flipBit, cutShort)
	checkDamage(t, "a.npy", matrix, afterDedup(t, numberOfRows(vectorsOf("", 2))), flipBit, cutShort)
}

func TestBadRowsDoNotExcuseACutFile(t *testing.T) {
	setAside := input.Options{SkipBad: true}
	checkErrors(t, map[string]sample{
		"after a row":   {"a.json", `[{"text": "a"}, {"text": "b"},`, setAside, "never closed"},
		"within a row":  {"a.json", `[{"text": "a"}, {"text": "b`, setAside, "never closed"},
		"Matrix Market": {"a.mtx", mtx + "coordinate real general\n3 3 3\n1 1 x\n2 2 2\n", setAside, "2 entries"},
		"CLUTO":         {"a.mat", "3 3 3\n1 x\n2 2\n", setAside, "2 entries"},
	})
}
