package format_test

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/ulikunitz/xz"

	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

func must(t testing.TB, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func inXZ(t testing.TB, content string) string {
	var out bytes.Buffer
	w, err := xz.NewWriter(&out)
	must(t, err)
	_, err = io.WriteString(w, content)
	must(t, errors.Join(err, w.Close()))
	return out.String()
}

// inZip makes an archive of some files: a name, its content, and so on.
func inZip(t testing.TB, files ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for i := 0; i < len(files); i += 2 {
		w, err := archive.Create(files[i])
		must(t, err)
		_, err = io.WriteString(w, files[i+1])
		must(t, err)
	}
	must(t, archive.Close())
	return out.String()
}

func TestXZAndZip(t *testing.T) {
	const table, rows = "id,text\na,x\nb,y\n", "a=x|b=y"
	checkRows(t, map[string]sample{
		"xz":                {"a.csv.xz", inXZ(t, table), input.Options{}, rows},
		"two xz streams":    {"a.csv.xz", inXZ(t, table[:10]) + inXZ(t, table[10:]) + strings.Repeat("\x00", 2000), input.Options{}, rows},
		"xz by content":     {"a", inXZ(t, table), input.Options{}, rows},
		"zip":               {"a.csv.zip", inZip(t, "a.csv", table), input.Options{}, rows},
		"zip by its member": {"a.zip", inZip(t, "a.txt", "x\ny"), input.Options{}, "1=x|2=y"},
		"zip from a Mac":    {"a.zip", inZip(t, "d/", "", "d/a.csv", table, "__MACOSX/d/._a.csv", "\x00", "d/.DS_Store", "\x00", "README.md", "hello"), input.Options{}, rows},
		"parquet in zip":    {"a.zip", inZip(t, "a.parquet", parquetFile(t, new("x"))), input.Options{}, "9223372036854775808=x"},
		"a workbook in zip": {"a.zip", inZip(t, "a.xlsx", namesWorkbook(t)), input.Options{}, "007=Café|1234567890123456789=|x==y"},
	})
	checkErrors(t, map[string]sample{
		"two files": {"a.zip", inZip(t, "a.csv", table, "b.csv", table), input.Options{}, `has 2 files, and only one can be read from it; unpack it, and name those you want of "a.csv", "b.csv"`},
		"no file":   {"a.zip", inZip(t), input.Options{}, "has no data file"},
	})
	for name, content := range map[string]string{"a.xz": inXZ(t, "x"), "a.zip": inZip(t, "a", "x")} {
		f := save(t, name, content)
		f.Format = input.Files
		if got, err := read(f, input.Options{}); err != nil || got.String() != name+"=x" {
			t.Errorf("%s as a whole file: got %q, %v", name, got, err)
		}
	}
}

func TestNoCutOrFlipOfAnArchiveGoesUnnoticed(t *testing.T) {
	table := "id,text\n"
	for i := range 20 {
		table += fmt.Sprint(i, ",x", i*i, "\n")
	}
	for name, content := range map[string]string{"a.csv.xz": inXZ(t, table), "a.csv.zip": inZip(t, "a.csv", table)} {
		want, err := read(save(t, name, content), input.Options{})
		must(t, err)
		for at := 6; at < len(content); at++ {
			flipped := []byte(content)
			flipped[at] ^= 4
			for _, damaged := range []string{content[:at], string(flipped)} {
				if got, err := read(save(t, name, damaged), input.Options{}); err == nil && got.String() != want.String() {
					t.Errorf("%s, at byte %d of %d: got %q from %d bytes", name, at, len(content), got, len(damaged))
				}
			}
		}
	}
}

func TestForeignFormatsAreNamed(t *testing.T) {
	samples := map[string]sample{}
	for want, content := range map[string]string{
		"an Excel 97-2003 workbook (.xls)":                                                  "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00\x00",
		"an OpenDocument spreadsheet (.ods), which cannot be read; save it as .xlsx or CSV": inZip(t, "mimetype", "", "application/vnd.oasis.opendocument.spreadsheet", ""),
		"an ORC file, which cannot be read; save it as Parquet or CSV":                      "ORC\x11\x00\x00",
		"an Avro file":  "Obj\x01\x04\x14avro.codec\x00",
		"a tar archive": compressed(t, ".gz", strings.Repeat("\x00", 257)+"ustar\x0000"),
	} {
		for _, name := range []string{"a", "a.csv", "a.xlsx", "a.parquet"} {
			samples[name+want] = sample{name, content, input.Options{}, name + ": it is " + want}
		}
	}
	checkErrors(t, samples)
	checkRows(t, map[string]sample{"a text that starts alike": {"a.csv", "ORCID,text\n1,x\n", input.Options{}, "1=x"}})
}

// repeatInto writes so many megabytes of a letter.
func repeatInto(t *testing.T, w io.Writer, megabytes int) {
	part := bytes.Repeat([]byte("a"), 1<<20)
	for range megabytes {
		_, err := w.Write(part)
		must(t, err)
	}
}

func TestWhatIsBeyondALimitIsRefusedInLittleMemory(t *testing.T) {
	var member, book bytes.Buffer
	packer := gzip.NewWriter(&member)
	repeatInto(t, packer, 64)
	archive := zip.NewWriter(&book)
	sheet, err := archive.Create("xl/worksheets/sheet1.xml")
	must(t, errors.Join(err, packer.Close()))
	repeatInto(t, sheet, 257)
	must(t, archive.Close())

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	checkErrors(t, map[string]sample{
		"parquet in gzip": {"a.parquet.gz", strings.Repeat(member.String(), 33), input.Options{}, "expands to more than the limit"},
		"a cell":          {"a.xlsx", book.String(), input.Options{}, "a row is longer than the limit"},
	})
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 64<<20 {
		t.Errorf("it took %d bytes", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestALargeCompressedFileIsUnpackedToDisk(t *testing.T) {
	long := strings.Repeat("x", 20<<20)
	f := save(t, "a.parquet.zst", compressed(t, ".zst", parquetFile(t, &long)))
	if got, err := read(f, input.Options{}); err != nil || !strings.HasSuffix(got.String(), "8="+long) {
		t.Errorf("got %.50q, %v", got, err)
	}
	f.TempDir = f.Path + string(os.PathSeparator) + "no folder"
	if _, err := read(f, input.Options{}); err == nil || !strings.Contains(err.Error(), "the temporary folder "+f.TempDir) {
		t.Error("got ", err)
	}
}

func TestProgressFollowsWhatHasBeenRead(t *testing.T) {
	blank := strings.Repeat("\n", 40*input.ChunkBytes)
	for name, content := range map[string]string{"a.txt": blank, "a.txt.gz": compressed(t, ".gz", blank), "a.txt.zip": inZip(t, "a.txt", blank)} {
		f := save(t, name, content)
		splits, err := format.Splits(context.Background(), []*input.File{f}, input.Options{SplitBytes: 1 << 40})
		must(t, err)
		var shares []float64
		done := int64(0)
		must(t, format.Read(context.Background(), splits[0], input.Options{}, func(bytes int64) { done += bytes }, func(input.Parser) error {
			shares = append(shares, float64(done)/float64(f.Size))
			return nil
		}))
		if early := shares[len(shares)/10]; early < 0.05 || early > 0.35 || shares[len(shares)-1] >= 1 || done != f.Size {
			t.Errorf("%s: got %.2f, and in the end %d bytes of %d", name, shares, done, f.Size)
		}
	}
}
