package format_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

const namesPart = "xl/worksheets/sheet2.xml"

// fortyRows is a workbook whose cells depend on its shared strings and on its styles.
func fortyRows(t testing.TB) string {
	rows := [][]any{{"id", "text"}}
	for i := range 40 {
		rows = append(rows, []any{i, fmt.Sprint("name ", i*i)})
	}
	return workbook(t, rows...)
}

// partsOf returns the files of a zip archive by their names.
func partsOf(t testing.TB, archive string) map[string]string {
	t.Helper()
	r, err := zip.NewReader(strings.NewReader(archive), int64(len(archive)))
	if err != nil {
		t.Fatal(err)
	}
	parts := map[string]string{}
	for _, f := range r.File {
		content, err := f.Open()
		if err != nil {
			t.Fatal(err)
		}
		data, err := io.ReadAll(content)
		if err != nil {
			t.Fatal(err)
		}
		parts[f.Name] = string(data)
	}
	return parts
}

// withPart returns a sound zip archive in which one part of a workbook is edited.
func withPart(t testing.TB, book, name string, edit func(string) string) string {
	t.Helper()
	parts := partsOf(t, book)
	parts[name] = edit(parts[name])
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for name, content := range parts {
		w, err := archive.CreateHeader(&zip.FileHeader{Name: name, Method: zip.Store})
		if err == nil {
			_, err = io.WriteString(w, content)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func replacing(old, with string) func(string) string {
	return func(part string) string { return strings.Replace(part, old, with, 1) }
}

func cuttingAt(mark string) func(string) string {
	return func(part string) string { return part[:strings.Index(part, mark)] }
}

func TestDamagedWorkbookNamesThePlace(t *testing.T) {
	book := fortyRows(t)
	edited := func(part string, edit func(string) string, want string) sample {
		return sample{"a.xlsx", withPart(t, book, part, edit), input.Options{}, want}
	}
	stored := withPart(t, book, namesPart, func(part string) string { return part })
	const sharedStrings, styles = "xl/sharedStrings.xml", "xl/styles.xml"
	checkErrors(t, map[string]sample{
		"bare ampersand":     edited(namesPart, replacing("<v>35</v>", "<v>3 & 5</v>"), `row 34 of the sheet "Names" (malformed`),
		"in the last row":    edited(namesPart, replacing(`<c r="B41"`, `<c r="B41" <`), `row 41 of the sheet "Names"`),
		"in the header":      edited(namesPart, replacing(`<c r="A1"`, `<c <`), `row 1 of the sheet "Names"`),
		"cut within a row":   edited(namesPart, cuttingAt(`<c r="B38"`), `row 38 of the sheet "Names"`),
		"cut between rows":   edited(namesPart, cuttingAt(`<row r="38"`), `the sheet "Names", after row 37`),
		"empty sheet part":   edited(namesPart, cuttingAt("<"), `the sheet "Names", before its first row`),
		"rows out of order":  edited(namesPart, replacing(`<row r="9"`, `<row r="7"`), `after row 8 (the next row has`),
		"cells out of order": edited(namesPart, replacing(`r="A9"`, `r="C9"`), "the cell B9 comes after C9"),
		"style is no number": edited(namesPart, replacing(`r="A9"`, `r="A9" s=""`), `row 9 of the sheet "Names"`),
		"no shared strings":  edited(sharedStrings, cuttingAt("<"), "the cell A1 refers to the shared string"),
		"cut shared strings": edited(sharedStrings, cuttingAt("name 9"), `its part "xl/sharedStrings.xml", at byte`),
		"cut styles":         edited(styles, cuttingAt("<cellXfs"), `its part "xl/styles.xml", at byte`),
		"wrong checksum": {"a.xlsx", replacing("name 9", "name 8")(stored), input.Options{},
			`its part "xl/sharedStrings.xml" (zip: checksum error)`},
		"wrong part name": {"a.xlsx", withLastReplaced(stored, styles, "xl/stylez.xml"), input.Options{},
			`its part "xl/stylez.xml"`},
	})
}

// withLastReplaced changes the last copy of a part's name, which is the one in the archive's directory.
func withLastReplaced(archive, old, with string) string {
	at := strings.LastIndex(archive, old)
	return archive[:at] + with + archive[at+len(old):]
}

func TestMalformedSheetThatIsNotReadDoesNoHarm(t *testing.T) {
	book := withPart(t, namesWorkbook(t), "xl/worksheets/sheet1.xml", cuttingAt("</row>"))
	checkRows(t, map[string]sample{
		"named sheet": {"a.xlsx", book, input.Options{Sheet: "Names"}, "007=Café|1234567890123456789=|x==y"},
	})
}

func flipBit(content string, random *rand.Rand) string {
	flipped := []byte(content)
	flipped[random.IntN(len(flipped))] ^= 1 << random.IntN(8)
	return string(flipped)
}

// cutShort leaves at least one byte, since an empty file is one without rows.
func cutShort(content string, random *rand.Rand) string {
	return content[:1+random.IntN(len(content)-1)]
}

func TestFlippedOrCutWorkbookIsRefusedOrReadRightly(t *testing.T) {
	book := fortyRows(t)
	want, err := read(save(t, "a.xlsx", book), input.Options{})
	if err != nil || len(want.rows) != 40 {
		t.Fatalf("the sound workbook gave %q, %v", want, err)
	}
	parts := []string{namesPart, "xl/sharedStrings.xml", "xl/styles.xml", "xl/workbook.xml"}
	refused := 0
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var damaged string
		switch seed % 8 {
		case 0:
			damaged = cutShort(book, random)
		case 1, 2:
			// A program that fails while it writes a part may still finish the archive.
			cut := func(part string) string { return cutShort(part, random) }
			damaged = withPart(t, book, parts[random.IntN(len(parts))], cut)
		default:
			damaged = flipBit(book, random)
		}
		got, err := read(save(t, "a.xlsx", damaged), input.Options{})
		if err == nil && got.String() != want.String() {
			t.Errorf("seed %d: the damaged workbook gave %d rows and no error: %q", seed, len(got.rows), got)
		}
		if err != nil {
			refused++
		}
	}
	t.Logf("%d damaged workbooks were refused", refused)
}

func TestUnusualXMLInASheetIsRead(t *testing.T) {
	book := withPart(t, namesWorkbook(t), namesPart, replacing(`<row r="4"`, `<!-- a comment --><row r = '4'`))
	checkRows(t, map[string]sample{
		"comment and quotes": {"a.xlsx", book, input.Options{}, "007=Café|1234567890123456789=|x==y"},
	})
}
